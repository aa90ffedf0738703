"""Readings at the times at which they were really taken, as far as a journal's `timestamps` records tell."""

import heapq
from collections.abc import Iterable, Iterator
from datetime import datetime
from itertools import groupby

from msgspec.structs import replace

from edge import quality
from edge.records import Calibration, Entry, Readings, Series
from edge.records.clock import Timestamps
from edge.rules.history import History
from edge.rules.periods import Span, floor, overlap
from edge.rules.valid_readings import is_counted
from edge.times import MINUTE, MINUTE_MS, SECOND, from_ms, to_ms

# A time this near to the readings of a wrong clock was read off that clock. One further away was typed.
_NEAR = 16 * MINUTE


class Timeline:
    """Every reader of readings goes through this, so that none counts a reading at a time known to be wrong."""

    def __init__(self, history: History) -> None:
        self._history = history
        self.learnt: list[Entry[Timestamps]] = []
        self.holding: dict[int, Entry[Timestamps]] = {}  # by number, oldest first
        for entry in history.walk(Timestamps):
            self.learn(entry)

    def learn(self, entry: Entry[Timestamps]) -> list[Timestamps]:
        """Returns the records that have begun or ceased to hold."""
        self.learnt.append(entry)
        ended = self.holding.pop(entry.data.replaces or 0, None)
        if entry.data.standing != "believed":
            self.holding[entry.seq] = entry
        return [each.data for each in (ended, self.holding.get(entry.seq)) if each]

    def ruling(self, seq: int) -> Entry[Timestamps] | None:
        """The one that decides the time of this record."""
        for entry in reversed(self.holding.values()):
            if entry.data.first <= seq <= entry.data.last:
                return entry
        return None

    def doubts(self) -> list[Entry[Timestamps]]:
        return [entry for entry in self.holding.values() if entry.data.standing == "doubted"]

    def readings(
        self, start: datetime | None = None, end: datetime | None = None
    ) -> Iterator[Entry[Readings]]:
        """Those that count, for the minutes that begin in `[start, end)`, in order of time."""
        return (entry for entry in self.shown(start, end) if is_counted(entry.data))

    def shown(self, start: datetime | None = None, end: datetime | None = None) -> Iterator[Entry[Readings]]:
        """Also those that count nowhere, at the times that they were stamped with, and flagged `clock`."""
        stamped = self._history.entries(Readings, start, end)
        if not self.holding:
            return stamped
        moved = [
            self._moved(ruling, start, end)
            for ruling in self.holding.values()
            if ruling.data.standing == "moved" and ruling.data.start
        ]
        return heapq.merge(self._unmoved(stamped), *moved, key=lambda entry: entry.data.scan_time(0))

    def as_shown(self, entry: Entry[Readings]) -> list[Entry[Readings]]:
        """One record, as `shown` gives it."""
        ruling = self.ruling(entry.seq)
        if ruling and ruling.data.standing == "moved":
            return _shifted(entry, ruling.data.shift_s)
        return list(self._unmoved([entry]))

    def walk(self, *, backward: bool = False, after: int = 0) -> Iterator[Entry[Readings]]:
        """Those that count, by number."""
        for entry in self._history.walk(Readings, backward=backward, after=after):
            ruling = self.ruling(entry.seq)
            if ruling and ruling.data.standing == "moved":
                yield from _shifted(entry, ruling.data.shift_s)[:: -1 if backward else 1]
            elif ruling is None and is_counted(entry.data):
                yield entry

    def first_scan(self) -> datetime | None:
        """Where the record begins. If that scan's time is not known, this is the latest that it can have been."""
        for entry in self._history.walk(Readings):
            ruling, time = self.ruling(entry.seq), entry.data.scan_time(0)
            if ruling and ruling.data.standing == "moved":
                return time + ruling.data.shift_s * SECOND
            if is_counted(entry.data):
                if ruling and ruling.data.taken_within:
                    return min(time, ruling.data.taken_within[1])
                return min(time, ruling.time) if ruling else time
        return None

    def placed(self, seq: int, time: datetime) -> datetime:
        """A time that this record read off the clock, put right as far as it can be."""
        if (ruling := self.ruling(seq)) is None:
            return time
        said = ruling.data
        if said.start and said.end and not said.start - _NEAR <= time <= said.end + _NEAR:
            return min(time, ruling.time)
        if said.standing == "moved":
            return min(time + said.shift_s * SECOND, ruling.time)
        earliest, latest = said.taken_within or (time, ruling.time)
        return min(max(time, earliest), latest)

    def calibrations(self, entries: Iterable[Entry[Calibration]]) -> Iterator[Entry[Calibration]]:
        """A check that was entered as it was made follows all that were entered before it, whatever the clock said."""
        latest: dict[str, datetime] = {}
        for entry in entries:
            at, channel = self.placed(entry.seq, entry.data.at), entry.data.channel
            latest[channel] = max(at, latest.get(channel, at))
            at = latest[channel] if abs(entry.data.at - entry.time) < MINUTE else at
            yield entry if at == entry.data.at else Entry(entry.seq, entry.time, replace(entry.data, at=at))

    def clouds(self, span: Span) -> bool:
        """Whether the span holds readings in doubt, or may be when readings without a true time were taken."""
        return any(
            overlap(
                span, stamped_span(each.data) if each.data.standing == "doubted" else each.data.taken_within
            )
            for each in self.holding.values()
        )

    def has_taken_from(self, span: Span, since: int) -> bool:
        """Whether readings of this span have, after that record, come to count nowhere."""
        return any(
            each.seq > since and each.data.standing != "moved" and overlap(span, stamped_span(each.data))
            for each in self.holding.values()
        )

    def reopens(self, end: datetime, since: int) -> bool:
        """Whether the record was, after that number, taken back to before this time."""
        return any(each.seq > since and each.time < end for each in self.learnt)

    def _unmoved(self, stamped: Iterable[Entry[Readings]]) -> Iterator[Entry[Readings]]:
        for entry in stamped:
            if (ruling := self.ruling(entry.seq)) is None:
                yield entry
            elif ruling.data.standing != "moved":
                yield Entry(entry.seq, entry.time, distrusted(entry.data))

    def _moved(
        self, ruling: Entry[Timestamps], start: datetime | None, end: datetime | None
    ) -> Iterator[Entry[Readings]]:
        said, shift = ruling.data, ruling.data.shift_s * SECOND
        assert said.start and said.end
        first = floor(max(said.start, start - shift) if start else said.start, MINUTE)
        stop = min(said.end + SECOND, end - shift + MINUTE) if end else said.end + SECOND
        for entry in self._history.entries(Readings, first, stop) if first < stop else ():
            for part in _shifted(entry, said.shift_s) if self.ruling(entry.seq) is ruling else ():
                if (start is None or part.time >= start) and (end is None or part.time < end):
                    yield part


def stamped_span(said: Timestamps) -> Span | None:
    return (said.start, max(said.end, said.start + SECOND)) if said.start and said.end else None


def true_span(said: Timestamps) -> Span | None:
    """When the readings were taken, or within what span, if anything is known of that."""
    if said.standing == "moved" and (span := stamped_span(said)):
        return span[0] + said.shift_s * SECOND, span[1] + said.shift_s * SECOND
    return said.taken_within


def distrusted(readings: Readings) -> Readings:
    """With the flag `clock` on each reading that would otherwise show the process."""
    if not is_counted(readings):
        return readings
    channels = {}
    for name, series in readings.channels.items():
        own = [series.flag(index) for index in range(len(series.values))]
        flags = [
            quality.CLOCK if value is not None and flag in quality.SHOWING else flag
            for value, flag in zip(series.values, own, strict=True)
        ]
        saturated = not quality.SATURATED.isdisjoint(own)
        channels[name] = replace(series, flags=flags, under_clock=own if saturated else None)
    return replace(readings, clock="wrong", channels=channels)


def _shifted(entry: Entry[Readings], shift_s: int) -> list[Entry[Readings]]:
    """A minute's scans may fall into two minutes at their true times."""
    readings, parts = entry.data, []
    times = [to_ms(readings.start) + offset + shift_s * 1000 for offset in readings.offsets_ms]
    for minute, group in groupby(range(len(times)), lambda index: times[index] // MINUTE_MS):
        scans = list(group)
        start, cut = from_ms(minute * MINUTE_MS), slice(scans[0], scans[-1] + 1)
        part = Readings(
            start=start,
            end=min(readings.end + shift_s * SECOND, start + MINUTE),
            offsets_ms=[time % MINUTE_MS for time in times[cut]],
            channels={name: _trusted(series, cut) for name, series in readings.channels.items()},
        )
        parts.append(Entry(entry.seq, start, part))
    return parts


def _trusted(series: Series, cut: slice) -> Series:
    flags = series.under_clock or series.flags
    return replace(
        series.part(cut),
        flags=flags and [quality.OK if flag == quality.CLOCK else flag for flag in flags[cut]],
        under_clock=None,
    )
