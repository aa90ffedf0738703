"""The copies on disk. Only so many are open at a time, whatever the size of the fleet."""

import resource
from collections import OrderedDict
from collections.abc import Sequence
from pathlib import Path

from edge.errors import JournalError
from edge.journal.envelope import NO_HASH, Row
from edge.journal.replica import CopyWriter
from edge.journal.writer import is_vacant
from mqtt.ack import Ack

_MOST_OPEN = 128
_DESCRIPTORS_EACH = 4  # the file, its log, the log's index and the lock
_DESCRIPTORS_SPARE = 64


class ReplicaPool:
    """Opens copies as they are needed, and closes others to make room."""

    def __init__(self) -> None:
        allowed = resource.getrlimit(resource.RLIMIT_NOFILE)[0]
        room = _MOST_OPEN if allowed < 0 else (allowed - _DESCRIPTORS_SPARE) // _DESCRIPTORS_EACH
        self._most = max(2, min(_MOST_OPEN, room))
        self._open: OrderedDict[Path, CopyWriter] = OrderedDict()

    def writer(self, path: Path, first: Row | None = None) -> CopyWriter:
        if path not in self._open:
            if len(self._open) >= self._most:
                self.put_away(next(iter(self._open)))
            self._open[path] = CopyWriter.hold(path, first)
        self._open.move_to_end(path)
        return self._open[path]

    def put_away(self, path: Path) -> None:
        if writer := self._open.pop(path, None):
            writer.close()

    def close(self) -> None:
        for path in list(self._open):
            self.put_away(path)


class Copy:
    """One file, which need not exist yet. `head` and `head_hash` tell only of what is committed."""

    def __init__(self, replicas: ReplicaPool, path: Path, journal: str) -> None:
        self.path, self.journal = path, journal
        self.head, self.head_hash = 0, NO_HASH
        self.source: str | None = None
        self._replicas = replicas
        self._inode: int | None = None

    def refresh(self) -> None:
        """Notice a file that was removed or replaced: writing on to the old one would lose every record."""
        inode = None if is_vacant(self.path) else self.path.stat().st_ino
        if inode != self._inode:
            self.forget()
            if inode is not None:
                self._read_head()

    def forget(self) -> None:
        self._replicas.put_away(self.path)
        self.head, self.head_hash, self.source, self._inode = 0, NO_HASH, None, None

    def ack(self) -> Ack:
        return Ack(self.journal, self.head, self.head_hash.hex() if self.head else None)

    def holds(self, seq: int, hash_hex: str | None) -> bool:
        if not 0 < seq <= self.head:
            return seq == 0
        held = self.head_hash if seq == self.head else self._replicas.writer(self.path).hash_at(seq)
        return held is not None and held.hex() == hash_hex

    def rows(self, after: int, limit: int) -> list[Row]:
        return self._replicas.writer(self.path).rows(after, limit)

    def append(self, rows: Sequence[Row]) -> None:
        """The caller has checked that they follow `head_hash`."""
        if not self.head:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            self._replicas.writer(self.path, rows[0])
            self._read_head()
            rows = rows[1:]
        if rows:
            writer = self._replicas.writer(self.path)
            if writer.head() != self.head:
                raise JournalError(f"{self.path} was changed by another program.")
            writer.store(rows)
            self.head, self.head_hash = rows[-1].seq, rows[-1].hash

    def _read_head(self) -> None:
        writer = self._replicas.writer(self.path)
        if not writer.is_copy() or writer.origin.id != self.journal:
            raise JournalError(f"{self.path} is not a collector's copy of journal {self.journal}.")
        self.head, self.source = writer.head(), writer.origin.source
        self.head_hash = writer.hash_at(self.head) or NO_HASH
        self._inode = self.path.stat().st_ino
