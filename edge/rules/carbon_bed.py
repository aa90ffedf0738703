"""Finding a carbon bed's periods in a journal.

The open period is by definition what the readings give from the end of the last recorded one. It is kept in
memory only while that is sure to come to the same, which makes a restart and `verify` agree.
"""

from collections.abc import Iterator, Sequence
from datetime import datetime

from edge.records import Average, Check, Entry, Readings, Setup
from edge.records.readings import SparseMinutes
from edge.rules.carbon_bed_cycle import IDLE_PERIOD_MS, LONGEST_PERIOD_HOURS, BedPeriod
from edge.rules.entered_state import EnteredState
from edge.rules.history import History
from edge.rules.periods import LONGEST_FILLED_GAP, Span, floor
from edge.times import HOUR, MILLISECOND, MINUTE, SECOND

LONGEST_PERIOD = LONGEST_PERIOD_HOURS * HOUR


class CarbonBed:
    """Follows one bed from period to period."""

    def __init__(
        self, history: History, entered: EnteredState, checks: Sequence[Check], setup: Setup
    ) -> None:
        self.checks = checks
        self._history, self._entered, self._setup = history, entered, setup
        self._period: BedPeriod | None = None
        self._ahead: datetime | None = None  # after a clock has stepped back: where records lie in wait

    def forget(self) -> None:
        self._period = None

    def open_period(self, mark: datetime) -> BedPeriod | None:
        if self._period is None:
            self._find(mark, mark, None)
        return self._period

    def serves_until(self, mark: datetime) -> datetime:
        """Unless it begins to regenerate, its period cannot end before then."""
        period = self._period
        if period is None or period.stage != "in_service" or self._ahead:
            return mark
        ends = [mark + period.service_left_ms(mark) * MILLISECOND, period.start + LONGEST_PERIOD]
        idle = period.start + IDLE_PERIOD_MS * MILLISECOND
        return min([*ends, idle] if idle > mark else ends) - MINUTE

    def rests_for(self, minutes: SparseMinutes) -> int:
        """How many of these come before any sign of a regeneration."""
        assert self.checks[0].cycle
        signal = minutes.channels.get(self.checks[0].cycle.regenerating)
        return next(
            (index for index, value in enumerate(signal.values if signal else ()) if value),
            len(minutes.offsets_ms),
        )

    def advance(
        self, old: datetime, new: datetime, readings: Entry[Readings] | None, *, fill: bool
    ) -> Iterator[BedPeriod]:
        """The periods that end as the record moves on. Without `fill`, a very long gap gets one at each end."""
        back = new < old or (readings is not None and readings.data.scan_time(0) < old)
        if self._period is None or back or (self._ahead and self._ahead <= new):
            self._find(min(old, new), new, readings.seq if readings else None)
        else:
            if readings:
                self._period.add(readings.data)
            self._period.reach(new)
        while self._period and (end := self._period.end):
            yield self._period
            if not fill and new - end > LONGEST_FILLED_GAP:
                end = floor(new, HOUR) - LONGEST_PERIOD
            self._period = self._read(BedPeriod(self.checks, self._setup, end, self._entered), new)

    def measure_again(self, span: Span) -> BedPeriod:
        period = BedPeriod(self.checks, self._setup, span[0], self._entered, until=span[1])
        return self._read(period, floor(span[1], MINUTE) + MINUTE)

    def _read(self, period: BedPeriod, mark: datetime) -> BedPeriod:
        for entry in self._entered.timeline.readings(floor(period.reads_from, MINUTE), mark + SECOND):
            if entry.data.end <= mark:
                period.add(entry.data)
            if period.end:
                break
        period.reach(mark)
        return period

    def _find(self, known: datetime, mark: datetime, arriving: int | None) -> None:
        self._period = None
        if (start := self._first_scan()) is None:
            return
        start, ahead = max(start, known - 2 * LONGEST_PERIOD).replace(microsecond=0), []
        for entry in self._history.figures(Average, known - 2 * LONGEST_PERIOD, None, self.checks[0].key):
            if entry.data.end > known:
                ahead.append(entry.data.start)
                break
            start = max(start, entry.data.end)
        for later in self._entered.timeline.readings(floor(known, MINUTE)):
            if later.data.end > known and later.seq != arriving:
                ahead.append(later.time)
                break
        self._ahead = min(ahead, default=None)
        self._period = self._read(BedPeriod(self.checks, self._setup, start, self._entered), mark)

    def _first_scan(self) -> datetime | None:
        """Since the monitor was added to the configuration."""
        added = 0
        for entry in self._history.walk(Setup, backward=True):
            check = entry.data.check(self.checks[0].key)
            if check is None or check.cycle is None:
                break
            added = entry.seq
        return next((entry.data.scan_time(0) for entry in self._entered.timeline.walk(after=added)), None)


def beds_of(history: History, entered: EnteredState, setup: Setup) -> dict[str, CarbonBed]:
    monitors: dict[str, list[Check]] = {}
    for check in setup.checks:
        if check.cycle:
            monitors.setdefault(check.monitor, []).append(check)
    return {name: CarbonBed(history, entered, checks, setup) for name, checks in monitors.items()}
