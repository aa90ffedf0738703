"""The configuration in force, resolved so far that a figure can be recomputed from the journal alone."""

from datetime import timedelta
from typing import Any

import msgspec

from edge.records.base import Record
from edge.records.check import Check


class Accuracy(msgspec.Struct, frozen=True, kw_only=True, omit_defaults=True):
    """A site's own limit: the greatest of these."""

    percent: float = 0.0  # of the reference; for a temperature, of the reference in °C
    percent_of_span: float = 0.0
    absolute: float = 0.0


class ChannelInfo(msgspec.Struct, frozen=True, kw_only=True, omit_defaults=True):
    unit: str
    decimals: int
    sensor: str | None = None
    description: str = ""
    make: str = ""
    model: str = ""
    serial: str = ""
    range: tuple[float, float] | None = None
    design: float | None = None  # the value at midscale on a chart
    rated_max: float | None = None
    # The settings that turn the sensor's signal into a value. A correction holds only while they stay the same.
    signal: str = ""
    accuracy: Accuracy | None = None
    max_correction: float | None = None
    check_every: str | None = None  # such as "6mo", "90d" or "never"
    inspect_every: str | None = None
    compare_every: str | None = None


class Setup(Record, frozen=True, kw_only=True):
    """Written when a journal begins and whenever the configuration differs from the last one."""

    kind = "configuration"

    timezone: str
    standard_offset_minutes: int  # of the site's standard time from UTC; hours and periods follow it all year
    scan_interval_s: float  # `sample_period`, or in a replay the usual spacing of the rows if that is longer
    channels: dict[str, ChannelInfo]
    checks: tuple[Check, ...]
    settings: dict[str, Any]  # the configuration file's contents

    @property
    def standard_offset(self) -> timedelta:
        return timedelta(minutes=self.standard_offset_minutes)

    def check(self, key: tuple[str, str]) -> Check | None:
        return next((check for check in self.checks if check.key == key), None)
