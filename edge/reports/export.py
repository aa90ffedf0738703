"""A journal's contents as rows, streamed in constant memory. Periods appear in their latest revision."""

import csv
import heapq
import io
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from itertools import chain, islice
from operator import itemgetter
from typing import Any

import msgspec

from edge.journal.reader import Journal
from edge.monthly.stored import standing_deviations
from edge.records import Average, Event, Hour
from edge.rules.history import F
from edge.rules.periods import floor
from edge.rules.timeline import Timeline
from edge.times import MINUTE, iso

Row = tuple[Any, ...]

_FIGURE = ("monitor", "check", "start", "end", "mean")
_PERIOD = (
    *_FIGURE,
    "limit",
    "unit",
    "operating_hours",
    "valid_hours",
    "verdict",
    "reason",
    "baseline",
    "grade",
)
_HOUR = (*_FIGURE, "unit", "operating", "valid", "reason", "count", "sum", "operating_minutes")
_EVENT = Event.__struct_fields__
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_NUMBER = re.compile(r"-\d+(\.\d+)?")


@dataclass(frozen=True)
class Selection:
    """Readings and events by their time, hours and periods by their start. Empty names select all."""

    start: datetime | None = None
    end: datetime | None = None
    channels: Sequence[str] = ()
    monitors: Sequence[str] = ()


@dataclass(frozen=True)
class Export:
    """One kind of export: its fields, and how its rows are read."""

    fields: tuple[str, ...]
    rows: Callable[[Journal, Selection], Iterator[Row]]


def _readings(journal: Journal, selection: Selection, *, uncorrected: bool = False) -> Iterator[Row]:
    start, end = selection.start, selection.end
    sealed = (entry.data for entry in Timeline(journal).shown(start and floor(start, MINUTE), end))
    for readings in chain(sealed, filter(None, [journal.staged()])):
        channels = [
            item
            for item in readings.channels.items()
            if not selection.channels or item[0] in selection.channels
        ]
        for index in range(len(readings.offsets_ms)):
            time = readings.scan_time(index)
            if (start and time < start) or (end and time >= end):
                continue
            text = iso(time)
            for name, series in channels:
                row = (text, name, series.values[index], series.flag(index))
                yield (*row, series.unit, series.uncorrected(index)) if uncorrected else row


def _figures(kind: type[F], fields: Sequence[str], journal: Journal, selection: Selection) -> Iterator[Row]:
    for entry in journal.figures(kind, selection.start, selection.end):
        if not selection.monitors or entry.data.monitor in selection.monitors:
            yield (*_values(entry.data, fields), entry.seq, entry.data.replaces)


def _averages(journal: Journal, selection: Selection) -> Iterator[Row]:
    return _figures(Average, _PERIOD, journal, selection)


def _deviations(journal: Journal, selection: Selection) -> Iterator[Row]:
    verdict = _PERIOD.index("verdict")
    periods = (row for row in _averages(journal, selection) if row[verdict] == "deviation")
    months = (
        (*_values(deviation, _PERIOD), entry.seq, entry.data.replaces)
        for entry, deviation in standing_deviations(journal, selection.start, selection.end)
        if not selection.monitors or deviation.monitor in selection.monitors
    )
    return heapq.merge(periods, months, key=itemgetter(_PERIOD.index("start")))


def _events(journal: Journal, selection: Selection) -> Iterator[Row]:
    for entry in journal.entries(Event, selection.start, selection.end):
        event = entry.data
        named = event.channel in selection.channels or event.monitor in selection.monitors
        if named or not (selection.channels or selection.monitors):
            yield (iso(entry.time), *_values(event, _EVENT), entry.seq)


def _values(record: object, fields: Sequence[str]) -> list[object]:
    values = (getattr(record, field) for field in fields)
    return [iso(value) if isinstance(value, datetime) else value for value in values]


EXPORTS = {
    "readings": Export(("time", "channel", "value", "quality"), _readings),
    "hours": Export((*_HOUR, "seq", "replaces"), lambda *which: _figures(Hour, _HOUR, *which)),
    "averages": Export((*_PERIOD, "seq", "replaces"), _averages),
    "deviations": Export((*_PERIOD, "seq", "replaces"), _deviations),
    "events": Export(("time", *_EVENT, "seq"), _events),
}
READINGS_IN_FULL = Export(
    (*EXPORTS["readings"].fields, "unit", "uncorrected"), lambda *which: _readings(*which, uncorrected=True)
)


def as_json(fields: Sequence[str], rows: Iterable[Row]) -> Iterator[str]:
    """One array, a row to a line."""
    encode, opening = msgspec.json.encode, "[\n"
    for chunk in _chunks(rows):
        yield opening + b",\n".join(encode(dict(zip(fields, row, strict=True))) for row in chunk).decode()
        opening = ",\n"
    yield "[]\n" if opening == "[\n" else "\n]\n"


def as_csv(fields: Sequence[str], rows: Iterable[Row]) -> Iterator[str]:
    for chunk in _chunks(chain([tuple(fields)], rows)):
        text = io.StringIO()
        csv.writer(text).writerows(map(_cell, row) for row in chunk)
        yield text.getvalue()


def _chunks(rows: Iterable[Row]) -> Iterator[list[Row]]:
    rows = iter(rows)
    while chunk := list(islice(rows, 1000)):
        yield chunk


def _cell(value: object) -> object:
    """A spreadsheet must never take someone's text for a formula."""
    if isinstance(value, str):
        risky = value.lstrip(" ").startswith(_FORMULA_STARTS) and not _NUMBER.fullmatch(value)
        return f"'{value}" if risky else value
    return str(value).lower() if isinstance(value, bool) else value
