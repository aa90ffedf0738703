"""One journal of one device: putting its records in order, and following it if its history forks."""

from collections.abc import Callable
from pathlib import Path

from edge.collector import folder_layout
from edge.collector.quarantine import Quarantine
from edge.collector.replicas import Copy, ReplicaPool
from edge.errors import JournalError
from edge.journal.envelope import Row
from edge.journal.payload_decoder import Arrival
from mqtt.ack import Dispute

MAX_BRANCHES = 16
_SEED_ROWS = 512  # in one turn, so that copying years of history holds up no other device
_OVERHEAD_BYTES = 512


class Sequencer:
    """Holds one journal's records until those before them have come."""

    def __init__(
        self,
        replicas: ReplicaPool,
        folder: Path,
        journal: str,
        current: str | None,
        alarm: Callable[[str], None],
    ) -> None:
        """`current` is the name of the file that the device was last adding to."""
        self._replicas, self._folder, self._journal, self._alarm = replicas, folder, journal, alarm
        paths = folder_layout.copies(folder, journal) or [folder_layout.copy_file(folder, journal)]
        self.copy = Copy(replicas, next((path for path in paths if path.name == current), paths[-1]), journal)
        self.waiting_bytes = 0
        self._waiting: dict[int, Arrival] = {}
        self._quarantine = Quarantine(folder, journal)
        self._seed: tuple[Copy, int] | None = None  # a new branch's source, and how far the two agree

    @property
    def seeding(self) -> bool:
        return self._seed is not None

    def offer(self, arrival: Arrival) -> None:
        row = arrival.row
        if not arrival.is_sound():
            self._set_aside(arrival, "does not match its own hash")
        elif row.seq <= self.copy.head:
            if not self.copy.holds(row.seq, row.hash.hex()):
                self._set_aside(arrival, "contradicts the one already held")
        else:
            if (rival := self._release(row.seq)) and rival.row.hash != row.hash:
                self._set_aside(rival, "contradicts another with the same number")
            self._waiting[row.seq] = arrival
            self.waiting_bytes += _cost(arrival)

    def commit(self) -> None:
        """Store every waiting record that now has its place."""
        if self._seed:
            self._grow_branch(*self._seed)
            return
        rows: list[Row] = []
        seq, prev, source = self.copy.head, self.copy.head_hash, self.copy.source
        while arrival := self._release(seq + 1):
            if arrival.prev != prev or source not in (None, arrival.stamp.source):
                self._set_aside(arrival, "contradicts the record before it")
                break
            rows.append(arrival.row)
            seq, prev, source = seq + 1, arrival.row.hash, arrival.stamp.source
        if rows:
            self.copy.append(rows)

    def shed(self, keep_bytes: int) -> None:
        """Drop the waiting records that are needed last. The device will send them again."""
        if self.waiting_bytes > keep_bytes:
            order = sorted(self._waiting)
            while self.waiting_bytes > keep_bytes:
                self._release(order.pop())

    def settle(self, dispute: Dispute, status: bytes) -> None:
        """The device denies what the copy holds. Both histories are kept, and the device's is followed."""
        rejected, resume = dispute.rejected, dispute.resume
        if self._seed or not rejected.seq or not self.copy.holds(rejected.seq, rejected.hash):
            return  # It was someone else's ack, or this is settled already.
        paths = folder_layout.copies(self._folder, self._journal)
        if self.copy.holds(resume.seq, resume.hash):
            self._branch(paths, resume.seq)
        elif earlier := self._holder(paths, resume.seq, resume.hash):
            self.copy = earlier
        else:
            self._branch(paths, 0)
        self._quarantine.keep(rejected.seq, status)
        self._alarm(
            f"the device's history contradicts its copy at or before record {rejected.seq}, as when an old "
            f"journal file is put back. Both are kept; its records now go to {self.copy.path}."
        )

    def _holder(self, paths: list[Path], seq: int, hash_hex: str | None) -> Copy | None:
        for path in paths:
            copy = Copy(self._replicas, path, self._journal)
            copy.refresh()
            if copy.holds(seq, hash_hex):
                return copy
        return None

    def _branch(self, paths: list[Path], agreed: int) -> None:
        if len(paths) >= MAX_BRANCHES:
            raise JournalError(
                f"Journal {self._journal} has forked {MAX_BRANCHES} times. Give the device a new journal, "
                "and check that no two devices share a name."
            )
        path = folder_layout.copy_file(self._folder, self._journal, folder_layout.branch_of(paths[-1]) + 1)
        self._seed = (self.copy, agreed) if agreed else None
        self.copy = Copy(self._replicas, path, self._journal)

    def _grow_branch(self, parent: Copy, agreed: int) -> None:
        """From the copy at hand, to spare the device's link. If this fails, the device sends the rest."""
        self._seed = None
        if rows := parent.rows(self.copy.head, min(_SEED_ROWS, agreed - self.copy.head)):
            self.copy.append(rows)
            self._seed = (parent, agreed) if self.copy.head < agreed else None
        for seq in [seq for seq in self._waiting if seq <= self.copy.head]:
            if arrival := self._release(seq):
                self.offer(arrival)

    def _release(self, seq: int) -> Arrival | None:
        if arrival := self._waiting.pop(seq, None):
            self.waiting_bytes -= _cost(arrival)
        return arrival

    def _set_aside(self, arrival: Arrival, why: str) -> None:
        kept = self._quarantine.keep(arrival.row.seq, arrival.payload())
        where = (
            f"It is kept aside in {self._quarantine.folder}" if kept else f"{self._quarantine.folder} is full"
        )
        self._alarm(
            f"record {arrival.row.seq} of journal {self._journal} {why}. {where}; the copy is unchanged."
        )


def _cost(arrival: Arrival) -> int:
    return len(arrival.row.data) + _OVERHEAD_BYTES
