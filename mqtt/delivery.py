"""Which record goes next. No network and no clock: the time is passed in.

The lanes, in order of priority: deviations that jump a backlog, a record that the broker refused, records
going out for the first time, and records that a collector has missed.
"""

import math
from collections.abc import Iterator

from mqtt.ack import COLLECTOR_WINDOW, Ack, Dispute
from mqtt.outbox import Cursor, Entry, Outbox
from mqtt.progress import CollectorProgress

CURRENT = 20
"""This many of the newest records are not a backlog: they go in order and are never held back."""

_RETRY_REFUSED_S = 5.0
_BURST_S = 2.0


class Delivery:
    """Methods that read the outbox raise whatever it does, and can then be called again."""

    def __init__(self, outbox: Outbox, cursor: Cursor, bytes_per_s: int | None = None) -> None:
        self.journal: str | None = None
        self.head = 0
        self.broker = max(cursor.broker, 0)
        self.refusal: str | None = None
        self.disagreement: str | None = None
        self.dispute: Dispute | None = None
        self._outbox = outbox
        self._collector = CollectorProgress(max(cursor.collector, 0))
        self._budget = _Budget(bytes_per_s)
        self._in_flight: set[int] = set()
        self._confirmed_ahead: set[int] = set()
        self._refused: set[int] = set()
        self._retry_at = -math.inf
        self._sent = self.broker
        self._urgent_done_at_head = 0
        self._resent = self._resend_through = 0

    @property
    def collector(self) -> int:
        return min(self._collector.seq, self.broker)

    def refresh(self) -> None:
        """Look for new records."""
        journal, self.head = self._outbox.journal_id, self._outbox.head()
        if self.broker > self.head or self.journal not in (None, journal):
            # The cursor is not this journal's, so it vouches for nothing.
            self.broker = 0
            self._collector = CollectorProgress(0)
            self._confirmed_ahead.clear()
            self._resend_through = 0
            self.disconnected()
        self.journal = journal

    def due(self, room: int, now: float) -> Iterator[Entry]:
        """Up to `room` records. The caller must publish each one that it takes."""
        for lane in (self._urgent, self._retry, self._first_time, self._again):
            if room <= 0:
                return
            for entry in lane(room, now):
                self._in_flight.add(entry[0])
                room -= 1
                yield entry

    def confirmed(self, seq: int, now: float) -> None:
        if seq not in self._in_flight:
            return
        self._in_flight.remove(seq)
        self._refused.discard(seq)
        if not self._refused:
            self.refusal = None
        self._collector.broker_took(seq, now)
        if seq > self.broker:
            self._confirmed_ahead.add(seq)
        while self.broker + 1 in self._confirmed_ahead:
            self.broker += 1
            self._confirmed_ahead.remove(self.broker)
        self._sent = max(self._sent, self.broker)

    def refused(self, seq: int, cause: str, now: float) -> None:
        self._in_flight.discard(seq)
        self._refused.add(seq)
        if seq == min(self._refused):
            self.refusal = cause
        self._retry_at = now + _RETRY_REFUSED_S

    def disconnected(self) -> None:
        """Whatever was unconfirmed will be sent again."""
        for seq in self._in_flight | self._refused:
            self._resent = min(self._resent, seq - 1)
        self._sent = self.broker
        self._urgent_done_at_head = 0
        self._in_flight.clear()
        self._refused.clear()
        self.refusal = None

    def acknowledged(self, ack: Ack, now: float) -> None:
        if ack.journal != self.journal:
            return
        self.disagreement, self.dispute = self._objection(ack), None
        if self.disagreement:
            resume = Ack(ack.journal, self.collector, self._outbox.hash_at(self.collector))
            self.dispute = Dispute(ack, resume)
            return
        lost = self._collector.hear(ack.seq, now, self._was_sent(ack.seq + 1))
        if lost:
            self._resent, self._resend_through = ack.seq, self.broker

    def losses(self, seq: int) -> int:
        """How often the broker has confirmed this record, and the collector not got it."""
        return self._collector.resends if seq == self._collector.seq + 1 else 0

    def take_probe(self, now: float) -> bool:
        """Whether the status should be repeated, to draw an ack from a collector that has fallen silent."""
        return self._was_sent(self._collector.seq + 1) and self._collector.take_probe(now)

    def drained(self, now: float) -> bool:
        """Whether waiting any longer would deliver nothing more."""
        if self._in_flight:
            return False
        awaited = self._collector.active(now) and self.collector < self.head
        return bool(self._refused) or (self.broker >= self.head and not awaited)

    def _was_sent(self, seq: int) -> bool:
        waiting_its_turn = self._resent < seq <= self._resend_through
        return seq <= self.broker and seq not in self._in_flight and not waiting_its_turn

    def _objection(self, ack: Ack) -> str | None:
        if ack.seq == 0:
            return None
        ours = self._outbox.hash_at(ack.seq)
        if ours is None:
            fault = f"confirms record {ack.seq}, which this journal has not reached"
        elif ours != ack.hash:
            fault = f"has a different hash for record {ack.seq}"
        else:
            return None
        return f"the collector {fault}; compare the two with cpms verify --against"

    def _unsent(self, seq: int) -> bool:
        taken = (self._in_flight, self._confirmed_ahead, self._refused)
        return seq > self.broker and not any(seq in each for each in taken)

    def _urgent(self, room: int, now: float) -> Iterator[Entry]:
        if self.head - self._sent <= CURRENT or self._urgent_done_at_head == self.head:
            return
        waiting = [entry for entry in self._outbox.urgent(self._sent) if self._unsent(entry[0])]
        yield from waiting[:room]
        if len(waiting) <= room:
            self._urgent_done_at_head = self.head

    def _retry(self, room: int, now: float) -> Iterator[Entry]:
        """One at a time, since each try is paid for on a cellular link."""
        if self._refused and now >= self._retry_at and not self._refused & self._in_flight:
            seq = min(self._refused)
            yield from self._read(seq - 1, seq, now, limited=False)

    def _first_time(self, room: int, now: float) -> Iterator[Entry]:
        while self._sent < self.head and not self._unsent(self._sent + 1):
            self._sent += 1
        # A record that the broker keeps refusing must not let `_confirmed_ahead` grow without bound.
        last = min(self.head, self._sent + room, self.broker + COLLECTOR_WINDOW)
        backlog = self.head - self._sent > CURRENT
        if backlog and self._collector.active(now):
            last = min(last, self._collector.seq + COLLECTOR_WINDOW)
        for entry in self._read(self._sent, last, now, limited=backlog):
            self._sent = entry[0]
            if self._unsent(entry[0]):
                yield entry

    def _again(self, room: int, now: float) -> Iterator[Entry]:
        self._resent = max(self._resent, min(self._collector.seq, self._resend_through))
        last = min(self._resend_through, self._resent + room, self._collector.resend_limit)
        for entry in self._read(self._resent, last, now, limited=True):
            self._resent = entry[0]
            if entry[0] not in self._in_flight:
                yield entry

    def _read(self, after: int, last: int, now: float, limited: bool) -> Iterator[Entry]:
        if last <= after or (limited and not self._budget.allows(now)):
            return
        entries = self._outbox.messages(after, last - after)
        if not entries:
            raise LookupError(f"record {after + 1} is missing")
        for expected, entry in enumerate(entries, after + 1):
            if entry[0] != expected:
                raise LookupError(f"record {expected} is missing")
            if limited:
                if not self._budget.allows(now):
                    return
                self._budget.spend(len(entry[2]))
            yield entry


class _Budget:
    """A token bucket that may go into debt, so that a record larger than the bucket still goes."""

    def __init__(self, bytes_per_s: int | None) -> None:
        self._bytes_per_s = bytes_per_s
        self._bytes = 0.0
        self._at: float | None = None

    def allows(self, now: float) -> bool:
        if self._bytes_per_s is None:
            return True
        earned = 0 if self._at is None else (now - self._at) * self._bytes_per_s
        self._bytes, self._at = min(self._bytes + earned, _BURST_S * self._bytes_per_s), now
        return self._bytes >= 0

    def spend(self, size_bytes: int) -> None:
        self._bytes -= size_bytes
