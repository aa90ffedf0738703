"""Rows that run in order, but for a step of 12 or 24 hours the wrong way: their times were misunderstood."""

from collections.abc import Collection, Sequence
from operator import sub
from statistics import median_low
from typing import NamedTuple

from edge.errors import InputError
from edge.importing.grids import Grid
from edge.importing.notes import Notes
from edge.times import DAY_MS, HOUR_MS, MINUTE_MS, from_ms

_MOST_KEPT = 500
_LONGEST_STEP_MS = 3 * HOUR_MS  # of rows that are in order
_LEAST_SLACK_MS = 15 * MINUTE_MS


class _Jump(NamedTuple):
    row: int  # how many came before it
    line: int
    from_ms: int
    to_ms: int


class TimeJumps:
    """Follows one series in the file's own order. A file that is merely shuffled has no order to break."""

    def __init__(self, grid: Grid) -> None:
        self._grid = grid
        self._rows = self._forward = self._backward = 0
        self._last_ms: list[int] = []
        self._steps: list[int] = []  # the first few
        self._jumps: list[_Jump] = []

    def see(self, times: list[int], lines: Sequence[int]) -> None:
        known, times = len(self._last_ms), self._last_ms + times
        steps = list(map(sub, times[1:], times))
        self._steps += filter(None, steps[: _MOST_KEPT - len(self._steps)])
        if steps and 0 < min(steps) <= max(steps) <= _LONGEST_STEP_MS:
            self._forward += len(steps)
            steps = []
        for at, step in enumerate(steps, 1):
            self._forward += 0 < step <= _LONGEST_STEP_MS
            self._backward += 0 < -step <= _LONGEST_STEP_MS
            if 9 * HOUR_MS <= abs(step) <= 27 * HOUR_MS and len(self._jumps) < _MOST_KEPT:
                self._jumps.append(_Jump(self._rows + at - known, lines[at - known], *times[at - 1 : at + 1]))
        self._rows, self._last_ms = self._rows + len(lines), times[-1:]

    @property
    def lines(self) -> set[int]:
        return {jump.line for jump in self._jumps}

    def check(self, repeats: Collection[int], notes: Notes, *, trusted: bool) -> None:
        """`repeats` are the lines that only repeat others, as where two exports overlap."""
        way = 1 if self._forward >= self._backward else -1
        ordered, against = sorted((self._forward, self._backward), reverse=True)
        if not self._jumps or ordered <= max(4 * against, 2 * len(self._jumps) * (len(self._jumps) > 2)):
            return
        usual_ms = median_low(self._steps)
        sizes = [(jump, way * _hours(jump.to_ms - jump.from_ms - usual_ms, usual_ms)) for jump in self._jumps]
        sizes = [(jump, hours) for jump, hours in sizes if hours]
        for at, (jump, hours) in enumerate(sizes):
            if hours > 0 or jump.line in repeats:
                continue
            returns = any(other > 0 for _, other in sizes[max(at - 1, 0) : at + 2])
            at_an_end = min(jump.row, self._rows - jump.row) * abs(usual_ms) <= max(HOUR_MS, abs(usual_ms))
            at_one = hours == -12 and min(jump.from_ms, jump.to_ms) % DAY_MS // HOUR_MS in (0, 1)
            # Otherwise two parts of the file may just have changed places.
            if not trusted and (returns or at_an_end or at_one):
                raise InputError(f"{self._words(jump, -hours)} If the times are right, give --trust-rows.")
            notes.add(f"Warning: {self._words(jump, -hours)}")
            return

    def _words(self, jump: _Jump, hours: int) -> str:
        before, after = (f"{from_ms(time):%Y-%m-%d %H:%M}" for time in (jump.from_ms, jump.to_ms))
        cause = (
            "The clock may lack AM and PM. Export the file with a 24-hour clock."
            if hours == 12
            else "The date may change at the wrong moment, as when midnight is logged under the old date. "
            "Correct the date, or write midnight as 24:00."
        )
        return (
            f"{self._grid.where(jump.line)}: the time jumps {hours} hours, from {before} to {after}. {cause}"
        )


def _hours(excess_ms: int, usual_ms: int) -> int:
    """12 or 24 with its sign, if a step is longer than usual by about that."""
    slack_ms = max(abs(usual_ms) // 2, _LEAST_SLACK_MS)
    return next((hours for hours in (12, -12, 24, -24) if abs(excess_ms - hours * HOUR_MS) <= slack_ms), 0)
