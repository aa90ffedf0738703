"""A bounded queue that devices share fairly. What it drops, a device resends when the acks stop short."""

import threading
from collections import OrderedDict, deque
from dataclasses import dataclass, field

import msgspec

from mqtt.topics import Topic

DEVICE_BYTES = 16 * 1024 * 1024
TOTAL_BYTES = 64 * 1024 * 1024
_OVERHEAD_BYTES = 1024  # Charged for each message, so that a flood of empty ones is bounded too.


class Message(msgspec.Struct, frozen=True):
    """A message from a device, with its topic taken apart."""

    topic: Topic
    payload: bytes
    """Unchecked, but for its size."""
    retained: bool = False
    """The broker had stored it, so it does not show that the device was heard just now."""


@dataclass
class _Queue:
    messages: deque[Message] = field(default_factory=deque)
    size_bytes: int = 0


class Inbox:
    """Holds messages between the network's thread and the collector's."""

    def __init__(self, device_bytes: int = DEVICE_BYTES, total_bytes: int = TOTAL_BYTES) -> None:
        self.dropped = 0
        self._device_bytes, self._total_bytes = device_bytes, total_bytes
        self._queues: OrderedDict[tuple[str, str], _Queue] = OrderedDict()
        self._size_bytes = 0
        self._changed = threading.Condition()

    def put(self, message: Message) -> None:
        """Never waits. When there is no room, the device that holds the most loses its newest."""
        key = message.topic.site, message.topic.device
        with self._changed:
            queue = self._queues.setdefault(key, _Queue())
            queue.messages.append(message)
            queue.size_bytes += _cost(message)
            self._size_bytes += _cost(message)
            if queue.size_bytes > self._device_bytes:
                self._drop_newest(key)
            if self._size_bytes > self._total_bytes:
                self._make_room()
            self._changed.notify()

    def take(self, limit: int, timeout_s: float, each: int = 1) -> list[Message]:
        """Up to `each` from each device in turn, in their order of arrival, until there are `limit` or more.

        Empty after the time-out.
        """
        taken: list[Message] = []
        with self._changed:
            self._changed.wait_for(lambda: self._queues, timeout_s)
            while self._queues and len(taken) < limit:
                key, queue = next(iter(self._queues.items()))
                self._queues.move_to_end(key)
                for _ in range(min(each, len(queue.messages))):
                    taken.append(queue.messages.popleft())
                    self._release(key, taken[-1])
        return taken

    def _make_room(self) -> None:
        # A twentieth at a time, so that a flood does not cost a search of every device for each message.
        target_bytes = self._total_bytes * 0.95
        share_bytes = target_bytes / len(self._queues)
        for key, queue in sorted(self._queues.items(), key=lambda item: -item[1].size_bytes):
            while self._size_bytes > target_bytes and queue.size_bytes > share_bytes:
                self._drop_newest(key)

    def _drop_newest(self, key: tuple[str, str]) -> None:
        self._release(key, self._queues[key].messages.pop())
        self.dropped += 1

    def _release(self, key: tuple[str, str], message: Message) -> None:
        queue = self._queues[key]
        queue.size_bytes -= _cost(message)
        self._size_bytes -= _cost(message)
        if not queue.messages:
            del self._queues[key]


def _cost(message: Message) -> int:
    return len(message.payload) + _OVERHEAD_BYTES
