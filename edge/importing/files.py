"""Opening a user's file: what kind it is, and which delimiter or sheet holds the table."""

import stat
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TypeVar

from edge.errors import InputError
from edge.importing.conventions import Conventions
from edge.importing.grids import Grid, text_grids
from edge.importing.notes import listed

Found = TypeVar("Found")

_WORKBOOK_STARTS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_OTHER_STARTS = {
    b"\x1f\x8b": "is compressed. Unpack it first",
    b"%PDF": "is a PDF. Export the data as CSV",
    b"SQLite format 3": "is a database. Export the data as CSV",
    b"<?xml": "is XML. Save it as .xlsx or CSV",
    b"<html": "is a web page. Save it as .xlsx or CSV",
}


class NotHere(InputError):
    """The table was not found under this delimiter or on this sheet. Another may hold it."""

    def __init__(self, message: str, closeness: int = 0) -> None:
        super().__init__(message)
        self.closeness = closeness


def find_table(path: Path, conventions: Conventions, recognise: Callable[[Grid], Found]) -> Found:
    """Apply `recognise` to the one delimiter or sheet for which it does not raise NotHere."""
    if not _start(path).startswith(_WORKBOOK_STARTS):
        return _matches(text_grids(path, conventions.encoding), recognise, most=1)[0][1]

    from edge.importing.workbooks import sheets

    candidates = sheets(path, conventions.sheet)
    matches = _matches(candidates, recognise, most=len(candidates))
    if len(matches) > 1:
        titles = listed(candidates[index].title for index, _ in matches)
        raise InputError(f"{path} has several sheets that fit: {titles}. Choose one with --sheet.")
    return matches[0][1]


def _matches(grids: Sequence[Grid], recognise: Callable[[Grid], Found], most: int) -> list[tuple[int, Found]]:
    matches: list[tuple[int, Found]] = []
    misses = []
    for index, grid in enumerate(grids):
        try:
            _check_head(grid, is_long_shot=index > 0 and grid.delimiter is not None)
            matches.append((index, recognise(grid)))
        except NotHere as miss:
            misses.append(miss)
            grid.forget()
        if len(matches) == most:
            break
    if not matches:
        raise max(misses, key=lambda miss: miss.closeness)
    return matches


def _check_head(grid: Grid, *, is_long_shot: bool) -> None:
    try:
        head = grid.head
    except InputError as error:
        # Under a wrong delimiter, quotes and widths make no sense: the likeliest one's miss says more.
        raise (NotHere(str(error), closeness=-1) if is_long_shot else error) from None
    if not head:
        raise NotHere(f"{grid.name} is empty. Export it again.", closeness=-1)


def _start(path: Path) -> bytes:
    try:
        if not stat.S_ISREG(path.stat().st_mode):
            raise InputError(f"{path} is a folder or a pipe. Give the name of a saved file.")
        with path.open("rb") as file:
            start = file.read(16)
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None
    for mark, remedy in _OTHER_STARTS.items():
        if start.startswith(mark):
            raise InputError(f"{path} {remedy}.")
    return start
