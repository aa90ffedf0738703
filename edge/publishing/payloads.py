"""The latest scan, and what only a running recorder knows."""

from datetime import datetime, timedelta

import msgspec

from edge.records import Event, Readings, Source
from edge.records.readings import ClockState
from mqtt.link import Link

GLANCE = "glance"


class LiveValue(msgspec.Struct, frozen=True):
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


class Diagnosis(msgspec.Struct, frozen=True):
    """What a sensor gave in the latest scan, before any conversion."""

    raw: float | None
    raw_unit: str
    detail: str


class RecorderState(msgspec.Struct, frozen=True, kw_only=True):
    """A recorder's answer to the `glance` command, which never waits for its loop."""

    live: Live | None = None
    diagnoses: dict[str, Diagnosis] = {}
    link: Link | None = None
    troubles: list[Event] = []  # of the recorder itself, such as a full disk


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
