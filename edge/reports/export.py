"""A journal's contents as rows, streamed in constant memory. Periods appear in their latest revision."""

import csv
import heapq
import io
import re
from bisect import bisect_left
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime, tzinfo
from functools import lru_cache
from itertools import chain, islice, repeat, starmap
from operator import itemgetter
from typing import Any

import msgspec

from edge import quality
from edge.journal.reader import Journal
from edge.monthly.stored import standing_deviations
from edge.records import Average, Event, Hour, Readings
from edge.reports.stated_causes import Cause, Causes
from edge.rules.history import F
from edge.rules.periods import floor
from edge.rules.timeline import Timeline
from edge.store.annotations import revised
from edge.times import EPOCH, LATEST, MINUTE, iso, iso_of_ms, local_iso, to_ms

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
_CAUSE = ("cause", "note", "action", "by")
_EVENT = Event.__struct_fields__
TIME_FIELDS = ("time", "start", "end")
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_KINDS_OF_BYTE = bytes.maketrans(b"[]{+-@ 123456789", b",,,====000000000")
_NUMBER = re.compile(r"-\d+(\.\d+)?")


@dataclass(frozen=True)
class Selection:
    """Readings and events by their time, hours and periods by their start. Empty names select all."""

    start: datetime | None = None
    end: datetime | None = None
    channels: Sequence[str] = ()
    monitors: Sequence[str] = ()
    beside: Sequence[Journal] = ()  # the device's other journals and its office's, for what they state


@dataclass(frozen=True)
class Export:
    """One kind of export: its fields, and how its rows are read."""

    fields: tuple[str, ...]
    rows: Callable[[Journal, Selection], Iterator[Row]]


def _readings(journal: Journal, selection: Selection, *, uncorrected: bool = False) -> Iterator[Row]:
    start, end, timeline = selection.start, selection.end, Timeline(journal)
    since = start and floor(start, MINUTE)
    sealed = (
        (each.data for each in timeline.shown(since, end)) if timeline.holding else journal.scans(since, end)
    )
    every = chain(sealed, filter(None, [journal.staged()]))
    return chain.from_iterable(_rows_of(readings, selection, uncorrected) for readings in every)


def _rows_of(readings: Readings, selection: Selection, uncorrected: bool) -> Iterator[Row]:
    """Scan by scan, and within each the channels."""
    scans = range(len(readings.offsets_ms))
    first = bisect_left(scans, selection.start, key=readings.scan_time) if selection.start else 0
    stop = bisect_left(scans, selection.end, key=readings.scan_time) if selection.end else len(scans)
    times = list(map(iso_of_ms, map(to_ms(readings.start).__add__, readings.offsets_ms)))
    columns = []
    for name, series in readings.channels.items():
        if not selection.channels or name in selection.channels:
            more = (repeat(series.unit), map(series.uncorrected, scans)) if uncorrected else ()
            rows = zip(times, repeat(name), series.values, series.flags or repeat(quality.OK), *more)
            columns.append(islice(rows, first, stop))
    return chain.from_iterable(zip(*columns, strict=True))


def _figures(kind: type[F], journal: Journal, selection: Selection) -> Iterator[tuple[F, int | None]]:
    """Each with its number, which is None if another journal's statement has revised it."""
    offices = [each for each in selection.beside if each.origin.source == "office"]
    span = selection.start or EPOCH, selection.end or LATEST
    history, head = revised(journal, selection.beside, *span) if offices else journal, journal.head()
    for entry in history.figures(kind, selection.start, selection.end):
        if not selection.monitors or entry.data.monitor in selection.monitors:
            yield entry.data, entry.seq if entry.seq <= head else None


def _hours(journal: Journal, selection: Selection) -> Iterator[Row]:
    return ((*_values(hour, _HOUR), seq, hour.replaces) for hour, seq in _figures(Hour, journal, selection))


def _averages(journal: Journal, selection: Selection, verdict: str | None = None) -> Iterator[Row]:
    causes = Causes([journal, *selection.beside])
    for period, seq in _figures(Average, journal, selection):
        if verdict in (None, period.verdict):
            yield (*_values(period, _PERIOD), seq, period.replaces, *_told(causes.of(period)))


def _deviations(journal: Journal, selection: Selection) -> Iterator[Row]:
    causes = Causes([journal, *selection.beside])
    months = (
        (
            *_values(month, _PERIOD),
            entry.seq,
            entry.data.replaces,
            *_told(causes.of_month(month.monitor, month.start, month.end)),
        )
        for entry, month in standing_deviations(journal, selection.start, selection.end)
        if not selection.monitors or month.monitor in selection.monitors
    )
    periods = _averages(journal, selection, "deviation")
    return heapq.merge(periods, months, key=itemgetter(_PERIOD.index("start")))


def _told(causes: Sequence[Cause]) -> list[str | None]:
    """Parts of one period can have different causes."""
    fields = zip(*((each.code, each.note, each.action, each.by) for each in reversed(causes)), strict=True)
    return ["; ".join(dict.fromkeys(filter(None, texts))) or None for texts in fields] or [None] * len(_CAUSE)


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
    "hours": Export((*_HOUR, "seq", "replaces"), _hours),
    "averages": Export((*_PERIOD, "seq", "replaces", *_CAUSE), _averages),
    "deviations": Export((*_PERIOD, "seq", "replaces", *_CAUSE), _deviations),
    "events": Export(("time", *_EVENT, "seq"), _events),
}
READINGS_IN_FULL = Export(
    (*EXPORTS["readings"].fields, "unit", "uncorrected"), lambda *which: _readings(*which, uncorrected=True)
)


def in_zone(fields: Sequence[str], rows: Iterable[Row], zone: tzinfo) -> Iterator[Row]:
    """With each time as the site's clocks showed it, and its offset from UTC."""
    local = lru_cache(maxsize=16)(lambda text: text and local_iso(datetime.fromisoformat(text), zone))
    for chunk in _chunks(rows):
        columns = zip(fields, zip(*chunk, strict=True), strict=True)
        yield from zip(
            *(map(local, each) if field in TIME_FIELDS else each for field, each in columns), strict=True
        )


def as_json(fields: Sequence[str], rows: Iterable[Row]) -> Iterator[str]:
    """One array, a row to a line."""
    encode, opening = msgspec.json.Encoder().encode_lines, "[\n"
    named = msgspec.defstruct("Row", fields, gc=False)
    for chunk in _chunks(rows):
        yield opening + encode(starmap(named, chunk))[:-1].replace(b"\n", b",\n").decode()
        opening = ",\n"
    yield "[]\n" if opening == "[\n" else "\n]\n"


def as_csv(fields: Sequence[str], rows: Iterable[Row]) -> Iterator[str]:
    for chunk in chain([[tuple(fields)]], _chunks(rows)):
        yield _plain_csv(chunk) or _careful_csv(chunk)


def _careful_csv(rows: list[Row]) -> str:
    text = io.StringIO()
    csv.writer(text).writerows(map(_cell, row) for row in rows)
    return text.getvalue()


def _plain_csv(rows: list[Row]) -> str | None:
    """Where no cell needs care, CSV is JSON without its brackets and quotes, and that is far quicker to write."""
    try:
        lines = msgspec.json.Encoder().encode_lines(rows)
    except (TypeError, UnicodeError):
        return None
    kinds = lines.translate(_KINDS_OF_BYTE)
    marks = len(rows) * (len(rows[0]) + 1)  # commas and brackets
    # An escape, a formula, or a number that Python writes with another exponent.
    if kinds.count(b",") != marks or b"\\" in lines or b'"=' in kinds or b"0e" in kinds or b"0.0000" in lines:
        return None
    lines = lines.replace(b",null", b",").replace(b"[null", b"[")
    return lines.translate(None, b'[]"').replace(b"\n", b"\r\n").decode()


def _chunks(rows: Iterable[Row]) -> Iterator[list[Row]]:
    rows = iter(rows)
    while chunk := list(islice(rows, 256)):  # more would keep Python's garbage collector busy
        yield chunk


def _cell(value: object) -> object:
    """A spreadsheet must never take someone's text for a formula."""
    if isinstance(value, str):
        risky = value.lstrip(" ").startswith(_FORMULA_STARTS) and not _NUMBER.fullmatch(value)
        return f"'{value}" if risky else value
    return str(value).lower() if isinstance(value, bool) else value
