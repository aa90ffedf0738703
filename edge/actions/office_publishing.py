"""Publishing an office's journal, which has no recorder to do it."""

import logging
import os
import threading
import time
from contextlib import suppress
from pathlib import Path

import msgspec

from edge import sd_notify, times
from edge.alarms.delivery import DeliveryWatch
from edge.alarms.health import health_of
from edge.collector import state_files
from edge.errors import InputError, JournalBusy
from edge.journal.connection import beside
from edge.journal.lock import Lock
from edge.journal.reader import Journal
from edge.publishing.outbox import JournalOutbox
from edge.publishing.payloads import DeviceStatus
from edge.publishing.publishers import publisher_of
from edge.records import Event
from mqtt import topics
from mqtt.link import Link
from mqtt.outbox import Cursor
from mqtt.settings import BrokerSettings

log = logging.getLogger("cpms")

_STATUS_EVERY_S = 60  # as a device does, so that a collector can tell when it falls silent


class _Progress(msgspec.Struct, frozen=True):
    journal: str
    cursor: Cursor


def publish_office(db: Path, settings: BrokerSettings, stop: threading.Event) -> bool:
    """Until `stop`, or until the file is replaced, which gives True. The journal is only read."""
    with Journal.open(db, follow=True) as journal, _sole_publisher(db):
        origin, opened, notes = journal.origin, db.stat(), beside(db, ".published")
        if origin.source != "office" or journal.is_copy():
            raise InputError(
                f"{db} is not an office's own journal. A device publishes by itself, once it has an [mqtt] table."
            )
        saved = state_files.load(notes, _Progress)
        cursor = saved.cursor if saved and saved.journal == origin.id else Cursor()
        publisher = publisher_of(settings, origin.site, topics.OFFICE, JournalOutbox(journal), cursor)
        watch, last = DeliveryWatch(settings, (), time.monotonic()), Link()
        told: tuple[float, list[Event]] | None = None
        publisher.start()
        sd_notify.notify("READY=1")
        try:
            while os.path.samestat(opened, db.stat()):
                link, now_s = publisher.link(), time.monotonic()
                concerns = watch.concerns(link, link.broker + link.backlog, now_s)
                if told != (told := (now_s // _STATUS_EVERY_S, concerns)):
                    publisher.set_status(_status(concerns))
                if (link.problem, link.connected) != (last.problem, last.connected):
                    log.log(
                        logging.WARNING if link.problem else logging.INFO,
                        "MQTT: %s",
                        link.problem or "connected",
                    )
                if link.cursor != last.cursor:
                    with suppress(OSError):  # which costs only duplicates
                        state_files.save(notes, _Progress(origin.id, link.cursor))
                last = link
                sd_notify.notify("WATCHDOG=1")
                if stop.wait(0.5):
                    return False
        finally:
            publisher.stop()
    return True


def _sole_publisher(db: Path) -> Lock:
    try:
        return Lock(beside(db, ".published"))
    except JournalBusy:
        raise JournalBusy(f"{db} is being published already. Stop the other `cpms publish` first.") from None


def _status(concerns: list[Event]) -> dict[str, object]:
    worst_first = sorted(concerns, key=lambda each: each.level != "alarm")
    status = DeviceStatus(
        time=times.now(),
        source="office",
        health=health_of(worst_first),
        concerns=worst_first,
        deviations=[],
        open_periods=[],
        last_periods=[],
    )
    fields: dict[str, object] = msgspec.to_builtins(status)
    del fields["alarms"]  # It keeps no list, so its collector raises an alarm for each concern.
    return fields
