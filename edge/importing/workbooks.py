"""The sheets of a workbook, as grids."""

import re
import zipfile
import zlib
from collections.abc import Iterator
from datetime import datetime, timedelta
from functools import cached_property, reduce
from itertools import islice
from pathlib import Path
from typing import IO

from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from edge.errors import InputError, suggest
from edge.importing.grids import CHUNK_CELLS, Chunk, Grid, SheetNumber
from edge.importing.notes import quoted

# A sheet is held whole, as a full rectangle, so one stray far-off cell could exhaust the memory.
MAX_SHEET_CELLS = 10_000_000
MAX_UNPACKED_BYTES = 500_000_000

_FILLED_CELL = re.compile(rb'<(?:\w+:)?c [^>]*?\br="([A-Z]{1,3})(\d{1,9})"[^>]*(?<!/)>')


class Sheet(Grid):
    """The rows of one sheet of a workbook."""

    row_word = "row"
    delimiter = None

    def __init__(self, path: Path, book: CalamineWorkbook, title: str) -> None:
        self.name = f"{path}, sheet {quoted(title)}" if len(book.sheet_names) > 1 else str(path)
        self.title = title
        self._path = path
        self._book = book

    @cached_property
    def _cells(self) -> CalamineSheet:
        try:
            return self._book.get_sheet_by_name(self.title)
        except CalamineError as error:
            raise _unreadable(self._path, error) from None

    def forget(self) -> None:
        super().forget()
        vars(self).pop("_cells", None)

    def chunks(self) -> Iterator[Chunk]:
        if self._cells.start is None or self._cells.end is None:
            return
        last_row, last_column = self._cells.end
        self.check_width(1, last_column + 1)
        # The rows come from the sheet's first, but the columns only from the first that is used.
        margin = [""] * self._cells.start[1]
        source = self._cells.iter_rows()
        line = 1
        size = CHUNK_CELLS // max(last_column + 1, 8)
        while rows := [margin + list(map(_text, row)) for row in islice(source, size)]:
            yield Chunk(range(line, line + len(rows)), rows, min((line + len(rows)) / (last_row + 1), 1.0))
            line += len(rows)


def _text(cell: object) -> str:
    if isinstance(cell, float):
        # Spreadsheets show and export 15 digits; what lies beyond is binary noise from formulas.
        return str(int(cell)) if cell.is_integer() else SheetNumber(f"{cell:.15g}")
    if isinstance(cell, timedelta):
        return "24:00" if cell == timedelta(days=1) else str(cell)
    if isinstance(cell, datetime):
        # A column filled by adding a minute to the cell above drifts by a few milliseconds.
        nudged = cell + timedelta(milliseconds=5)
        return str(nudged.replace(microsecond=0) if nudged.microsecond <= 10_000 else cell)
    return str(cell)


def sheets(path: Path, title: str | None) -> list[Sheet]:
    """The named sheet, or else every visible one."""
    try:
        if zipfile.is_zipfile(path):
            _check_size(path)
        with path.open("rb") as file:
            book = CalamineWorkbook.from_filelike(file)
    except (CalamineError, zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, OSError) as error:
        raise _unreadable(path, error) from None
    found = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    if title is None:
        chosen = [sheet for sheet in found if sheet.visible == SheetVisibleEnum.Visible]
    else:
        chosen = [sheet for sheet in found if sheet.name.strip().casefold() == title.strip().casefold()]
    if not chosen:
        raise InputError(
            f"{path} has no sheet {quoted(title or '')}. {suggest(title or '', book.sheet_names)}"
        )
    return [Sheet(path, book, sheet.name) for sheet in chosen]


def _unreadable(path: Path, error: Exception) -> InputError:
    return InputError(
        f"{path} cannot be read as a workbook ({error}). Unpack it if it is an archive, "
        "or save it again as .xlsx or CSV, with no password."
    )


def _check_size(path: Path) -> None:
    with zipfile.ZipFile(path) as journal_set:
        if sum(member.file_size for member in journal_set.infolist()) > MAX_UNPACKED_BYTES:
            raise InputError(
                f"{path} unpacks to more than the limit of {MAX_UNPACKED_BYTES // 10**6} MB. Save it as CSV."
            )
        for member in journal_set.namelist():
            if "worksheets/" in member and member.endswith(".xml"):
                with journal_set.open(member) as xml:
                    _check_extent(path, xml)


def _check_extent(path: Path, xml: IO[bytes]) -> None:
    rows = columns = 0
    tail = b""
    while block := xml.read(1 << 20):
        if cells := _FILLED_CELL.findall(tail + block):
            letters, numbers = map(set, zip(*cells, strict=True))
            columns = max(columns, *(reduce(lambda n, c: n * 26 + c - ord("@"), name, 0) for name in letters))
            rows = max(rows, *map(int, numbers))
        if rows * columns > MAX_SHEET_CELLS:
            raise InputError(
                f"{path} has a sheet that reaches row {rows:,} and column {columns:,}; the limit is "
                f"{MAX_SHEET_CELLS:,} cells. Delete any stray far-off cells, or save it as CSV."
            )
        tail = block[-200:]
