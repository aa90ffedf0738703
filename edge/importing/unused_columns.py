"""Columns that feed no channel, but may change what the readings mean: a quality, or the name of a unit."""

import re
from itertools import pairwise
from operator import itemgetter

from edge.errors import InputError
from edge.importing.collisions import OR_TRUST, several_units
from edge.importing.labels import unit_named
from edge.importing.layouts import Layout
from edge.importing.notes import Notes, listed, quoted
from edge.importing.numerals import is_number
from edge.importing.options import LogOptions
from edge.importing.qualities import MAY_BE_QUALITY, is_verdict

_MOST_CELLS = 50
_MOST_CODES = 6
_SOURCE = re.compile(
    "(?:unit|device|source|station|sensor|tag|serial|asset|equipment|location|site|plant|facility|line|stack|host"
    "|oxidi[sz]er|incinerator|rto|machine|logger|channel|point|probe|zone)(id|name|no|number|nr|code)?|(id|name)"
)


class UnusedColumns:
    """Gathers the first few different cells of each, and when they were logged."""

    def __init__(self, layout: Layout) -> None:
        self._layout, self._heading = layout, layout.heading
        self._cells: dict[
            tuple[int, int], dict[str, list[int]]
        ] = {}  # by series and column: first, last, count
        self._watched = [
            column
            for column in layout.unused
            if self._is_named_quality(column)
            or self._is_about_readings(column)
            or self._names_source(column)
            or self._holds_words(column)
        ]

    def see(self, series: int, times: list[int], rows: list[list[str]]) -> None:
        for column in self._watched:
            if len(known := self._cells.setdefault((series, column), {})) > _MOST_CELLS:
                continue
            cells = list(map(str.strip, map(itemgetter(column), rows)))
            last_ms = dict(zip(cells, times, strict=True))
            for cell in list(filter(None, last_ms))[: _MOST_CELLS + 1]:
                ends = times[cells.index(cell)], last_ms[cell]
                first, last, count = known.get(cell, (*ends, 0))
                known[cell] = [min(first, *ends), max(last, *ends), count + cells.count(cell)]

    def check(self, options: LogOptions, notes: Notes) -> None:
        file = self._heading.grid.name
        for (_, column), known in self._cells.items():
            name, cells = self._heading.names[column], list(known)
            if self._names_sources(column, known):
                spans = sorted(known.values())
                if not options.trust_rows and any(after[0] < before[1] for before, after in pairwise(spans)):
                    raise InputError(f"{file}: {several_units(name, cells)} {OR_TRUST}")
                notes.add(f"Warning: {file}: {several_units(name, cells)}")
            elif not options.quality_columns and cells and self._may_be_quality(column, known):
                notes.add(
                    f"Warning: {file}: column {quoted(name)} may say which readings are bad, but was not used. It "
                    f"holds {listed(cells, 6)}. Use it with --quality-column NAME, or give --quality-column none."
                )
        if named := [self._heading.names[c] for c in self._layout.unused if self._heading.texts(c)]:
            notes.add(f"Columns that were not read: {listed(named, 20)}.")

    def _is_about_readings(self, column: int) -> bool:
        """In long form every column is. In wide form, one that bears the name of a channel's."""
        names = (self._heading.word(source.columns[0]) for source in self._layout.sources)
        word = self._heading.word(column)
        return self._layout.tag_column is not None or any(len(name) > 2 and name in word for name in names)

    def _holds_words(self, column: int) -> bool:
        """Or nothing as yet."""
        cells = [row.cell(column) for row in self._heading.sample]
        return any(map(is_verdict, cells)) or not any(map(is_number, cells))

    def _is_named_quality(self, column: int) -> bool:
        return bool(MAY_BE_QUALITY.search(self._heading.word(column)))

    def _may_be_quality(self, column: int, known: dict[str, list[int]]) -> bool:
        """By its name, by its words, or by being about the readings and having a few codes that recur."""
        if column in self._layout.of_other_columns:
            return False
        measured = any(is_number(cell) and not cell.lstrip("-").isdigit() for cell in known)
        codes = self._is_about_readings(column) and 1 < len(known) <= _MOST_CODES and _recur(known)
        return self._is_named_quality(column) or (not measured and (codes or any(map(is_verdict, known))))

    def _names_source(self, column: int) -> re.Match[str] | None:
        return _SOURCE.fullmatch(word) if (word := self._heading.word(column)) else None

    def _names_sources(self, column: int, known: dict[str, list[int]]) -> bool:
        """`ID` may number the rows, `Stack` may be a temperature, and `Unit` may be °C."""
        if not (named := self._names_source(column)) or not 1 < len(known) <= _MOST_CELLS:
            return False
        measured = any(map(is_number, known)) and not named.lastindex
        return _recur(known) and not measured and not all(map(unit_named, known))


def _recur(known: dict[str, list[int]]) -> bool:
    return sum(count for _, _, count in known.values()) >= 2 * len(known)
