"""A monitoring rule as applied to one quantity: all that the engine needs to judge it."""

from typing import Literal

import msgspec

Bound = Literal["min", "max"]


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
