"""What a subpart U facility's monitors show of each day and grade: how long it ran, how much was read, and how."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime, timezone
from fractions import Fraction

from edge.monthly.credit_verdicts import Judged
from edge.records import Check, Hour, Setup
from edge.records.averages import NO_SCAN, OFF, OUTSIDE, RUNNING
from edge.records.monthly import OperatingDay
from edge.records.reasons import Reason, clause
from edge.rules import phrases
from edge.rules.hourly_average import HourAccumulator
from edge.rules.monthly.lots import QUARTERS_A_DAY
from edge.rules.verdict import breaks, limit_of
from edge.times import HOUR, SECOND

_QUARTERS = frozenset(range(4))


@dataclass
class _Hour:
    """One hour of a monitor, over all its checks."""

    recorded: int = 0
    operated: set[int] = field(default_factory=set)
    read: frozenset[int] = _QUARTERS
    grades: set[str] = field(default_factory=set)
    findings: dict[str, str] = field(default_factory=dict)  # by the field of OperatingDay


def operating_days(monitor: str, periods: Sequence[Judged], days: Sequence[date]) -> Iterator[OperatingDay]:
    by_day: dict[date, dict[datetime, _Hour]] = defaultdict(lambda: defaultdict(_Hour))
    for period in periods:
        if (check := period.setup.check(period.average.key)) and check.bound:
            zone, average = timezone(period.setup.standard_offset), period.average
            for entry in period.history.figures(Hour, average.start - HOUR + SECOND, average.end, check.key):
                day = (entry.data.start - check.day_start_hour * HOUR).astimezone(zone).date()
                _take(by_day[day][entry.data.start], period, check, entry.data)
    for day in days:
        hours = [hour for _, hour in sorted(by_day[day].items())]
        unrecorded = max(0, QUARTERS_A_DAY - sum(hour.recorded for hour in hours))
        grades: dict[str, list[_Hour]] = {"": []} if unrecorded or not any(h.operated for h in hours) else {}
        for hour in hours:
            for grade in (hour.grades or {""}) if hour.operated else ():
                grades.setdefault(grade, []).append(hour)
        for grade, own in sorted(grades.items()):
            findings = {name: words for hour in reversed(own) for name, words in hour.findings.items()}
            yield OperatingDay(
                monitor=monitor,
                day=day,
                grade=grade,
                operated=sum(len(hour.operated) for hour in own),
                read=sum(len(hour.read & hour.operated) for hour in own),
                unrecorded=0 if grade else unrecorded,
                **findings,
            )


def _take(found: _Hour, period: Judged, check: Check, hour: Hour) -> None:
    quarters = [hour.minutes[at : at + 15] for at in range(0, 60, 15)]
    found.recorded = max(found.recorded, sum(set(letters) != {OUTSIDE} for letters in quarters))
    if not hour.operating:
        return
    found.operated |= {
        number
        for number, letters in enumerate(quarters)
        if RUNNING in letters or (NO_SCAN in letters and OFF not in letters)
    }
    grades = (
        [grade for grade in period.entered.levels.grades_in(check, [hour]) if grade] if check.grades else []
    )
    found.grades |= set(grades)
    found.read &= _QUARTERS if hour.valid else _quarters_read(period, check, hour)
    average, name = period.average, f"{check.monitor} {check.name}"
    if average.verdict == "deviation":
        figure = phrases.amount(average.mean, average.unit, average.limit)
        found.findings["out_of_range"] = f"{name} was {figure}, and must be {phrases.limit(average)}"
    elif average.verdict == "insufficient" and average.why != Reason.TOO_FEW_HOURS:
        found.findings["unproven"] = f"{name} could not be judged ({clause(average.reason)})"
    elif average.verdict == "insufficient" and hour.mean is not None:
        levels = period.entered.levels
        level = (
            levels.strictest(check, hour.start, grades) if check.grades else levels.level(check, hour.start)
        )
        if (limit := limit_of(check, level)) is None:
            found.findings["unproven"] = f"{name} has no level to be held to"
        elif breaks(check, Fraction(hour.sum) / hour.count, limit):
            figure = phrases.amount(hour.mean, hour.unit, float(limit))
            found.findings["partly_out_of_range"] = (
                f"{name} was {figure} in an hour that is short of readings"
            )


def _quarters_read(period: Judged, check: Check, hour: Hour) -> set[int]:
    """An hour's record does not say in which quarters its readings fell."""
    if not hour.count:
        return set()
    setup = period.history.get(Setup, hour.configuration)
    accumulator = HourAccumulator(check, setup, hour.start, period.entered)
    for entry in period.entered.timeline.readings(hour.start, hour.end):
        accumulator.add(entry.data)
    return {minute // 15 for minute in accumulator.minute_sums}
