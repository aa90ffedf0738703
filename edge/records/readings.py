"""A minute of scans."""

import math
from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import Annotated, Literal

import msgspec

from edge import quality
from edge.records.base import Record
from edge.times import MINUTE, MINUTE_MS

# No time server has confirmed an "unsynced" clock. Readings on a "wrong" one are kept but never counted.
ClockState = Literal["ok", "unsynced", "wrong"]

MAX_DECIMALS = 6
Decimals = Annotated[int, msgspec.Meta(ge=0, le=MAX_DECIMALS)]


class Series(msgspec.Struct, frozen=True, kw_only=True, omit_defaults=True):
    """One channel's readings, one for each scan. A value means exactly the decimal that is written."""

    unit: str
    decimals: Decimals
    values: list[float | None]
    flags: list[str] | None = None  # absent when every flag is "ok"
    corrections: list[float] | None = None  # value minus correction is what the sensor gave
    under_clock: list[str] | None = None  # the flags that `clock` covers, if any of them is a saturation

    def flag(self, index: int) -> str:
        return self.flags[index] if self.flags else quality.OK

    def uncorrected(self, index: int) -> float | None:
        value = self.values[index]
        return (
            round(value - self.corrections[index], self.decimals)
            if value is not None and self.corrections
            else value
        )

    def part(self, cut: slice) -> "Series":
        return Series(
            unit=self.unit,
            decimals=self.decimals,
            values=self.values[cut],
            flags=self.flags and self.flags[cut],
            corrections=self.corrections and self.corrections[cut],
            under_clock=self.under_clock and self.under_clock[cut],
        )

    def steps(self, values: Sequence[float]) -> list[int]:
        """Values as whole multiples of the last stored decimal place, which add without error."""
        return list(map(float.__round__, map((10.0**self.decimals).__mul__, values)))

    def total(self, values: Sequence[float]) -> int:
        """The exact sum, in steps."""
        scale = 10.0**self.decimals
        # Values are under 1e9, so this few cannot add up to an error of half a step.
        return round(math.fsum(values) * scale) if len(values) * scale < 1e6 else sum(self.steps(values))


class Readings(Record, frozen=True, kw_only=True):
    """The scans of one minute, or of part of one. `end` is how far the recorder had watched."""

    kind = "readings"

    start: datetime
    end: datetime
    clock: ClockState = "ok"
    offsets_ms: list[int]  # of each scan from `start`, ascending
    channels: dict[str, Series]

    def __post_init__(self) -> None:
        scans = len(self.offsets_ms)
        if not scans or self.offsets_ms[0] < 0 or self.offsets_ms[-1] >= 60_000:
            raise ValueError("a readings record holds scans of one minute")
        for name, series in self.channels.items():
            columns = (series.values, series.flags or series.values, series.corrections or series.values)
            if any(len(column) != scans for column in columns):
                raise ValueError(f"channel {name} does not have one reading for each scan")

    def scan_time(self, index: int) -> datetime:
        return self.start + timedelta(milliseconds=self.offsets_ms[index])


class SparseMinutes(Readings, frozen=True, kw_only=True):
    """Whole minutes of one scan each, side by side, so that they can be worked on at once. Each is its own record."""

    def __post_init__(self) -> None:
        """Its offsets reach past the first minute."""

    def part(self, first: int, last: int) -> "SparseMinutes":
        if last - first == len(self.offsets_ms):
            return self
        offsets = self.offsets_ms[first:last]
        skipped = offsets[0] // MINUTE_MS
        return SparseMinutes(
            start=self.start + skipped * MINUTE,
            end=self.start + (offsets[-1] // MINUTE_MS + 1) * MINUTE,
            offsets_ms=[offset - skipped * MINUTE_MS for offset in offsets],
            channels={name: series.part(slice(first, last)) for name, series in self.channels.items()},
        )
