"""The configuration in force, resolved so far that a figure can be recomputed from the journal alone."""

from datetime import timedelta
from typing import Any, Literal

import msgspec

from edge.records.base import Record

Bound = Literal["min", "max"]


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


class Check(msgspec.Struct, frozen=True, kw_only=True):
    """One averaged quantity of one monitor. Its limit is `baseline * factor + offset`."""

    monitor: str
    name: str
    rule: str
    citation: str
    unit: str
    channel: str
    minus: str | None = None  # a channel to subtract, scan by scan
    operating: str | None = None  # the run signal
    bound: Bound | None = None  # None: recorded and averaged, with no limit
    factor: float = 1.0
    offset: float = 0.0
    baseline: float | None = None  # from the configuration; a baseline record supersedes it
    period_hours: int = 3
    rolling: bool = False
    day_start_hour: int = 0
    min_valid_hours: int = 2
    two_reading_allowance: bool = True

    @property
    def key(self) -> tuple[str, str]:
        return self.monitor, self.name

    @property
    def channels(self) -> tuple[str, ...]:
        return (self.channel, self.minus) if self.minus else (self.channel,)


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
