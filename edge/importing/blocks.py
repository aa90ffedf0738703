"""Rows on their way from a file to the recorder."""

from collections.abc import Sequence
from typing import Self

import msgspec

Cell = float | str
"""A value, or the flag that stands in its place."""


class Block(msgspec.Struct, array_like=True):
    """Rows of one file, as columns. `cells` has a column for each of `channels`."""

    file: int
    channels: tuple[str, ...]
    times: list[int]
    lines: list[int]
    cells: list[list[Cell]]

    def part(self, start: int, end: int | None = None) -> Self:
        cells = [column[start:end] for column in self.cells]
        return type(self)(self.file, self.channels, self.times[start:end], self.lines[start:end], cells)

    def picked(self, rows: Sequence[int]) -> Self:
        cells = [[column[row] for row in rows] for column in self.cells]
        times, lines = [self.times[row] for row in rows], [self.lines[row] for row in rows]
        return type(self)(self.file, self.channels, times, lines, cells)

    def joined(self, later: "Block") -> Self:
        cells = [mine + theirs for mine, theirs in zip(self.cells, later.cells, strict=True)]
        return type(self)(self.file, self.channels, self.times + later.times, self.lines + later.lines, cells)

    def in_time_order(self) -> Self:
        if self.times == sorted(self.times):
            return self
        return self.picked(sorted(range(len(self.times)), key=self.times.__getitem__))
