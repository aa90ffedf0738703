"""Something that happened, in words."""

from datetime import datetime
from typing import Literal

from edge.records.base import Record

Level = Literal["info", "warning", "alarm"]

STARTED, STOPPED = "started", "stopped"
DEVIATION_WITHDRAWN = "deviation_withdrawn"
CLOCK_STEP = "clock_step"  # from `start` to `end`
FAULT = "fault"
GAP = "gap"  # no scans from `start` to `end`
EARLY_WARNING = "early_warning"  # the period from `start` to `end` is heading past its limit
INSUFFICIENT_DATA = (
    "insufficient_data"  # days or cycles from `start` to `end` lack the data that the rule asks
)
SAMPLE_REQUIRED = (
    "sample_required"  # a stripper's hours from `start` to `end` did not show its grade's levels
)


class Event(Record, frozen=True, kw_only=True, omit_defaults=True):
    """Programs go by `code`. The wording of `message` may change."""

    kind = "event"

    code: str
    level: Level
    message: str
    channel: str | None = None
    flag: str | None = None
    monitor: str | None = None
    check: str | None = None
    start: datetime | None = None
    end: datetime | None = None
    mean: float | None = None
    limit: float | None = None
    needed_mean: float | None = None
    unit: str | None = None
