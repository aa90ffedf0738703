"""What a scan loop held only in memory when it had to give up its journal."""

from collections.abc import Sequence
from dataclasses import dataclass

from edge.records import Calibration, Entry, Readings, Record
from edge.records.calibration import Hold
from edge.store.clock_watch import Stretch


@dataclass(frozen=True)
class Unsaved:
    """The next loop posts these again, and the figures that follow from them come out the same."""

    entries: Sequence[Entry[Record]] = ()  # the open minute's has the number 0
    stretches: Sequence[Stretch] = ()

    @property
    def portable(self) -> list[Entry[Record]]:
        """Those that name no other record, and so can go into a new journal."""
        return [entry for entry in self.entries if isinstance(entry.data, Readings | Calibration | Hold)]
