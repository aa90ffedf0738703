"""One channel's cells as values in its unit, or as flags."""

import math
import re
from collections import Counter
from dataclasses import dataclass
from fractions import Fraction
from functools import cache, lru_cache
from operator import itemgetter

from edge.errors import InputError
from edge.importing.blocks import Cell
from edge.importing.grids import Grid
from edge.importing.labels import key, split_label, unit_named
from edge.importing.markers import HUGE, STATES, flag_of_text, numeric_markers
from edge.importing.notes import Notes, quoted
from edge.importing.numerals import Numerals
from edge.importing.options import LogOptions
from edge.importing.qualities import QualityColumn
from edge.quality import BAD, MISSING, OK, OVER_RANGE, UNDER_RANGE
from edge.units import STATE, convert, convertible, symbol

_WITH_UNIT = re.compile(r"(.*?\d)\s*([^\d\s.,].*)")
_SHORT_RUN = 16
_MOST_MARKS_NAMED = 4


@dataclass(frozen=True)
class Source:
    """Where a channel's readings are. The first of `columns` that is filled has the value."""

    channel: str
    unit: str
    columns: tuple[int, ...]
    written_unit: str
    unit_column: int | None = None
    quality: QualityColumn | None = None


def fits(written: str, unit: str) -> bool:
    """Whether readings in the written unit can feed a channel. A site's own unit fits only itself."""
    return convertible(written, unit) or written == unit_named(unit) or written[0] == unit[:1] == "%"


@cache
def _linear(written: str, unit: str) -> tuple[float, float]:
    if not convertible(written, unit):
        return 1.0, 0.0
    return float(convert(Fraction(1), written, unit, difference=True)), float(
        convert(Fraction(0), written, unit)
    )


def is_plain(marker: str) -> bool:
    """Whether a marker is a number, which then stands for every way to write it."""
    return bool(re.fullmatch(r"[+-]?\d+(?:[.,]\d+)?(?:e[+-]?\d+)?", marker))


def as_written(value: float, source: Source) -> str:
    """A channel's value in the file's own unit."""
    factor, shift = _linear(source.written_unit, source.unit)
    return f"{round((value - shift) / factor, 6):.12g}"


def _converted(cells: list[Cell], written: str, unit: str) -> list[Cell]:
    factor, shift = _linear(written, unit)
    if (factor, shift) == (1.0, 0.0):
        return cells
    # Dropping the binary noise keeps 1472 °F at exactly 800 °C.
    return [cell if isinstance(cell, str) else round((cell * factor + shift) * 1e9) / 1e9 for cell in cells]


class ChannelReader:
    """Turns one channel's cells into values and flags."""

    def __init__(
        self, source: Source, grid: Grid, numerals: Numerals, options: LogOptions, notes: Notes
    ) -> None:
        self._source = source
        self._grid = grid
        self._numerals = numerals
        self._notes = notes
        self._unit_is_given = source.channel in options.column_units
        given = {text.strip().casefold(): meaning for text, meaning in options.markers.items()}
        self._given_states = {text: STATES[meaning] for text, meaning in given.items() if meaning in STATES}
        self._words = {text: flag for text, flag in given.items() if flag not in STATES}
        self._markers = numeric_markers(source.written_unit)
        for text, flag in self._words.items():
            if is_plain(text):
                self._markers[float(text.replace(",", "."))] = flag

    def read(self, rows: list[list[str]], lines: list[int]) -> list[Cell]:
        source = self._source
        texts = list(map(itemgetter(source.columns[0]), rows))
        for column in source.columns[1:]:
            texts = [row[column] if _is_null(text) else text for text, row in zip(texts, rows, strict=True)]
        cells = self._states(texts) if source.unit == STATE else self._numbers(texts, lines)
        if source.unit_column is None or self._unit_is_given or source.unit == STATE:
            cells = _converted(cells, source.written_unit, source.unit)
        else:
            units = map(itemgetter(source.unit_column), rows)
            cells = [self._in_row_unit(*row) for row in zip(cells, units, lines, strict=True)]
        if source.quality is None:
            return cells
        marks = list(map(itemgetter(source.quality.column), rows))
        counts = Counter(marks)
        flags = {mark: source.quality.flag(mark) for mark in counts}
        for mark, count in counts.items():
            if flags[mark] != OK:
                sentence = f"Channel {source.channel}: readings voided by column {source.quality.name}"
                self._notes.count(sentence, quoted(mark), count)
                if len(voided := self._notes.voided.setdefault(source.channel, {})) < _MOST_MARKS_NAMED:
                    voided[f"{source.quality.name} is {quoted(mark)}"] = None
        return [cell if flags[mark] == OK else flags[mark] for cell, mark in zip(cells, marks, strict=True)]

    def _numbers(self, texts: list[str], lines: list[int]) -> list[Cell]:
        values = self._numerals.floats(texts)
        if values is not None and math.hypot(*values) < HUGE and self._markers.keys().isdisjoint(values):
            return list(values)
        if len(texts) <= _SHORT_RUN:
            return list(map(self._number, texts, lines))
        # A few odd cells should not slow the thousands around them.
        size = max(_SHORT_RUN, len(texts) // 16)
        starts = range(0, len(texts), size)
        return [cell for at in starts for cell in self._numbers(texts[at : at + size], lines[at : at + size])]

    def _number(self, cell: str, line: int) -> Cell:
        text = cell.strip()
        if not text:
            return MISSING
        if self._words.get(text.casefold(), OK) != OK:
            return self._words[text.casefold()]
        if (plain := self._numerals.plain(cell, line)) is not None:
            return self._checked(float(plain))
        match = _WITH_UNIT.fullmatch(text[:100])
        if match and (unit := unit_named(match[2])) and (plain := self._numerals.plain(match[1], line)):
            self._check_unit(unit, line)
            value = self._checked(float(plain))
            return value if self._unit_is_given else _converted([value], unit, self._source.written_unit)[0]
        return self._flagged(flag_of_text(text), text)

    def _checked(self, value: float) -> Cell:
        flag = self._markers.get(value, OK if abs(value) < HUGE else OVER_RANGE if value > 0 else UNDER_RANGE)
        return value if flag == OK and math.isfinite(value) else self._flagged(flag, f"{value:.15g}")

    def _flagged(self, flag: str, text: str) -> str:
        self._notes.count(f"Channel {self._source.channel}: cells flagged {flag}", quoted(text))
        return flag

    def _states(self, texts: list[str]) -> list[Cell]:
        known = {text: self._state(text) for text in set(texts)}
        if BAD not in known.values():
            return list(map(known.__getitem__, texts))
        return [self._flagged(BAD, text) if known[text] == BAD else known[text] for text in texts]

    def _state(self, cell: str) -> Cell:
        text = cell.strip().casefold()
        if not text:
            return MISSING
        if self._words.get(text, OK) != OK:
            return self._words[text]
        if text in self._given_states:
            return self._given_states[text]
        if re.fullmatch(r"\+?0*[01](?:[.,]0*)?(?:e[+-]?0+)?", text):
            return float(text.replace(",", "."))
        # The key of -1 or 0.1 is made of digits that are not the whole story.
        return BAD if re.search(r"\d", text) else STATES.get(key(text), BAD)

    def _in_row_unit(self, cell: Cell, written: str, line: int) -> Cell:
        if isinstance(cell, str):
            return cell
        if (unit := _unit_in(written)) is not None:
            self._check_unit(unit, line)
        elif written.strip() and key(written) != key(self._source.unit):
            sentence = f"Warning: channel {self._source.channel}: unknown units were taken as "
            self._notes.count(sentence + symbol(self._source.written_unit), quoted(written))
        return _converted([cell], unit or self._source.written_unit, self._source.unit)[0]

    def _check_unit(self, written: str, line: int) -> None:
        if not self._unit_is_given and not fits(written, self._source.unit):
            raise misfit(self._grid.where(line), written, self._source.channel, self._source.unit)


@lru_cache(maxsize=256)
def _unit_in(cell: str) -> str | None:
    """Hand-held meters put the probe before the unit, as in `T1 KTemp F`."""
    label = split_label(cell)
    return unit_named(cell) or (None if label.doubtful else label.unit)


def _is_null(text: str) -> bool:
    return text.strip().casefold() in ("", "null", "none", "\\n")


def misfit(where: str, written: str, channel: str, unit: str) -> InputError:
    return InputError(
        f"{where} is in {symbol(written)}, which cannot be converted to the {symbol(unit)} of channel "
        f"{channel}. Choose another column with --map, or if the label is wrong give --unit {channel}={unit}."
    )
