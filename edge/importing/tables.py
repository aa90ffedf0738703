"""Small tables from a spreadsheet or a CSV file, such as a month's usage, as typed columns.

table = open_table(path, {"date": ["day"], "volume_l": ["volume"]}, conventions=conventions)
for row, (day, volume) in enumerate(zip(table.dates("date"), table.numbers("volume_l"))):
    if volume is None:
        raise table.error(row, "volume_l", "is empty. Enter the litres used.")
"""

import re
from collections.abc import Mapping, Sequence
from datetime import date
from difflib import SequenceMatcher
from fractions import Fraction
from functools import partial
from itertools import islice
from pathlib import Path

from edge.errors import InputError
from edge.importing.conventions import Conventions, DateOrder
from edge.importing.dates import DateEvidence, meanings, month_start, order_in_heading
from edge.importing.files import NotHere, find_table
from edge.importing.grids import Grid, Row, SheetNumber
from edge.importing.labels import key, matching, split_label
from edge.importing.margins import Width, is_summary
from edge.importing.notes import Notes, listed, quoted
from edge.importing.numerals import Numerals, is_number
from edge.importing.timestamps import day_of, is_written_date, numeric_stamp, split_stamp, time_of_day

MAX_TABLE_ROWS = 200_000

_MAX_TITLE_ROWS = 100
_PERCENT = re.compile(r"%|\b(?:percent|pct)", re.IGNORECASE)

Names = Mapping[str, Sequence[str]]
"""Each column's name, with the other headings that it may have."""


def open_table(
    path: Path, required: Names, optional: Names | None = None, conventions: Conventions | None = None
) -> "Table":
    """Find the header that has every required column, in any letter case or spacing and with any unit."""
    conventions = conventions or Conventions()
    grid, header, columns = find_table(path, conventions, partial(_find_header, required, optional or {}))
    table = Table(grid, header, columns, conventions)
    table.warn_of_near_misses({**required, **(optional or {})})
    return table


def _words(heading: str) -> str:
    return f" {' '.join(re.findall(r'[a-z0-9]+', heading[:100].casefold()))} "


def _resembles(heading: str, name: str) -> bool:
    given, known = _words(heading), _words(name)
    return known in given or (len(name) > 4 and SequenceMatcher(None, given, known).ratio() >= 0.85)


def _find_header(required: Names, optional: Names, grid: Grid) -> tuple[Grid, Row, dict[str, int]]:
    best: tuple[int, int, Row, list[str]] | None = None
    for row in grid.head[:_MAX_TITLE_ROWS]:
        found = _columns({**required, **optional}, row)
        absent = [name for name in required if name not in found]
        if found and not absent:
            for name, columns in found.items():
                if len(columns) > 1:
                    raise InputError(
                        f"{grid.where(row.line)}: several columns could be {name!r}: "
                        f"{listed(row.cells[column] for column in columns)}. Rename or remove all but one."
                    )
            return grid, row, {name: columns[0] for name, columns in found.items()}
        if best is None or (len(found), len(row.filled)) > best[:2]:
            best = (len(found), len(row.filled), row, absent)
    assert best is not None
    raise NotHere(
        f"{grid.name} has no column {listed(best[3])}. Its columns ({grid.row_word} {best[2].line}) are: "
        f"{listed(best[2].filled)}. Rename or add the column.",
        closeness=best[0],
    )


def _columns(names: Names, row: Row) -> dict[str, list[int]]:
    """A column goes to the name that fits it whole before one that fits it without its unit."""
    found: dict[str, list[int]] = {}
    keys = [key(cell) for cell in row.cells]
    for whole in (True, False):
        for name, others in names.items():
            taken = {column for columns in found.values() for column in columns}
            for spelling in (name, *others):
                columns = [column for column in matching(spelling, row.cells) if column not in taken]
                if name not in found and columns and (key(spelling) in keys or not whole):
                    found[name] = columns
    return found


class Table:
    """The rows below a header, without blank rows, totals and footers. Each column is a list in row order."""

    def __init__(self, grid: Grid, header: Row, columns: Mapping[str, int], conventions: Conventions) -> None:
        self.name = grid.name
        self._grid = grid
        self._header = header
        self._columns = columns
        self._conventions = conventions
        self._notes = Notes()
        rows = list(islice(grid.rows(header.line), MAX_TABLE_ROWS + 1))
        if len(rows) > MAX_TABLE_ROWS:
            raise InputError(
                f"{grid.name} has more than the limit of {MAX_TABLE_ROWS:,} rows. Split it by year."
            )
        self._units = rows.pop(0) if rows and self._is_unit_row(rows[0]) else Row(0, [])
        self._rows = self._body(rows)
        numeric = [column for column in columns.values() if self._mostly_numbers(column)]
        self._numerals = Numerals(grid, header.line, numeric, conventions.decimal)

    def __len__(self) -> int:
        return len(self._rows)

    def __contains__(self, name: str) -> bool:
        return name in self._columns

    @property
    def notes(self) -> list[str]:
        """The rows that were left out, for the user to see."""
        return list(self._notes)

    def warn_of_near_misses(self, names: Names) -> None:
        """A column that is ignored though it looks like one of these, as `bead_diameter_ft` does."""
        absent = [name for name in names if name not in self]
        for column, heading in enumerate(self._header.cells):
            if column in self._columns.values() or not any(row.cell(column) for row in self._rows):
                continue
            if meant := [name for name in absent if _resembles(heading, name)]:
                stem = min(meant, key=len)
                known = [name for name in names if name.startswith(f"{stem}_")] or [stem]
                self._notes.add(
                    f"Warning: {self.name}: the column {quoted(heading)} is not understood, and was ignored. "
                    f"If it is meant to count, make it {' or '.join(known)}."
                )

    def heading(self, name: str) -> str:
        """The column's heading as it is written."""
        return self._header.cell(self._columns[name])

    def unit(self, name: str) -> str | None:
        """What the heading has in brackets or after a comma, or else what the unit row has, as written."""
        written = split_label(self.heading(name)).remark
        return written or self._units.cell(self._columns[name]).strip("()[]- ") or None

    def where(self, row: int) -> str:
        return self._grid.where(self._rows[row].line)

    def error(self, row: int, name: str, problem: str) -> InputError:
        """An error that names the file, the row and the column, followed by `problem`."""
        return InputError(
            f"{self.where(row)}: {quoted(self.heading(name) if name in self else name)} {problem}"
        )

    def texts(self, name: str) -> list[str]:
        """Cells without stray spaces. An optional column that is absent reads as empty cells."""
        return [" ".join(cell.strip("\0").split()) for cell in self._cells(name)]

    def numbers(self, name: str) -> list[Fraction | None]:
        """Exact numbers, with None for an empty cell. A percent sign is refused: see `fractions`."""
        return [self._number(row, name, cell) for row, cell in enumerate(self._cells(name))]

    def fractions(self, name: str, *, percent: bool = False) -> list[Fraction | None]:
        """Shares, where 1 is the whole. A cell is a percentage if it, its heading or `percent` says so."""
        cells = self._cells(name)
        if name in self and _PERCENT.search(f"{self.heading(name).replace('_', ' ')} {self.unit(name)}"):
            percent = True
        signed = [cell.strip().endswith(("%", "\uff05")) for cell in cells]
        numbers = [
            self._number(row, name, cell.strip()[:-1] or cell if signed[row] else cell)
            for row, cell in enumerate(cells)
        ]
        bare = [(row, number) for row, number in enumerate(numbers) if number and not signed[row]]
        if (
            percent
            and bare
            and all(n <= 1 for _, n in bare)
            and any(isinstance(c, SheetNumber) for c in cells)
        ):
            # A workbook stores a cell shown as 45 % as 0.45, and its format cannot be seen from here.
            raise self.error(
                bare[0][0],
                name,
                f"holds {float(bare[0][1])}, which may be a percentage or a fraction shown as one. "
                "Save the sheet as CSV, which keeps the percent signs.",
            )
        return [n / 100 if n and (percent or sign) else n for n, sign in zip(numbers, signed, strict=True)]

    def dates(self, name: str, *, months: bool = False) -> list[date]:
        """Every row's date, without any time of day. With `months`, `2026-03` is that month's first day."""
        cells = self.texts(name)
        order = self._date_order(name, cells)
        days = []
        for row, cell in enumerate(cells):
            text, clock = split_stamp(cell)
            day = meanings(text).get(order) if not clock or time_of_day(clock) else None
            if day is None and (stamp := numeric_stamp(cell)):
                day = day_of(stamp.clock_ms)
            if (day := day or (month_start(cell) if months else None)) is None:
                found = f"holds {quoted(cell)}, which is not a date" if cell else "is empty"
                ordered = f" in the order {order}" if meanings(text) else ""
                raise self.error(row, name, f"{found}{ordered}. Write a date such as 2026-03-31.")
            days.append(day)
        return days

    def _date_order(self, name: str, cells: list[str]) -> DateOrder:
        if self._conventions.date_order:
            return self._conventions.date_order
        evidence = DateEvidence()
        for row, cell in enumerate(cells):
            evidence.see(split_stamp(cell)[0], self.where(row))
        if name in self and (stated := order_in_heading(f"{self.heading(name)} {self.unit(name)}")):
            evidence.keep([stated])
        return evidence.decide()

    def _cells(self, name: str) -> list[str]:
        column = self._columns.get(name)
        return ["" if column is None or column >= len(row.cells) else row.cells[column] for row in self._rows]

    def _number(self, row: int, name: str, cell: str) -> Fraction | None:
        if not cell.strip():
            return None
        if (number := self._numerals.plain(cell, self._rows[row].line)) is None:
            mark = f" with a decimal {self._conventions.decimal}" if self._conventions.decimal else ""
            raise self.error(
                row, name, f"holds {quoted(cell)}, which is not a number{mark}. Correct the cell."
            )
        return Fraction(number)

    def _mostly_numbers(self, column: int) -> bool:
        cells = [cell for row in self._rows[:1000] if (cell := row.cell(column))]
        return 2 * sum(is_number(cell.rstrip("%")) for cell in cells) >= len(cells)

    def _is_unit_row(self, row: Row) -> bool:
        return not any(re.search(r"(?<![A-Za-z^])\d", row.cell(column)) for column in self._columns.values())

    def _body(self, rows: list[Row]) -> list[Row]:
        header = [key(cell) for cell in self._header.filled]
        width = Width(self._grid, len(self._header.cells), self._header.cells[-1:], rows)
        kept = [row for row in rows if not self._is_margin(row, header)]
        while kept and self._is_footer(kept[-1]):
            kept.pop()
        lines = {row.line for row in kept}
        for row in rows:
            if row.line not in lines:
                example = f"{self._grid.row_word} {row.line}, {quoted(row.filled[0])}"
                self._notes.count(f"{self.name}: rows left out as totals, headings or remarks", example)
            elif width.overflows(row.cells):
                raise InputError(f"{self._grid.where(row.line)}: {width.complaint(row.cells)}.")
        return kept

    def _is_margin(self, row: Row, header: list[str]) -> bool:
        filled = row.filled
        if any(map(is_written_date, filled)):
            return False
        if filled == self._units.filled or (key(filled[0]) == header[0] and list(map(key, filled)) == header):
            return True
        # A material may be called Total Bond, but its row is complete and does not begin with it.
        complete = all(row.cell(column) for column in self._columns.values())
        return is_summary(row) and not (complete and is_number(filled[0]))

    def _is_footer(self, row: Row) -> bool:
        """A remark or a signature: it fills few of the columns, and none with a number."""
        cells = [cell for column in self._columns.values() if (cell := row.cell(column))]
        first = row.filled[0]
        return (
            len(cells) <= min(2, len(self._columns) - 1)
            and not any(is_number(cell.rstrip("%")) for cell in cells)
            and not is_written_date(first)
        )
