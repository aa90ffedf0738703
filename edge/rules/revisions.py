"""Writing verdicts: the first on each period, and a revision whenever one changes."""

from bisect import bisect_left
from collections.abc import Sequence
from datetime import datetime
from functools import lru_cache, partial

from msgspec.structs import asdict, replace

from edge.records import Average, Check, Deviation, Entry, Hour, Setup
from edge.records.averages import Regeneration
from edge.records.reasons import Reason
from edge.rules.carbon_bed import LONGEST_PERIOD, beds_of
from edge.rules.carbon_bed_cycle import BedPeriod
from edge.rules.entered_state import EnteredState
from edge.rules.history import F, History, Writer
from edge.rules.method import Method
from edge.rules.periods import Span
from edge.rules.verdict import judge, judge_cycle, on_trust, withheld
from edge.times import DAY, EPOCH, HOUR, SECOND

# Long revisions go a stretch at a time, which keeps the queries few and the memory small.
_STRETCH = 14 * DAY


class VerdictWriter:
    """Judges periods, and writes a verdict only if it is new or has changed."""

    def __init__(self, history: History, write: Writer, entered: EnteredState, method: Method) -> None:
        self.now = EPOCH  # the time that new records get
        self.doubting = False  # what is being judged again follows from a doubt
        self._history, self._write, self._entered, self._method = history, write, entered, method
        self._setup = lru_cache(maxsize=4)(lambda seq: history.get(Setup, seq).data)

    def issue(self, figure: F, *, always: bool = False) -> bool:
        """Write a figure, as a revision if there is one for its span, unless nothing has changed."""
        return self._supersede(
            self.latest(type(figure), figure.key, (figure.start, figure.end)), figure, always=always
        )

    def latest(self, kind: type[F], key: tuple[str, str], span: Span) -> Entry[F] | None:
        same_start = self._history.figures(kind, span[0], span[0] + SECOND, key)
        return next((entry for entry in reversed(list(same_start)) if entry.data.end == span[1]), None)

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
        levels, terms = self._entered.levels, self._method.terms(self._entered, check, configuration, span)
        if measured:
            average = judge_cycle(check, span, hours, terms.level(levels, span), configuration, measured)
        else:
            grades = levels.grades_in(terms.check, hours) if terms.check.grades else ()
            level, is_excused = (
                terms.level(levels, span, grades),
                partial(self._method.is_excused, self._entered),
            )
            average = judge(terms.check, span, hours, level, configuration, grades, is_excused)
        if self._setup(configuration).means_s:
            average = on_trust(average)
        return average if terms.unbroken else withheld(average, Reason.RECONFIGURED)

    def _announce(self, average: Average, earlier: Entry[Average] | None = None) -> None:
        span, timeline = (average.start, average.end), self._entered.timeline
        earlier = earlier or self.latest(Average, average.key, span)
        if (
            earlier
            and earlier.data.verdict == "deviation" != average.verdict
            and (self.doubting or timeline.has_taken_from(span, earlier.seq))
        ):
            return  # doubt never removes a deviation
        # A clock that ran ahead may have closed a period that is in truth still open.
        reopened = earlier and (earlier.data.why == Reason.CLOCK or timeline.reopens(span[1], earlier.seq))
        doubt = Reason.CLOCK if reopened and span[1] > self.now else self._entered.doubt_about(span)
        if doubt == Reason.CLOCK or (doubt and average.verdict == "ok"):
            average = withheld(average, doubt)
        if self._supersede(earlier, average) and average.verdict == "deviation":
            self.issue(Deviation(**asdict(average)), always=True)

    def _supersede(self, earlier: Entry[F] | None, figure: F, *, always: bool = False) -> bool:
        figure = self._method.stamped(figure)
        if earlier:
            if self._method.essence(earlier.data) == self._method.essence(figure) and not always:
                return False
            figure = replace(figure, replaces=earlier.seq)
        self._write(self.now, figure)
        return True


def _ending_in(hours: Sequence[Hour], span: Span) -> Sequence[Hour]:
    first, last = (bisect_left(hours, time + SECOND, key=lambda hour: hour.end) for time in span)
    return hours[first:last]
