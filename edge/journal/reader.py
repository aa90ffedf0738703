"""Reading a journal.

Long results are fetched a page at a time, with no transaction held between pages: a reader that stayed open
would let the recorder's write-ahead log grow without bound. Records never change, so `upto` alone keeps a
reader's view consistent.
"""

import sqlite3
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import datetime
from functools import cached_property
from itertools import groupby
from operator import attrgetter
from pathlib import Path
from typing import Any, Self, TypeVar, cast

import msgspec

from edge.errors import DamagedJournal, JournalError
from edge.journal.connection import connect_to_read, fetch, has_log, translate
from edge.journal.envelope import Row, joined
from edge.journal.packed_minutes import Packing
from edge.journal.schema import PACKED_FORMAT
from edge.journal.staging import AlteredStaging, Staged, seal_of
from edge.records import Entry, Event, Origin, Readings, Setup
from edge.records.base import R
from edge.records.event import STOPPED
from edge.rules.history import F
from edge.times import SECOND, iso

T = TypeVar("T")

# Keys of the state table, which holds what is not part of the record.
HEAD = "head"  # the last record's number, which shows a lost tail
STAGING = "staging"  # the open minute
LINK = "link"  # how far the broker and the collector have confirmed
COPY = "copy"  # present in a collector's copy

_COLUMNS = "seq, kind, time, data, hash"
_EVERYTHING = 2**62


class Journal:
    """A journal, opened to read."""

    def __init__(self, path: Path, connection: sqlite3.Connection) -> None:
        self.path = path
        self.upto = _EVERYTHING  # later records are out of sight
        self._connection = connection
        self._packing: Packing | None = None

    @staticmethod
    def open(path: Path, *, follow: bool = False) -> "Journal":
        """Read-only, and as it stands now unless it is to `follow` what is added."""
        journal = (_Follower if follow else Journal)(path, connect_to_read(path))
        try:
            if not follow:
                journal.upto = journal.head()
        except BaseException:
            journal.close()
            raise
        return journal

    def close(self) -> None:
        self._connection.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @cached_property
    def origin(self) -> Origin:
        return self.get(Origin, 1).data

    @cached_property
    def format(self) -> int:
        return int(self.query("PRAGMA user_version")[0][0])

    def head(self) -> int:
        return int(self.query("SELECT max(seq) FROM records WHERE seq <= ?", self.upto)[0][0] or 0)

    def hash_at(self, seq: int) -> bytes | None:
        found = self.query("SELECT hash FROM records WHERE seq = ?", seq)
        return found[0][0] if found else None

    def setup(self) -> Setup | None:
        """The configuration in force at the end."""
        return next((entry.data for entry in self.walk(Setup, backward=True)), None)

    def means_s(self) -> int | None:
        """If its scans are a source's own means, which every output must say, how long each is."""
        setup = self.setup() if self.origin.source == "replay" else None
        return setup.means_s if setup else None

    def state(self, key: str, kind: type[T]) -> T | None:
        found = self.query("SELECT value FROM state WHERE key = ?", key)
        try:
            return msgspec.json.decode(zlib.decompress(found[0][0]), type=kind) if found else None
        except (zlib.error, msgspec.MsgspecError, TypeError) as error:
            raise DamagedJournal(f"{self.path} is damaged: its {key} cannot be read ({error}).") from None

    def is_copy(self) -> bool:
        return bool(self.query("SELECT 1 FROM state WHERE key = ?", COPY))

    def staged(self) -> Readings | None:
        """The scans of the open minute that are committed but not yet in a record within sight."""
        staged = self._staged()
        # It may have been sealed since this reader's view was fixed.
        if later := self._readings_after(self.upto):
            return cast(Readings, later.entry().data)
        if staged is None or self._is_as_left(staged):
            return staged and staged.readings
        if self._staged() != staged:  # the recorder has moved on
            return self.staged()
        raise AlteredStaging(staged.readings)

    def _staged(self) -> Staged | None:
        return self.state(STAGING, cast(type[Staged], Staged | None))

    def _readings_after(self, seq: int) -> Row | None:
        sql = f"SELECT {_COLUMNS} FROM records WHERE seq > ? AND +kind = 'readings' ORDER BY seq LIMIT 1"
        return next(iter(self._as_rows(self.query(sql, seq))), None)

    def _is_as_left(self, staged: Staged) -> bool:
        if staged.seal:
            prev = self.hash_at(staged.after) if 0 < staged.after < _EVERYTHING else None
            return bool(
                prev
                and seal_of(staged.readings, prev) == staged.seal
                and not self._readings_after(staged.after)
            )
        setup, last = self.setup(), next(self.walk(Event, backward=True), None)
        stopped = self.origin.source not in ("live", "simulated") or (last and last.data.code == STOPPED)
        return setup is not None and setup.method == 1 and not stopped

    def rows(self, after: int = 0, limit: int = 256) -> list[Row]:
        sql = f"SELECT {_COLUMNS} FROM records WHERE seq > ? AND seq <= ? ORDER BY seq LIMIT ?"
        return self._as_rows(self.query(sql, after, self.upto, limit))

    def _as_rows(self, found: list[Any]) -> list[Row]:
        return [
            Row(seq, kind, time, data, digest, self._packing or self._read_packing())
            if kind == Readings.kind and type(data) is str
            else Row(seq, kind, time, data, digest)
            for seq, kind, time, data, digest in found
        ]

    def _read_packing(self) -> Packing | None:
        """The `minutes` view finds a channel's cell by its number."""
        series = self.query("SELECT id, channel, unit, decimals FROM series ORDER BY id")
        if self.format >= PACKED_FORMAT and all(each[0] == n for n, each in enumerate(series, 1)):
            self._packing = Packing([each[1:] for each in series])
        return self._packing

    def get(self, kind: type[R], seq: int) -> Entry[R]:
        found = self.query(f"SELECT {_COLUMNS} FROM records WHERE seq = ? AND kind = ?", seq, kind.kind)
        if not found:
            raise DamagedJournal(f"Record {seq} of {self.path} is missing, or is not a {kind.kind} record.")
        return cast(Entry[R], self._as_rows(found)[0].entry())

    def walk(self, kind: type[R], *, backward: bool = False, after: int = 0) -> Iterator[Entry[R]]:
        # Most records are readings, so they need no index to be found.
        which = "+kind = ?" if kind.kind == Readings.kind else "kind = ? AND kind <> 'readings'"
        sql = f"""SELECT {_COLUMNS} FROM records WHERE {which} AND seq > ? AND seq <= ?
            ORDER BY seq {"DESC" if backward else "ASC"} LIMIT ?"""
        upto = self.upto
        for size in _page_sizes():
            page = self.query(sql, kind.kind, after, upto, size)
            yield from (cast(Entry[R], row.entry()) for row in self._as_rows(page))
            if len(page) < size:
                return
            after, upto = (after, page[-1][0] - 1) if backward else (page[-1][0], upto)

    def entries(
        self, kind: type[R], start: datetime | None = None, end: datetime | None = None
    ) -> Iterator[Entry[R]]:
        return _entries(self._ordered(kind, "time", start, end, ""))

    def scans(self, start: datetime | None = None, end: datetime | None = None) -> Iterator[Readings]:
        """The readings of `entries`, with packed minutes joined, which is much quicker."""
        for page in self._ordered(Readings, "time", start, end, ""):
            for packing, run in groupby(page, attrgetter("packing")):
                rows = list(run)
                yield from [joined(rows)] if packing else (cast(Readings, row.entry().data) for row in rows)

    def figures(
        self,
        kind: type[F],
        start: datetime | None = None,
        end: datetime | None = None,
        key: tuple[str, str] | None = None,
    ) -> Iterator[Entry[F]]:
        latest = """AND NOT EXISTS (
            SELECT 1 FROM records AS later INDEXED BY records_by_start
            WHERE later.kind = r.kind AND later.start = r.start AND later.seq > r.seq AND later.seq <= ?5
                AND json_extract(later.data, '$.replaces') = r.seq)"""
        of_check = "AND json_extract(data, '$.monitor') = ?7 AND json_extract(data, '$.check') = ?8 "
        where = of_check + latest if key else latest
        return _entries(self._ordered(kind, "start", start, end, where, *(key or ())))

    def _ordered(
        self, kind: type[R], column: str, start: datetime | None, end: datetime | None, where: str, *more: str
    ) -> Iterator[list[Row]]:
        sql = f"""SELECT {_COLUMNS}, {column} FROM records AS r INDEXED BY records_by_{column}
            WHERE kind = ?1 AND {column} >= ?2 AND ({column} > ?2 OR seq > ?3) AND {column} < ?4 AND seq <= ?5
            {where} ORDER BY {column}, seq LIMIT ?6"""
        position, seq, stop = _bound(start) if start else "", 0, _bound(end) if end else "A"
        for size in _page_sizes():
            page = self.query(sql, kind.kind, position, seq, stop, self.upto, size, *more)
            yield self._as_rows([row[:5] for row in page])
            if len(page) < size:
                return
            position, seq = page[-1][5], page[-1][0]

    @contextmanager
    def briefly_held(self) -> Iterator[None]:
        """For a burst of small queries, each of which would otherwise lock the file and look it over."""
        self.query("SAVEPOINT reading")
        try:
            yield
        finally:
            with suppress(JournalError):  # SQLite lets go by itself after some errors
                self.query("RELEASE reading")

    def query(self, sql: str, *parameters: object) -> list[Any]:
        """For the modules of this package."""
        try:
            return fetch(self._connection, sql, parameters)
        except sqlite3.Error as error:
            raise translate(self.path, error) from None


class _Follower(Journal):
    """On a disk that refuses writes it opens blind to changes, so it opens again once there are any."""

    def __init__(self, path: Path, connection: sqlite3.Connection) -> None:
        super().__init__(path, connection)
        self._may_be_blind = not has_log(path)

    def head(self) -> int:
        if self._may_be_blind and has_log(self.path):
            blind, self._connection = self._connection, connect_to_read(self.path)
            self._may_be_blind = False
            blind.close()
        return super().head()


def _entries(pages: Iterator[list[Row]]) -> Iterator[Entry[Any]]:
    return (row.entry() for page in pages for row in page)


def _bound(time: datetime) -> str:
    """Stored times are whole seconds, and compare as text only with other whole seconds."""
    return iso(time.replace(microsecond=0) + SECOND if time.microsecond else time)


def _page_sizes() -> Iterator[int]:
    """Many callers want only the first record or two."""
    yield from (8, 64)
    while True:
        yield 256
