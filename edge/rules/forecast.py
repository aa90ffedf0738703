"""Where each open period stands, and what the rest of it needs. Advice for an operator, never a verdict."""

from bisect import bisect_left
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import datetime

import msgspec

from edge.records import Check, Hour
from edge.records.check import Bound
from edge.records.readings import SparseMinutes
from edge.records.reasons import Reason, clause, words
from edge.rules.baselines import Level
from edge.rules.carbon_bed_cycle import BedPeriod, Stage
from edge.rules.engine import AveragingEngine
from edge.rules.hourly_average import HourAccumulator, MinuteSums
from edge.rules.periods import Span, hour_of, periods_holding
from edge.rules.verdict import breaks, limit_of, weighted_means
from edge.times import HOUR, MINUTE, MINUTE_MS, SECOND, to_ms

# A period is heading past its limit when both the last minute and these many would not do for the rest of it.
TREND_MINUTES = 10
# A single stray scan at start-up should not use up the period's one warning.
SETTLING_MINUTES = 5
# A carbon bed is warned of once it has used this share of its time in service.
SERVICE_SHARE = 0.9


class Outlook(msgspec.Struct, frozen=True, kw_only=True):
    """One check's open period, as far as it has come."""

    monitor: str
    check: str
    start: datetime
    end: datetime
    unit: str
    bound: Bound | None
    mean: float | None  # of the valid hours so far, and of the open hour if it can still be valid
    limit: float | None
    baseline: float | None
    needed_mean: (
        float | None
    )  # over the rest of the period, if the process runs and readings count throughout
    at_risk: bool
    stage: Stage | None = None  # of a carbon bed, whose `end` is only the earliest that it can be overdue
    withheld: str | None = None  # why it cannot be ok, whatever its mean

    def lost_at(self, level: float, now: datetime) -> datetime | None:
        """When the period is lost if it stays at this level: a return to the baseline would no longer save it.

        None if the period passes at this level.
        """
        sign, needed = 1 if self.bound == "min" else -1, self.needed_mean
        if needed is None or self.baseline is None or sign * level >= sign * needed:
            return None
        normal = sign * self.baseline
        share = (normal - sign * needed) / (normal - sign * level) if normal > sign * needed else 0
        since = max(now, self.start)
        return since + (self.end - since) * share // SECOND * SECOND

    def following(self) -> "Outlook":
        """The period that begins when this one ends, should its limit be the same."""
        end = self.end + (self.end - self.start)
        return msgspec.structs.replace(self, start=self.end, end=end, mean=None, needed_mean=self.limit)


def first_outlook(engine: AveragingEngine, check: Check, now: datetime) -> Outlook:
    """Of a period none of whose minutes has ended yet. A stripper is held to its strictest grade."""
    assert engine.setup
    span = periods_holding(hour_of(now, engine.setup.data), check, engine.setup.data)[0]
    level = engine.entered.baseline(check, span[0])
    limit = None if (exact := limit_of(check, level)) is None else float(exact)
    return Outlook(
        monitor=check.monitor,
        check=check.name,
        start=span[0],
        end=span[1],
        unit=check.unit,
        bound=check.bound,
        mean=None,
        limit=limit,
        baseline=float(level.value) if level else None,
        needed_mean=limit,
        at_risk=False,
    )


@dataclass(frozen=True)
class _Closed:
    """The part of an open period that can no longer change by waiting."""

    span: Span
    total: float  # of the hourly means, each by its weight
    weight: float  # a whole hour weighs 1
    baseline: float | None
    limit: float | None
    later_hours: int  # after the open one
    withheld: str | None

    def needed(self, so_far: float | None, settled: float, unsettled: float) -> float | None:
        """The level that, held from now on, brings the period's mean exactly to its limit."""
        if self.limit is None or self.later_hours + unsettled <= 0:
            return None
        surplus = self._surplus(self.limit) + (0 if so_far is None else (so_far - self.limit) * settled)
        return self.limit - surplus / (self.later_hours + unsettled)

    def safe_levels(self) -> list[float]:
        """No more than these can be needed while the open hour's mean is as good, whether it counts or not."""
        if self.limit is None:
            return []
        surplus = self._surplus(self.limit)
        return [self.limit - surplus / hours for hours in (self.later_hours, self.later_hours + 1) if hours]

    def _surplus(self, limit: float) -> float:
        return self.total - limit * self.weight


class Forecaster:
    """Works out each check's outlook from the engine's open hours."""

    def __init__(self, engine: AveragingEngine) -> None:
        self._engine = engine
        self._closed: dict[HourAccumulator, list[_Closed]] = {}
        self._earlier: dict[tuple[str, str], HourAccumulator] = {}
        self._open: dict[
            tuple[str, str], list[tuple[HourAccumulator, _Closed, float | None, float | None]]
        ] = {}

    def forget(self) -> None:
        """A baseline or a closed hour has changed."""
        self._closed = {}

    def open_periods(self, key: tuple[str, str]) -> list[Outlook]:
        """As of the last `outlooks`. A rolling check has several."""
        return [_describe(*each, at_risk=False) for each in self._open.get(key, ())]

    def outlooks(self) -> list[Outlook]:
        """For each check, the first open period that is at risk, or else the one that ends next."""
        mark, accumulators = self._engine.mark, self._engine.accumulators
        if accumulators and accumulators[0] not in self._closed:
            self._earlier = {accumulator.check.key: accumulator for accumulator in self._closed}
            self._closed = {accumulator: self._look_back(accumulator) for accumulator in accumulators}
        if mark is None:
            return []
        outlooks = [
            self._outlook(accumulator, (mark - accumulator.start) / MINUTE)
            for accumulator in accumulators
            if not accumulator.check.cycle
        ]
        for bed in self._engine.beds.values():
            if period := bed.open_period(mark):
                outlooks += self._of_bed(period, mark)
        return outlooks

    def sure_of(self, minutes: SparseMinutes, warned: Callable[[Check, datetime], bool]) -> int:
        """How many of these coming minutes of the open hour cannot put at risk a period that was not warned of.

        A carbon bed is taken to stay in service.
        """
        sure = len(minutes.offsets_ms)
        for accumulator in self._engine.accumulators:
            check = accumulator.check
            if accumulator not in self._closed or check.grades:
                return 0
            periods = [each for each in self._closed[accumulator] if not warned(check, each.span[0])]
            if levels := [level for each in periods for level in each.safe_levels()]:
                sure = min(sure, self._keeps_to(accumulator, minutes, levels))
        for bed in self._engine.beds.values():
            period = bed.open_period(minutes.start)
            if period and not warned(period.checks["total"], period.start):
                left_ms = period.service_left_ms(minutes.start, SERVICE_SHARE)
                sure = min(sure, bisect_left(minutes.offsets_ms, left_ms - MINUTE_MS))
        return sure

    def _keeps_to(self, accumulator: HourAccumulator, minutes: SparseMinutes, levels: list[float]) -> int:
        """For how many minutes the open hour's mean, and one of the two means of its trend, are as good as these."""
        engine, sign = self._engine, 1 if accumulator.check.bound == "min" else -1
        assert engine.setup
        coming = HourAccumulator(accumulator.check, engine.setup, accumulator.start, engine.entered)
        coming.add(minutes)
        safe, sums = max(sign * level for level in levels), dict(accumulator.minute_sums)
        known = (*self._before(accumulator).values(), *sums.values(), *coming.minute_sums.values())
        if all(sign * total / count >= safe for total, count in known):
            return len(minutes.offsets_ms)
        first = (minutes.start - accumulator.start) // MINUTE
        total, count = (accumulator.mean or 0) * accumulator.count, accumulator.count
        for index, offset_ms in enumerate(minutes.offsets_ms):
            if found := coming.minute_sums.get(minute := first + offset_ms // MINUTE_MS):
                sums[minute], total, count = found, total + found[0], count + found[1]
            trend = [sign * mean for mean in self._trend(accumulator, sums, minute + 1)]
            if trend and (max(trend) < safe or (count and sign * total / count < safe)):
                return index
        return len(minutes.offsets_ms)

    def _of_bed(self, period: BedPeriod, mark: datetime) -> Iterator[Outlook]:
        within_s, service_ms = period.cycle.regenerate_within_s, period.service_by(to_ms(mark))
        due = mark + round(max(0.0, within_s - service_ms / 1000)) * SECOND
        for measure, check in period.checks.items():
            baseline = self._engine.terms(check, (period.start, mark)).level(
                self._engine.entered.levels, (period.start, mark)
            )
            exact, (value, _) = limit_of(check, baseline), period.measured(measure, mark)
            limit = None if exact is None else float(exact)
            if period.stage == "in_service":
                at_risk = measure == "total" and service_ms >= SERVICE_SHARE * within_s * 1000
            else:
                at_risk = (
                    period.stage != "regenerating"
                    and value is not None
                    and limit is not None
                    and breaks(check, value, limit)
                )
            yield Outlook(
                monitor=check.monitor,
                check=check.name,
                start=period.start,
                end=(due if period.stage == "in_service" else mark).replace(second=0, microsecond=0) + MINUTE,
                unit=check.unit,
                bound=check.bound,
                mean=value,
                limit=limit,
                baseline=float(baseline.value) if baseline else None,
                needed_mean=limit,
                at_risk=at_risk,
                stage=period.stage,
                withheld=self._withheld(check, (period.start, mark)),
            )

    def _level(self, accumulator: HourAccumulator, span: Span) -> Level | None:
        check, levels = accumulator.check, self._engine.entered.levels
        grades = sorted(accumulator.grades)
        if check.grades and not check.grade_channel:
            assert self._engine.mark
            grades = levels.grades_in(check, [accumulator.result(self._engine.first_scan, self._engine.mark)])
        return self._engine.terms(check, span).level(levels, span, grades)

    def _withheld(self, check: Check, span: Span) -> str | None:
        reason = self._engine.entered.doubt_about(span)
        reason = reason or (None if self._engine.terms(check, span).unbroken else Reason.RECONFIGURED)
        return clause(words(reason)) or None

    def _look_back(self, accumulator: HourAccumulator) -> list[_Closed]:
        engine, check = self._engine, accumulator.check
        assert engine.setup
        if check.cycle:
            return []
        full = 3600 / engine.setup.data.scan_interval_s if check.mean_of == "readings" else 1
        spans = periods_holding(accumulator.start, check, engine.setup.data)
        closed = [
            entry.data for entry in engine.history.figures(Hour, spans[0][0], accumulator.start, check.key)
        ]
        periods = []
        for span in spans:
            hours = [hour for hour in closed if hour.start >= span[0]]
            later = (span[1] - accumulator.start) // HOUR - 1
            baseline = self._level(accumulator, span)
            limit = limit_of(check, baseline)
            means = [(float(mean), weight / full) for mean, weight in weighted_means(check, hours)]
            total, weight = sum(mean * weight for mean, weight in means), sum(weight for _, weight in means)
            level = float(baseline.value) if baseline else None
            periods.append(
                _Closed(
                    span,
                    total,
                    weight,
                    level,
                    None if limit is None else float(limit),
                    later,
                    self._withheld(check, span),
                )
            )
        return periods

    def _outlook(self, accumulator: HourAccumulator, minute: float) -> Outlook:
        usable = accumulator.check.mean_of == "readings" or accumulator.can_be_valid(
            self._engine.first_scan, int(minute)
        )
        so_far = accumulator.mean if usable else None
        counted = 0.0 if so_far is None else min(len(accumulator.minute_sums) * self._minutes_a_scan, minute)
        settled = counted / (counted + 60 - minute)  # the share of the open hour's mean that is fixed
        trend = self._trend(accumulator, accumulator.minute_sums, minute)
        periods = (
            self._look_back(accumulator) if accumulator.check.grades else self._closed[accumulator]
        )  # a grade may change
        needs = [period.needed(so_far, settled, 1 - settled if usable else 0) for period in periods]
        opened = [
            (accumulator, period, so_far, needed) for period, needed in zip(periods, needs, strict=True)
        ]
        self._open[accumulator.check.key] = opened
        for _, period, _, needed in opened:
            begun = period.weight or counted >= SETTLING_MINUTES
            if (
                begun
                and trend
                and needed is not None
                and all(_falls_short(accumulator, v, needed) for v in trend)
            ):
                return _describe(accumulator, period, so_far, needed, at_risk=True)
        return _describe(accumulator, periods[0], so_far, needs[0], at_risk=False)

    @property
    def _minutes_a_scan(self) -> float:
        assert self._engine.setup
        return max(1.0, self._engine.setup.data.scan_interval_s / 60)

    def _before(self, accumulator: HourAccumulator) -> MinuteSums:
        earlier = self._earlier.get(accumulator.check.key)
        return earlier.minute_sums if earlier and earlier.start == accumulator.start - HOUR else {}

    def _trend(self, accumulator: HourAccumulator, so_far: MinuteSums, minute: float) -> list[float]:
        """The means of the last minute that counted and of the last few; nothing if none counted lately."""
        window = range(int(minute - max(TREND_MINUTES, self._minutes_a_scan)), int(minute) + 1)
        before = self._before(accumulator) if window[0] < 0 else {}
        sums = [found for m in window if (found := before.get(m + 60) if m < 0 else so_far.get(m))]
        if not sums:
            return []
        return [sums[-1][0] / sums[-1][1], sum(total for total, _ in sums) / sum(count for _, count in sums)]


def _falls_short(accumulator: HourAccumulator, value: float, needed: float) -> bool:
    """Float noise must not draw a warning for a process that sits exactly on its limit."""
    return abs(value - needed) > 1e-8 and breaks(accumulator.check, value, needed)


def _describe(
    accumulator: HourAccumulator,
    period: _Closed,
    so_far: float | None,
    needed: float | None,
    *,
    at_risk: bool,
) -> Outlook:
    share = 0.0 if so_far is None else accumulator.weight
    weight = period.weight + share
    return Outlook(
        monitor=accumulator.check.monitor,
        check=accumulator.check.name,
        start=period.span[0],
        end=period.span[1],
        unit=accumulator.check.unit,
        bound=accumulator.check.bound,
        mean=(period.total + (so_far or 0) * share) / weight if weight else None,
        limit=period.limit,
        baseline=period.baseline,
        needed_mean=needed,
        at_risk=at_risk,
        withheld=period.withheld,
    )
