"""Scans as they were stored, a page at a time."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from heapq import merge
from itertools import chain

from flask import render_template, request

from edge import quality
from edge.errors import InputError, suggest
from edge.journal.reader import Journal
from edge.records import Setup
from edge.records.live import LiveValue
from edge.rules.periods import floor
from edge.rules.timeline import Timeline
from edge.times import MINUTE
from edge.web import query
from edge.web.request_context import DeviceJournals, shown

_SCANS_A_PAGE = 60
_ABSENT = LiveValue(None, "", quality.MISSING)


@dataclass(frozen=True)
class Scans:
    """One page of scans, and where the next begins."""

    channels: Sequence[str]
    rows: Sequence[tuple[datetime, Sequence[LiveValue]]]
    more_from: datetime | None


def readings() -> str:
    device = shown()
    start, end = query.span()
    channels = chosen_channels(device) or list(device.setup.channels if device.setup else ())
    return render_template("readings.html", start=start, end=end, scans=scans(device, channels, start, end))


def chosen_channels(device: DeviceJournals) -> list[str]:
    known = {name for each in device.journals for entry in each.walk(Setup) for name in entry.data.channels}
    chosen = list(dict.fromkeys(filter(None, request.args.getlist("channel"))))
    for name in chosen:
        if name not in known:
            raise InputError(f"There is no channel {name[:100]!r}. {suggest(name, sorted(known))}")
    return chosen


def scans(
    device: DeviceJournals, channels: Sequence[str], start: datetime | None, end: datetime | None
) -> Scans:
    rows: list[tuple[datetime, Sequence[LiveValue]]] = []
    found = (_scans(journal, channels, start, end) for journal in device.journals)
    for time, values in merge(*found, key=lambda row: row[0]):
        # The next page begins at a time, so scans of one instant stay together.
        if len(rows) >= _SCANS_A_PAGE and time > rows[-1][0]:
            return Scans(channels, rows, time)
        rows.append((time, values))
    return Scans(channels, rows, None)


def _scans(
    journal: Journal, channels: Sequence[str], start: datetime | None, end: datetime | None
) -> Iterator[tuple[datetime, Sequence[LiveValue]]]:
    sealed = (entry.data for entry in Timeline(journal).shown(start and floor(start, MINUTE), end))
    for minute in chain(sealed, filter(None, [journal.staged()])):
        columns = [minute.channels.get(name) for name in channels]
        for index in range(len(minute.offsets_ms)):
            time = minute.scan_time(index)
            if (start is None or time >= start) and (end is None or time < end):
                yield (
                    time,
                    [LiveValue(s.values[index], s.unit, s.flag(index)) if s else _ABSENT for s in columns],
                )
