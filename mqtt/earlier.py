"""Delivering a journal that has ended, beside the present one. No network and no clock."""

import math
from collections.abc import Iterator

from mqtt.ack import Ack
from mqtt.delivery import Delivery
from mqtt.outbox import Cursor, Entry, Outbox

_ASK_AGAIN_S = 3600.0


class EarlierDelivery(Delivery):
    """The status names only the present journal, so this one draws an ack by repeating its last record."""

    def __init__(self, outbox: Outbox, cursor: Cursor, bytes_per_s: int | None = None) -> None:
        super().__init__(outbox, cursor, bytes_per_s)
        self.journal, self.head = outbox.journal_id, outbox.head()
        self.broker = min(self.broker, self.head)
        self._asked_at = -math.inf
        self._settled = False

    @property
    def cursor(self) -> Cursor:
        return Cursor(self.broker, self.head if self._settled else self.collector)

    @property
    def finished(self) -> bool:
        return self._settled or self.collector >= self.head

    def due(self, room: int, now: float) -> Iterator[Entry]:
        self.head = self._outbox.head()  # a damaged journal's end shows only as it is read
        self.broker = min(self.broker, self.head)
        if self.finished or room <= 0:
            return
        try:
            yield from super().due(room, now)
        except LookupError:
            return
        if not self._in_flight and (self.take_probe(now) or now - self._asked_at > _ASK_AGAIN_S):
            self._asked_at = now
            for entry in self._outbox.messages(self.head - 1, 1):
                self._in_flight.add(entry[0])
                yield entry

    def acknowledged(self, ack: Ack, now: float) -> None:
        if ack.journal == self.journal:
            super().acknowledged(ack, now)
            # A collector that holds more than a backup did, or another history, needs nothing from it.
            self._settled = self._settled or self.disagreement is not None

    def collector_heard(self) -> None:
        """It has come back, so it is worth asking."""
        self._asked_at = -math.inf
