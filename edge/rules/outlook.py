"""Where each open period stands, and what the rest of it needs. Advice for an operator, never a verdict."""

from dataclasses import dataclass
from datetime import datetime

import msgspec

from edge.records import Hour
from edge.records.check import Bound
from edge.rules.grid import Span, periods_holding
from edge.rules.ledger import Ledger
from edge.rules.tally import Tally
from edge.rules.verdict import breaks, limit_of, valid_means
from edge.times import HOUR, MINUTE

# A period is heading past its limit when both the last minute and these many would not do for the rest of it.
TREND_MINUTES = 10
# A single stray scan at start-up should not use up the period's one warning.
SETTLING_MINUTES = 5


class Outlook(msgspec.Struct, frozen=True, kw_only=True):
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


@dataclass(frozen=True)
class _Closed:
    """The part of an open period that can no longer change by waiting."""

    span: Span
    means: list[float]
    baseline: float | None
    limit: float | None
    later_hours: int  # after the open one

    def needed(self, so_far: float | None, settled: float, unsettled: float) -> float | None:
        """The level that, held from now on, brings the period's mean exactly to its limit."""
        if self.limit is None or self.later_hours + unsettled <= 0:
            return None
        surplus = sum(self.means) - self.limit * len(self.means)
        surplus += 0 if so_far is None else (so_far - self.limit) * settled
        return self.limit - surplus / (self.later_hours + unsettled)


class Forecaster:
    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger
        self._closed: dict[Tally, list[_Closed]] = {}
        self._earlier: dict[tuple[str, str], Tally] = {}

    def forget(self) -> None:
        """A baseline or a closed hour has changed."""
        self._closed = {}

    def outlooks(self) -> list[Outlook]:
        """For each check, the first open period that is at risk, or else the one that ends next."""
        mark, tallies = self._ledger.mark, self._ledger.tallies
        if tallies and tallies[0] not in self._closed:
            self._earlier = {tally.check.key: tally for tally in self._closed}
            self._closed = {tally: self._look_back(tally) for tally in tallies}
        return [self._outlook(tally, (mark - tally.start) / MINUTE) for tally in tallies if mark]

    def _look_back(self, tally: Tally) -> list[_Closed]:
        ledger, check = self._ledger, tally.check
        assert ledger.setup
        spans = periods_holding(tally.start, check, ledger.setup.data)
        closed = [entry.data for entry in ledger.history.figures(Hour, spans[0][0], tally.start, check.key)]
        periods = []
        for span in spans:
            hours = [hour for hour in closed if hour.start >= span[0]]
            later = (span[1] - tally.start) // HOUR - 1
            baseline = ledger.facts.baseline(check, span[0])
            limit = limit_of(check, baseline)
            means = [float(mean) for mean in valid_means(check, hours)]
            level = float(baseline.value) if baseline else None
            periods.append(_Closed(span, means, level, None if limit is None else float(limit), later))
        return periods

    def _outlook(self, tally: Tally, minute: float) -> Outlook:
        assert self._ledger.setup
        minutes_a_scan = max(1.0, self._ledger.setup.data.scan_interval_s / 60)
        usable = tally.can_be_valid(self._ledger.first_scan, int(minute))
        so_far = tally.mean if usable else None
        counted = 0.0 if so_far is None else min(len(tally.minute_sums) * minutes_a_scan, minute)
        settled = counted / (counted + 60 - minute)  # the share of the open hour's mean that is fixed
        trend = self._trend(tally, minute, minutes_a_scan)
        periods = self._closed[tally]
        needs = [period.needed(so_far, settled, 1 - settled if usable else 0) for period in periods]
        for period, needed in zip(periods, needs, strict=True):
            begun = period.means or counted >= SETTLING_MINUTES
            if begun and trend and needed is not None and all(_falls_short(tally, v, needed) for v in trend):
                return _describe(tally, period, so_far, needed, at_risk=True)
        return _describe(tally, periods[0], so_far, needs[0], at_risk=False)

    def _trend(self, tally: Tally, minute: float, minutes_a_scan: float) -> list[float]:
        """The means of the last minute that counted and of the last few; nothing if none counted lately."""
        earlier = self._earlier.get(tally.check.key)
        before = earlier.minute_sums if earlier and earlier.start == tally.start - HOUR else {}
        window = range(int(minute - max(TREND_MINUTES, minutes_a_scan)), int(minute) + 1)
        sums = [found for m in window if (found := before.get(m + 60) if m < 0 else tally.minute_sums.get(m))]
        if not sums:
            return []
        return [sums[-1][0] / sums[-1][1], sum(total for total, _ in sums) / sum(count for _, count in sums)]


def _falls_short(tally: Tally, value: float, needed: float) -> bool:
    """Float noise must not draw a warning for a process that sits exactly on its limit."""
    return abs(value - needed) > 1e-8 and breaks(tally.check, value, needed)


def _describe(
    tally: Tally, period: _Closed, so_far: float | None, needed: float | None, *, at_risk: bool
) -> Outlook:
    means = period.means if so_far is None else [*period.means, so_far]
    return Outlook(
        monitor=tally.check.monitor,
        check=tally.check.name,
        start=period.span[0],
        end=period.span[1],
        unit=tally.check.unit,
        bound=tally.check.bound,
        mean=sum(means) / len(means) if means else None,
        limit=period.limit,
        baseline=period.baseline,
        needed_mean=needed,
        at_risk=at_risk,
    )
