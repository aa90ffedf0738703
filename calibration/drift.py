"""How a sensor's error moves from check to check, and when it would reach the limit."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from fractions import Fraction
from itertools import pairwise

from calibration import units
from calibration.channel import ChannelInfo
from calibration.history import ChannelHistory, is_about
from calibration.work import ACCURACY_CHECK, ADJUSTMENT, REPLACEMENT, Calibration

# Checks closer together are a retest, or lie either side of a trim at the transmitter.
SHORTEST_STEP = timedelta(days=1)
HORIZON = timedelta(days=3653)


@dataclass(frozen=True)
class Error:
    """How far a check was off at one reference, and how far it was allowed to be."""

    reference: float
    error: float
    allowance: float


@dataclass(frozen=True)
class Visit:
    """One check of one sensor. After an adjustment the error has changed by design, which is not drift."""

    at: datetime
    errors: Sequence[Error]
    adjusted: bool = False

    def near(self, level: Error) -> Error | None:
        nearest = min(self.errors, key=lambda each: abs(each.reference - level.reference), default=None)
        reach = max(abs(level.reference) / 10, 2 * level.allowance)
        return nearest if nearest and abs(nearest.reference - level.reference) <= reach else None


@dataclass(frozen=True)
class Trend:
    """The drift at one reference, and when that would reach the limit."""

    reference: float
    per_30_days: float
    reaches_limit: datetime | None  # None: not within the horizon


def moved(earlier: Visit, later: Visit, level: Error) -> float | None:
    """The drift between two checks at about this level, if both had a point there."""
    before, after = earlier.near(level), later.near(level)
    if later.adjusted or later.at - earlier.at < SHORTEST_STEP or before is None or after is None:
        return None
    return after.error - before.error


def trend(visits: Sequence[Visit]) -> Trend | None:
    """At the level of the last check that would reach its limit first, if drift keeps its mean rate."""
    trends = [found for level in (visits[-1].errors if visits else ()) if (found := _trend(visits, level))]
    return min(
        trends,
        key=lambda each: (each.reaches_limit or visits[-1].at + HORIZON, -abs(each.per_30_days)),
        default=None,
    )


def _trend(visits: Sequence[Visit], level: Error) -> Trend | None:
    steps = [
        (change, (later.at - earlier.at) / timedelta(days=1))
        for earlier, later in pairwise(visits)
        if (change := moved(earlier, later, level)) is not None
    ]
    if not steps:
        return None
    per_day = sum(change for change, _ in steps) / sum(days for _, days in steps)
    room = level.allowance - (level.error if per_day > 0 else -level.error)
    days = 0 if abs(level.error) > level.allowance else room / abs(per_day) if per_day else HORIZON.days
    when = visits[-1].at + timedelta(seconds=round(days * 86_400)) if days < HORIZON.days else None
    return Trend(level.reference, per_day * 30, when)


def visits(history: ChannelHistory, channel: ChannelInfo) -> dict[int, Visit]:
    """By record number, in order of time and in the channel's present unit."""
    found: dict[int, Visit] = {}
    for entry in history.done:
        work = entry.data
        measured = work.activity == ACCURACY_CHECK or (work.activity == ADJUSTMENT and work.passed)
        if work.activity == REPLACEMENT or (measured and not is_about(work, channel)):
            found = {}
        elif measured and work.points:
            found[entry.seq] = _visit(work, channel.unit)
    return found


def drifts(by_record: dict[int, Visit]) -> dict[int, float]:
    """The largest drift at any of its points since the check before, for each check that has one."""
    found = {}
    for (_, earlier), (seq, later) in pairwise(by_record.items()):
        if changes := [each for level in later.errors if (each := moved(earlier, later, level)) is not None]:
            largest = max(changes, key=abs)
            found[seq] = round(largest, 7)
    return found


def _visit(work: Calibration, unit: str) -> Visit:
    def convert(value: Fraction, *, difference: bool = True) -> float:
        return float(units.convert(value, work.unit or unit, unit, difference=difference))

    errors = [
        Error(
            convert(Fraction(p.reference), difference=False),
            convert(Fraction(p.error)),
            convert(Fraction(p.allowance)),
        )
        for p in work.points
    ]
    return Visit(work.at, errors, adjusted=work.activity == ADJUSTMENT)
