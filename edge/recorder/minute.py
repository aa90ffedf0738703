"""The scans of the open minute, on their way into a readings record."""

from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import TypeVar

from edge import quality
from edge.config.channels import Channel
from edge.recorder.flagging import Column
from edge.records import Readings, Series
from edge.records.readings import ClockState, SparseMinutes
from edge.rules.timeline import distrusted
from edge.times import MINUTE_MS, from_ms

T = TypeVar("T")


class OpenMinute:
    """Gathers scans until the minute is sealed."""

    def __init__(self, time_ms: int, clock: ClockState, channels: Mapping[str, Channel]) -> None:
        self.start_ms = time_ms - time_ms % MINUTE_MS
        self.end_ms = self.start_ms + MINUTE_MS
        self.clock = clock
        self.offsets_ms: list[int] = []
        self._channels = channels
        self._columns = {name: Column([]) for name in channels}

    @property
    def last_ms(self) -> int:
        return self.start_ms + self.offsets_ms[-1]

    def extend(self, times: Sequence[int], columns: Mapping[str, Column]) -> None:
        held, added = len(self.offsets_ms), len(times)
        self.offsets_ms += [time - self.start_ms for time in times]
        for name, column in columns.items():
            own = self._columns[name]
            own.values += column.values
            own.flags = _join(own.flags, held, column.flags, added, quality.OK)
            own.corrections = _join(own.corrections, held, column.corrections, added, 0.0)

    def record(self, end: datetime | None = None) -> Readings:
        """Without an end, the record reaches as far as its last scan."""
        readings = Readings(
            start=from_ms(self.start_ms),
            end=end or from_ms(self.last_ms),
            clock="ok" if self.clock == "wrong" else self.clock,
            offsets_ms=self.offsets_ms,
            channels=_series(self._channels, self._columns),
        )
        return distrusted(readings) if self.clock == "wrong" else readings


def sparse_minutes(
    times: Sequence[int], channels: Mapping[str, Channel], columns: Mapping[str, Column]
) -> SparseMinutes:
    """Of scans that each have a minute to themselves."""
    start_ms = times[0] - times[0] % MINUTE_MS
    return SparseMinutes(
        start=from_ms(start_ms),
        end=from_ms(times[-1] - times[-1] % MINUTE_MS + MINUTE_MS),
        offsets_ms=[time - start_ms for time in times],
        channels=_series(channels, columns),
    )


def _series(channels: Mapping[str, Channel], columns: Mapping[str, Column]) -> dict[str, Series]:
    return {
        name: Series(
            unit=channel.unit,
            decimals=channel.decimals,
            values=columns[name].values,
            flags=columns[name].flags,
            corrections=columns[name].corrections,
        )
        for name, channel in channels.items()
    }


def _join(first: list[T] | None, held: int, second: list[T] | None, added: int, usual: T) -> list[T] | None:
    if first is None and second is None:
        return None
    return (first or [usual] * held) + (second or [usual] * added)
