"""The copies on disk. Only so many are open at a time, whatever the size of the fleet."""

import logging
import resource
from collections import OrderedDict
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from edge.collector import folder_layout, summary
from edge.collector.summary import CopyFacts, Mark
from edge.errors import CpmsError, JournalBusy, JournalError
from edge.journal.connection import DiskTrouble
from edge.journal.envelope import NO_HASH, Row, Stamp
from edge.journal.payload_decoder import Arrival
from edge.journal.replica import CopyWriter
from edge.journal.spool import Spool
from edge.journal.writer import is_vacant, new_file
from edge.records import Average, Hour, Readings
from mqtt.ack import Ack

log = logging.getLogger("cpms")

_MOST_OPEN = 128
_DESCRIPTORS_EACH = 4  # the file, its log, the log's index and the lock
_DESCRIPTORS_SPARE = 64
# Nobody waits for these. Any other record, such as a deviation or an alarm, goes into its copy at once.
_ROUTINE = (Readings.kind, Hour.kind, Average.kind)
_MOST_SPOOLED = 64  # of one copy


class ReplicaPool:
    """Opens copies as they are needed, and closes others to make room. An open copy has nothing in the spool."""

    def __init__(self, root: Path, facts: dict[str, CopyFacts]) -> None:
        allowed = resource.getrlimit(resource.RLIMIT_NOFILE)[0]
        room = _MOST_OPEN if allowed < 0 else (allowed - _DESCRIPTORS_SPARE) // _DESCRIPTORS_EACH
        self._most = max(2, min(_MOST_OPEN, room))
        self._root, self._facts = root, facts
        self._open: OrderedDict[Path, CopyWriter] = OrderedDict()
        self._inodes: dict[Path, Mark] = {}  # of the open ones
        self._undescribed: set[Path] = set()
        self.spool = Spool(folder_layout.spool_file(root))
        self.spooling = False

    def name_of(self, path: Path) -> str:
        return "/".join(path.parts[-3:])

    def writer(self, path: Path, first: Row | None = None) -> CopyWriter:
        name = self.name_of(path)
        try:
            if path not in self._open:
                if len(self._open) >= self._most:
                    self.put_away(next(iter(self._open)))
                as_left = name in self._facts and self._facts[name].mark == summary.copy_mark(path)
                self._open[path] = CopyWriter.take_again(path) if as_left else CopyWriter.hold(path, first)
                self._inodes[path] = summary.mark_of(path)[:1]
            self._open.move_to_end(path)
            self._undescribed.add(path)
            if name in self.spool.waiting:
                self._place(self._open[path], self.spool.waiting[name])
                self.spool.release(name)
        except (DiskTrouble, JournalBusy):
            self.spool.postpone(name)
            raise
        except JournalError:
            self.set_aside_spooled(path)
            raise
        return self._open[path]

    def takes_later(self, rows: Sequence[Row], path: Path) -> bool:
        waiting = len(rows) + len(self.spool.waiting.get(self.name_of(path), ()))
        return self.spooling and waiting <= _MOST_SPOOLED and all(row.kind in _ROUTINE for row in rows)

    def set_aside_spooled(self, path: Path) -> None:
        """They were acknowledged, and their device may be gone for good, so they are kept as they were published."""
        name = self.name_of(path)
        if arrivals := self.spool.waiting.get(name):
            self.spool.postpone(name)
            kept = folder_layout.unplaced_file(self._root, name, arrivals[-1].row.hash.hex())
            kept.parent.mkdir(exist_ok=True)
            if is_vacant(kept):
                with new_file(kept) as scratch:
                    scratch.write_bytes(b"".join(each.payload() + b"\n" for each in arrivals))
            self.spool.release(name)
            log.error(
                "%s was moved or damaged before its latest records reached it. They are in %s.", path, kept
            )

    def facts(self) -> dict[str, CopyFacts]:
        for path in list(self._undescribed):
            self._describe(path)
        for name, arrivals in self.spool.waiting.items():
            if name in self._facts:
                self._facts[name].head = arrivals[-1].row.seq
        return self._facts

    def put_away(self, path: Path) -> None:
        if writer := self._open.get(path):
            self._describe(path)
            known = self._facts.get(self.name_of(path))
            unchanged = known is not None and known.mark == summary.copy_mark(path)
            del self._open[path], self._inodes[path]
            writer.close()
            if known and unchanged:
                known.mark = summary.copy_mark(path)

    def forget(self, path: Path) -> None:
        """The file may no longer be the one that is open."""
        self._undescribed.discard(path)
        if path in self._open:
            self._facts.pop(self.name_of(path), None)
        self.put_away(path)

    def close(self) -> None:
        for path in list(self._open):
            self.put_away(path)
        self.spool.close()

    def _describe(self, path: Path) -> None:
        if path in self._undescribed:
            self._undescribed.remove(path)
            self._facts.pop(name := self.name_of(path), None)
            # Whoever then opens the copy is told what is wrong with it.
            with suppress(CpmsError, ArithmeticError, LookupError, TypeError, ValueError):
                facts = summary.facts_of(self._open[path])
                facts.mark = summary.copy_mark(path)
                if facts.mark[:1] == self._inodes[path]:
                    self._facts[name] = facts

    @staticmethod
    def _place(writer: CopyWriter, arrivals: Sequence[Arrival]) -> None:
        """After a crash, the spool also has records that the copy holds already, and may have some twice."""
        head = writer.head()
        prev = writer.hash_at(head)
        rows: list[Row] = []
        for each in arrivals:
            if each.row.seq == head + len(rows) + 1 and each.prev == prev and each.is_sound():
                rows.append(each.row)
                prev = each.row.hash
        if rows and writer.is_copy():
            writer.store(rows)
        if writer.hash_at(arrivals[-1].row.seq) != arrivals[-1].row.hash:
            raise JournalError(f"{writer.path} was changed by another program.")


class Copy:
    """One file, which need not exist yet. `head` and `head_hash` tell only of what is committed or being spooled."""

    def __init__(self, replicas: ReplicaPool, path: Path, journal: str) -> None:
        self.path, self.journal = path, journal
        self.head, self.head_hash = 0, NO_HASH
        self.source: str | None = None
        self._replicas = replicas
        self._inode: int | None = None

    def refresh(self) -> None:
        """Notice a file that was removed or replaced: writing on to the old one would lose every record."""
        inode = next(iter(summary.mark_of(self.path)), None)
        if inode != self._inode:
            self.forget()
            if inode is not None:
                self._read_head()
        if inode is None:
            self._replicas.set_aside_spooled(self.path)

    def forget(self) -> None:
        self._replicas.forget(self.path)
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
        """The caller has checked that they follow `head_hash`, and commits the spool before it tells anyone."""
        is_new = not self.head
        if is_new:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            self._replicas.writer(self.path, rows[0])
            self._read_head()
            rows = rows[1:]
        if not rows:
            return
        if not is_new and self._replicas.takes_later(rows, self.path):
            stamp, before = (
                Stamp(self.journal, str(self.source)),
                [self.head_hash, *(row.hash for row in rows)],
            )
            arrivals = [Arrival(stamp, row, prev) for row, prev in zip(rows, before, strict=False)]
            self._replicas.put_away(self.path)
            self._replicas.spool.add(self._replicas.name_of(self.path), arrivals)
        else:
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
