"""The early warning: once for each period that is heading past its limit."""

from collections.abc import Iterator
from datetime import datetime, tzinfo

from edge.records import Event
from edge.records.event import EARLY_WARNING
from edge.records.readings import SparseMinutes
from edge.rules import phrases
from edge.rules.carbon_bed import LONGEST_PERIOD
from edge.rules.engine import AveragingEngine
from edge.rules.forecast import Forecaster, Outlook
from edge.times import DAY


class EarlyWarnings:
    """The forecast for each open period, and which have been warned of."""

    def __init__(self, engine: AveragingEngine, zone: tzinfo) -> None:
        self.forecaster = Forecaster(engine)
        self.outlooks: list[Outlook] = []
        self._zone = zone
        # The starts of the periods warned of. A carbon bed's has no fixed end.
        self._warned: dict[tuple[str | None, str | None], set[datetime]] = {}
        if engine.mark:
            for entry in engine.history.entries(
                Event, engine.mark - (LONGEST_PERIOD if engine.beds else DAY)
            ):
                if entry.data.code == EARLY_WARNING and entry.data.start:
                    self._warned.setdefault((entry.data.monitor, entry.data.check), set()).add(
                        entry.data.start
                    )

    def none_within(self, minutes: SparseMinutes) -> int:
        """How many of these coming minutes are sure to draw no warning."""
        return self.forecaster.sure_of(minutes, lambda check, start: start in self._warned.get(check.key, ()))

    def look(self) -> Iterator[Event]:
        self.outlooks = self.forecaster.outlooks()
        for outlook in self.outlooks:
            key = (outlook.monitor, outlook.check)
            if outlook.at_risk and outlook.start not in self._warned.get(key, ()):
                recent = {start for start in self._warned.get(key, ()) if start > outlook.start - DAY}
                self._warned[key] = recent | {outlook.start}
                yield Event(
                    code=EARLY_WARNING,
                    level="warning",
                    message=phrases.early_warning(outlook, self._zone),
                    monitor=outlook.monitor,
                    check=outlook.check,
                    start=outlook.start,
                    end=outlook.end,
                    mean=outlook.mean,
                    limit=outlook.limit,
                    needed_mean=outlook.needed_mean,
                    unit=outlook.unit,
                )
