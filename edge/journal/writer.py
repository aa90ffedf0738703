"""Creating a journal and adding to it."""

import os
import secrets
import sqlite3
import zlib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from datetime import datetime
from pathlib import Path
from typing import Self, cast

import msgspec

from edge import __version__
from edge.errors import DamagedJournal, JournalError
from edge.journal import envelope, staging, summaries
from edge.journal.connection import DiskTrouble, beside, connect, connect_to_read, translated
from edge.journal.envelope import Row
from edge.journal.lock import Lock
from edge.journal.reader import HEAD, STAGING, Journal
from edge.journal.schema import PACKED_FORMAT, format_for, migrate
from edge.records import Entry, Origin, Readings, Record, Series, Source
from edge.records.readings import SparseMinutes
from edge.times import iso

_STATE = "SELECT CAST(value AS BLOB) FROM state WHERE key = ?"
# REPLACE would free the pages of a long value and take them again, and so write each one.
_SET_STATE = "INSERT INTO state VALUES (?, ?) ON CONFLICT DO UPDATE SET value = excluded.value"
# The 1,000 pages after which SQLite begins its write-ahead log again, and a few more.
_LOG_BYTES = 1080 * 1000


def first_row(
    site: str,
    device: str,
    source: Source,
    time: datetime,
    *,
    files: Sequence[str] = (),
    follows: str | None = None,
) -> Row:
    """Record 1 of a new journal."""
    origin = Origin(
        id=secrets.token_hex(16),
        format=format_for(source),
        site=site,
        device=device,
        source=source,
        software=f"cpms {__version__}",
        files=tuple(files),
        follows=follows,
    )
    return envelope.seal(origin, 1, Origin.kind, iso(time), msgspec.json.encode(origin), envelope.NO_HASH)


def _format_of(first: Row) -> int:
    """A backup has the format of its journal."""
    origin = first.entry().data
    return min(origin.format, format_for(origin.source)) if isinstance(origin, Origin) else 1


def is_vacant(path: Path) -> bool:
    return not path.exists() or (path.is_file() and path.stat().st_size == 0)


class JournalWriter(Journal):
    """A journal, opened by its one writer."""

    def __init__(self, path: Path, connection: sqlite3.Connection, own_lock: Lock | None = None) -> None:
        super().__init__(path, connection)
        self._own_lock = own_lock
        self.patience_ms = 5000  # for another process's transaction
        self._failed = False
        self._series: dict[tuple[str, str, int], int] = {}

    @classmethod
    def take(
        cls,
        path: Path,
        first: Row | None = None,
        state: Mapping[str, object] = {},
        *,
        held: Lock | None = None,
    ) -> "JournalWriter":
        """Become the journal's one writer, taking its lock unless the caller has `held` it already.

        If there is no journal yet, it begins with `first` and `state`.
        """
        if first is None or not is_vacant(path):
            connect_to_read(path).close()
        with ExitStack() as undo:
            own_lock = None if held else undo.enter_context(Lock(path))
            if first and is_vacant(path):
                with cls.build(path, first) as journal:
                    journal.store([], state)
            try:
                writer = cls(path, _connect_to_write(path), own_lock)
            except JournalError as error:
                if isinstance(error, DamagedJournal) or not _disk_refuses(path, error):
                    raise
                writer = cls(path, connect_to_read(path), own_lock)
                writer._failed = True
            undo.pop_all()
        return writer

    @classmethod
    def take_again(cls, path: Path) -> Self:
        """For a file that this process has closed and nothing has touched since. Each check would open it once more."""
        with ExitStack() as undo:
            writer = cls(path, own_lock=undo.enter_context(Lock(path)), connection=_connect_unchecked(path))
            undo.pop_all()
        return writer

    @classmethod
    @contextmanager
    def build(cls, path: Path, first: Row) -> Iterator["JournalWriter"]:
        """Make a new journal under another name. It appears at `path` whole, or not at all."""
        version = _format_of(first)
        with new_file(path) as scratch:
            with translated(path):
                connection = connect(scratch, "mode=rw")
            with cls(path, connection) as journal:
                with translated(path):
                    # A live minute of 8 channels is about 1 kB. Larger pages waste space, and each commit writes more.
                    connection.execute(f"PRAGMA page_size = {4096 if version >= PACKED_FORMAT else 1024}")
                    connection.execute("PRAGMA journal_mode = MEMORY")
                    connection.execute("PRAGMA synchronous = OFF")
                    connection.execute("PRAGMA locking_mode = EXCLUSIVE")
                    migrate(connection, version)
                journal.store([first])
                yield journal

    def skip_syncs(self) -> None:
        """For a simulation, which a power cut may take, and which commits a day's records in seconds."""
        self.query("PRAGMA synchronous = NORMAL")

    def reserve_log(self) -> None:
        """Give the write-ahead log its full length now. While it grows, each commit also rewrites the disk's tables."""
        with suppress(JournalError), self.transaction(), beside(self.path, "-wal").open("r+b", 0) as log:
            # In small pieces, since Linux caches a large write as one piece, and rewrites that whole.
            for _ in range(log.seek(0, os.SEEK_END), _LOG_BYTES, 4096):
                log.write(bytes(4096))
            os.fsync(log.fileno())

    def settle(self) -> None:
        """Leave one file, which can be moved or read from a locked drive. Not while someone has it open."""
        with suppress(JournalError):
            self.query("PRAGMA journal_mode = DELETE")

    def merge_log(self) -> bool:
        """Move all that the write-ahead log holds into the file itself. False if a reader is in the way."""
        return not self.query("PRAGMA wal_checkpoint(TRUNCATE)")[0][0]

    def abandon(self) -> None:
        """Close a damaged journal without changing it. The last writer to close would merge the log into it."""
        with closing(connect(self.path, "mode=ro")) as bystander:
            with suppress(sqlite3.Error):
                bystander.execute("PRAGMA user_version")
            self.close()

    def close(self) -> None:
        super().close()
        if self._own_lock:
            self._own_lock.release()

    def store(
        self,
        rows: Sequence[Row],
        state: Mapping[str, object] = {},
        decoded: Mapping[int, Entry[Record]] = {},
        packed: Sequence[SparseMinutes] = (),
    ) -> None:
        """Commit records and state together, or nothing. A state of None is removed.

        `decoded` and `packed` save decoding the rows. Each of `packed` keeps to one hour of UTC.
        """
        with self.transaction() as connection:
            self._insert(rows)
            readings = [row for row in rows if row.kind == Readings.kind]
            self._index_packed(packed or summaries.by_hour(row for row in readings if row.packing))
            self._index([row for row in readings if not row.packing], decoded)
            for key, value in ({**state, HEAD: rows[-1].seq} if rows else state).items():
                if key == STAGING and (value or readings):
                    self._stage(cast(Readings | None, value))
                elif value is None:
                    connection.execute("DELETE FROM state WHERE key = ?", (key,))
                else:
                    connection.execute(_SET_STATE, (key, zlib.compress(msgspec.json.encode(value), 1)))

    def _insert(self, rows: Sequence[Row]) -> None:
        """A hundred to a statement take half the time."""
        cells, width = [cell for row in rows for cell in row.columns], 5
        for count in (100, 1):
            size, sql = count * width, "INSERT INTO records VALUES " + ", ".join(["(?, ?, ?, ?, ?)"] * count)
            whole = len(cells) // size * size
            if whole:
                self._connection.executemany(sql, (cells[at : at + size] for at in range(0, whole, size)))
            del cells[:whole]

    def _stage(self, minute: Readings | None) -> None:
        """A minute that has just been sealed leaves its room to the next."""
        before = b"".join(held for (held,) in self.query(_STATE, STAGING))
        if minute:
            [(head, prev)] = self.query("SELECT seq, hash FROM records ORDER BY seq DESC LIMIT 1")
            self.query(_SET_STATE, STAGING, staging.written_over(before, staging.sealed(minute, head, prev)))
        elif before:
            self.query(_SET_STATE, STAGING, staging.written_over(before, None))

    @contextmanager
    def transaction(self) -> Iterator[sqlite3.Connection]:
        """For the modules of this package."""
        if self._failed:
            # A connection that was made to a read-only disk stays read-only when the disk is mended.
            worn, self._connection = self._connection, _connect_to_write(self.path)
            worn.close()
        self._failed = True
        with translated(self.path):
            self._connection.execute(f"PRAGMA busy_timeout = {self.patience_ms:d}")
            # A deferred transaction would fail at its first write if another connection had committed.
            self._connection.execute("BEGIN IMMEDIATE")
            try:
                yield self._connection
                self._connection.execute("COMMIT")
            except BaseException:
                self._series.clear()
                self._connection.rollback()
                raise
        self._failed = False

    def _index(self, rows: Sequence[Row], decoded: Mapping[int, Entry[Record]]) -> None:
        minutes, hours = [], []
        for row in rows:
            readings = (decoded.get(row.seq) or row.entry()).data
            assert isinstance(readings, Readings)
            for channel, series in readings.channels.items():
                summary = (self._series_id(channel, series), *summaries.summarize(series))
                minutes.append((row.seq, *summary))
                hours.append((summaries.hour_of(row.time), *summary))
        self._connection.executemany(summaries.ADD_MINUTE, minutes)
        self._connection.executemany(summaries.ADD_TO_HOUR, hours)

    def _index_packed(self, runs: Iterable[SparseMinutes]) -> None:
        hours = [
            (hour, self._series_id(channel, series), *summaries.summarize(series))
            for minutes in runs
            for hour in [summaries.hour_of(iso(minutes.start))]
            for channel, series in minutes.channels.items()
        ]
        self._connection.executemany(summaries.ADD_TO_HOUR, hours)

    def _series_id(self, channel: str, series: Series) -> int:
        key = (channel, series.unit, series.decimals)
        if key not in self._series:
            found = self.query("SELECT id FROM series WHERE (channel, unit, decimals) = (?, ?, ?)", *key)
            found = found or self.query("INSERT INTO series VALUES (NULL, ?, ?, ?) RETURNING id", *key)
            self._series[key] = found[0][0]
        return self._series[key]


@contextmanager
def new_file(path: Path) -> Iterator[Path]:
    """A scratch file that is synced and given the name `path` if all goes well. Nothing is overwritten."""
    insist_vacant(path)
    scratch = beside(path, f".{secrets.token_hex(4)}.partial")
    try:
        scratch.touch(0o664, exist_ok=False)
    except OSError as error:
        raise JournalError(f"Cannot create {path}: {error.strerror}. Check its folder.") from None
    try:
        yield scratch
        promote(scratch, path)
    finally:
        scratch.unlink(missing_ok=True)


def promote(finished: Path, path: Path) -> None:
    with translated(path):
        _sync(finished)
        insist_vacant(path)
        _clear_leftovers(path)
        finished.rename(path.resolve())
        _sync(finished.parent)


def insist_vacant(path: Path) -> None:
    if not is_vacant(path):
        raise JournalError(f"{path} already exists, and nothing is ever written over. Name a new file.")


def _clear_leftovers(path: Path) -> None:
    """SQLite would play a removed journal's log into the new file. It may hold records, so it is kept."""
    beside(path, "-shm").unlink(missing_ok=True)
    if not is_vacant(log := beside(path, "-wal")):
        log.rename(beside(path, f"-wal.orphan-{secrets.token_hex(4)}"))


def _sync(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def _disk_refuses(path: Path, error: JournalError) -> bool:
    """Trouble that may pass, unlike a wrong owner or mode."""
    if isinstance(error, DiskTrouble):
        return True
    disk = os.statvfs(path)
    return bool(disk.f_flag & os.ST_RDONLY) or disk.f_bavail * disk.f_frsize < 2**20


def _connect_to_write(path: Path) -> sqlite3.Connection:
    with translated(path):
        if not os.access(path, os.W_OK):
            raise JournalError(f"{path}: it is read-only, or belongs to another user.")
        with closing(connect_to_read(path)) as reader:
            outdated = reader.execute("PRAGMA user_version").fetchone()[0] < 1
    return _connect_unchecked(path, outdated)


def _connect_unchecked(path: Path, outdated: bool = False) -> sqlite3.Connection:
    with translated(path):
        connection = connect(path, "mode=rw")
        try:
            for pragma in ("journal_mode = WAL", "synchronous = FULL", "cache_size = -512"):
                connection.execute(f"PRAGMA {pragma}")
            connection.execute(f"PRAGMA journal_size_limit = {8 * 2**20}")
            if (log := beside(path, "-wal")).exists():
                _sync(log)  # a killed writer may have left a commit that was written but not yet synced
            if outdated:
                migrate(connection)
        except BaseException:
            connection.close()
            raise
    return connection
