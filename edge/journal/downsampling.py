"""A channel over a span, in as few buckets as a chart can show.

A bucket keeps its lowest and highest reading, so a short dip survives zooming out. Time without a usable
reading has no bucket, or one without a mean, so a gap stays a gap.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta
from fractions import Fraction
from itertools import chain
from typing import NamedTuple

from edge import quality, units
from edge.journal.reader import Journal
from edge.journal.schema import PACKED_FORMAT, PACKED_INDEX
from edge.records import Series
from edge.records.event import GAP
from edge.rules.periods import Span, floor, overlap
from edge.rules.timeline import Timeline, stamped_span, true_span
from edge.times import DAY, HOUR, MINUTE, SECOND, iso, to_ms

Key = tuple[str, str]  # a monitor and its check

# The longest spans that are read from the scans themselves, and from the index of minutes.
_LONGEST_OF_SCANS = 90 * MINUTE
_LONGEST_OF_MINUTES = 4 * DAY

# Since 1970. This is quicker than strftime, which makes a text of them.
_SECONDS = "CAST((julianday({}) - 2440587.5) * 86400 + 0.5 AS INTEGER)"
_MINUTES = """records AS r INDEXED BY records_by_time CROSS JOIN {} AS a
    ON r.kind = 'readings' AND a.seq = r.seq"""


class Bucket(NamedTuple):
    """Readings taken from `first_s` to `last_s`, in seconds since 1970. Usable ones show the process."""

    first_s: float
    last_s: float
    scans: int
    usable: int
    low: float | None
    high: float | None
    mean: float | None


@dataclass(frozen=True)
class Quantity:
    """A channel, or the difference of two, in a unit. Readings that cannot be converted to it are left out."""

    channel: str
    unit: str
    minus: str | None = None


class _Series(NamedTuple):
    id: int
    unit: str
    decimals: int


class _Source(NamedTuple):
    """Rows of one of the indexes."""

    step: timedelta
    where: str = "1"
    shift_s: int = 0
    minutes: str = "minute_index"


def resolution(start: datetime, end: datetime) -> timedelta:
    """What one row of the source for this span covers: nothing for a scan, else a minute or an hour."""
    if end - start <= _LONGEST_OF_SCANS:
        return timedelta()
    return MINUTE if end - start <= _LONGEST_OF_MINUTES else HOUR


def buckets(
    journal: Journal, quantity: Quantity, start: datetime, end: datetime, most: int = 480
) -> list[Bucket]:
    """In order of time. Over minutes or hours, a difference's `low` and `high` are outer bounds."""
    step = resolution(start, end)
    grain = step or SECOND
    width_s = math.ceil((end - start) / most / grain) * grain // SECOND
    if not step:
        return list(_merged(_scans(journal, quantity, start, end), width_s))
    others = _series(journal, quantity.minus, quantity.unit) if quantity.minus else [None]
    pairs = [
        (series, other)
        for series in _series(journal, quantity.channel, quantity.unit)
        for other in others
        if other is None or other.unit == series.unit
    ]
    sources = list(_sources(Timeline(journal), step))
    if journal.format >= PACKED_FORMAT:
        sources += [each._replace(minutes=f"({PACKED_INDEX})") for each in sources if each.step == MINUTE]
    found = (
        _indexed(journal, quantity, *pair, (start, end), width_s, each) for pair in pairs for each in sources
    )
    return list(_merged(sorted(chain(*found), key=lambda bucket: bucket.first_s), width_s))


def extent(journal: Journal) -> Span | None:
    """From the earliest minute of scans to the end of the one taken last, which a wrong clock cannot outlast."""
    sql = "SELECT time FROM records WHERE {} = 'readings' AND {} <= ? ORDER BY {} LIMIT 1"
    earliest = journal.query(sql.format("kind", "+seq", "time"), journal.upto)
    last = journal.query(sql.format("+kind", "seq", "seq DESC"), journal.upto)
    minutes = [datetime.fromisoformat(time) for (time,) in (*earliest, *last)]
    if staged := journal.staged():
        minutes.append(staged.start)
    return (floor(min(minutes), MINUTE), floor(minutes[-1], MINUTE) + MINUTE) if minutes else None


def outages(journal: Journal, start: datetime, end: datetime) -> list[Span]:
    """The gaps between scans that the recorder noted, however short, unless moved readings lie in them."""
    sql = """SELECT json_extract(data, '$.start') AS first, json_extract(data, '$.end') AS last
        FROM records INDEXED BY records_by_time
        WHERE kind = 'event' AND time >= ?1 AND seq <= ?3 AND json_extract(data, '$.code') = ?4
            AND first < ?2 AND last > ?1"""
    rows = journal.query(sql, iso(start), iso(end), journal.upto, GAP)
    gaps = [(datetime.fromisoformat(first), datetime.fromisoformat(last)) for first, last in rows]
    moved = [
        true_span(each.data) for each in Timeline(journal).holding.values() if each.data.standing == "moved"
    ]
    return [gap for gap in gaps if not any(overlap(gap, span) for span in moved)]


def hour_letters(journal: Journal, start: datetime, end: datetime) -> dict[Key, dict[datetime, str]]:
    """`Hour.minutes` by check and hour, leaving out hours that ran throughout."""
    sql = """SELECT start, json_extract(data, '$.monitor'), json_extract(data, '$.check'),
            json_extract(data, '$.minutes')
        FROM records INDEXED BY records_by_start
        WHERE kind = 'hour' AND start > ? AND start < ? AND seq <= ?
            AND (NOT instr(data, ?) OR NOT instr(data, '"replaces":null'))
        ORDER BY start, seq"""
    found: dict[Key, dict[datetime, str]] = {}
    rows = journal.query(sql, iso(start - HOUR), iso(end), journal.upto, f'"{"R" * 60}"')
    for hour, monitor, check, letters in rows:  # the latest revision is last
        found.setdefault((monitor, check), {})[datetime.fromisoformat(hour)] = letters
    return found


def _series(journal: Journal, channel: str, unit: str) -> list[_Series]:
    rows = journal.query("SELECT id, unit, decimals FROM series WHERE channel = ?", channel)
    return [_Series(*row) for row in rows if units.convertible(row[1], unit)]


def _conversion(unit: str, quantity: Quantity) -> tuple[float, float]:
    """The factor and the offset that take a value in this unit to the quantity's."""
    zero, one = (
        units.convert(Fraction(each), unit, quantity.unit, difference=bool(quantity.minus)) for each in (0, 1)
    )
    return float(one - zero), float(zero)


def _sources(timeline: Timeline, step: timedelta) -> Iterator[_Source]:
    """The indexes go by stamps. Hours that hold readings of a wrong clock are put together from their minutes."""
    rulings = [each.data for each in timeline.holding.values() if each.data.start]
    outside = [f"a.seq NOT BETWEEN {each.first:d} AND {each.last:d}" for each in rulings]
    spans = [span for each in rulings if (span := stamped_span(each))]
    hours = [
        f"BETWEEN '{iso(floor(start, HOUR))}' AND '{iso(floor(end, HOUR) + HOUR - SECOND)}'"
        for start, end in spans
    ]
    if step == MINUTE or not rulings:
        yield _Source(step, " AND ".join(["1", *outside]))
    else:
        yield _Source(HOUR, " AND ".join(f"a.hour NOT {each}" for each in hours))
        yield _Source(
            MINUTE, " AND ".join([f"({' OR '.join(f'r.time {each}' for each in hours)})", *outside])
        )
    for index, each in enumerate(rulings):
        if each.standing == "moved":
            where = [f"a.seq BETWEEN {each.first:d} AND {each.last:d}", *outside[index + 1 :]]
            yield _Source(MINUTE, " AND ".join(where), each.shift_s)


def _indexed(
    journal: Journal,
    quantity: Quantity,
    series: _Series,
    other: _Series | None,
    span: Span,
    width_s: int,
    rows_of: _Source,
) -> Iterator[Bucket]:
    step, where, shift_s, minutes = rows_of
    span = span[0] - shift_s * SECOND, span[1] - shift_s * SECOND
    source, time, table, key = (
        (_MINUTES.format(minutes), "r.time", minutes, "seq")
        if step == MINUTE
        else ("hour_index AS a", "a.hour", "hour_index", "hour")
    )
    usable, low, high, total = "a.usable", "a.low", "a.high", "a.total"
    if other:
        ratio = 10.0 ** (series.decimals - other.decimals)
        source += f" CROSS JOIN {table} AS b ON b.{key} = a.{key} AND b.series = {other.id:d}"
        usable, low, high = (
            "min(a.usable, b.usable)",
            f"a.low - b.high * {ratio}",
            f"a.high - b.low * {ratio}",
        )
        total = f"(1.0 * a.total / a.usable - {ratio} * b.total / b.usable) * {usable}"
    sql = f"""SELECT {_SECONDS.format(f"min({time})")}, {_SECONDS.format(f"max({time})")},
            sum(a.scans), sum({usable}), min({low}), max({high}), total({total})
        FROM {source} WHERE a.series = ? AND {time} >= ? AND {time} < ? AND {where}
        GROUP BY ({_SECONDS.format(time)} + {shift_s:d}) / ?"""
    factor, offset = _conversion(series.unit, quantity)
    steps, step_s = 10**series.decimals / factor, step // SECOND
    rows = journal.query(sql, series.id, iso(floor(span[0], step)), iso(span[1]), width_s)
    for first, last, scans, count, least, greatest, summed in rows:
        covered = (first // step_s * step_s + shift_s, last // step_s * step_s + step_s + shift_s)
        if count:
            figures = (least / steps + offset, greatest / steps + offset, summed / count / steps + offset)
            yield Bucket(*covered, scans, count, *figures)
        else:
            yield Bucket(*covered, scans, 0, None, None, None)


def _scans(journal: Journal, quantity: Quantity, start: datetime, end: datetime) -> Iterator[Bucket]:
    sealed = (entry.data for entry in Timeline(journal).shown(floor(start, MINUTE), end))
    first_ms, last_ms = to_ms(start), to_ms(end)
    for readings in chain(sealed, filter(None, [journal.staged()])):
        series = readings.channels.get(quantity.channel)
        if series is None or not units.convertible(series.unit, quantity.unit):
            continue
        values = _shown(series)
        if quantity.minus:
            if (other := readings.channels.get(quantity.minus)) is None or other.unit != series.unit:
                continue
            pairs = zip(values, _shown(other), strict=True)
            values = [None if a is None or b is None else a - b for a, b in pairs]
        (factor, offset), minute_ms = _conversion(series.unit, quantity), to_ms(readings.start)
        for offset_ms, value in zip(readings.offsets_ms, values, strict=True):
            if first_ms <= minute_ms + offset_ms < last_ms:
                time_s = (minute_ms + offset_ms) / 1000
                shown = None if value is None else value * factor + offset
                yield Bucket(time_s, time_s, 1, int(shown is not None), shown, shown, shown)


def _shown(series: Series) -> list[float | None]:
    if not series.flags:
        return series.values
    return [
        v if flag in quality.SHOWING else None for v, flag in zip(series.values, series.flags, strict=True)
    ]


def _merged(parts: Iterable[Bucket], width_s: int) -> Iterator[Bucket]:
    group: list[Bucket] = []
    for part in parts:
        if group and part.first_s // width_s != group[0].first_s // width_s:
            yield _as_one(group)
            group = []
        group.append(part)
    if group:
        yield _as_one(group)


def _as_one(parts: list[Bucket]) -> Bucket:
    if len(parts) == 1:
        return parts[0]
    usable = sum(part.usable for part in parts)
    return Bucket(
        parts[0].first_s,
        max(part.last_s for part in parts),
        sum(part.scans for part in parts),
        usable,
        min((part.low for part in parts if part.low is not None), default=None),
        max((part.high for part in parts if part.high is not None), default=None),
        sum(part.mean * part.usable for part in parts if part.mean is not None) / usable if usable else None,
    )
