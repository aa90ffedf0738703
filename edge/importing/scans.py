"""Rows in time order as scans: repeats count once, and tags logged apart are brought together."""

from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import groupby, repeat
from operator import itemgetter, lt
from typing import cast

from edge.importing.blocks import Block, Cell
from edge.importing.collisions import Collisions, TimedRow
from edge.importing.notes import Notes
from edge.quality import MISSING, OK
from edge.records.batch import Batch
from edge.times import HOUR_MS, MINUTE_MS, iso_of_ms

_Scan = tuple[int, dict[str, Cell]]

_BATCH_ROWS = 2_000
# A state that was being logged at intervals has stopped once this many have passed in silence.
_PATIENCE = 2.5


@dataclass
class _HeldState:
    """An on/off tag that has times of its own. It stands until its next row, as in the historian."""

    cell: Cell = MISSING
    since_ms: int = 0
    changes: int = 0
    repeats: int = 0
    intervals_ms: list[int] = field(default_factory=list)

    def see(self, time_ms: int, cell: Cell) -> None:
        if cell == self.cell and time_ms > self.since_ms > 0:
            self.repeats += 1
            self.intervals_ms = [*self.intervals_ms[-4:], time_ms - self.since_ms]
        else:
            self.changes += 1
        self.cell, self.since_ms = cell, time_ms

    def at(self, time_ms: int) -> Cell:
        # A tag that died while off must not make the rest of the file look like a shutdown.
        periodic = self.repeats > max(self.changes, 2)
        return (
            MISSING
            if periodic and time_ms - self.since_ms > _PATIENCE * max(self.intervals_ms)
            else self.cell
        )


class Scans:
    """Makes batches of scans from rows that are in time order."""

    def __init__(
        self,
        channels: Sequence[str],
        held: Collection[str],
        window_ms: int,
        collisions: Collisions,
        notes: Notes,
    ) -> None:
        self.rows = 0
        self.repeats = 0
        self.repeating: dict[
            tuple[int, int], bool
        ] = {}  # whether these, by file and line, have an exact twin
        self._unpaired: Counter[str] = Counter()
        self._channels = channels
        self._states = {channel: _HeldState() for channel in held}
        self._window_ms = window_ms
        self._collisions = collisions
        self._notes = notes
        self._open: list[_Scan] = []
        self._last_ms = 0

    def batches(self, windows: Iterable[list[Block]]) -> Iterator[Batch]:
        for blocks in windows:
            first = blocks[0]
            whole = len(blocks) == 1 and len(first.channels) == len(self._channels)
            if whole and all(map(lt, first.times, first.times[1:])):
                yield from self._flush(everything=True)
                self.rows += len(first.times)
                yield self._batch(first.times, dict(zip(first.channels, first.cells, strict=True)))
                continue
            for time_ms, rows in groupby(_rows(blocks), key=itemgetter(0)):
                self._add_instant(time_ms, self._distinct(list(rows)))
            if len(self._open) > _BATCH_ROWS:
                yield from self._flush(everything=False)
        yield from self._flush(everything=True)
        self._describe()

    def _describe(self) -> None:
        for channel, count in (+self._unpaired).items():
            self._notes.add(
                f"Channel {channel} is missing from {count:,} of the scans, in which only other channels "
                "were logged. --scan-window sets how far apart the readings of one scan may be."
            )
        for channel, state in self._states.items():
            if state.at(self._last_ms) == 0 and self._last_ms - state.since_ms > HOUR_MS:
                self._notes.add(
                    f"Warning: channel {channel} is off in its last row, at {iso_of_ms(state.since_ms)}, and is "
                    "taken as off from then on. Check that its export reaches the end of the others."
                )

    def _distinct(self, rows: list[TimedRow]) -> list[TimedRow]:
        """The rows of one instant, without exact repeats."""
        if len(rows) == 1:
            return rows
        distinct: dict[tuple[object, ...], TimedRow] = {}
        for row in rows:
            if (twin := distinct.setdefault((row.channels, row.cells), row)) is not row:
                for place in self.repeating.keys() & {row[2:4], twin[2:4]}:
                    self.repeating[place] = True
        self.repeats += len(rows) - len(distinct)
        kept = list(distinct.values())
        if len({row.channels for row in kept}) < len(kept):
            for channels, count in Counter(row.channels for row in kept).items():
                if count > 1:
                    self._collisions.see([row for row in kept if row.channels == channels])
        return kept

    def _add_instant(self, time_ms: int, rows: list[TimedRow]) -> None:
        """The first row of each series joins the open scan if it can. Any others make scans of their own."""
        self.rows += len(rows)
        layers: list[dict[str, Cell]] = []
        depths: dict[tuple[str, ...], int] = {}
        for _, channels, _, _, cells in rows:
            depth = depths[channels] = depths.get(channels, -1) + 1
            if depth == len(layers):
                layers.append({})
            layers[depth].update(zip(channels, cells, strict=True))
        if self._open and self._joins(self._open[-1], time_ms, layers[0]):
            self._open[-1][1].update(layers.pop(0))
        self._open.extend(zip(repeat(time_ms), layers))

    def _joins(self, scan: _Scan, time_ms: int, cells: dict[str, Cell]) -> bool:
        # Staying within the minute keeps every reading in its own quarter hour.
        start_ms, present = scan
        near = time_ms - start_ms <= self._window_ms and time_ms // MINUTE_MS == start_ms // MINUTE_MS
        return near and present.keys().isdisjoint(cells)

    def _flush(self, *, everything: bool) -> Iterator[Batch]:
        count = len(self._open) if everything else len(self._open) - 1
        scans, self._open = self._open[:count], self._open[count:]
        if not scans:
            return
        self._last_ms = scans[-1][0]
        for channel, state in self._states.items():
            for time_ms, cells in scans:
                if channel in cells:
                    state.see(time_ms, cells[channel])
                else:
                    cells[channel] = state.at(time_ms)
        for channel in self._channels:
            self._unpaired[channel] += sum(channel not in cells for _, cells in scans)
        columns = {channel: [cells.get(channel, MISSING) for _, cells in scans] for channel in self._channels}
        yield self._batch([time_ms for time_ms, _ in scans], columns)

    def _batch(self, times: list[int], columns: dict[str, list[Cell]]) -> Batch:
        values: dict[str, list[float | None]] = {}
        flags = {}
        for channel in self._channels:
            cells = columns[channel]
            if str in set(map(type, cells)):
                values[channel] = [None if isinstance(cell, str) else cell for cell in cells]
                flags[channel] = [cell if isinstance(cell, str) else OK for cell in cells]
            else:
                values[channel] = cast("list[float | None]", cells)
        return Batch(times, values, flags)


def _rows(blocks: list[Block]) -> list[TimedRow]:
    rows: list[TimedRow] = []
    for block in blocks:
        cells = zip(*block.cells, strict=True)
        rows.extend(
            map(TimedRow, block.times, repeat(block.channels), repeat(block.file), block.lines, cells)
        )
    return sorted(rows, key=itemgetter(0, 2, 3))
