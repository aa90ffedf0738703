"""Times that must be put together first: from columns of year, month, day and hour, or from a start and a count.

The parts are written into the rows as an ordinary date and time, so that the rest of the reader knows one form.
"""

import re
from collections.abc import Callable, Iterator, Sequence
from datetime import datetime, timedelta, timezone

from edge.errors import InputError
from edge.importing.dates import DateEvidence, meanings
from edge.importing.files import NotHere
from edge.importing.grids import Chunk, Grid, Row
from edge.importing.headings import is_time_name, may_be_time
from edge.importing.labels import key, matching, split_label
from edge.importing.notes import quoted
from edge.importing.numerals import is_number
from edge.importing.options import LogOptions
from edge.importing.timestamps import (
    is_midnight,
    is_written_date,
    midnight_ms,
    numeric_stamp,
    split_stamp,
    time_of_day,
)
from edge.times import HOUR_MS, MILLISECOND, MINUTE_MS, from_ms

_HEADER_WITHIN = 200
_SAMPLE_ROWS = 23
_PARTS = {
    "year": "year|yr|y{2,4}|jahr|annee|ano",
    "month": "month|mon?|mm|monat|mois|mes",
    "day": "day(?:ofmonth)?|dd|dy|tag|jour|dia",
    "hour": "(?:op(?:erating)?|local|clock)?(?:hour|hr)(?:ofday|begin(?:ning)?|start(?:ing)?|end(?:ing)?)?|h[hbe]|hhmm"
    "|hourmin(?:ute)?|stunde|heure|hora",
    "minute": "min(?:ute|uto)?|m[imn]",
    "second": "sec(?:ond)?s?|ss|sekunde",
}
_DAY = ("date", "year", "month", "day")
_COUNT = re.compile(
    r"xvalue|(?:elapsed|rel(?:ative)?|test)(?:time)?|(?:time)?elapsed|time|t|zeit|seconds|secs?"
)
_COUNT_MS = {"ms|msec": 1, "s|secs?|seconds": 1000, "min|minutes": MINUTE_MS, "h|hrs?|hours": HOUR_MS}
_START = re.compile(
    r"\W*((?:[a-z]+ )?(?:start|begin)[a-z /&]*|t0|date(?:\W*time)?|time)\s*[:= ]\s*(\d.*|\w+ \d.*)", re.I
)
_WHOLE = re.compile(r"(\d{1,4})(?:[.,]0*)?")


class AssembledGrid(Grid):
    """A grid in whose rows the time has been written out, in the columns that `time_column` names."""

    def __init__(
        self, grid: Grid, header: Row, parts: Sequence[int], write: Callable[[list[str]], None]
    ) -> None:
        self.name, self.row_word, self.delimiter = grid.name, grid.row_word, grid.delimiter
        self.parts = list(parts)
        self.time_column = f"#{parts[0] + 1}"
        self.note: str | None = None
        self.start_ms: int | None = None  # from which the times run on, whatever the clocks did
        self.moved_to_start = False  # of the hour that each row ends
        self._grid, self._header, self._write = grid, header, write

    def chunks(self) -> Iterator[Chunk]:
        needed = max(self.parts)
        for chunk in self._grid.chunks():
            self.unfinished_line = self._grid.unfinished_line
            for line, cells in zip(chunk.lines, chunk.rows, strict=True):
                if line > self._header.line and len(cells) > needed:
                    self._write(cells)
            yield chunk

    def forget(self) -> None:
        super().forget()
        self._grid.forget()


def assembled(grid: Grid, options: LogOptions) -> Grid:
    """The grid itself, if its times need no putting together."""
    numeric = [row for row in grid.head if any(map(is_number, row.cells))]
    for header in grid.head[:_HEADER_WITHIN]:
        if len(header.filled) < 2 or any(map(is_number, header.cells)):
            continue
        # From all the way down, so that details above a table are not taken for one.
        below = [row for row in numeric if row.line > header.line]
        sample = below[:: len(below) // _SAMPLE_ROWS + 1]
        if sample and (
            found := _of_parts(grid, header, sample, options) or _counted(grid, header, sample, options)
        ):
            return found
    if options.start_time:
        raise NotHere(
            f"{grid.name} has no column of seconds for --start-time. Name it with --time-column NAME."
        )
    return grid


def named_columns(grid: Grid, read: Sequence[int]) -> list[int]:
    """All that a row's time comes from, given those in which it is read."""
    return list(dict.fromkeys([*(grid.parts if isinstance(grid, AssembledGrid) else ()), *read]))


def _whole(cell: str) -> int | None:
    return int(match[1]) if (match := _WHOLE.fullmatch(cell.strip())) else None


def _columns_of_parts(header: Row, sample: Sequence[Row], named: str | None) -> dict[str, int]:
    """By the name of each part, or `date` for a whole one."""
    first = sample[0]
    if named is not None:
        found = [matching(name, header.cells) or _numbered(name) for name in re.split("[+,]", named)]
        if len(found) < 2 or any(len(each) != 1 for each in found) or matching(named, header.cells):
            return {}
        by_year = len(found) > 2 and not is_written_date(first.cell(found[0][0]))
        names = list(_PARTS) if by_year else ["date", *list(_PARTS)[3:]]
        return {name: column for name, [column] in zip(names, found, strict=False)}
    words = [key(split_label(cell).name) for cell in header.cells]
    dated = [column for column in range(len(words)) if may_be_time(first.cell(column))]
    dates = [c for c in dated if is_time_name(header.cell(c)) or is_written_date(first.cell(c))]
    if not all(is_midnight(row.cell(column)) for row in sample for column in dates):
        return {}
    parts, previous = {"date": dates[0]} if dates else {}, "date"
    for name, pattern in list(_PARTS.items())[3 if dates else 0 :]:
        columns = [column for column, word in enumerate(words) if re.fullmatch(pattern, word)]
        if name in ("minute", "second"):  # `Min` further off, or before `Max`, is a minimum
            next_to = [c for c in columns if c - 1 == parts[previous] and "max" not in words[c + 1 : c + 3]]
            columns = next_to or [c for c in columns if words[c] == name]
        if not columns:
            break
        parts[previous := name] = columns[0]
    clocks = [
        c for c, cell in enumerate(header.cells) if is_time_name(cell) and c not in (*dates, *parts.values())
    ]
    if clocks:  # a whole time of day goes before an hour
        return {name: parts[name] for name in _DAY if name in parts} | {"hour": clocks[0]}
    return parts


def _numbered(name: str) -> list[int]:
    return [int(name[1:]) - 1] if re.fullmatch(r"#[1-9]\d{0,3}", name) else []


def _of_parts(grid: Grid, header: Row, sample: Sequence[Row], options: LogOptions) -> AssembledGrid | None:
    parts = _columns_of_parts(header, sample, options.time_column)
    if "hour" not in parts or not ("date" in parts or "day" in parts):
        return None
    day = [parts[name] for name in _DAY if name in parts]
    clock = [parts[name] for name in ("hour", "minute", "second") if name in parts]
    if 2 * sum(_whole(row.cell(clock[0])) is not None for row in sample) <= len(sample):
        if "date" in parts:
            return None
        day, clock = [*day, clock[0]], []
    hours = {_whole(row.cell(clock[0])) or 0 for row in grid.rows(header.line)} if clock else {0}
    with_minutes = len(clock) == 1 and 2 * sum(hour > 24 for hour in hours) > len(hours)  # as 1330 is
    ending = (24 in hours and 0 not in hours) or bool(
        clock and re.search("end|^he$", key(header.cell(clock[0])))
    )
    moved = options.means_s == 3600 and len(clock) == 1 and not with_minutes and (ending or options.means_end)

    def write(cells: list[str]) -> None:
        if "year" in parts and (year := _whole(cells[day[0]])) is not None:
            month, number = (_whole(cells[column]) or cells[column].strip() for column in day[1:3])
            year += 2000 * (year < 100)
            cells[day[0]] = (
                f"{year}-{month}-{number}" if isinstance(month, int) else f"{number} {month} {year}"
            )
        if clock and cells[clock[0]].strip()[:1] in tuple("0123456789"):
            numbers = [_whole(cells[column]) for column in clock]
            if None in numbers:
                cells[clock[-1]] = f"{' '.join(cells[column].strip() for column in clock)}?"
                return
            hour, *rest = (number or 0 for number in numbers)
            numbers = [*divmod(hour, 100)] if with_minutes else [hour - moved, *rest, 0]
            cells[clock[-1]] = ":".join(f"{number:02}" for number in numbers[:3])

    found = AssembledGrid(grid, header, [*day, *clock], write)
    found.time_column += f"+#{found.parts[-1] + 1}"
    found.moved_to_start = moved
    return found


def _counted(grid: Grid, header: Row, sample: Sequence[Row], options: LogOptions) -> AssembledGrid | None:
    """Seconds, or whatever else the heading says, from a start that the lines above it give."""
    if options.time_column:
        columns = matching(options.time_column, header.cells) or _numbered(options.time_column)
    elif any(_has_time(header, row) for row in sample):
        return None
    else:
        columns = [
            c for c, cell in enumerate(header.cells) if _COUNT.fullmatch(key(_count_and_unit(cell)[0]))
        ]
    if not columns or not is_number(first := sample[0].cell(column := columns[0])):
        return None
    step_ms = _count_and_unit(header.cell(column))[1] or (1000 if options.start_time else None)
    if step_ms is None or (may_be_time(first) and not options.start_time):
        return None
    text, where = (options.start_time, "--start-time") if options.start_time else _start(grid, header, column)
    start = _instant(text, where, options)

    def write(cells: list[str]) -> None:
        if re.fullmatch(r"\d{1,12}(?:[.,]\d*)?(?:e[+-]?0?\d)?", count := cells[column].strip(), re.I):
            ms = round(float(count.replace(",", ".")) * step_ms)
            cells[column] = (
                (start + ms * MILLISECOND).isoformat(" ", "milliseconds") if ms < 1e12 else f"{count}?"
            )

    found = AssembledGrid(grid, header, [column], write)
    found.header_line = header.line
    found.note = f"Times are counted from {quoted(text)}, which {where} gives."
    found.start_ms = (start.replace(tzinfo=None) - from_ms(0).replace(tzinfo=None)) // MILLISECOND
    return found


def _has_time(header: Row, row: Row) -> bool:
    """A count can look like a spreadsheet's date."""
    numbers = (
        stamp.offset_ms == 0
        or (is_time_name(header.cell(column)) and not _count_and_unit(header.cell(column))[1])
        for column, cell in enumerate(row.cells)
        if (stamp := numeric_stamp(cell.strip()))
    )
    return any(map(is_written_date, row.cells)) or any(numbers)


def _count_and_unit(heading: str) -> tuple[str, int | None]:
    """`Elapsed time (min)` is `Elapsed time`, in steps of 60,000 ms."""
    *words, last = re.findall(r"[^\W_]+", heading.casefold()) or [""]
    step_ms = next((ms for pattern, ms in _COUNT_MS.items() if re.fullmatch(pattern, last)), None)
    if step_ms is None:
        return heading, 1000 if key(heading) == "xvalue" else None  # LabVIEW's
    return " ".join(words) or last, step_ms


def _start(grid: Grid, header: Row, column: int) -> tuple[str, str]:
    """A line that says `start` comes before a plain `Date`, and a later line before an earlier."""
    lines = ((row.line, _START.fullmatch(" ".join(dict.fromkeys(row.filled))[:200])) for row in grid.head)
    found = [
        (key(match[1]) not in ("date", "time", "datetime"), line, match[2])
        for line, match in lines
        if match and line < header.line
    ]
    found = sorted((each for each in found if each[0] == max(found)[0]), reverse=True)
    for _, line, text in found:
        clocks = [split_stamp(text)[1], *(other for _, _, other in found)]
        clock = next((each for each in clocks if ":" in each and time_of_day(each)), None)
        if clock and meanings(day := split_stamp(text)[0]):
            return f"{day} {clock}", grid.where(line)
    raise NotHere(
        f"{grid.name}: column {quoted(header.cell(column))} counts from a start that the file does not give. "
        "Give it with --start-time '2026-03-14 10:00'.",
        closeness=len(grid.head),
    )


def _instant(text: str, where: str, options: LogOptions) -> datetime:
    day, clock = split_stamp(text)
    evidence = DateEvidence()
    evidence.see(day, where)
    date, stamp = meanings(day).get(options.conventions.date_order or evidence.decide()), time_of_day(clock)
    if date is None or stamp is None:
        raise InputError(f"{where}: {quoted(text)} is not a date and time. Write it like 2026-03-14 10:00.")
    zone = None if stamp.offset_ms is None else timezone(timedelta(milliseconds=stamp.offset_ms))
    return from_ms(midnight_ms(date) + stamp.clock_ms).replace(tzinfo=zone)
