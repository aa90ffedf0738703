"""Records of many copies, committed together in one file until it is worth opening each copy."""

import sqlite3
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from edge.journal.connection import beside, connect, translated
from edge.journal.envelope import Row, Stamp
from edge.journal.payload_decoder import Arrival

_TABLE = """CREATE TABLE IF NOT EXISTS spool (
    id INTEGER PRIMARY KEY, copy TEXT, journal TEXT, source TEXT, seq INTEGER, kind TEXT, time TEXT, data, hash BLOB,
    prev BLOB
)"""
_REMOVED_AT_ONCE = 2000


class Spool:
    """What waits is held in memory too, so the file is read only after a crash. It exists only while needed."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.waiting: dict[str, list[Arrival]] = {}  # by copy, the one that has waited longest first
        self._first_ids: dict[str, int] = {}
        self._uncommitted: list[tuple[int, str, Arrival]] = []
        self._next_id = self._kept_from = 1
        self._connection: sqlite3.Connection | None = None
        if path.exists():
            with translated(path):
                for number, copy, journal, source, *row, prev in self._open().execute("SELECT * FROM spool"):
                    self._next_id = number
                    self.add(copy, [Arrival(Stamp(journal, source), Row(*row), prev)])
            self._uncommitted.clear()

    def add(self, copy: str, arrivals: Sequence[Arrival]) -> None:
        self._first_ids.setdefault(copy, self._next_id)
        self.waiting.setdefault(copy, []).extend(arrivals)
        self._uncommitted += [(number, copy, each) for number, each in enumerate(arrivals, self._next_id)]
        self._next_id += len(arrivals)

    def commit(self) -> None:
        """If this raises, all that was added since the last one is forgotten."""
        added, self._uncommitted = self._uncommitted, []
        if not added:
            return
        try:
            with translated(self.path), self._open() as connection:
                connection.execute("BEGIN IMMEDIATE")
                # Only from the front, and many at once. Removing each as it is placed would write pages for each.
                if (first := min(self._first_ids.values(), default=0)) > self._kept_from + _REMOVED_AT_ONCE:
                    connection.execute("DELETE FROM spool WHERE id < ?", (first,))
                    self._kept_from = first
                connection.executemany(
                    "INSERT INTO spool VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
                    [
                        (number, copy, *each.stamp, *each.row.columns, each.prev)
                        for number, copy, each in added
                    ],
                )
        except BaseException:
            for _, copy, each in reversed(added):
                if (held := self.waiting.get(copy)) and held[-1] is each:
                    held.pop()
                if not held:
                    self.release(copy)
            raise

    def release(self, copy: str) -> None:
        """Its records are safe elsewhere."""
        self.waiting.pop(copy, None)
        self._first_ids.pop(copy, None)

    def postpone(self, copy: str) -> None:
        if copy in self.waiting:
            self.waiting[copy] = self.waiting.pop(copy)

    def close(self) -> None:
        if self._connection:
            self._connection.close()
            self._connection = None
            for suffix in ("", "-wal", "-shm") * (not self.waiting):
                with suppress(OSError):
                    beside(self.path, suffix).unlink()

    def _open(self) -> sqlite3.Connection:
        if self._connection is None:
            connection = connect(self.path, "mode=rwc")
            try:
                for pragma in ("journal_mode = WAL", "synchronous = FULL", "secure_delete = OFF"):
                    connection.execute(f"PRAGMA {pragma}")
                connection.execute(_TABLE)
            except BaseException:
                connection.close()
                raise
            self._connection = connection
        return self._connection
