"""What has been learnt of how fast one device can be asked."""

import math

from msgspec import Struct

SHORTEST_PATIENCE_S = 0.2
FIRST_GAP_S, LONGEST_GAP_S = 0.06, 1.0
FIRST_TRIAL = 20  # Good replies at a gap, after which a shorter one is tried.


class _CloseRequest(Struct, frozen=True):
    """One that came so soon after a reply that a wider gap would have held it back."""

    at_s: float
    quiet_s: float
    after_own_reply: bool
    is_marker: bool


class Pace:
    """A slow device must be waited for. A touchy one misses a request that comes too soon after a reply."""

    def __init__(self) -> None:
        self.gap_s = 0.0  # the quiet that it needs before a request
        self.latency_s: float | None = None  # about the longest that it has lately taken
        self.failures = 0  # questions in a row that had no answer in time
        self._replied_s = -math.inf
        self._waiting: _CloseRequest | None = None
        self._last_was_marker = False
        self._missed: list[_CloseRequest] = []
        self._good, self._trial = 0, FIRST_TRIAL
        self._narrowed = self._forgiving = False

    def patience_s(self, within_s: float) -> float:
        """How long to wait for a reply before asking again. Asking a slow device twice only delays it."""
        if self.failures > 1 and self.failures % 4:  # It may be working through a queue, so let it catch up.
            return math.inf
        if self.latency_s is None or self.failures > 1:
            return 0.75 * within_s
        return 2 * self.latency_s + min(SHORTEST_PATIENCE_S, max(within_s / 4, FIRST_GAP_S))

    def gap_within(self, left_s: float, requests: int) -> float:
        """A gap that was learnt always leaves time for the replies, and some for another try."""
        return max(0.0, min(self.gap_s, 0.75 * (left_s / requests - 1.2 * (self.latency_s or 0))))

    def asked(self, now_s: float, heard_s: float, *, marker: bool) -> None:
        """`heard_s` is when any device on the line last spoke."""
        # A request that a deadline cut short has not been missed.
        if self._waiting and now_s - self._waiting.at_s > 1.5 * (self.latency_s or 0):
            self._missed = [*self._missed[-3:], self._waiting]
        request = _CloseRequest(now_s, now_s - heard_s, heard_s <= self._replied_s, marker)
        self._waiting = request if request.quiet_s < self._wider_s else None
        self._last_was_marker = marker

    def garbled(self) -> None:
        """The device did hear the request, so haste was not the trouble."""
        self._waiting = None

    def replied(self, now_s: float, at_least_s: float, at_most_s: float, *, busy: bool) -> None:
        """If it was asked twice, it is either slow or has missed the first. A prompt reply means the second.

        Only now is a miss held against the gap: a device that is switched off misses everything. A missed
        marker counts only if the next is answered, since some devices ignore them all.
        """
        latency_s = self.latency_s or 0
        prompt = at_least_s < 2 * latency_s + SHORTEST_PATIENCE_S / 2
        self.latency_s = max(at_least_s if prompt else at_most_s, 0.9 * latency_s)
        if (busy and self._waiting) or any(
            self._last_was_marker or not each.is_marker for each in self._missed
        ):
            self._widen()
        elif self._waiting:
            self._narrow(self._waiting)
        self._replied_s, self._waiting, self._missed = now_s, None, []

    @property
    def _wider_s(self) -> float:
        return min(max(FIRST_GAP_S, 2 * self.gap_s), LONGEST_GAP_S)

    def _widen(self) -> None:
        """One miss at a gap that has just worked is chance. A device that proves its need is tried less often."""
        if not self._forgiving:
            self._trial = self._trial * 8 if self._narrowed else self._trial
            self.gap_s, self._good, self._narrowed = self._wider_s, 0, False
        self._forgiving = False

    def _narrow(self, answered: _CloseRequest) -> None:
        """Or chance losses would slow the line for good. Only its own reply is a sure test of a device's gap."""
        self._good += 1
        if answered.after_own_reply:
            self.gap_s = min(self.gap_s, answered.quiet_s)  # If time was short, less has just been enough.
            self._forgiving, self._narrowed = True, False
        if self._good >= self._trial and self.gap_s:
            self.gap_s = self.gap_s / 2 if self.gap_s > FIRST_GAP_S else 0.0
            self._good, self._forgiving, self._narrowed = 0, False, True
