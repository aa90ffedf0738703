"""What people have entered that bears on the figures: checks, baselines and stated shutdowns."""

from bisect import bisect_left, insort
from collections import defaultdict
from dataclasses import dataclass
from datetime import datetime
from fractions import Fraction

from edge import units
from edge.records import Annotation, Baseline, Calibration, Check, Entry, Record
from edge.rules.grid import Span
from edge.times import HOUR


@dataclass(frozen=True)
class Service:
    """What accuracy checks mean for one hour."""

    checked: bool = False
    failed: bool = False
    counts_from: datetime | None = None  # earlier readings were taken out of control, or are void


@dataclass(frozen=True)
class Level:
    """A baseline in a check's unit, and the record that set it, if one did."""

    value: Fraction
    record: int | None


class Facts:
    def __init__(self) -> None:
        self._checks: dict[str, list[tuple[datetime, int, bool]]] = defaultdict(list)
        self._baselines: dict[tuple[str, str], list[Entry[Baseline]]] = defaultdict(list)
        self._shutdowns: dict[int, Annotation] = {}

    def learn(self, entry: Entry[Record]) -> list[Span]:
        """Take a record into account, and return the spans whose hours it may change."""
        match entry.data:
            case Calibration(decides_control=True) as check:
                checks = self._checks[check.channel]
                result = (check.at, entry.seq, bool(check.passed))
                insort(checks, result)
                following = checks[checks.index(result) + 1 :]
                return [(check.at, following[0][0] if following else max(entry.time, check.at))]
            case Baseline() as baseline:
                self._baselines[baseline.monitor, baseline.check].append(
                    Entry(entry.seq, entry.time, baseline)
                )
            case Annotation() as annotation:
                changed = [self._shutdowns.pop(annotation.replaces or 0, None)]
                if annotation.process_off:
                    self._shutdowns[entry.seq] = annotation
                    changed.append(annotation)
                return [(stated.start, stated.end) for stated in changed if stated]
        return []

    def service(self, check: Check, hour: datetime) -> Service:
        """A failed check voids its hour, and what follows, until one passes: 40 CFR 60.13(h)(2)(iv)."""
        checked = failed = False
        starts = []
        for channel in check.channels:
            results = self._checks.get(channel, [])
            first, last = bisect_left(results, (hour,)), bisect_left(results, (hour + HOUR,))
            in_control = first == 0 or results[first - 1][2]
            counts_from = hour if in_control else hour + HOUR
            for at, _, passed in results[first:last]:
                checked, failed = True, failed or not passed
                counts_from = min(counts_from, at) if passed else hour + HOUR
            starts.append(counts_from)
        return Service(checked, failed, max(starts) if max(starts) > hour else None)

    def stated_off(self, monitor: str, hour: datetime) -> list[Span]:
        return [
            (stated.start, stated.end)
            for stated in self._shutdowns.values()
            if stated.monitor in (None, monitor) and stated.start < hour + HOUR and stated.end > hour
        ]

    def baseline(self, check: Check, period_start: datetime) -> Level | None:
        """The latest recorded baseline in effect when the period starts, or else the configuration's."""
        recorded = [
            entry
            for entry in self._baselines.get(check.key, [])
            if entry.data.effective <= period_start and units.convertible(entry.data.unit, check.unit)
        ]
        if not recorded:
            return None if check.baseline is None else Level(units.exact(check.baseline), None)
        entry = max(recorded, key=lambda entry: (entry.data.effective, entry.seq))
        value = units.exact(entry.data.value)
        return Level(
            units.convert(value, entry.data.unit, check.unit, difference=bool(check.minus)), entry.seq
        )
