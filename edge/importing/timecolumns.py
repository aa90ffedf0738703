"""Finding the column, or columns, that give each row's time."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

from edge.errors import InputError
from edge.importing.files import NotHere
from edge.importing.headings import Heading, is_time_name
from edge.importing.labels import key
from edge.importing.notes import quoted
from edge.importing.timestamps import (
    days_ms,
    is_midnight,
    is_written_date,
    numeric_stamp,
    offset_ms,
    split_stamp,
    time_of_day,
)

_REMEDY = "--time-column NAME"
_CELLS_TRIED = 25
_MENTIONS_TIME = re.compile("time|date|stamp|epoch|zeit")
# Two decimals could be 0.30 for half past midnight, so only the exact quarters pass.
_SHARE_OF_DAY = re.compile(r"0|0[.,](?:\d{3,}|25|5|75)|\d\.\d+[eE]-\d\d?")
_SHARE_OF_HOUR = re.compile(r"0?(?:[.,]\d\d?)?|1(?:[.,]00?)?")
_DURATION = re.compile("elapsed|duration|interval|relative|(?:run|up|down|op|operating)time")
# These may fall on midnight, but are times of their own and not the date of the `time` beside them.
_QUERY_BOUNDS = frozenset({"start", "stop", "begin", "end", "from", "to"})
_MILLISECONDS = frozenset({"ms", "msec", "millitm", "millisecond", "milliseconds"})


@dataclass(frozen=True)
class TimeColumns:
    """`date` may hold the whole time. `suffixes` hold AM or PM, or a zone."""

    date: int
    clock: int | None = None
    suffixes: tuple[int, ...] = ()
    milliseconds: int | None = None

    @property
    def all(self) -> list[int]:
        parts = (self.date, self.clock, *self.suffixes, self.milliseconds)
        return [column for column in parts if column is not None]


def clock_text(cell: str) -> str:
    """A time of day in its own column, where a spreadsheet may add a dummy date or leave a share of a day."""
    text = cell.strip()
    if not _SHARE_OF_DAY.fullmatch(text):
        return split_stamp(text)[1] or text
    seconds, ms = divmod(days_ms(text) or 0, 1000)
    return f"{seconds // 3600}:{seconds // 60 % 60}:{seconds % 60}.{ms:03}"


def _mostly(heading: Heading, column: int, test: Callable[[str], object]) -> bool:
    cells = [cell for row in heading.sample if (cell := row.cell(column))][:_CELLS_TRIED]
    return 2 * sum(bool(test(cell)) for cell in cells) > len(cells)


def _mentions_time(heading: Heading, column: int) -> bool:
    return any(is_time_name(text) or _MENTIONS_TIME.search(key(text)) for text in heading.texts(column))


def _is_clock(heading: Heading, column: int) -> bool:
    if _DURATION.search(heading.word(column)):
        return False
    cells = [row.cell(column) for row in heading.sample]
    # Under a heading such as `Fan Time`, 1.00 and 0.50 are shares of an hour.
    shares = all(map(_SHARE_OF_HOUR.fullmatch, cells)) and not any(map(is_time_name, heading.texts(column)))
    if _mentions_time(heading, column) and not shares:
        dated = _mostly(heading, column, is_written_date)
        return not dated and _mostly(heading, column, lambda cell: time_of_day(clock_text(cell)))
    return _mostly(heading, column, lambda cell: ":" in cell and time_of_day(cell))


def _dates_only(heading: Heading, column: int) -> bool:
    return all(is_midnight(row.cell(column)) for row in heading.sample)


def _is_date(heading: Heading, column: int) -> bool:
    if _mentions_time(heading, column):
        return _mostly(
            heading, column, lambda c: numeric_stamp(c) or is_written_date(c) or is_written_date(f"{c} 0:00")
        )
    return _mostly(heading, column, is_written_date)


def _is_unix_time(heading: Heading, column: int) -> bool:
    return _mostly(heading, column, lambda cell: (stamp := numeric_stamp(cell)) and stamp.offset_ms == 0)


def _completed(heading: Heading, date: int, clock: int | None = None) -> TimeColumns:
    """Add the columns that belong with a date."""
    if clock is None and _dates_only(heading, date):
        nearest = sorted(range(heading.width), key=lambda column: abs(column - date - 0.1))[1:]
        clock = next((column for column in nearest if _is_clock(heading, column)), None)
        is_day = heading.word(date) not in _QUERY_BOUNDS
        if clock is None and is_day and is_time_name(heading.main.cell(date + 1)):
            clock = date + 1 if _mostly(heading, date + 1, is_written_date) else None
    following = max(date, clock or 0) + 1
    suffixes = []
    for test in (lambda cell: cell.upper() in ("AM", "PM"), lambda cell: offset_ms(cell) is not None):
        # A signed reading, such as +12, looks like an offset.
        signed = _mostly(heading, following, lambda cell: cell[0] in "+-")
        if _mostly(heading, following, test) and (
            not signed or re.search("zone|offset|tz", heading.word(following))
        ):
            suffixes.append(following)
            following += 1
    milliseconds = following if heading.word(following) in _MILLISECONDS else None
    return TimeColumns(date, clock, tuple(suffixes), milliseconds)


def _named(heading: Heading, name: str) -> TimeColumns:
    if not heading.matches(name) and len(parts := re.split("[+,]", name)) == 2:
        return _completed(heading, *(heading.find(part, _REMEDY) for part in parts))
    column = heading.find(name, _REMEDY)
    if _is_clock(heading, column):
        dates = [other for other in range(heading.width) if _is_date(heading, other)]
        if dates:
            return _completed(heading, min(dates, key=lambda other: abs(other - column + 0.1)), column)
    if not _mostly(
        heading,
        column,
        lambda cell: numeric_stamp(cell) or is_written_date(cell) or _is_date(heading, column),
    ):
        raise NotHere(
            f"{heading.grid.where(heading.sample[0].line)}: column {quoted(name)} holds "
            f"{quoted(heading.sample[0].cell(column))}, which is not a date and time. "
            f"The columns are: {heading.listing()}. Name another with {_REMEDY}.",
            closeness=len(heading.sample),
        )
    return _completed(heading, column)


def _has_no_clock(heading: Heading, columns: TimeColumns) -> bool:
    cells = [row.cell(columns.date) for row in heading.sample]
    return columns.clock is None and _dates_only(heading, columns.date) and not any(":" in c for c in cells)


def find_time_columns(heading: Heading, name: str | None) -> list[TimeColumns]:
    """Every set of columns that could give the time, the likeliest first."""
    if name is not None:
        found = [_named(heading, name)]
    else:
        columns = range(heading.width)
        dates = [c for c in columns if _is_date(heading, c)] or [
            c for c in columns if _is_unix_time(heading, c)
        ]
        found = [_completed(heading, column) for column in dates]
        found = [one for one in found if not any(one.date == other.clock for other in found)]
    if not found:
        raise no_times(heading.grid.name, heading.listing(), len(heading.sample))
    timed = [columns for columns in found if not _has_no_clock(heading, columns)]
    if not timed and len(heading.sample) > 1:
        raise InputError(
            f"{heading.grid.name}: column {quoted(heading.names[found[0].date])} has dates but no time "
            f"of day. The columns are: {heading.listing()}. Name both with --time-column DATE+TIME."
        )
    return sorted(timed or found, key=lambda one: _unlikeliness(heading, one))


def _unlikeliness(heading: Heading, columns: TimeColumns) -> tuple[bool, bool, bool]:
    """Among names that say nothing, a time that is the same in every row is that of the export or query."""
    still = len({tuple(map(row.cell, columns.all)) for row in heading.sample}) == 1
    return heading.word(columns.date) != "time", not is_time_name(heading.main.cell(columns.date)), still


def no_times(file: str, columns: str, closeness: int) -> NotHere:
    return NotHere(
        f"{file} has no rows with a date and time, such as 2026-03-14 10:00:00. Its columns are: {columns}. "
        "Export it again with the date and time of each reading.",
        closeness,
    )


def one_for_each_tag(heading: Heading, found: list[TimeColumns]) -> bool:
    """Whether the file repeats time, value, time, value, as historians' spreadsheet add-ins lay it out."""
    starts = sorted(columns.date for columns in found)
    strides = {after - before for before, after in pairwise(starts)}
    if len(strides) != 1 or min(strides) <= len(found[0].all):
        return False
    alike = all(_mentions_time(heading, start) or not heading.word(start) for start in starts)
    titled = all(not heading.word(start + 1) for start in starts)
    return (alike or titled) and any(row.cell(starts[-1] + len(found[0].all)) for row in heading.sample)
