"""A value that stands still for hours. It may be a logger's code for a fault, or a historian's last good value."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import compress
from operator import eq

from edge.records.batch import Batch
from edge.times import HOUR_MS

LEAST_MS, LEAST_ROWS = 2 * HOUR_MS, 4
_MOST_VALUES = 1000


@dataclass
class Unmoving:
    """Rows in which a channel had one value, from the first of them to the last."""

    channel: str
    value: float
    first_ms: int
    last_ms: int
    rows: int


class UnmovingWatch:
    """`signals` has each channel to watch, with the run signal while which is off it may well stand still."""

    def __init__(self, signals: Mapping[str, str | None], spacing_ms: int) -> None:
        self._signals = signals
        self._least = max(LEAST_ROWS, LEAST_MS // spacing_ms)
        self._open: dict[str, Unmoving] = {}
        self._found: dict[tuple[str, float], Unmoving] = {}

    def see(self, batch: Batch) -> None:
        for channel, signal in self._signals.items():
            times, values = batch.times, batch.values[channel]
            states = batch.values.get(signal or "", ())
            if None in values or 0 in states:
                kept = [value is not None for value in values]
                kept = (
                    [known and state != 0 for known, state in zip(kept, states, strict=True)]
                    if states
                    else kept
                )
                times, values = list(compress(times, kept)), list(compress(values, kept))
            for first, last in self._runs(values):
                value = values[first]
                assert value is not None
                run = self._open.get(channel)
                if run and first == 0 and run.value == value:
                    run.last_ms, run.rows = times[last], run.rows + last + 1
                else:
                    self._close(channel)
                    self._open[channel] = Unmoving(
                        channel, value, times[first], times[last], last - first + 1
                    )

    def found(self) -> list[Unmoving]:
        """One for each channel and value, the longest first."""
        for channel in list(self._open):
            self._close(channel)
        return sorted(self._found.values(), key=lambda each: -each.rows)

    def _runs(self, values: list[float | None]) -> Iterator[tuple[int, int]]:
        """The long runs of equal values, and those at either end, which may go on in another batch."""
        if not values:
            return
        same = bytes(map(eq, values, values[1:]))
        head, tail = len(same) - len(same.lstrip(b"\1")), len(same.rstrip(b"\1"))
        yield 0, head
        if head < len(same):
            inner = re.compile(b"\0\1{%d,}" % (self._least - 1)).finditer(same, head, tail)
            yield from ((match.start() + 1, match.end()) for match in inner)
            yield tail, len(same)

    def _close(self, channel: str) -> None:
        if (run := self._open.pop(channel, None)) is None or run.rows < self._least:
            return
        if earlier := self._found.get((channel, run.value)):
            earlier.last_ms, earlier.rows = run.last_ms, earlier.rows + run.rows
        elif len(self._found) < _MOST_VALUES:
            self._found[channel, run.value] = run
