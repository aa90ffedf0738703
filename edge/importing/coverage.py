"""The time that the files of a replay cover, and how often they were written to."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from edge.errors import InputError
from edge.importing.blocks import Block
from edge.importing.grids import Grid
from edge.importing.notes import Notes
from edge.importing.timestamps import day_of
from edge.times import DAY_MS

MAX_SPAN_YEARS = 10

_NOTABLE_GAP_DAYS = 30
_STEPS_SAMPLED = 200


class _Place(NamedTuple):
    time_ms: int
    file: int
    line: int


class Coverage:
    """Every hour between the first row and the last is judged, so a mistyped year must be caught here."""

    def __init__(self, grids: Sequence[Grid]) -> None:
        self._grids = grids
        self._days: dict[int, tuple[_Place, _Place]] = {}
        self._steps: dict[tuple[str, ...], Counter[int]] = {}
        self._latest_ms: dict[tuple[str, ...], int] = {}

    @property
    def first_ms(self) -> int:
        return self._days[min(self._days)][0].time_ms

    def see(self, block: Block) -> None:
        """Take in a block whose own rows are in time order."""
        times, start = block.times, 0
        while start < len(times):
            day = times[start] // DAY_MS
            end = bisect_left(times, (day + 1) * DAY_MS, start)
            places = [_Place(times[row], block.file, block.lines[row]) for row in (start, end - 1)]
            places += self._days.get(day, ())
            self._days[day] = min(places), max(places)
            start = end
        if max(self._days) - min(self._days) > MAX_SPAN_YEARS * 365.25:
            raise InputError(
                f"The times span more than the limit of {MAX_SPAN_YEARS} years, and jump "
                f"{self._describe(*self._longest_gap())}. "
                "Correct a mistyped date, or replay the parts separately."
            )
        self._count_steps(block)

    def _count_steps(self, block: Block) -> None:
        times = block.times[:_STEPS_SAMPLED]
        weight = len(block.times) // len(times)
        if (latest := self._latest_ms.get(block.channels)) is not None:
            times = [latest, *times]
        self._latest_ms[block.channels] = block.times[-1]
        steps = self._steps.setdefault(block.channels, Counter())
        for before, after in pairwise(times):
            if (step := after - before) > 0:
                # Rounded, so that jitter cannot fill the table.
                steps[round(step, min(0, 3 - len(str(step)))) if step % 1000 else step] += weight

    def spacing_ms(self, channels: Sequence[str]) -> int | None:
        """The median step between rows, for whichever of these channels has the shortest."""
        medians = []
        for series, steps in self._steps.items():
            remaining = steps.total() / 2 if set(series) & set(channels) else 0
            for step in sorted(steps) if remaining else ():
                if (remaining := remaining - steps[step]) <= 0:
                    medians.append(step)
                    break
        return min(medians, default=None)

    def check_gaps(self, max_days: int, notes: Notes) -> None:
        if len(self._days) < 2:
            return
        before, after = self._longest_gap()
        days = (after.time_ms - before.time_ms) / DAY_MS
        if days > max_days:
            raise InputError(
                f"The times jump {days:,.0f} days, {self._describe(before, after)}; the limit is {max_days}. "
                f"Correct a mistyped date, or if the gap is real give --max-gap {int(days) + 1}."
            )
        if days > _NOTABLE_GAP_DAYS:
            notes.add(f"Warning: the longest gap is {days:,.0f} days, {self._describe(before, after)}.")

    def _longest_gap(self) -> tuple[_Place, _Place]:
        gaps = ((self._days[a][1], self._days[b][0]) for a, b in pairwise(sorted(self._days)))
        return max(gaps, key=lambda gap: gap[1].time_ms - gap[0].time_ms)

    def _describe(self, *places: _Place) -> str:
        ends = (f"{day_of(place.time_ms)} ({self._grids[place.file].where(place.line)})" for place in places)
        return "from " + " to ".join(ends)
