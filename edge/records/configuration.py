"""The configuration in force, resolved so far that a figure can be recomputed from the journal alone."""

from datetime import datetime, timedelta
from typing import Any

from calibration.channel import Accuracy as Accuracy
from calibration.channel import ChannelInfo as ChannelInfo
from edge.records.base import Record
from edge.records.check import Check


class Setup(Record, frozen=True, kw_only=True):
    """Written when a journal begins and whenever the configuration differs from the last one."""

    kind = "configuration"

    timezone: str
    standard_offset_minutes: int  # of the site's standard time from UTC; hours and periods follow it all year
    scan_interval_s: float  # `sample_period`, or in a replay the usual spacing of the rows if that is longer
    channels: dict[str, ChannelInfo]
    checks: tuple[Check, ...]
    settings: dict[str, Any]  # the configuration file's contents
    method: int = 1  # the version of the method that the software which wrote this computes by
    not_before: datetime | None = None  # how far the record had come, if the clock was behind it
    means_s: int | None = (
        None  # in a replay: each scan is the source's own mean of this long, from its time on
    )

    @property
    def standard_offset(self) -> timedelta:
        return timedelta(minutes=self.standard_offset_minutes)

    def check(self, key: tuple[str, str]) -> Check | None:
        return next((check for check in self.checks if check.key == key), None)
