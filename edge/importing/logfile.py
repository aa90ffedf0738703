"""One logger file as blocks of rows in UTC, in the file's own order."""

import re
from bisect import bisect_right
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from datetime import timedelta, timezone, tzinfo
from itertools import compress, groupby
from operator import not_

from edge.errors import InputError
from edge.importing.blocks import Block
from edge.importing.dates import meanings
from edge.importing.grids import Row
from edge.importing.labels import key, unit_named
from edge.importing.layouts import Layout, Series
from edge.importing.margins import Width, is_summary
from edge.importing.markers import STATES
from edge.importing.notes import Notes, listed, quoted
from edge.importing.numerals import Numerals, is_number
from edge.importing.options import LogOptions
from edge.importing.readings import ChannelReader
from edge.importing.time_jumps import TimeJumps
from edge.importing.time_parts import AssembledGrid, named_columns
from edge.importing.timereader import TimeReader
from edge.importing.timestamps import split_stamp
from edge.importing.unused_columns import UnusedColumns
from edge.importing.wallclock import WallClock
from edge.importing.zones import file_zone
from edge.times import SECOND, from_ms, spoken
from edge.units import quantity

# HOBO loggers give a button press or a download a row of its own, with no readings.
_EVENT_MARK = "logged"
_ENDING = re.compile(r"(?:\b|time|hour|period|interval)end")
_MOST_CELLS_NAMED = 50
_ORDER_WORDS = {"dmy": "day, month, year", "mdy": "month, day, year", "ymd": "year, month, day"}

_Rows = list[list[str]]


class LogFile:
    """One file, with its headings, times and layout worked out."""

    def __init__(self, index: int, layout: Layout, options: LogOptions, notes: Notes) -> None:
        heading = layout.heading
        self.grid = heading.grid
        self._index = index
        self._layout = layout
        self._options = options
        self._notes = notes
        self._width = Width(self.grid, heading.width, heading.texts(heading.width - 1), heading.sample)
        columns = {column for source in layout.sources for column in source.columns}
        temperatures = {s.columns[0] for s in layout.sources if quantity(s.unit) == "temperature"}
        small = temperatures if layout.tag_column is None else set()
        numerals = Numerals(self.grid, heading.last_line, columns, options.conventions.decimal, small)
        self._readers = {
            source.channel: ChannelReader(source, self.grid, numerals, options, notes)
            for source in layout.sources
        }
        self.time_readers = {
            series.times: TimeReader(heading, series.times, options.conventions.date_order)
            for series in layout.series
        }
        zones = {columns: self._zone(reader) for columns, reader in self.time_readers.items()}
        self._zones = [zones[series.times] for series in layout.series]
        self._clocks = [WallClock(zone, self.grid, notes) for zone in self._zones]
        self._wall_times = False
        self._untimed: dict[Series, Row] = {}
        self._unused = UnusedColumns(layout)
        self._passed_over: dict[str, None] = {}  # what `--where` found in place of its cell
        self.jumps = {series: TimeJumps(self.grid) for series in layout.series}
        self._assembled = self.grid if isinstance(self.grid, AssembledGrid) else None
        self._shift_ms = 1000 * (options.means_s or 0) if self._ends_its_mean() else 0

    def _zone(self, reader: TimeReader) -> tzinfo:
        zone = self._options.zone
        if not self._options.ignore_file_zone:
            zone = file_zone(self._layout.heading, reader.columns, zone, reader.year(), self._notes)
        if isinstance(self.grid, AssembledGrid) and self.grid.start_ms is not None:
            return timezone(from_ms(self.grid.start_ms).replace(tzinfo=zone).utcoffset() or timedelta())
        return zone

    def _ends_its_mean(self) -> bool:
        """Whether each row's time is still that at which its mean ends."""
        if not (means_s := self._options.means_s):
            return False
        columns = self._layout.series[0].times.all
        names = " ".join(map(self._layout.heading.word, columns))
        midnights = (
            re.search(r"\b(?<!:)24:00", row.cell(column)) for row in self.grid.head for column in columns
        )
        ends = self._options.means_end or bool(_ENDING.search(names)) or any(midnights)
        moved = self._assembled is not None and self._assembled.moved_to_start
        way = "ends" if ends or moved else "begins"
        self._notes.add(f"Each row is taken as the mean of the {spoken(means_s * SECOND)} that it {way}.")
        return ends and not moved

    def blocks(self, progress: Callable[[float], None]) -> Iterator[Block]:
        for block in self._blocks(progress):
            if self._shift_ms:
                block.times = [time - self._shift_ms for time in block.times]
            yield block

    def _blocks(self, progress: Callable[[float], None]) -> Iterator[Block]:
        for chunk in self.grid.chunks():
            start = bisect_right(chunk.lines, self._layout.heading.last_line)
            lines, rows = self._chosen(*self._whole_rows(list(chunk.lines[start:]), chunk.rows[start:]))
            by_tag = self._by_tag(rows)
            for series, clock in zip(self._layout.series, self._clocks, strict=True):
                if by_tag is None:
                    yield from self._series_blocks(series, clock, lines, rows)
                else:
                    mine = sorted(row for tag in series.tags for row in by_tag.get(tag, ()))
                    yield from self._series_blocks(
                        series, clock, [lines[n] for n in mine], [rows[n] for n in mine]
                    )
            progress(chunk.fraction_read)
        for clock in self._clocks:
            yield from clock.finish()
        self._unused.check(self._options, self._notes)
        self._describe()
        self.grid.forget()

    def no_rows(self) -> InputError:
        if not self._passed_over:
            return InputError(f"{self.grid.name} has no rows with readings. Export it again.")
        wanted = " and ".join(
            f"{quoted(name)} is {quoted(cell)}" for name, cell in self._options.where.items()
        )
        return InputError(
            f"{self.grid.name} has no readings where {wanted}. Its rows have {listed(self._passed_over, 12)}. "
            "Correct --where."
        )

    def _chosen(self, lines: list[int], rows: _Rows) -> tuple[list[int], _Rows]:
        """Those that `--where` asks for. A heading that is repeated stays, in case its columns have changed."""
        for column, wanted in self._layout.where.items():
            cells = [row[column] for row in rows]
            heading = self._layout.heading.main.cell(column)
            fitting = {
                cell: cell.strip() == heading or _is_same(cell, wanted) for cell in dict.fromkeys(cells)
            }
            kept = list(map(fitting.__getitem__, cells))
            if len(self._passed_over) < _MOST_CELLS_NAMED:
                self._passed_over |= {cell: None for cell, fits in fitting.items() if not fits}
            for cell, count in Counter(compress(cells, map(not_, kept))).items():
                self._notes.count(f"{self.grid.name}: rows left out by --where", quoted(cell), count)
            lines, rows = list(compress(lines, kept)), list(compress(rows, kept))
        return lines, rows

    def _by_tag(self, rows: _Rows) -> dict[str, list[int]] | None:
        if (column := self._layout.tag_column) is None:
            return None
        by_tag: dict[str, list[int]] = {}
        for index, cells in enumerate(rows):
            by_tag.setdefault(cells[column].strip(), []).append(index)
        return by_tag

    def _whole_rows(self, lines: list[int], rows: _Rows) -> tuple[list[int], _Rows]:
        """Give every row all its cells, and refuse one that has too many."""
        width = self._layout.heading.width
        if set(map(len, rows)) <= {width}:
            return lines, rows
        kept = []
        for line, cells in zip(lines, rows, strict=True):
            if self._width.overflows(cells) and self._is_data(cells):
                self._refuse(line, self._width.complaint(cells))
            elif self._is_cut_off(line, cells):
                self._notes.add(f"Warning: {self.grid.where(line)} breaks off, and was left out.")
            else:
                kept.append((line, cells + [""] * (width - len(cells))))
        return [line for line, _ in kept], [cells for _, cells in kept]

    def _is_data(self, cells: list[str]) -> bool:
        return any(Row(0, cells).cell(columns.date)[:1].isdigit() for columns in self.time_readers) or any(
            meanings(split_stamp(cell)[0]) for cell in cells[: self._layout.heading.width]
        )

    def _is_cut_off(self, line: int, cells: list[str]) -> bool:
        """A copy taken while the logger was writing may end in the 8 of 815.2."""
        short = len(cells) < min(self._width.usual, self._layout.heading.width)
        return short and line == self.grid.unfinished_line and self._is_data(cells)

    def _series_blocks(
        self, series: Series, clock: WallClock, lines: list[int], rows: _Rows
    ) -> Iterator[Block]:
        lines, rows = self._without_events(series, lines, rows)
        for utc, times, run_lines, run_rows in self._timed_runs(series, lines, rows) if rows else ():
            cells = [self._readers[source.channel].read(run_rows, run_lines) for source in series.sources]
            block = Block(
                self._index, tuple(source.channel for source in series.sources), times, run_lines, cells
            )
            self._wall_times |= not utc
            self.jumps[series].see(times, run_lines)
            self._unused.see(self._layout.series.index(series), times, run_rows)
            yield from [block] if utc else clock.convert(block)

    def _without_events(self, series: Series, lines: list[int], rows: _Rows) -> tuple[list[int], _Rows]:
        first = series.sources[0].columns[0]
        events = {
            line
            for line, cells in zip(lines, rows, strict=True)
            if not cells[first]
            and _EVENT_MARK in map(key, cells)
            and not any(_values(series, Row(line, cells)))
        }
        if not events:
            return lines, rows
        for line in sorted(events):
            self._leave_out("logger events", line)
        kept = [index for index, line in enumerate(lines) if line not in events]
        return [lines[index] for index in kept], [rows[index] for index in kept]

    def _timed_runs(
        self, series: Series, lines: list[int], rows: _Rows
    ) -> Iterator[tuple[bool, list[int], list[int], _Rows]]:
        """The rows that have a time, in runs that are all UTC or all wall-clock time."""
        reader = self.time_readers[series.times]
        if series not in self._untimed and (quick := reader.quickly(rows)):
            yield quick[1], quick[0], lines, rows
            return
        timed = []
        for line, cells in zip(lines, rows, strict=True):
            if (stamp := reader.read(cells)) is None:
                self._explain(series, Row(line, cells))
                continue
            if self._untimed and (earlier := self._untimed.pop(series, None)):
                self._refuse_time(series, earlier)
            timed.append((stamp.offset_ms is not None, stamp.clock_ms - (stamp.offset_ms or 0), line, cells))
        for utc, run in groupby(timed, key=lambda row: row[0]):
            _, times, run_lines, run_rows = map(list, zip(*run, strict=True))
            yield utc, times, run_lines, run_rows

    def _explain(self, series: Series, row: Row) -> None:
        """A row with no time may be blank, a heading or a footer. One with readings is refused."""
        reader = self.time_readers[series.times]
        time, values = reader.text(row), _values(series, row)
        above_data = row.line < self._layout.heading.sample[0].line
        if not any(values) and (above_data or not time):
            return
        if self._repeats_heading(series, row):
            self._leave_out("repeated headings", row.line)
        elif above_data and time[:1].isalpha() and not re.search(r"\d", time):
            self._leave_out("headings", row.line)
        elif is_summary(row) or not any(is_number(value) or key(value) in STATES for value in values):
            self._leave_out("totals or remarks", row.line)
        elif re.search(r"\d:\d|^\d", time) or self._options.skip_bad_rows:
            self._refuse_time(series, row)
        elif (first := self._untimed.setdefault(series, row)) is not row and time == reader.text(first):
            self._refuse_time(series, first)
        else:
            # Totals under no label or an unknown one, if no reading follows.
            self._warn_untimed(row)

    def _warn_untimed(self, row: Row) -> None:
        self._notes.count(
            f"Warning: {self.grid.name}: rows with numbers but no time were taken for headings or totals",
            f"{self.grid.row_word} {row.line}",
        )

    def _repeats_heading(self, series: Series, row: Row) -> bool:
        """Joined exports repeat their headings. If these change, the rows below would be misread."""
        heading = self._layout.heading
        columns = [column for source in series.sources for column in source.columns]
        keys = [key(row.cell(column)) for column in columns]
        if any(keys == [key(known.cell(column)) for column in columns] for known in heading.rows):
            return any(keys)
        names = {key(cell) for cell in heading.main.filled if not is_number(cell)} - {""}
        shared = names & set(map(key, row.filled))
        is_header = len(shared) >= 2 or (
            len(row.filled) == len(heading.main.filled) and key(row.cell(series.times.date)) in shared
        )
        new_unit = any(
            unit_named(row.cell(source.columns[0])) not in (None, source.written_unit)
            for source in series.sources
        )
        if (is_header or new_unit) and not any(map(is_number, row.filled)):
            raise InputError(
                f"{self.grid.where(row.line)} begins a table with other columns or units. "
                "Save each table as a file of its own, and replay them together."
            )
        return False

    def _refuse_time(self, series: Series, row: Row) -> None:
        reader = self.time_readers[series.times]
        text = reader.text(row)
        if not text:
            self._refuse(row.line, "it has readings but no time. Fill in the time")
        elif reader.order and (found := meanings(split_stamp(text)[0])) and reader.order not in found:
            order = _ORDER_WORDS[reader.order]
            self._refuse(
                row.line, f"{quoted(text)} is not in the file's --date-order: {order}. Correct the date"
            )
        else:
            self._refuse(row.line, f"{quoted(text)} is not a date and time from 1970 to 2099. Correct it")

    def _refuse(self, line: int, problem: str) -> None:
        if not self._options.skip_bad_rows:
            raise InputError(
                f"{self.grid.where(line)}: {problem}, or leave such rows out with --skip-bad-rows."
            )
        self._notes.count(
            f"Warning: {self.grid.name}: unreadable rows left out", f"{self.grid.row_word} {line}"
        )

    def _leave_out(self, kind: str, line: int) -> None:
        self._notes.count(f"{self.grid.name}: rows left out as {kind}", f"{self.grid.row_word} {line}")

    def _describe(self) -> None:
        heading = self._layout.heading
        names = heading.names
        for row in heading.rows:
            values = (value for series in self._layout.series for value in _values(series, row))
            if row.line > heading.main.line and any(map(is_number, values)):
                self._warn_untimed(row)
        if self._assembled and self._assembled.note:
            self._notes.add(self._assembled.note)
        for series, zone in zip(self._layout.series, self._zones, strict=True):
            order = self.time_readers[series.times].order
            if self.time_readers[series.times].order_is_presumed:
                self._notes.add(
                    f"Warning: {self.grid.name}: dates with points are taken as day, month, year, though "
                    "another order fits too. --date-order can say otherwise."
                )
            columns = named_columns(self.grid, series.times.all)
            self._notes.add(
                f"Times are in column {' and '.join(quoted(names[column]) for column in columns)}"
                + (f", as {_ORDER_WORDS[order]}" if order else "")
                + (f", read as {zone}." if self._wall_times else ", with their own offset from UTC.")
            )


def _values(series: Series, row: Row) -> Sequence[str]:
    return [row.cell(column) for source in series.sources for column in source.columns]


def _is_same(cell: str, wanted: str) -> bool:
    return cell.strip().casefold() == wanted.strip().casefold()
