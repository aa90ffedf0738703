"""The latest scan. No journal holds it in this form, but the `live` topic does."""

from datetime import datetime, timedelta

import msgspec

from edge.records.journal_header import Source
from edge.records.readings import ClockState, Readings


class LiveValue(msgspec.Struct, frozen=True):
    """One channel in the latest scan."""

    value: float | None
    unit: str
    quality: str


class Live(msgspec.Struct, frozen=True, kw_only=True):
    """The payload of the `live` topic. A broker retains it, so compare `stale_at` with the time."""

    time: datetime
    stale_at: datetime
    source: Source
    clock: ClockState
    channels: dict[str, LiveValue]


def shelf_life(scan_interval_s: float) -> timedelta:
    """One missed scan, and the time that a scan and a commit may take."""
    return timedelta(seconds=2 * scan_interval_s + 20)


def last_scan(readings: Readings, source: Source, life: timedelta) -> Live:
    time = readings.scan_time(-1)
    return Live(
        time=time,
        stale_at=time + life,
        source=source,
        clock=readings.clock,
        channels={
            name: LiveValue(series.values[-1], series.unit, series.flag(-1))
            for name, series in readings.channels.items()
        },
    )
