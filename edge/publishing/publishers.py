"""A journal's publisher, as the settings ask for it."""

from collections.abc import Sequence
from functools import partial

from mqtt.outbox import Cursor, Outbox
from mqtt.publisher import Flatten, Publisher
from mqtt.settings import BrokerSettings


def publisher_of(
    settings: BrokerSettings,
    site: str,
    device: str,
    outbox: Outbox,
    cursor: Cursor,
    earlier: Sequence[tuple[Outbox, Cursor]] = (),
) -> Publisher:
    flat: Flatten | None = None
    if settings.flat:
        from edge.publishing.flat import flatten

        flat = partial(flatten, site, device)
    return Publisher(settings, site, device, outbox, cursor, earlier, flat)
