"""Finding damage in a journal, reading what is left of it, and setting it aside."""

import os
from collections.abc import Callable, Iterator
from contextlib import suppress
from datetime import datetime
from functools import cached_property
from itertools import count
from pathlib import Path
from typing import cast

from edge.errors import DamagedJournal, JournalError
from edge.journal import envelope
from edge.journal.connection import beside, connect, translated
from edge.journal.envelope import Row
from edge.journal.reader import HEAD, LINK, Journal, T
from edge.records import Entry, Origin, Readings
from edge.records.base import R
from edge.times import EPOCH
from mqtt.link import Link

_SMALLEST_RECORD_BYTES = 100
_CHUNK_BYTES = 2**20
_STRIDE = 512
_UNKNOWN = Origin(id="unknown", format=0, site="", device="", source="live", software="")
_MOST_FAILURES = 200_000  # past this, the table's root is gone and every further look would fail too


def check_end(journal: Journal) -> None:
    """Quick at any size. New records must not be chained to a last one that is wrong or is not the last."""
    marked, head = journal.state(HEAD, int), journal.head()
    if marked != head:
        raise DamagedJournal(f"{journal.path} is damaged: it ends at record {head}, not {marked}.")
    [last] = journal.rows(head - 1, 1)
    if envelope.digest(journal.origin, last, journal.hash_at(head - 1) or envelope.NO_HASH) != last.hash:
        raise DamagedJournal(f"{journal.path} is damaged: its last record does not match its hash.")


def check_pages(path: Path) -> None:
    """Reads the whole file."""
    with Journal.open(path) as journal:
        if (problem := journal.query("PRAGMA quick_check(1)")[0][0]) != "ok":
            raise DamagedJournal(f"{path} is damaged: {problem.splitlines()[-1]}.")


def can_be_read(path: Path, keep_alive: Callable[[], None]) -> bool:
    """SQLite takes a read that failed for damage. Close every connection first, or this drops its locks."""
    try:
        for file in filter(Path.exists, (path, beside(path, "-wal"))):
            with file.open("rb", buffering=0) as stream:
                for offset in range(0, file.stat().st_size, _CHUNK_BYTES):
                    os.pread(stream.fileno(), _CHUNK_BYTES, offset)
                    keep_alive()
    except OSError:
        return False
    return True


def intact_payload(journal: Journal, seq: int) -> bytes | None:
    """None if the record cannot be read, or cannot be shown to match its hash."""
    with suppress(JournalError, ValueError, TypeError, AttributeError):
        [row], prev = journal.rows(seq - 1, 1), journal.hash_at(seq - 1) or envelope.NO_HASH
        if row.seq == seq and envelope.digest(journal.origin, row, prev) == row.hash:
            return envelope.payload(journal.origin, row, prev)
    return None


class DamagedFile(Journal):
    """A damaged journal. `walk` gives the records that can still be read and that match their hashes."""

    def __init__(self, path: Path, keep_alive: Callable[[], None] = lambda: None) -> None:
        with translated(path):
            super().__init__(path, connect(path, "mode=ro"))
        self._keep_alive = keep_alive
        self._failures = 0
        with suppress(JournalError):
            self.query("PRAGMA writable_schema = ON")  # makes SQLite read a file that was cut short

    @property
    def known_id(self) -> str | None:
        return None if (origin := self.get(Origin, 1).data) is _UNKNOWN else origin.id

    def get(self, kind: type[R], seq: int) -> Entry[R]:
        try:
            return super().get(kind, seq)
        except JournalError:
            if seq != 1:
                raise
            return cast(Entry[R], Entry(1, EPOCH, _UNKNOWN))

    def walk(self, kind: type[R], *, backward: bool = False, after: int = 0) -> Iterator[Entry[R]]:
        for seq in sorted(self._numbers(kind.kind), reverse=backward):
            with suppress(JournalError):
                for row in self.rows(seq - 1, 1):
                    if row.seq == seq > after and row.kind == kind.kind and self._is_sound(row):
                        yield cast(Entry[R], row.entry())

    def stranded(self) -> Iterator[bytes]:
        """The payloads of intact records that were never confirmed, and that a hole cuts off from those before."""
        seq, last, failures = 0, self._readable_state(HEAD, int), 0
        if link := self._readable_state(LINK, Link):
            seq = link.collector or link.broker
        while self.known_id and (seq < last if last else failures < _MOST_FAILURES // 10):
            seq += 1
            if seq % _STRIDE == 0:
                self._keep_alive()
            if (payload := intact_payload(self, seq)) is None:
                failures += 1
            elif failures:
                yield payload

    def _readable_state(self, key: str, kind: type[T]) -> T | None:
        with suppress(JournalError):
            return self.state(key, kind)
        return None

    def _is_sound(self, row: Row) -> bool:
        """Where the hash can no longer be worked out, it is enough that the record decodes."""
        try:
            prev = self.hash_at(row.seq - 1) or envelope.NO_HASH
        except JournalError:
            return True
        return self.origin is _UNKNOWN or envelope.digest(self.origin, row, prev) == row.hash

    def _numbers(self, kind: str) -> list[int]:
        try:
            return [
                seq
                for (seq,) in self.query(
                    "SELECT seq FROM records WHERE kind = ? AND kind <> 'readings'", kind
                )
            ]
        except JournalError:
            return [seq for seq, found in self._searched if found == kind]

    @cached_property
    def _searched(self) -> list[tuple[int, str]]:
        """With the index gone, try every place where a record could be."""
        try:
            self.query("SELECT seq FROM records LIMIT 0")
        except JournalError:
            return []
        size = sum(file.stat().st_size for file in (self.path, beside(self.path, "-wal")) if file.exists())
        found = []
        for first in range(1, size // _SMALLEST_RECORD_BYTES, _STRIDE):
            found += self._search(first, first + _STRIDE)
            self._keep_alive()
        return found

    def _search(self, first: int, stop: int) -> list[tuple[int, str]]:
        sql = "SELECT seq, kind FROM records NOT INDEXED WHERE seq >= ? AND seq < ? AND kind <> ?"
        try:
            return self.query(sql, first, stop, Readings.kind)
        except JournalError:
            self._failures += 1
            if stop - first == 1 or self._failures > _MOST_FAILURES:
                return []
            middle = (first + stop) // 2
            return self._search(first, middle) + self._search(middle, stop)


def aside_name(path: Path, now: datetime) -> Path:
    real = path.resolve()
    names = (f"{real.stem}.damaged-{now:%Y%m%dT%H%M%SZ}{f'-{n}' if n else ''}{real.suffix}" for n in count())
    return next(real.with_name(name) for name in names if not real.with_name(name).exists())


def set_aside(path: Path, aside: Path) -> None:
    """With its log, and with no byte changed."""
    with translated(path):
        real, log = path.resolve(), beside(path, "-wal")
        beside(path, "-shm").unlink(missing_ok=True)
        real.rename(aside)
        if log.exists():
            log.rename(beside(aside, "-wal"))
