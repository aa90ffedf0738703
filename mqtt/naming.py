"""A device's name on a broker: its client id, whether its dots get through, and whether another has it too."""

import hashlib
import math

from mqtt import topics
from mqtt.settings import MAX_CLIENT_ID_BYTES, BrokerSettings

DOT_REMEDY = "set escape_dots = true in [mqtt]"

_BRIEF_S = 15.0  # each of two rivals is back within 4 s
_DROPS, _TAKEOVERS = 5, 2
_STEADY_S = 60.0
_TOLD_FOR_S = 1800.0  # longer than any device waits for its next ack


def client_id(settings: BrokerSettings, *names: str) -> str:
    """The configured one, or else these names. If they are too long, their hash stands in for their end."""
    if settings.client_id:
        return settings.client_id
    whole = topics.escaped(":".join(names)) if settings.escape_dots else ":".join(names)
    if len(whole) <= MAX_CLIENT_ID_BYTES:
        return whole
    return f"{whole[: MAX_CLIENT_ID_BYTES - 17]}:{hashlib.sha256(whole.encode()).hexdigest()[:16]}"


class TwinWatch:
    """Two clients with one id throw each other off. With two ids, only a collector sees both."""

    def __init__(self) -> None:
        self._connected_at = math.inf
        self._drops = self._takeovers = 0
        self._told_at = self._dropped_at = -math.inf

    def connected(self, now: float) -> None:
        self._connected_at = now

    def lost(self, taken_over: bool, settled: bool, now: float) -> None:
        """A connection that ends with a message unanswered may have ended for that message's sake."""
        if now - self._connected_at > _BRIEF_S or now - self._dropped_at > _STEADY_S:
            self._drops = self._takeovers = 0
        if settled or taken_over:
            self._drops += 1
            self._takeovers += taken_over
            self._dropped_at = now

    def told(self, twin: bool, now: float) -> None:
        self._told_at = now if twin else -math.inf

    def evidence(self, now: float) -> str | None:
        if now - self._told_at < _TOLD_FOR_S:
            return "the collector hears two devices with this site and device name"
        if now - self._dropped_at < _STEADY_S and (self._drops >= _DROPS or self._takeovers >= _TAKEOVERS):
            return "the broker keeps dropping this device just after it logs in, as it does when two have one name"
        return None
