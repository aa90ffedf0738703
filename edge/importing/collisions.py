"""Rows that share an instant and differ. A few all count. Many show that the file was misunderstood."""

import re
import shlex
from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import groupby, pairwise
from operator import attrgetter
from typing import NamedTuple

from edge.errors import InputError
from edge.importing.blocks import Cell
from edge.importing.layouts import Layout
from edge.importing.notes import Notes, listed, quoted
from edge.importing.numerals import is_number
from edge.times import DAY_MS, HOUR_MS, MINUTE_MS, iso_of_ms

# Many is a third of all rows, or a fifth of them in three hours of one day. A clock that is set back gives one hour.
_LEAST_ROWS, _LEAST_HOURS = 4, 3
_MOST_KEPT = 50
_FINER_TIME = re.compile(r"(?:milli)?sec(?:ond)?s?|m?s|ss|msec|millitm")
OR_TRUST = "If the rows are all one sensor's, give --trust-rows."


class TimedRow(NamedTuple):
    """The cells that one row of a file gives to some channels."""

    time_ms: int
    channels: tuple[str, ...]
    file: int
    line: int
    cells: tuple[Cell, ...]


class Collisions:
    """Counts them for each series, and keeps the first few to find their cause."""

    def __init__(self, layouts: Sequence[Layout], notes: Notes) -> None:
        self._layouts, self._notes = layouts, notes
        self._extra: dict[tuple[str, ...], Counter[int]] = defaultdict(Counter)  # rows too many, by hour
        self._kept: dict[tuple[str, ...], list[list[TimedRow]]] = defaultdict(list)

    def see(self, rows: list[TimedRow]) -> None:
        """Of one instant and one series."""
        time_ms, channels = rows[0][:2]
        self._extra[channels][time_ms // HOUR_MS] += len(rows) - 1
        if len(self._kept[channels]) < _MOST_KEPT:
            self._kept[channels].append(rows[:_MOST_KEPT])
        self._notes.count("Warning: instants with different values, all of which count", self._place(rows))

    def check(self, channels: tuple[str, ...], rows: int, spacing_ms: int | None) -> None:
        """`spacing_ms` is None for a series that is not logged at intervals."""
        extra, kept = self._extra[channels], self._kept[channels]
        hours = sorted(
            hour for hour, count in extra.items() if spacing_ms and 5 * count * spacing_ms >= HOUR_MS
        )
        in_a_day = any(
            last - first < 24 for first, last in zip(hours, hours[_LEAST_HOURS - 1 :], strict=False)
        )
        if extra.total() < _LEAST_ROWS or not (in_a_day or 3 * extra.total() >= rows):
            return
        if cause := self._cause(kept, spacing_ms):
            name = self._layouts[kept[0][0].file].heading.grid.name
            raise InputError(
                f"{name}: {extra.total():,} of {rows:,} rows have the time of another row, with different values. "
                f"The first are {self._place(kept[0])}. {cause} {OR_TRUST}"
            )
        self._notes.add(
            "Warning: several rows share each time, since the logger's clock shows no finer step."
        )

    def _cause(self, kept: list[list[TimedRow]], spacing_ms: int | None) -> str | None:
        """None if they are one sensor's readings, logged more often than the times can show."""
        files = {row.file for rows in kept for row in rows}
        if any(rows[0].file != rows[-1].file for rows in kept):
            return "The files may come from different units or sensors. Replay each by itself."
        layout = self._layouts[file := min(files)]
        if found := _telling_column(layout, [rows for rows in kept if rows[0].file == file]):
            name, cells = found
            hours = len(cells) > 2 and all(cell.isdigit() and int(cell) <= 24 for cell in cells)
            if hours and (spacing_ms or DAY_MS) > 12 * HOUR_MS:
                both = shlex.quote(f"{layout.heading.names[layout.series[0].times.date]}+{name}")
                return f"Column {quoted(name)} seems to hold the hour. If so, give --time-column {both}."
            return several_units(name, cells)
        if spacing_ms in (1000, MINUTE_MS) and _is_one_run(kept, spacing_ms):
            return None
        return (
            "The file may hold several units, for --where COLUMN=VALUE to choose from, or its hour may be in another "
            "column, for --time-column DATE+HOUR. Or its clock may lack AM and PM."
        )

    def _place(self, rows: list[TimedRow]) -> str:
        places = []
        for file, group in groupby(rows[:6], key=attrgetter("file")):
            grid, lines = self._layouts[file].heading.grid, [str(row.line) for row in group]
            name = f"{grid.name} " if len(self._layouts) > 1 else ""
            places.append(f"{name}{grid.row_word}{'s' if len(lines) > 1 else ''} {' and '.join(lines)}")
        return f"{' and '.join(places)} at {iso_of_ms(rows[0].time_ms // 1000 * 1000)}"


def several_units(column: str, cells: Sequence[str]) -> str:
    return (
        f"Column {quoted(column)} holds {listed(cells, 6)}, so the file seems to be of several units. "
        f"Choose one with --where {shlex.quote(f'{column}={cells[0]}'[:200])}."
    )


def _telling_column(layout: Layout, kept: list[list[TimedRow]]) -> tuple[str, list[str]] | None:
    """One that differs within each instant, and has the same few names or whole numbers at every one."""
    heading, lines = layout.heading, {row.line for rows in kept for row in rows}
    written = {row.line: row for row in heading.grid.rows(heading.last_line) if row.line in lines}
    found = []
    for column in layout.unused:
        groups = [[written[row.line].cell(column) for row in rows] for rows in kept]
        cells = list(dict.fromkeys(cell for group in groups for cell in group))
        apart = all(len(set(group)) == len(group) for group in groups)
        recurs = len(cells) <= max(len(lines) / 2, *map(len, groups))
        measured = any(is_number(cell) and not cell.isdigit() for cell in cells)
        if apart and recurs and not measured and not _FINER_TIME.fullmatch(heading.word(column)):
            found.append((heading.names[column], cells))
    return min(found, key=lambda each: each[1][0].isdigit(), default=None)


def _is_one_run(kept: list[list[TimedRow]], step_ms: int) -> bool:
    """One sensor goes on from where it was. Two take turns, and each goes on from its own last reading."""
    kept = sorted(kept, key=lambda rows: rows[0].line)  # the file may have the newest first
    if any(rows[0].time_ms % step_ms for rows in kept) or len(kept) < 2:
        return False
    if any(rows[-1].line > following[0].line for rows, following in pairwise(kept)):
        return False
    for column in range(len(kept[0][0].cells)):
        onward = taking_turns = 0.0
        for rows, following in pairwise(kept):
            first, last, after = (row.cells[column] for row in (rows[0], rows[-1], following[0]))
            if not (isinstance(first, str) or isinstance(last, str) or isinstance(after, str)):
                onward, taking_turns = onward + abs(after - last), taking_turns + abs(after - first)
        if onward > 2 * taking_turns:
            return False
    return True
