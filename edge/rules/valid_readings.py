"""Which readings of a minute count toward a check."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from datetime import datetime
from fractions import Fraction
from operator import sub
from typing import cast

from msgspec.structs import replace

from edge import quality
from edge.records import Check, Readings, Series
from edge.records.check import Bound, Orifice
from edge.records.live import Live
from edge.records.readings import MAX_DECIMALS
from edge.times import to_ms
from edge.units import STATE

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


def is_counted(readings: Readings) -> bool:
    return readings.clock != "wrong"


def scans_from(readings: Readings, scans: range | list[int], time: datetime | None) -> range | list[int]:
    if time is None:
        return scans
    from_ms = to_ms(time) - to_ms(readings.start)
    return [index for index in scans if readings.offsets_ms[index] >= from_ms]


def in_control(readings: Readings, ranges: Mapping[str, Collection[tuple[float, float]]]) -> Readings:
    """These channels as they would have been flagged without a failed check."""
    restored = (
        {
            name: replace(
                series, flags=[_own_flag(series, index, ranges[name]) for index in range(len(series.flags))]
            )
            for name, series in readings.channels.items()
            if name in ranges and series.flags
        }
        if ranges
        else {}
    )
    return replace(readings, channels=readings.channels | restored) if restored else readings


def _own_flag(series: Series, index: int, ranges: Collection[tuple[float, float]]) -> str:
    """`out_of_control` covers saturation too, whose value is an end of the range. A burn-out must stay one."""
    if series.flag(index) != quality.OUT_OF_CONTROL:
        return series.flag(index)
    values = (series.values[index], series.uncorrected(index))
    for ends in ranges:
        for end, flag in zip(ends, (quality.UNDER_RANGE, quality.OVER_RANGE), strict=True):
            if any(each is not None and abs(each - end) < 0.75 * 10.0**-series.decimals for each in values):
                return flag
    return quality.OK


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
    for name, unit, bound in _needs(check):
        series = readings.channels.get(name)
        if series is None or series.unit != unit:
            return Counted([], excluded={quality.MISSING: len(scans)})
        if series.flags or None in series.values:
            _sift(counted, series, _BREAKING[bound])
    counted.millionths = _sum(readings, check, counted.scans)
    return counted


def values(readings: Readings, check: Check, scans: range | list[int]) -> dict[int, Fraction]:
    """The exact value of each of these scans that counts."""
    counted = count(readings, check, scans).scans
    found = zip(counted, each_of(readings, check, counted) if counted else (), strict=True)
    return {index: Fraction(millionths, 10**MAX_DECIMALS) for index, millionths in found}


def each_of(readings: Readings, check: Check, counted: range | list[int]) -> list[int]:
    """In millionths, what each scan that counts adds to the sum."""

    def of(channel: str) -> list[int]:
        series = readings.channels[channel]
        taken = cast(list[float], list(map(series.values.__getitem__, counted)))
        if check.orifice:
            return [_velocity(value, check.orifice) for value in taken]
        return list(map(int(10 ** (MAX_DECIMALS - series.decimals)).__mul__, series.steps(taken)))

    return list(map(sub, of(check.channel), of(check.minus))) if check.minus else of(check.channel)


def is_off(live: Live, run_signal: str | None) -> bool:
    signal = live.channels.get(run_signal or "")
    return signal is not None and signal.value == 0 and signal.quality in quality.COUNTING


def live_value(live: Live, check: Check) -> float | None:
    """What the latest scan would give to the check's mean, or None if it would not count."""
    found = []
    for name, unit, bound in _needs(check):
        latest = live.channels.get(name)
        if (
            latest is None
            or latest.value is None
            or latest.unit != unit
            or latest.quality not in _BREAKING[bound]
        ):
            return None
        found.append(latest.value)
    if check.orifice:
        return float(_velocity(found[0], check.orifice) / 10**MAX_DECIMALS)
    return round(found[0] - found[1], MAX_DECIMALS) if check.minus else found[0]


def _needs(check: Check) -> list[tuple[str, str, Bound | None]]:
    """Each channel that must read, its unit, and the bound that applies to it."""
    falling = check.orifice is not None and check.orifice.pressure < 0
    needs = [
        (check.channel, check.channel_unit or check.unit, _OPPOSITE[check.bound] if falling else check.bound)
    ]
    if check.minus:
        needs.append((check.minus, check.unit, _OPPOSITE[check.bound]))
    if check.cycle:
        needs += [(check.cycle.regenerating, STATE, None), (check.cycle.cooling, STATE, None)]
    return needs


def _sum(readings: Readings, check: Check, scans: range | list[int]) -> int:
    if check.orifice:
        return sum(each_of(readings, check, scans))
    total = _millionths(readings.channels[check.channel], scans)
    return total - _millionths(readings.channels[check.minus], scans) if check.minus else total


def _velocity(pressure: float, orifice: Orifice) -> int:
    """In millionths, rounded to two decimals. IEEE 754 fixes each step, so every computer gets the same."""
    ratio = pressure / orifice.pressure
    return round(math.copysign(math.sqrt(abs(ratio)), ratio) * orifice.velocity * 100) * 10_000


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
    return series.total(values) * int(10 ** (MAX_DECIMALS - series.decimals))
