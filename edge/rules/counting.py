"""Which readings of a minute count toward a check."""

from dataclasses import dataclass, field
from typing import cast

from edge import quality
from edge.records import Check, Readings, Series
from edge.records.check import Bound
from edge.records.readings import MAX_DECIMALS

# A saturated reading counts only on the side that breaks the limit.
_BREAKING: dict[Bound | None, frozenset[str]] = {
    "min": quality.COUNTING | {quality.UNDER_RANGE},
    "max": quality.COUNTING | {quality.OVER_RANGE},
    None: quality.COUNTING,
}
_OPPOSITE: dict[Bound | None, Bound | None] = {"min": "max", "max": "min", None: None}


@dataclass(slots=True)
class Counted:
    """The scans that count, by index, and the exact sum of their values."""

    scans: range | list[int]
    millionths: int = 0
    excluded: dict[str, int] = field(default_factory=dict)


def operating_scans(readings: Readings, run_signal: str | None) -> range | list[int]:
    """A scan is operating unless the run signal validly says off."""
    every = range(len(readings.offsets_ms))
    signal = readings.channels.get(run_signal) if run_signal else None
    if signal is None or 0 not in signal.values:
        return every
    return [i for i in every if signal.values[i] != 0 or signal.flag(i) not in quality.COUNTING]


def count(readings: Readings, check: Check, scans: range | list[int]) -> Counted:
    """Of these scans, those on which every channel of the check has a reading that counts."""
    counted = Counted(scans)
    terms: list[Series] = []
    for name, bound in zip(check.channels, (check.bound, _OPPOSITE[check.bound]), strict=False):
        series = readings.channels.get(name)
        if series is None or series.unit != check.unit:
            return Counted([], excluded={quality.MISSING: len(scans)})
        terms.append(series)
        if series.flags or None in series.values:
            _sift(counted, series, _BREAKING[bound])
    counted.millionths = _millionths(terms[0], counted.scans)
    if check.minus:
        counted.millionths -= _millionths(terms[1], counted.scans)
    return counted


def _sift(counted: Counted, series: Series, counting: frozenset[str]) -> None:
    kept = []
    for index in counted.scans:
        flag = series.flag(index)
        if flag in counting and series.values[index] is not None:
            kept.append(index)
        else:
            flag = quality.MISSING if flag in quality.COUNTING else flag
            counted.excluded[flag] = counted.excluded.get(flag, 0) + 1
    counted.scans = kept


def _millionths(series: Series, scans: range | list[int]) -> int:
    values = cast(list[float], series.values)
    if len(scans) < len(values):
        values = [values[index] for index in scans]
    return sum(series.steps(values)) * int(10 ** (MAX_DECIMALS - series.decimals))
