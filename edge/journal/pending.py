"""A journal together with records that are not on its disk yet.

The averaging engine works on these, so verdicts and alarms go on while the disk refuses writes. Records that are
never committed show what would follow from an entry without touching the journal.
"""

import heapq
from bisect import bisect_left, insort
from collections import defaultdict
from collections.abc import Iterator, Mapping
from datetime import datetime
from itertools import chain, count
from typing import Any, cast

import msgspec

from edge.journal import envelope
from edge.journal.envelope import Row
from edge.journal.packed_minutes import Packing
from edge.journal.reader import Journal
from edge.journal.writer import JournalWriter
from edge.records import Entry, Figure, Readings, Record
from edge.records.base import R
from edge.records.readings import SparseMinutes
from edge.rules.history import F
from edge.times import MINUTE, MINUTE_MS, iso, iso_of_ms, to_ms

# Saves decoding what was just encoded. Past this many, only the compact rows are held.
_KEPT_DECODED = 200
_ROW_BYTES = 500  # what Python needs to hold and index a row
_MINUTES = [minute * MINUTE for minute in range(60)]


class PendingRecords:
    """It reads as the journal would with these records added."""

    def __init__(self, journal: Journal) -> None:
        self.journal = journal
        self.head = journal.head()
        self._prev = journal.hash_at(self.head) or envelope.NO_HASH
        self._packing: Packing | None = None
        self._clear()

    def _clear(self) -> None:
        self.rows: list[Row] = []
        self.size_bytes = 0
        self._decoded: dict[int, Entry[Record]] = {}
        self._by_time: dict[str, list[tuple[datetime, int]]] = defaultdict(list)
        self._by_start: dict[str, list[tuple[datetime, int, tuple[str, str]]]] = defaultdict(list)
        self._packed: list[SparseMinutes] = []
        self._replaced: set[int | None] = set()

    def append(self, time: datetime, record: Record) -> int:
        self.head += 1
        json = msgspec.json.encode(record)
        row = envelope.seal(self.journal.origin, self.head, record.kind, iso(time), json, self._prev)
        self._prev = row.hash
        self.rows.append(row)
        if len(self._decoded) < _KEPT_DECODED:
            self._decoded[row.seq] = Entry(row.seq, time, record)
        self.size_bytes += len(row.data) + _ROW_BYTES
        insort(self._by_time[row.kind], (time, row.seq))
        if isinstance(record, Figure):
            insort(self._by_start[row.kind], (record.start, row.seq, record.key))
            self._replaced.add(record.replaces)
        return row.seq

    def append_minutes(self, minutes: SparseMinutes) -> int:
        """A packed record for each of these, which keep to one hour of UTC. Returns the number of the first."""
        packing = self._packing = self._packing or Packing.of(minutes)
        first, start_ms = self.head + 1, to_ms(minutes.start)
        steps = [offset_ms // MINUTE_MS for offset_ms in minutes.offsets_ms]
        times, packed = [iso_of_ms(start_ms + step * MINUTE_MS) for step in steps], packing.pack(minutes)
        self.rows += envelope.seal_packed(self.journal.origin, first, times, packed, packing, self._prev)
        self.head, self._prev = self.rows[-1].seq, self.rows[-1].hash
        by_time = self._by_time[Readings.kind]
        in_order = not by_time or by_time[-1][0] <= minutes.start
        by_time += zip([minutes.start + _MINUTES[step] for step in steps], count(first))
        if not in_order:
            by_time.sort()
        self._packed.append(minutes)
        self.size_bytes += len(packed) * (len(packed[0]) + _ROW_BYTES)
        return first

    def commit(self, state: Mapping[str, object] = {}) -> None:
        """If this fails, the records stay pending for another try."""
        assert isinstance(self.journal, JournalWriter)
        self.journal.store(self.rows, state, self._decoded, self._packed)
        self._clear()

    def get(self, kind: type[R], seq: int) -> Entry[R]:
        if self.rows and seq >= self.rows[0].seq:
            return cast(Entry[R], self._decoded.get(seq) or self.rows[seq - self.rows[0].seq].entry())
        return self.journal.get(kind, seq)

    def walk(self, kind: type[R], *, backward: bool = False, after: int = 0) -> Iterator[Entry[R]]:
        numbers = sorted((seq for _, seq in self._by_time[kind.kind] if seq > after), reverse=backward)
        drafted = (self.get(kind, seq) for seq in numbers)
        stored = self.journal.walk(kind, backward=backward, after=after)
        return chain(drafted, stored) if backward else chain(stored, drafted)

    def entries(
        self, kind: type[R], start: datetime | None = None, end: datetime | None = None
    ) -> Iterator[Entry[R]]:
        stored = self.journal.entries(kind, start, end)
        drafted = [self.get(kind, seq) for _, seq in _within(self._by_time[kind.kind], start, end)]
        return heapq.merge(stored, drafted, key=lambda entry: entry.time) if drafted else stored

    def figures(
        self,
        kind: type[F],
        start: datetime | None = None,
        end: datetime | None = None,
        key: tuple[str, str] | None = None,
    ) -> Iterator[Entry[F]]:
        within = _within(self._by_start[kind.kind], start, end)
        drafted = (self.get(kind, seq) for _, seq, of_check in within if key in (None, of_check))
        stored = self.journal.figures(kind, start, end, key)
        merged = heapq.merge(stored, drafted, key=lambda entry: entry.data.start) if within else stored
        return (entry for entry in merged if entry.seq not in self._replaced)


def _within(index: list[Any], start: datetime | None, end: datetime | None) -> list[Any]:
    return index[bisect_left(index, (start,)) if start else 0 : bisect_left(index, (end,)) if end else None]
