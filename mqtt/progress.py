"""What a collector's acks add up to. The protocol is described in `mqtt.ack`. No I/O and no clock."""

import math

from mqtt.ack import COLLECTOR_WINDOW, PATIENCE_S

_PRESENT_S = 3.5 * PATIENCE_S  # Time for three probes.
_RESENDS_BEFORE_STUCK = 3


class CollectorProgress:
    """Follows a collector's acknowledgements, to tell what must be sent again."""

    def __init__(self, seq: int) -> None:
        self.seq = seq
        self._resends = 0  # Since `seq` last moved.
        self._waiting_since = -math.inf
        self._heard_at = -math.inf
        self._active_at = -math.inf
        self._probed_at = -math.inf

    @property
    def resends(self) -> int:
        """How often the record after `seq` has been found missing."""
        return self._resends

    @property
    def resend_limit(self) -> int:
        """The last seq worth resending. After a resend that did not help, one record has to succeed first."""
        return self.seq + (COLLECTOR_WINDOW if self._resends <= 1 else 1)

    def broker_took(self, seq: int, now: float) -> None:
        if seq == self.seq + 1:
            self._waiting_since = now
            if self._heard_at > -math.inf and self._resends <= 1:
                self._active_at = now

    def hear(self, seq: int, now: float, next_was_sent: bool) -> bool:
        """Take in a checked ack. True if it shows that the record after it was lost."""
        if self._heard_at == -math.inf:
            self._active_at = now
        self._heard_at = now
        if seq != self.seq:
            # A lower one may only be stale, so it too has to be repeated before anything is resent.
            self.seq, self._resends = seq, 0
            self._waiting_since = self._active_at = now
            return False
        if not next_was_sent or now - self._waiting_since < PATIENCE_S:
            return False
        self._waiting_since = now
        self._resends += 1
        return True

    def active(self, now: float) -> bool:
        """Whether to wait for it. A collector that is gone or stuck must not hold up other subscribers."""
        return now - self._active_at < _PRESENT_S

    def take_probe(self, now: float) -> bool:
        """Whether to repeat the status now, given that the collector is behind."""
        overdue = now - max(self._waiting_since, self._probed_at) >= PATIENCE_S
        present = now - max(self._heard_at, self._active_at) < _PRESENT_S
        if overdue and present and self._resends < _RESENDS_BEFORE_STUCK:
            self._probed_at = now
            return True
        return False
