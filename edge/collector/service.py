"""The collector's loop, which feeds its folder from the broker and says how it stands."""

import logging
import time
from contextlib import ExitStack, closing
from datetime import UTC, datetime

import msgspec

from edge import sd_notify
from edge.collector import folder_layout, state_files
from edge.collector.fleet_folder import Collector
from edge.collector.limits import MAX_DEVICES
from edge.collector.state_files import HEARTBEAT_EVERY, Heartbeat
from edge.errors import InputError, JournalError
from edge.store.control_socket import CATCH_UP, ControlServer, Request
from mqtt.outbox import MAX_PAYLOAD_BYTES
from mqtt.subscriber import Reception, Subscriber

__all__ = ["Collector", "Service"]

log = logging.getLogger("cpms")

# Turns are short, since an ack that overlooks records still in the inbox would draw a needless resend.
_MESSAGES_A_TURN = 64
_MESSAGES_A_COMMIT = 128
# A spool gains from sharing each commit among many devices.
_MESSAGES_A_SPOOLED_TURN, _GATHER_S = 512, 0.5


class Service:
    """Feeds a collector from its subscriber until it is stopped."""

    def __init__(self, collector: Collector, subscriber: Subscriber) -> None:
        self._collector, self._subscriber = collector, subscriber
        self._stopping = False
        self._heartbeat: Heartbeat | None = None
        self._losses: dict[str, int] = {}

    def run(self) -> None:
        """Until `stop`. It is ready without the broker, which it goes on trying."""
        with self._subscriber as subscriber, ExitStack() as stack:
            try:
                stack.enter_context(
                    closing(ControlServer(folder_layout.lock_base(self._collector.root), self._answer))
                )
            except JournalError as error:
                log.warning("%s In a large fleet, a device's page may be some minutes behind.", error)
            sd_notify.notify("READY=1")
            while not self._stopping:
                busy, spooling = self._collector.has_work, self._collector.is_spooling
                most = _MESSAGES_A_SPOOLED_TURN if spooling else _MESSAGES_A_TURN
                messages = subscriber.take(most, 0 if busy else 0.5, _MESSAGES_A_COMMIT)
                now, began_s = datetime.now(UTC), time.monotonic()
                self._beat(subscriber.reception(), now)
                self._collector.turn(messages, now)
                if spooling and not busy and len(messages) < most:
                    time.sleep(max(began_s + _GATHER_S - time.monotonic(), 0))
            sd_notify.notify("STOPPING=1")

    def stop(self) -> None:
        """Safe from a signal handler."""
        self._stopping = True

    def _answer(self, request: Request) -> None:
        if request.command != CATCH_UP:
            raise InputError(f"A collector has no command {request.command!r}.")
        self._collector.catch_up(*msgspec.convert(request.arguments, tuple[str, str]))

    def _beat(self, reception: Reception, now: datetime) -> None:
        last = self._heartbeat or Heartbeat(now - HEARTBEAT_EVERY, None, None)
        since = (last.connected_since or now) if reception.connected else None
        if since and not last.connected_since:
            log.info("Connected to the broker; collecting into %s", self._collector.root)
        if reception.problem and reception.problem != last.problem:
            log.warning("MQTT: %s", reception.problem)
        news = (since, reception.problem) != (last.connected_since, last.problem)
        if news or abs(now - last.time) >= HEARTBEAT_EVERY:
            self._heartbeat = Heartbeat(now, since, reception.problem)
            sd_notify.notify("WATCHDOG=1")
            self._log_losses(reception)
            try:
                state_files.save(folder_layout.heartbeat_file(self._collector.root), self._heartbeat)
            except OSError as error:
                log.error("Cannot write in %s: %s.", self._collector.root, error.strerror)

    def _log_losses(self, reception: Reception) -> None:
        losses = {
            f"were over {MAX_PAYLOAD_BYTES // 2**20} MiB": reception.oversized,
            "had a topic with an unusable name, or were parts that made no whole": reception.foreign,
            "came faster than they could be stored; devices send those again": reception.dropped,
            f"came from devices past the limit of {MAX_DEVICES}; split the fleet": self._collector.turned_away,
        }
        for why, count in losses.items():
            if new := count - self._losses.get(why, 0):
                log.warning("Ignored %d messages that %s.", new, why)
        self._losses = losses
