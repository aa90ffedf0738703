"""Numbers as they are written in different places. The decimal mark is decided once for a file."""

import re
import unicodedata
from collections.abc import Collection, Iterator
from contextlib import suppress
from functools import cached_property

import msgspec

from edge.errors import InputError
from edge.importing.conventions import DecimalMark
from edge.importing.grids import Grid, SheetNumber
from edge.importing.notes import quoted


def _grammar(mark: str, thousands: str) -> re.Pattern[str]:
    whole = rf"[1-9]\d{{0,2}}(?P<gap>[{thousands} '\u2019])\d{{3}}(?:(?P=gap)\d{{3}})*|\d{{1,40}}"
    return re.compile(
        rf"(?P<sign>[+-]?) *(?=[{mark}]?\d)(?P<whole>{whole})?(?:[{mark}](?P<part>\d{{0,40}}))?"
        r"(?P<power>[eE][+-]?\d{1,3})?",
        re.ASCII,
    )


_GRAMMARS: dict[DecimalMark, re.Pattern[str]] = {"point": _grammar(".", ","), "comma": _grammar(",", ".")}
_FLOATS = msgspec.json.Decoder(list[float])
_TRAILING_UNIT = re.compile(r"(?<=\d) *[%°A-Za-z]\D*$")
# Except for what could be a marker: 32,767, 65,535 or 99,999.
_TOO_LARGE_IF_THOUSANDS = re.compile(r"[+-]?\d{2,3}[.,](?!767|768|535|999)\d{3}")


def _tidy(cell: str) -> str:
    text = unicodedata.normalize("NFKC", cell).strip().replace("\u2212", "-").replace("\u2013", "-")
    # A leading apostrophe, or ="...", keeps a spreadsheet from reformatting a cell.
    text = text.removeprefix("'").removeprefix("=").strip('"')
    if text.startswith("(") and text.endswith(")"):
        return "-" + text[1:-1]
    return "-" + text[:-1] if text.endswith("-") else text


def _read(text: str, mark: DecimalMark) -> str | None:
    if not (match := _GRAMMARS[mark].fullmatch(text)) or (match["gap"] and match["power"]):
        return None
    whole = (match["whole"] or "0").replace(match["gap"] or " ", "")
    return f"{match['sign']}{whole}.{match['part'] or 0}{match['power'] or ''}"


def is_number(cell: str) -> bool:
    text = _tidy(cell)
    return any(_read(text, mark) for mark in _GRAMMARS)


class Numerals:
    """Reads the numbers in some columns of one file. Those in `small` columns never reach 10,000."""

    def __init__(
        self,
        grid: Grid,
        after_line: int,
        columns: Collection[int],
        mark: DecimalMark | None,
        small: Collection[int] = (),
    ) -> None:
        self._small = small
        self._grid = grid
        self._after_line = after_line
        self._columns = columns
        self._given = mark
        self._proof = ""

    @cached_property
    def mark(self) -> DecimalMark | None:
        """From the first number that can be read only one way. Other columns are a last resort."""
        if self._given:
            return self._given
        hints: set[DecimalMark] = set()
        for line, column, text in self._cells_with_marks():
            marks = [mark for mark in _GRAMMARS if _read(text, mark)]
            # Where commas part the cells, a point is never a thousands separator.
            sure = len(marks) == 1 or (marks and self._grid.delimiter == "," and "," not in text)
            if sure and column in self._columns:
                self._proof = f"{quoted(text)} on {self._grid.row_word} {line}"
                return marks[0]
            if len(marks) == 1 and text.count(".") < 2 and text.count(",") < 2:
                hints.update(marks)
            elif marks and column in self._small and _TOO_LARGE_IF_THOUSANDS.fullmatch(text):
                hints.add("point" if "." in text else "comma")
        self._proof = "the other numbers"
        return hints.pop() if len(hints) == 1 else None

    def _cells_with_marks(self) -> Iterator[tuple[int, int, str]]:
        for row in self._grid.rows(self._after_line):
            for column, cell in enumerate(row.cells):
                if ("." in cell or "," in cell or not cell.isascii()) and not isinstance(cell, SheetNumber):
                    text = _tidy(_TRAILING_UNIT.sub("", cell[:100]))
                    if "." in text or "," in text:
                        yield row.line, column, text

    def plain(self, cell: str, line: int) -> str | None:
        """The number as Python writes it, or None if the cell holds none."""
        if isinstance(cell, SheetNumber):
            return cell
        text = _tidy(cell)
        point, comma = _read(text, "point"), _read(text, "comma")
        if point == comma:
            return point
        if self.mark is None:
            raise InputError(
                f"{self._grid.where(line)}: {quoted(cell)} is ambiguous: no other number shows whether it "
                "has a decimal mark or a thousands separator. Give --decimal point or --decimal comma."
            )
        number = point if self.mark == "point" else comma
        if number is None and not self._given:
            raise InputError(
                f"{self._grid.where(line)}: {quoted(cell)} does not fit the decimal {self.mark} of "
                f"{self._proof}. Correct the cell, or give --decimal point or --decimal comma."
            )
        return number

    def floats(self, cells: list[str]) -> list[float] | None:
        """The quick way through a column of ordinary numbers. None if a cell needs a closer look."""
        text = "\n".join(cells)
        if "_" in text or text.count("\n") >= len(cells):
            return None
        if "," in text:
            if "." in text or self.mark != "comma":
                return None
            cells = text.replace(",", ".").split("\n")
        elif "." in text:
            from_sheet = self._grid.delimiter is None
            if (
                any(type(cell) is str and "." in cell for cell in cells)
                if from_sheet
                else self.mark != "point"
            ):
                return None
        with suppress(msgspec.MsgspecError):  # the quickest, for numbers as JSON writes them
            if len(values := _FLOATS.decode(f"[{','.join(cells)}]")) == len(cells):
                return values
        try:
            return list(map(float, cells))
        except ValueError:
            return None
