"""A delimited text file or a sheet, as numbered rows of text cells."""

import csv
import os
import re
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import chain, islice
from pathlib import Path
from typing import NamedTuple

from edge.errors import InputError
from edge.importing.text import open_text

MAX_LINE_CHARS = 100_000
MAX_COLUMNS = 2_000
HEAD_ROWS = 1_000
CHUNK_CELLS = 30_000

# In order of trust: a comma is also a decimal mark, and common in prose.
_DELIMITERS = "\t;|,"
_CONTROLS = re.compile(r"\0+|[\x01-\x08\x0e-\x1a]")
_READ_CHARS = 1 << 16
_HEAD_CELLS = 100_000
_LINES_SNIFFED = 300


class Row(NamedTuple):
    """The cells of one row, and its number in the file."""

    line: int
    cells: list[str]

    def cell(self, column: int) -> str:
        return self.cells[column].strip() if column < len(self.cells) else ""

    @property
    def filled(self) -> list[str]:
        return [text for cell in self.cells if (text := cell.strip())]


class Chunk(NamedTuple):
    """Some rows, with their numbers and how far into the file they reach."""

    lines: Sequence[int]
    rows: list[list[str]]
    fraction_read: float


class SheetNumber(str):
    """A workbook's own number, whose point is a decimal mark whatever the text cells use."""

    __slots__ = ()


class Grid(ABC):
    """Rows of text cells, from whatever kind of file."""

    name: str
    row_word: str
    delimiter: str | None
    unfinished_line: int | None = None  # the last, if it has no line end
    header_line = 0  # where that is known, lines above it name no column

    @abstractmethod
    def chunks(self) -> Iterator[Chunk]:
        """Read from the top. Each call is a new pass."""

    def rows(self, after_line: int = 0) -> Iterator[Row]:
        """Every row that is not blank."""
        for chunk in self.chunks():
            for line, cells in zip(chunk.lines, chunk.rows, strict=True):
                if line > after_line and "".join(cells).strip():
                    yield Row(line, cells)

    @cached_property
    def head(self) -> list[Row]:
        """The first rows, in which the header must be."""
        rows: list[Row] = []
        cells = 0
        for row in islice(self.rows(), HEAD_ROWS):
            rows.append(row)
            if (cells := cells + len(row.cells)) > _HEAD_CELLS:
                break
        return rows

    def forget(self) -> None:
        """Free what has been read. A replay may have a file for every day of a year."""
        vars(self).pop("head", None)

    def where(self, line: int) -> str:
        return f"{self.name}, {self.row_word} {line}"

    def check_width(self, line: int, columns: int) -> None:
        if columns > MAX_COLUMNS:
            raise InputError(
                f"{self.where(line)} has {columns:,} columns; the limit is {MAX_COLUMNS:,}. "
                "Export only the columns that you need."
            )


class TextGrid(Grid):
    """The rows of a delimited text file."""

    row_word = "line"
    delimiter: str

    def __init__(self, path: Path, encoding: str | None, delimiter: str) -> None:
        self.name = str(path)
        self.delimiter = delimiter
        self._path = path
        self._encoding = encoding
        self._fraction_read = 0.0

    def lines(self) -> Iterator[str]:
        return chain.from_iterable(self._blocks_of_lines())

    def _blocks_of_lines(self) -> Iterator[list[str]]:
        count = 0
        try:
            size = self._path.stat().st_size or 1
            with open_text(self._path, self._encoding) as file:
                while text := file.read(_READ_CHARS):
                    text += file.readline(MAX_LINE_CHARS + 1)
                    self._fraction_read = min(os.lseek(file.fileno(), 0, os.SEEK_CUR) / size, 1.0)
                    # Joined files keep their byte-order marks, and DOS ends a file with Ctrl-Z.
                    lines = text.replace("\ufeff", "").removesuffix("\n").rstrip("\x1a").split("\n")
                    if max(map(len, lines)) > MAX_LINE_CHARS:
                        raise InputError(
                            f"{self.where(count + lines.index(max(lines, key=len)) + 1)} is longer than the "
                            f"limit of {MAX_LINE_CHARS:,} characters. Is this a CSV export?"
                        )
                    count += len(lines)
                    if not text.endswith("\n"):
                        self.unfinished_line = count
                    # A power cut leaves a memory card's last block filled with zeros.
                    yield [line.strip("\0") for line in lines] if "\0" in text else lines
        except UnicodeError:
            raise InputError(
                f"{self.name} is damaged or in another encoding after line {count}. "
                "Give its --encoding, or save it again as UTF-8."
            ) from None
        except OSError as error:
            raise InputError(f"{self.name} cannot be read: {error.strerror}.") from None

    def chunks(self) -> Iterator[Chunk]:
        # csv keeps a line break inside quotes only if the line brings it along.
        source = (line + "\n" for line in self.lines())
        reader = csv.reader(source, delimiter=self.delimiter, skipinitialspace=True)
        size = 20
        while True:
            first = reader.line_num + 1
            rows: list[list[str]] = []
            try:
                rows.extend(islice(reader, size))
            except csv.Error:
                raise self._open_quote(first + len(rows)) from None
            if not rows:
                return
            lines: Sequence[int] = range(first, reader.line_num + 1)
            if len(lines) != len(rows):
                lines = list(self._first_lines(first, rows))
            widest = max(rows, key=len)
            self.check_width(lines[rows.index(widest)], len(widest))
            yield Chunk(lines, rows, self._fraction_read)
            size = min(2 * size, CHUNK_CELLS // max(len(widest), 8))

    def _first_lines(self, line: int, rows: list[list[str]]) -> Iterator[int]:
        """Number rows that span lines, refusing a stray quote that has swallowed the rows below it."""
        for cells in rows:
            yield line
            continued = [part for cell in cells for part in cell.split("\n")[1:]]
            if any(part.count(self.delimiter) >= max(len(cells) - 1, 1) for part in continued):
                raise self._open_quote(line)
            line += 1 + len(continued)

    def _open_quote(self, line: int) -> InputError:
        return InputError(
            f"{self.where(line)} opens a quotation mark that it does not close. Remove or close it."
        )


def text_grids(path: Path, encoding: str | None) -> list[TextGrid]:
    """The file under each delimiter that it might have, the likeliest first."""
    lines = list(islice(TextGrid(path, encoding, ",").lines(), _LINES_SNIFFED))
    start = "".join(lines[:5])
    if len(_CONTROLS.findall(start)) > max(len(start) / 20, 8):
        raise InputError(
            f"{path} is not a text file or a workbook. Export it as CSV with the maker's software."
        )

    def rows_of_one_width(delimiter: str) -> int:
        widths = Counter(len(next(csv.reader([line], delimiter=delimiter), [])) for line in lines)
        return max((count for width, count in widths.items() if width > 1), default=0)

    scores = {delimiter: rows_of_one_width(delimiter) for delimiter in _DELIMITERS}
    likely = sorted(filter(scores.get, _DELIMITERS), key=lambda delimiter: -scores[delimiter])
    return [TextGrid(path, encoding, delimiter) for delimiter in likely or ","]
