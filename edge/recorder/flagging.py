"""Giving each reading its stored value and its flag. A flag never removes a value that could show an upset."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import cast

from calibration.correction import Curve
from edge import quality, units
from edge.config.channels import Channel, Threshold
from edge.config.device import Config
from edge.quality import LARGEST_VALUE
from edge.records.batch import Batch

# What no sensor of the kind can give, and its unit. The hottest thermocouple, type C, ends at 2320 °C.
_POSSIBLE = {"temperature": (-273.15, 2320.0, "degC"), "concentration": (-100.0, 1e6, "ppm")}
# A zero may wander this far below a range and still measure, as 3.8 mA does on a 4-20 mA loop (NAMUR NE 43).
_ZERO_SLACK = 0.2 / 16
# For live sensors. A logger may repeat a value on purpose, so a replay warns only if the channel asks.
UNMOVING_AFTER_S = 3600.0


@dataclass(frozen=True, slots=True)
class CalibrationOverride:
    """What calibration imposes on a channel: a correction, and the flag of a hold or a failed check."""

    curve: Curve | None = None
    flag: str | None = None


_NO_TERMS = CalibrationOverride()


@dataclass(slots=True)
class Column:
    """One channel over some scans. `flags` is None while all are ok, `corrections` while all are zero."""

    values: list[float | None]
    flags: list[str] | None = None
    corrections: list[float] | None = None
    own_flags: list[str] | None = None  # what lies under `out_of_control`; not stored

    def flag(self, index: int) -> str:
        return self.flags[index] if self.flags else quality.OK

    def mark(self, index: int, flag: str) -> None:
        self.flags = self.flags or [quality.OK] * len(self.values)
        self.flags[index] = flag

    def own_flag(self, index: int) -> str:
        return self.own_flags[index] if self.own_flags else self.flag(index)

    def shift(self, index: int, correction: float) -> None:
        if correction:
            self.corrections = self.corrections or [0.0] * len(self.values)
            self.corrections[index] = correction

    def shows_process(self, index: int) -> bool:
        flag = self.flag(index)
        return self.values[index] is not None and flag in quality.SHOWING


class QualityFlagger:
    """Rounds, corrects and flags the readings of every channel."""

    def __init__(self, config: Config, *, replay: bool) -> None:
        self._config = config
        self._flagger = {
            name: _ChannelFlagger(
                channel, not replay and getattr(config.sensors.get(name), "judges_range", False), replay
            )
            for name, channel in config.channels.items()
            if name not in config.thresholds
        }

    def apply(self, batch: Batch, terms: Mapping[str, CalibrationOverride] = {}) -> dict[str, Column]:
        columns = {
            name: guard.apply(
                batch.times, batch.values[name], batch.flags.get(name), terms.get(name, _NO_TERMS)
            )
            for name, guard in self._flagger.items()
        }
        for name, channel in self._config.channels.items():
            if channel.partner and channel.partner_tolerance:
                _compare(columns[name], columns[channel.partner], channel.partner_tolerance)
        for name, threshold in self._config.thresholds.items():
            columns[name] = _derive(columns[threshold.source], threshold)
        return columns


class _ChannelFlagger:
    def __init__(self, channel: Channel, sensor_judges_range: bool, replay: bool) -> None:
        self._channel = channel
        self._state = channel.unit == units.STATE
        self._scale = 10.0**channel.decimals
        self._possible = possible(channel.unit)
        self._measuring = (-math.inf, math.inf)
        if channel.range and not sensor_judges_range:
            low, high = channel.range
            self._measuring = (low - (high - low) * _ZERO_SLACK, high)
        rated = math.inf if channel.rated_max is None else channel.rated_max
        self._plain = (
            max(self._possible[0], self._measuring[0]),
            min(self._possible[1], self._measuring[1], rated),
        )
        by_default = math.inf if replay or self._state else UNMOVING_AFTER_S
        self._unmoving_ms = (channel.unmoving_after or by_default) * 1000
        self._unchanged: tuple[float, int] | None = None  # a value, and since when

    def apply(
        self,
        times: Sequence[int],
        values: list[float | None],
        flags: list[str] | None,
        terms: CalibrationOverride,
    ) -> Column:
        special = flags or terms.curve or None in values
        if not special and self._is_plain(cast(list[float], values)):
            scale = self._scale
            steps = map(float.__round__, map(scale.__mul__, cast(list[float], values)))
            column = Column([step / scale for step in steps])
        else:
            column = Column([None] * len(values))
            for index, value in enumerate(values):
                self._judge(column, index, value, flags[index] if flags else quality.OK, terms.curve)
        if terms.flag in quality.HOLDS:
            self._unchanged = None  # a calibrator is steady on purpose
        elif self._unmoving_ms < math.inf:
            self._watch_movement(column, times, values)
        if terms.flag:
            _impose(column, terms.flag)
        return column

    def _is_plain(self, values: list[float]) -> bool:
        if self._state and not {0, 1}.issuperset(values):
            return False
        return self._plain[0] <= min(values) and max(values) < self._plain[1]

    def _judge(self, column: Column, index: int, value: float | None, flag: str, curve: Curve | None) -> None:
        """Saturation is judged on the sensor's own signal, and the rated maximum on the corrected value."""
        if flag == quality.OK:
            flag = self._diagnose(value)
        given = None if value is None or not abs(value) < LARGEST_VALUE else self._round(value)
        stored = float(bool(value)) if self._state and given is not None else given
        if flag in quality.SATURATED:
            ends = self._channel.range
            stored = self._round(ends[flag == quality.OVER_RANGE]) if ends else None
        elif flag == quality.OK and value is not None and given is not None and not self._state:
            stored = curve.stored(given, self._channel.decimals) if curve else given
            flag = self._diagnose_corrected(stored if curve else value)
        if stored is not None and given is not None and not self._state:
            column.shift(index, self._round(stored - given))
        column.values[index] = stored
        if flag != quality.OK:
            column.mark(index, flag)

    def _diagnose(self, value: float | None) -> str:
        if value is None:
            return quality.MISSING
        if not self._possible[0] <= value <= self._possible[1]:
            return quality.IMPLAUSIBLE
        if value >= self._measuring[1]:
            return quality.OVER_RANGE
        if value < self._measuring[0]:
            return quality.UNDER_RANGE
        return quality.OK

    def _diagnose_corrected(self, value: float) -> str:
        if not self._possible[0] <= value <= self._possible[1]:
            return quality.IMPLAUSIBLE
        rated = self._channel.rated_max
        return quality.ABOVE_RATED if rated is not None and value > rated else quality.OK

    def _round(self, value: float) -> float:
        return round(value * self._scale) / self._scale

    def _watch_movement(self, column: Column, times: Sequence[int], values: Sequence[float | None]) -> None:
        """On the unrounded values, where a live sensor's noise shows."""
        for index, (time, value) in enumerate(zip(times, values, strict=True)):
            if value is None:
                continue
            if self._unchanged is None or value != self._unchanged[0] or time < self._unchanged[1]:
                self._unchanged = (value, time)
            elif time - self._unchanged[1] >= self._unmoving_ms and column.flag(index) == quality.OK:
                column.mark(index, quality.UNMOVING)


def possible(unit: str) -> tuple[float, float]:
    """The least and the most that any sensor can give in this unit."""
    largest = math.nextafter(LARGEST_VALUE, 0)
    if (limits := _POSSIBLE.get(units.quantity(unit) or "")) is None:
        return -largest, largest
    low, high = (float(units.convert(units.exact(limit), limits[2], unit)) for limit in limits[:2])
    return low, min(high, largest)


def _impose(column: Column, flag: str) -> None:
    """A hold covers faults too, since the technician unplugs the probe. Out of control, a fault keeps its name."""
    indexes = range(len(column.values))
    if flag == quality.OUT_OF_CONTROL:
        column.own_flags = [column.flag(index) for index in indexes]
    for index in indexes:
        if flag in quality.HOLDS or column.shows_process(index):
            column.mark(index, flag)


def _compare(column: Column, partner: Column, tolerance: float) -> None:
    for index, (own, other) in enumerate(zip(column.values, partner.values, strict=True)):
        comparable = column.flag(index) == quality.OK and partner.flag(index) in quality.COUNTING
        if comparable and own is not None and other is not None and round(abs(own - other), 6) > tolerance:
            column.mark(index, quality.DISAGREES)


def _derive(source: Column, threshold: Threshold) -> Column:
    """A saturated source could be a broken one, so only a reading that counts may say off."""
    column = Column([None] * len(source.values))
    for index, value in enumerate(source.values):
        on = value is not None and (
            value > threshold.above if threshold.above is not None else value < cast(float, threshold.below)
        )
        if source.shows_process(index) and (on or source.flag(index) not in quality.SATURATED):
            column.values[index] = float(on)
        else:
            imposed = source.flag(index) in quality.IMPOSED
            column.mark(index, source.flag(index) if imposed else quality.MISSING)
    return column
