"""Writing verdicts: the first on each period, and a revision whenever one changes."""

from bisect import bisect_left
from collections.abc import Sequence
from datetime import datetime
from functools import lru_cache

from msgspec.structs import asdict, replace

from edge.records import Average, Check, Deviation, Entry, Hour, Setup
from edge.records.averages import Regeneration
from edge.rules.carbon_bed import LONGEST_PERIOD, beds_of
from edge.rules.carbon_bed_cycle import BedPeriod
from edge.rules.entered_state import EnteredState
from edge.rules.history import F, History, Writer
from edge.rules.periods import Span
from edge.rules.verdict import judge, judge_cycle
from edge.times import DAY, EPOCH, HOUR, SECOND

# Long revisions go a stretch at a time, which keeps the queries few and the memory small.
_STRETCH = 14 * DAY


class VerdictWriter:
    """Judges periods, and writes a verdict only if it is new or has changed."""

    def __init__(self, history: History, write: Writer, entered: EnteredState) -> None:
        self.now = EPOCH  # the time that new records get
        self._history, self._write, self._entered = history, write, entered
        self._setup = lru_cache(maxsize=4)(lambda seq: history.get(Setup, seq).data)

    def issue(self, figure: F, *, always: bool = False) -> bool:
        """Write a figure, as a revision if there is one for its span, unless nothing has changed."""
        same_start = self._history.figures(type(figure), figure.start, figure.start + SECOND, figure.key)
        earlier = [entry for entry in same_start if entry.data.end == figure.end]
        return self._supersede(earlier[-1] if earlier else None, figure, always=always)

    def judge(self, check: Check, configuration: int, span: Span) -> None:
        self._announce(self._verdict(check, configuration, span, self._hours(check.key, span)))

    def judge_bed(self, period: BedPeriod, end: datetime, configuration: int) -> None:
        span = (period.start, end)
        for measure, check in period.checks.items():
            hours = self._hours(check.key, span)
            self._announce(self._verdict(check, configuration, span, hours, period.measured(measure, end)))

    def judge_again(self, key: tuple[str, str], start: datetime, end: datetime | None) -> None:
        """From the hours and cycles as recorded, each under the configuration it had."""
        while first := next(self._history.figures(Average, start, end, key), None):
            start = first.data.start + _STRETCH
            averages = list(self._history.figures(Average, first.data.start, min(start, end or start), key))
            hours = self._hours(key, (first.data.start, max(entry.data.end for entry in averages)))
            for entry in averages:
                old = entry.data
                if check := self._setup(old.configuration).check(key):
                    measured = (old.mean, old.cycle) if old.cycle else None
                    span = (old.start, old.end)
                    self._announce(
                        self._verdict(check, old.configuration, span, _ending_in(hours, span), measured),
                        entry,
                    )

    def measure_again(self, span: Span) -> None:
        """The periods of carbon beds that touch a span, from their readings."""
        for entry in list(self._history.figures(Average, span[0] - LONGEST_PERIOD, span[1])):
            old = entry.data
            if old.cycle and old.cycle.measure == "total" and old.end > span[0]:
                bed = beds_of(self._history, self._entered, self._setup(old.configuration))[old.monitor]
                self.judge_bed(bed.measure_again((old.start, old.end)), old.end, old.configuration)

    def _hours(self, key: tuple[str, str], span: Span) -> list[Hour]:
        """Those that end in a span. A bed's period need not begin on the hour."""
        found = self._history.figures(Hour, span[0] - HOUR + SECOND, span[1] - HOUR + SECOND, key)
        return [entry.data for entry in found]

    def _verdict(
        self,
        check: Check,
        configuration: int,
        span: Span,
        hours: Sequence[Hour],
        measured: tuple[float | None, Regeneration] | None = None,
    ) -> Average:
        levels = self._entered.levels
        if measured:
            return judge_cycle(check, span, hours, levels.level(check, span[0]), configuration, measured)
        if not check.grades:
            return judge(check, span, hours, levels.level(check, span[0]), configuration)
        grades = levels.grades_in(check, hours)
        return judge(check, span, hours, levels.strictest(check, span[0], grades), configuration, grades)

    def _announce(self, average: Average, earlier: Entry[Average] | None = None) -> None:
        written = self._supersede(earlier, average) if earlier else self.issue(average)
        if written and average.verdict == "deviation":
            self.issue(Deviation(**asdict(average)), always=True)

    def _supersede(self, earlier: Entry[F] | None, figure: F, *, always: bool = False) -> bool:
        if earlier:
            if replace(earlier.data, replaces=None) == figure and not always:
                return False
            figure = replace(figure, replaces=earlier.seq)
        self._write(self.now, figure)
        return True


def _ending_in(hours: Sequence[Hour], span: Span) -> Sequence[Hour]:
    first, last = (bisect_left(hours, time + SECOND, key=lambda hour: hour.end) for time in span)
    return hours[first:last]
