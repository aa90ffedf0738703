"""From wall-clock time to UTC, telling the two passes of the repeated autumn hour apart by row order."""

from collections.abc import Iterator
from datetime import datetime, timedelta, timezone, tzinfo
from functools import lru_cache
from itertools import groupby, pairwise

from edge.errors import InputError
from edge.importing.blocks import Block
from edge.importing.grids import Grid
from edge.importing.notes import Notes
from edge.importing.timestamps import day_of
from edge.importing.zones import standard_offset
from edge.times import DAY_MS, HOUR_MS, MILLISECOND

# No zone changes its offset and changes it back within a week.
_STEADY_MS = 7 * DAY_MS


def _moment(clock_ms: int, zone: tzinfo) -> datetime:
    return datetime(1970, 1, 1, tzinfo=zone) + clock_ms * MILLISECOND


def _offsets(clock_ms: int, zone: tzinfo) -> tuple[int, int]:
    """The offsets before and after any change at this time. The first is larger in a repeated hour."""
    moment = _moment(clock_ms, zone)
    before, after = (moment.replace(fold=fold).utcoffset() or timedelta() for fold in (0, 1))
    return before // MILLISECOND, after // MILLISECOND


@lru_cache(maxsize=4096)
def _steady_offset(day: int, zone: tzinfo) -> int | None:
    offsets = {*_offsets(day * DAY_MS, zone), *_offsets((day + 1) * DAY_MS - 1, zone)}
    return offsets.pop() if len(offsets) == 1 else None


class WallClock:
    """Converts one series of rows, which it must see in the file's order."""

    def __init__(self, zone: tzinfo, grid: Grid, notes: Notes) -> None:
        self._zone = zone
        self._grid = grid
        self._notes = notes
        self._held: Block | None = None
        self._previous_ms: int | None = None

    def convert(self, block: Block) -> Iterator[Block]:
        """Rows in a repeated hour are held back until a row outside it, or `finish`."""
        first, last = min(block.times) // DAY_MS, max(block.times) // DAY_MS
        if self._held is None and (last - first) * DAY_MS < _STEADY_MS:
            offset, *others = {_steady_offset(day, self._zone) for day in range(first, last + 1)}
            if offset is not None and not others:
                yield self._shifted(block, [offset] * len(block.times))
                return
        start = 0
        for repeated, run in groupby(map(self._row_offsets, block.times), key=lambda pair: pair[0] > pair[1]):
            offsets = list(run)
            part = block.part(start, start + len(offsets))
            start += len(offsets)
            if repeated:
                self._held = self._held.joined(part) if self._held else part
                continue
            yield from self.finish(part.times[0])
            for line, clock_ms, (before, after) in zip(part.lines, part.times, offsets, strict=True):
                if before != after:
                    raise self._skipped_time(line, clock_ms)
            yield self._shifted(part, [offset for offset, _ in offsets])

    def finish(self, next_ms: int | None = None) -> Iterator[Block]:
        if (held := self._held) is not None:
            self._held = None
            passes = self._passes(held, next_ms)
            offsets = [_offsets(time, self._zone)[n] for time, n in zip(held.times, passes, strict=True)]
            yield self._shifted(held, offsets)

    def _row_offsets(self, clock_ms: int) -> tuple[int, int]:
        steady = _steady_offset(clock_ms // DAY_MS, self._zone)
        return _offsets(clock_ms, self._zone) if steady is None else (steady, steady)

    def _shifted(self, block: Block, offsets: list[int]) -> Block:
        self._previous_ms = block.times[-1]
        times = list(map(int.__sub__, block.times, offsets)) if any(offsets) else block.times
        return Block(block.file, block.channels, times, block.lines, block.cells)

    def _passes(self, held: Block, next_ms: int | None) -> list[int]:
        """For each row in a repeated hour, 0 for the first pass and 1 for the second."""
        times, before, after = held.times, self._previous_ms, next_ms
        if before is not None:
            backwards = before > times[0]
        elif after is not None:
            backwards = after < times[0]
        else:
            backwards = 2 * sum(b < a for a, b in pairwise(times)) > len(times) - 1 > 1
        if backwards:
            times, before, after = times[::-1], after, before
        split = self._turning_point(times, held.lines[0])
        if split is None:
            split = self._one_pass(times, before, after, held.lines[0])
        passes = [0] * split + [1] * (len(times) - split)
        return passes[::-1] if backwards else passes

    def _turning_point(self, times: list[int], line: int) -> int | None:
        steps_back = {row: a - b for row, (a, b) in enumerate(pairwise(times), 1) if b < a}
        if not steps_back:
            # A file with a row an hour has the same time twice.
            return len(times) // 2 if len(times) > 1 and times[0] == times[-1] else None
        largest = [row for row, step in steps_back.items() if 2 * step > max(steps_back.values())]
        if len(largest) > 1:
            raise InputError(
                f"{self._grid.where(line)}: the hour repeats when the clocks go back on "
                f"{day_of(times[0])}, and the order of the rows does not show which is which. "
                "Export the file in time order, or in UTC."
            )
        return largest[0]

    def _one_pass(self, times: list[int], before: int | None, after: int | None, line: int) -> int:
        """With no step back, the rows belong to the pass that joins on to their neighbours."""
        joins_before = before is not None and 0 < times[0] - before <= HOUR_MS
        joins_after = after is not None and 0 < after - times[-1] <= HOUR_MS
        if joins_before == joins_after:
            self._notes.add(
                f"Warning: {self._grid.name}: the clocks went back on {day_of(times[0])}, but the times from "
                f"{self._grid.row_word} {line} do not, so they are taken as the first of the two hours. "
                f"If the logger ignores daylight saving time, give {self._fixed_zone(times[0])}."
            )
        return 0 if joins_after and not joins_before else len(times)

    def _skipped_time(self, line: int, clock_ms: int) -> InputError:
        return InputError(
            f"{self._grid.where(line)}: {_moment(clock_ms, self._zone):%Y-%m-%d %H:%M} does not exist in "
            f"{self._zone}, where the clocks went forward. If the logger ignores daylight saving time, give "
            f"{self._fixed_zone(clock_ms)}; if it keeps UTC, give --tz UTC."
        )

    def _fixed_zone(self, clock_ms: int) -> str:
        return f"--tz {timezone(standard_offset(self._zone, day_of(clock_ms).year))}"
