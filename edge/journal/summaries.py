"""Minimum, maximum and mean of each channel by minute and by UTC hour: indexes that follow from the readings."""

from collections.abc import Iterable, Iterator
from itertools import groupby
from typing import NamedTuple, cast

from edge import quality
from edge.journal.envelope import Row, joined
from edge.records import Series
from edge.records.readings import SparseMinutes

ADD_MINUTE = "INSERT INTO minute_index VALUES (?, ?, ?, ?, ?, ?, ?)"
ADD_TO_HOUR = """INSERT INTO hour_index VALUES (?, ?, ?, ?, ?, ?, ?) ON CONFLICT DO UPDATE SET
    scans = scans + excluded.scans, usable = usable + excluded.usable, total = total + excluded.total,
    low = coalesce(min(low, excluded.low), low, excluded.low),
    high = coalesce(max(high, excluded.high), high, excluded.high)"""


class Summary(NamedTuple):
    """Over the readings that show the process, running or not, in steps of the last decimal place."""

    scans: int
    usable: int
    low: int | None
    high: int | None
    total: int


def summarize(series: Series) -> Summary:
    if series.flags:
        pairs = zip(series.values, series.flags, strict=True)
        values = [value for value, flag in pairs if value is not None and flag in quality.SHOWING]
    elif None in series.values:
        values = [value for value in series.values if value is not None]
    else:
        values = cast(list[float], series.values)
    low, high = series.steps([min(values), max(values)]) if values else (None, None)
    return Summary(len(series.values), len(values), low, high, series.total(values))


def by_hour(rows: Iterable[Row]) -> Iterator[SparseMinutes]:
    """Packed rows, joined for as long as they keep to one hour."""
    return (joined(list(run)) for _, run in groupby(rows, lambda row: row.time[:13]))


def hour_of(time: str) -> str:
    return time[:13] + ":00:00Z"
