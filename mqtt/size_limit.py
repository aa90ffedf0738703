"""How large a message the broker takes, where it does not say. No I/O and no clock: the time is passed in."""

import math

PART_BYTES = 16 * 1024
_SMALLEST_PART_BYTES = 1024
# A bad link can look like a limit, and a subscriber that knows no parts misses whatever goes in them.
_REMEMBERED_S = 3600.0
_LOSSES_OF_A_LARGE, _LOSSES_OF_A_USUAL = 2, 4


class SizeLimit:
    """Only what is as large as a message that has failed goes in parts. Anything smaller is tried whole."""

    def __init__(self, configured: int | None) -> None:
        self._configured = configured or math.inf
        self._failed_bytes, self._failed_at = math.inf, -math.inf
        self._largest_taken = 0
        self._lost: list[int] = []

    def bounds(self, announced: float, now: float) -> tuple[float, int]:
        """The largest message that goes whole, and the size of the parts of any other."""
        failed = self._failed_bytes if now - self._failed_at < _REMEMBERED_S else math.inf
        stated = min(announced, self._configured)
        return min(stated, failed - 1), int(min(stated, PART_BYTES, max(failed / 4, _SMALLEST_PART_BYTES)))

    def rejected(self, size_bytes: int, now: float) -> None:
        """The broker has said that this is too large."""
        if size_bytes > _SMALLEST_PART_BYTES:
            self._failed_bytes, self._failed_at = size_bytes, now
        self._lost.clear()

    def connection_lost(self, largest_taken: int, largest_unanswered: int, now: float) -> None:
        """Many brokers just hang up. That counts if it keeps happening at a message larger than any they took."""
        self._largest_taken = max(self._largest_taken, largest_taken)
        if largest_unanswered <= largest_taken:
            self._lost.clear()
            return
        self._lost.append(largest_unanswered)
        is_large = min(self._lost) > max(self._largest_taken, PART_BYTES / 2)
        if len(self._lost) >= (_LOSSES_OF_A_LARGE if is_large else _LOSSES_OF_A_USUAL):
            self.rejected(largest_unanswered, now)


def part_bytes_after(losses: int) -> float:
    """Under MQTT 3.1.1 a broker may confirm what it drops for its size. Only the collector's acks show that."""
    return math.inf if losses < 2 else max(PART_BYTES >> 2 * min(losses - 2, 8), _SMALLEST_PART_BYTES)
