"""Telling the rows of a table from the totals and remarks around them, and from rows that have slipped."""

import re
from collections import Counter
from collections.abc import Sequence

from edge.importing.grids import Grid, Row
from edge.importing.labels import key
from edge.importing.numerals import is_number

_SUMMARY = re.compile(
    r"(?:(?:grand|sub)[ -]?)?totals?|sum(?:me|mary)?|gesamt|count|median|st(?:an)?d.*dev.*"
    r"|(?:average|avg|mean|min(?:imum)?|max(?:imum)?)\.?",
    re.IGNORECASE,
)
_REMARK_COLUMNS = frozenset({"message", "messages", "comment", "comments", "note", "notes", "remarks"})


def is_summary(row: Row) -> bool:
    """Whether a row is labelled `Total`, `Average` or the like, or in its first cell `March total`."""
    label = next((cell for cell in row.filled if not is_number(cell)), "")
    words = label[:80].strip(":*# ").split() or [""]
    choices = [" ".join(words), *((words[0], words[-1]) if label == row.cell(0) else ())]
    return any(map(_SUMMARY.fullmatch, choices))


class Width:
    """How many cells a row may have. More mean that a delimiter inside a cell has shifted the rest."""

    def __init__(self, grid: Grid, named: int, last_heading: Sequence[str], body: Sequence[Row]) -> None:
        self._delimiter = grid.delimiter
        self._named = named
        self._open_ended = grid.delimiter != "," and not _REMARK_COLUMNS.isdisjoint(map(key, last_heading))
        self.usual = Counter(len(row.cells) for row in body).most_common(1)[0][0] if body else named

    def overflows(self, cells: Sequence[str]) -> bool:
        if len(cells) <= self._named or self._open_ended:
            return False
        if "".join(cells[self._named :]).strip():
            return True
        return self._delimiter == "," and len(cells) > self.usual and is_number(cells[self._named - 1])

    def complaint(self, cells: Sequence[str]) -> str:
        return (
            f"it has {len(cells)} cells where the header has {self._named}. "
            f"Put quotes around any cell that holds {self._delimiter!r}, or give every column a heading"
        )
