"""The QoS 1 messages of one connection that wait to go out, or for the broker's answer. No I/O and no clock."""

import math
from collections import deque
from collections.abc import Iterator, Sequence
from typing import NamedTuple

WINDOW = 20
"""The most QoS 1 messages that may await the broker's confirmation."""

_PUBLISH_HEADER_BYTES = 10


class Outgoing(NamedTuple):
    """A message, with its topic as the broker sees it."""

    ticket: int
    topic: str
    payload: bytes
    retain: bool

    @property
    def size_bytes(self) -> int:
        return packet_bytes(self.topic, self.payload)


def packet_bytes(topic: str, payload: bytes) -> int:
    return len(topic.encode()) + len(payload) + _PUBLISH_HEADER_BYTES


class Window:
    """Messages that share a ticket are answered as one."""

    def __init__(self, messages_per_s: float | None) -> None:
        self.size = WINDOW
        self.awaited: dict[int, Outgoing] = {}  # by packet id, oldest first
        self.largest_taken = 0
        self._unsent: deque[Outgoing] = deque()
        self._tickets: dict[int, tuple[int, str | None]] = {}  # answers still to come, and the first refusal
        self._gap_s = 1 / messages_per_s if messages_per_s else 0
        self._next_at = -math.inf

    @property
    def room(self) -> int:
        return self.size - len(self.awaited) - len(self._unsent)

    @property
    def largest_unanswered(self) -> int:
        return max((each.size_bytes for each in self.awaited.values()), default=0)

    def add(self, messages: Sequence[Outgoing]) -> None:
        self._tickets[messages[0].ticket] = len(messages), None
        self._unsent.extend(messages)

    def due(self, now: float) -> Iterator[Outgoing]:
        """The caller puts each into `awaited`."""
        while self.wait_s(now) <= 0:
            self.count(now)
            yield self._unsent.popleft()

    def wait_s(self, now: float) -> float:
        """Until the next message may go."""
        return self._next_at - now if self._unsent and len(self.awaited) < self.size else math.inf

    def count(self, now: float) -> None:
        """A message of any QoS has gone."""
        self._next_at = max(self._next_at, now) + self._gap_s

    def answered(self, message: Outgoing, refusal: str | None) -> tuple[bool, str | None]:
        """Whether its ticket is finished, and why that was refused."""
        if refusal is None:
            self.largest_taken = max(self.largest_taken, message.size_bytes)
        left, first = self._tickets.pop(message.ticket)
        if left > 1:
            self._tickets[message.ticket] = left - 1, first or refusal
        return left == 1, first or refusal
