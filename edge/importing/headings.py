"""Where a logger file's rows begin, and what the lines above them say about each column."""

import re
from collections import Counter
from collections.abc import Iterator
from functools import cached_property
from itertools import permutations, takewhile

from edge.errors import InputError, suggest
from edge.importing.dates import meanings
from edge.importing.files import NotHere
from edge.importing.grids import Grid, Row
from edge.importing.labels import Label, among, key, matching, split_label, unit_named
from edge.importing.notes import listed, quoted
from edge.importing.numerals import is_number
from edge.importing.timestamps import is_written_date, numeric_stamp

_MAX_HEADING_ROWS = 12
_SAMPLE_ROWS = 200
# Details above a table can hold a few times in a row, but not this many.
_CERTAIN_RUN = 5
_CERTAIN_RUN_OF_NUMBERS = 30

_TIME_NAME = re.compile(
    r"(?:local|utc|gmt|sample|log|scan|event|unix)?"
    r"(?:date|(?:date)?(?:and)?time(?:stamp|string)?|timedate|dt|ts|tstamp|epoch|datum|(?:datum)?(?:uhr)?zeit"
    r"(?:stempel)?|(?:date)?heure|horodatage|fecha|(?:fechay?|data)?hora)(?:local|utc|gmt|s|ms)?"
)
_DETAIL = re.compile(
    r"\W*(?:start|begin|end|stop|finish|trigger|first|last|export|creat|generat|print|sav|download|report|period"
    r"|from|to|date|time)(?:e?d|ped|ed on|ed at)?(?:[ :][^0-9]*)?",
    re.IGNORECASE,
)


def is_time_name(heading: str) -> bool:
    return bool(_TIME_NAME.fullmatch(key(split_label(heading).name)))


def may_be_time(cell: str) -> bool:
    cell = cell.strip()
    return len(cell) >= 5 and bool(numeric_stamp(cell) or is_written_date(cell) or meanings(cell))


def _time_cells(row: Row) -> set[int]:
    """The columns that may hold this row's time. `Start time, 2026-03-14` is a detail and has none."""
    filled = row.filled
    if len(filled) > 1 and _DETAIL.fullmatch(filled[0][:80]):
        return set()
    return {column for column, cell in enumerate(row.cells) if may_be_time(cell)}


def candidate_headings(grid: Grid) -> Iterator["Heading"]:
    """A heading for each place near the top where rows with times begin, until one is beyond doubt."""
    runs: dict[int, int] = {}
    for index, row in enumerate(grid.head):
        columns = _time_cells(row) if len(row.cells) > 1 and row.line > grid.header_line else set()
        if columns and not columns & runs.keys():
            yield Heading(grid, index, columns)
        runs = {column: runs.get(column, 0) + 1 for column in columns}
        for column, run in runs.items():
            if run >= (_CERTAIN_RUN if is_written_date(row.cells[column]) else _CERTAIN_RUN_OF_NUMBERS):
                return


class Heading:
    """The rows that describe the columns: `main` names them, and others may give tags, units and kinds."""

    def __init__(self, grid: Grid, start: int, time_columns: set[int]) -> None:
        self.grid = grid
        below = grid.head[start : start + _SAMPLE_ROWS]
        self.sample = [row for row in below if any(may_be_time(row.cell(column)) for column in time_columns)]
        self._time_columns = time_columns
        self._matches: dict[str, list[int]] = {}
        self.rows = self._heading_rows([row for row in grid.head[:start] if row.line >= grid.header_line])
        self.main = self._main_row()
        self.preamble = [row for row in grid.head[:start] if row not in self.rows]
        # Rows below this line are data, or must be explained.
        self.last_line = self.rows[-1].line if self.rows else below[0].line - 1
        usual = Counter(len(row.cells) for row in self.sample).most_common(1)[0][0]
        self.width = max(len(row.cells) for row in self.rows) if self.rows else usual

    def _heading_rows(self, above: list[Row]) -> list[Row]:
        while above and (len(above[-1].filled) < 2 or self._is_damaged_data(above)):
            if self._is_lone_heading(above[-1]):
                break
            above = above[:-1]
        near = list(takewhile(lambda row: not self._is_timed(row), reversed(above[-_MAX_HEADING_ROWS:])))
        # The header proper is the top row to call the time column so, or else the fullest.
        named = [row for row in near if self._names_time(row) and len(row.filled) > 1]
        fullest = max((len(row.filled) for row in near), default=0)
        top = next((row for row in reversed(named) if 2 * len(row.filled) > fullest), None)
        top = top or next((row for row in near if len(row.filled) == fullest), None)
        if top is None:
            return []
        reach = max(column for column, cell in enumerate(top.cells) if cell.strip())

        def belongs(row: Row) -> bool:
            labelled = key(row.cell(0)).startswith(("unit", "tag", "pen", "ch")) and len(row.cells) > reach
            spans = bool(row.cell(reach) or (row.cell(reach - 1) and reach > 2))
            # `Start:, Now, Stop:, Never` lists settings, however well it lines up with the columns.
            settings = sum(cell.endswith((":", "=")) for cell in row.filled) > 1
            return row.line >= top.line or ((spans or labelled) and not settings)

        return list(takewhile(belongs, near))[::-1]

    def _is_timed(self, row: Row) -> bool:
        # A serial number above a column can look like a spreadsheet's date.
        return any(c in self._time_columns or is_written_date(row.cells[c]) for c in _time_cells(row))

    def _is_lone_heading(self, row: Row) -> bool:
        """One unit, or one name beside an unnamed time column, as opposed to `Sampling Data`."""
        return len(row.filled) == 1 and not row.cell(0) and not is_number(row.filled[0])

    def _is_damaged_data(self, above: list[Row]) -> bool:
        """A first row whose time cannot be read must be refused, not taken for a heading."""
        row = above[-1]
        if not any(map(is_number, row.cells)) or self._names_time(row):
            return False
        times = [row.cell(column) for column in self._time_columns]
        if not all(times) and any(map(self._names_time, above)):
            return True
        measured = any(re.search(r"\d[.,]\d", cell) and is_number(cell) for cell in row.cells)
        return measured or any(re.search(r"^\d|\d:\d|^#[#A-Z]{3}", time) for time in times)

    def _names_time(self, row: Row) -> bool:
        return any(is_time_name(row.cell(column)) for column in self._time_columns)

    def _main_row(self) -> Row:
        def worth(row: Row) -> tuple[bool, int, int]:
            describes = key(row.cell(0)) in ("kind", "type", "unit", "units")
            names = set() if describes else {cell for cell in row.filled if not unit_named(cell)}
            return self._names_time(row), len(names), -row.line if self._names_time(row) else row.line

        return max(self.rows, key=worth, default=Row(0, []))

    def texts(self, column: int) -> list[str]:
        """Everything written above a column, its main name first."""
        rows = [self.main, *(row for row in self.rows if row is not self.main)]
        return [text for row in rows if (text := row.cell(column))]

    @cached_property
    def names(self) -> list[str]:
        """What to call each column. Twins gain the word that tells them apart, such as `0001 Min`."""
        names = [self.main.cell(column) for column in range(self.width)]
        for row in reversed(self.rows):
            longer = [f"{name} {row.cell(column)}".strip() for column, name in enumerate(names)]
            before, after = Counter(names), Counter(longer)
            names = [new if after[new] < before[old] else old for old, new in zip(names, longer, strict=True)]
        counts = Counter(names)
        return [name if name and counts[name] == 1 else f"#{n}" for n, name in enumerate(names, 1)]

    def word(self, column: int) -> str:
        """A column's main name, reduced for comparing with known words."""
        return key(split_label(self.main.cell(column)).name)

    def matches(self, wanted: str) -> list[int]:
        if (position := re.fullmatch(r"#([0-9]{1,4})", wanted)) and 0 < int(position[1]) <= self.width:
            return [int(position[1]) - 1]
        if wanted not in self._matches:
            others = [self._without_row_label(row) for row in self.rows if row is not self.main]
            found: Iterator[list[int]] = filter(
                None, (matching(wanted, names) for names in (self.main.cells, self.names, *others))
            )
            self._matches[wanted] = next(found, []) or self._matches_of_two_rows(key(wanted))
        return self._matches[wanted]

    def _without_row_label(self, row: Row) -> list[str]:
        """A first cell above the header, as in `101, firebox, Type K`, names its row and not the column."""
        labels_row = row.line < self.main.line and self.main.cell(0) and self._names_time(self.main)
        return ["", *row.cells[1:]] if labels_row and len(self._time_columns) == 1 else row.cells

    def _matches_of_two_rows(self, wanted: str) -> list[int]:
        """`firebox Max` is the column with the tag `firebox` and the kind `Max`."""
        return [
            column
            for column in range(self.width)
            if any(
                wanted.startswith(key(first)) and key(f"{first} {second}") == wanted
                for first, second in permutations(self.texts(column), 2)
            )
        ]

    def shed_sample(self) -> None:
        """Keep only a few rows, once the columns are known."""
        del self.sample[_CERTAIN_RUN:]

    def find(self, wanted: str, remedy: str) -> int:
        """The one column of this name. `remedy` is the flag that would name another."""
        found = self.matches(wanted)
        if len(found) > 1:
            choices = listed(self.names[column] for column in found)
            raise InputError(
                f"{self.grid.name} has several columns that could be {quoted(wanted)}: {choices}. "
                f"Choose one with {remedy}."
            )
        if not found:
            raise self.lacks(wanted, remedy)
        return found[0]

    def lacks(self, wanted: str, remedy: str) -> NotHere:
        hint = suggest(wanted, (name[:100] for name in self.names))
        return NotHere(
            f"{self.grid.name} has no column {quoted(wanted)}. {hint + ' ' if hint.startswith('Did') else ''}"
            f"Its columns are: {self.listing()}. Name the right one with {remedy}.",
            closeness=len(self.sample) + self.width,
        )

    def listing(self) -> str:
        used = (c for c in range(self.width) if self.texts(c) or any(row.cell(c) for row in self.sample))
        return listed(self.names[column] for column in used)

    def label(self, column: int) -> Label:
        """A column's name and unit, from whichever rows give them."""
        labels = [split_label(self.main.cell(column))]
        for row in self.rows:
            text = row.cell(column)
            says_unit = any(key(cell).startswith(("unit", "einheit")) for cell in row.cells[:2])
            if row is not self.main and text and says_unit:
                labels.append(Label(text, unit_named(text), text.strip("-") or None))
            elif unit := unit_named(text):
                labels.append(Label(text, unit, text))
            elif row is not self.main and (label := split_label(text)).unit:
                labels.append(label)
        best = min(
            labels, key=lambda label: (not label.unit, label.doubtful, label.unit == "K", not label.remark)
        )
        if any(other.unit not in (None, best.unit, "K") and not other.doubtful for other in labels):
            best = best._replace(doubtful=True)
        return among(best._replace(name=labels[0].name), self.main.cells)
