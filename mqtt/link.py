"""How delivery stands, as status shows it."""

import msgspec

from mqtt.outbox import Cursor


class Link(msgspec.Struct, frozen=True):
    """How a publisher's connection stands, and how far its records are confirmed."""

    connected: bool = False
    problem: str | None = None
    """Why records are not getting through, in words. There can be one while connected."""
    broker: int = 0
    """The broker has confirmed every record through this seq."""
    collector: int = 0
    """A collector has committed every record through this seq. It falls if the collector loses its copy."""
    backlog: int = 0
    """How many records come after `broker`."""
    protocol: str | None = None
    """While connected, "5" or "3.1.1". Under 3.1.1 a broker confirms even what its ACL discards."""
    twin: str | None = None
    """Why another device seems to have this one's name."""
    misrouted: bool = False
    """The broker changes our topics, so that no collector gets what it confirms."""

    @property
    def cursor(self) -> Cursor:
        return Cursor(self.broker, self.collector)
