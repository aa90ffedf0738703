"""Which baseline applies to a period: by date and, for a stripper, by grade."""

from bisect import bisect_left, insort
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime
from fractions import Fraction

from edge import units
from edge.records import Check, Hour
from edge.records.averages import NO_SCAN, RUNNING, UNKNOWN_GRADE
from edge.records.baseline import Baseline, Grade, Withdrawal
from edge.times import MINUTE


@dataclass(frozen=True)
class Level:
    """A baseline in a check's unit, and the record that set it, if one did."""

    value: Fraction
    record: int | None
    grade: str | None = None
    limit: Fraction | None = None  # if it follows from an earlier configuration's allowance


class BaselineSchedule:
    """The baseline and grade records that hold: those that no later record replaces."""

    def __init__(self) -> None:
        self.holding: dict[int, Baseline | Grade] = {}
        self._baselines: dict[tuple[str, str], list[tuple[datetime, int]]] = defaultdict(list)
        self._grades: dict[str, list[tuple[datetime, int]]] = defaultdict(list)

    def learn(self, seq: int, record: Baseline | Grade | Withdrawal) -> list[Baseline | Grade]:
        """Returns the records that have begun or ceased to hold."""
        changed = []
        if record.replaces and (mistaken := self.holding.pop(record.replaces, None)):
            self._timeline(mistaken).remove((mistaken.effective, record.replaces))
            changed.append(mistaken)
        if not isinstance(record, Withdrawal):
            self.holding[seq] = record
            insort(self._timeline(record), (record.effective, seq))
            changed.append(record)
        return changed

    def level(self, check: Check, period_start: datetime, grade: str | None = None) -> Level | None:
        """The latest recorded baseline in effect when the period starts, or else the configuration's.

        A test that had not ended by then can tighten that, or stand in where there was none, but never loosen it.
        """
        found = []
        for effective, seq in reversed(self._baselines.get(check.key, [])):
            baseline = self.holding[seq]
            assert isinstance(baseline, Baseline)
            if (
                effective <= period_start
                and baseline.grade == grade
                and units.convertible(baseline.unit, check.unit)
            ):
                value = units.convert(
                    units.exact(baseline.value), baseline.unit, check.unit, difference=bool(check.minus)
                )
                found.append(Level(value, seq, grade))
                if baseline.test_end <= period_start:
                    break
        else:
            if (given := check.grade(grade) or check).baseline is not None:
                found.append(
                    Level(Fraction(given.exact_baseline or units.exact(given.baseline)), None, grade)
                )
        return _strictest(check, found)

    def strictest(self, check: Check, period_start: datetime, grades: Iterable[str]) -> Level | None:
        """None unless every one of these grades is known and has a baseline."""
        found = [self.level(check, period_start, grade) if check.grade(grade) else None for grade in grades]
        levels = [level for level in found if level]
        return _strictest(check, levels) if len(levels) == len(found) else None

    def stated_grade(self, monitor: str, before: datetime) -> Grade | None:
        timeline = self._grades.get(monitor, [])
        if not (index := bisect_left(timeline, (before,))):
            return None
        grade = self.holding[timeline[index - 1][1]]
        assert isinstance(grade, Grade)
        return grade

    def grades_in(self, check: Check, hours: Sequence[Hour]) -> list[str]:
        """Those that ran during operating time."""
        if check.grade_channel:
            return sorted({grade for hour in hours for grade in hour.grades})
        stated = (
            self.stated_grade(check.monitor, hour.start + (minute + 1) * MINUTE)
            for hour in hours
            for minute, letter in enumerate(hour.minutes)
            if letter in (RUNNING, NO_SCAN)
        )
        return sorted({each.grade if each else UNKNOWN_GRADE for each in stated})

    def _timeline(self, record: Baseline | Grade) -> list[tuple[datetime, int]]:
        if isinstance(record, Grade):
            return self._grades[record.monitor]
        return self._baselines[record.monitor, record.check]


def _strictest(check: Check, levels: Sequence[Level]) -> Level | None:
    return (max if check.bound == "min" else min)(levels, key=lambda level: level.value, default=None)
