"""The collector's loop: take messages, commit each device's, and only then acknowledge them."""

import logging
from collections.abc import Callable, Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import Self

from edge import sd_notify
from edge.collector import folder_layout, state_files
from edge.collector.device_handler import DeviceHandler
from edge.collector.replicas import ReplicaPool
from edge.collector.state_files import HEARTBEAT_EVERY, Heartbeat
from edge.errors import JournalBusy, JournalError
from edge.journal.lock import Lock
from mqtt.outbox import MAX_PAYLOAD_BYTES
from mqtt.subscriber import Ack, Message, Reception, Subscriber

log = logging.getLogger("cpms")

MAX_DEVICES = 5000
# For records that came before their turn.
DEVICE_WAITING_BYTES = 8 * 2**20
TOTAL_WAITING_BYTES = 64 * 2**20

# Turns are short, since an ack that overlooks records still in the inbox would draw a needless resend.
_MESSAGES_A_TURN = 64
_MESSAGES_A_COMMIT = 128

Acknowledge = Callable[[str, str, Ack], None]


class Collector:
    """The one writer of a folder. It has no network and no clock."""

    def __init__(self, root: Path, acknowledge: Acknowledge) -> None:
        self.root, self._acknowledge = root, acknowledge
        try:
            root.mkdir(parents=True, exist_ok=True)
            self._lock = Lock(folder_layout.lock_base(root))
        except OSError as error:
            raise JournalError(f"Cannot create {root}: {error.strerror}. Name another --dir.") from None
        except JournalBusy:
            raise JournalBusy(
                f"Another collector is already writing {root}. Stop it first, or name another --dir."
            ) from None
        self.turned_away = 0  # messages of devices past MAX_DEVICES
        self._replicas = ReplicaPool()
        self._known = set(folder_layout.devices(root))
        self._devices: dict[tuple[str, str], DeviceHandler] = {}
        self._unfinished: set[tuple[str, str]] = set()
        self._waiting_bytes: dict[tuple[str, str], int] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._replicas.close()
        self._lock.release()

    @property
    def has_work(self) -> bool:
        return bool(self._unfinished)

    def turn(self, messages: Sequence[Message], now: datetime) -> None:
        batches: dict[tuple[str, str], list[Message]] = {key: [] for key in self._unfinished}
        for message in messages:
            batches.setdefault((message.topic.site, message.topic.device), []).append(message)
        self._unfinished.clear()
        # The light ones first, so that they do not wait for a backlog or a flood.
        for key in sorted(batches, key=lambda key: sum(len(each.payload) for each in batches[key])):
            if key in self._known or len(self._known) < MAX_DEVICES:
                self._serve(key, batches[key], now)
            else:
                self.turned_away += len(batches[key])
        self._bound_waiting()

    def _serve(self, key: tuple[str, str], messages: Sequence[Message], now: datetime) -> None:
        device = self._devices.get(key) or DeviceHandler(self._replicas, self.root, *key)
        for ack in device.receive(messages, now):
            self._acknowledge(*key, ack)
        self._devices[key] = device
        if device.has_work:
            self._unfinished.add(key)
        self._waiting_bytes.pop(key, None)
        if device.waiting_bytes:
            self._waiting_bytes[key] = device.waiting_bytes
        if device.is_known:
            self._known.add(key)
        elif len(self._devices) > len(self._known) + MAX_DEVICES:
            del self._devices[key]  # Names that bring only nonsense must not fill the memory.
            self._waiting_bytes.pop(key, None)
            self._unfinished.discard(key)
        sd_notify.notify("WATCHDOG=1")

    def _bound_waiting(self) -> None:
        share = DEVICE_WAITING_BYTES
        if sum(self._waiting_bytes.values()) > TOTAL_WAITING_BYTES:
            share = min(share, TOTAL_WAITING_BYTES // len(self._waiting_bytes))
        for key, size_bytes in self._waiting_bytes.items():
            if size_bytes > share:
                self._devices[key].shed(share)
                self._waiting_bytes[key] = self._devices[key].waiting_bytes


class Service:
    """Feeds a collector from its subscriber until it is stopped."""

    def __init__(self, collector: Collector, subscriber: Subscriber) -> None:
        self._collector, self._subscriber = collector, subscriber
        self._stopping = False
        self._heartbeat: Heartbeat | None = None
        self._losses: dict[str, int] = {}

    def run(self) -> None:
        """Until `stop`. It is ready without the broker, which it goes on trying."""
        with self._subscriber as subscriber:
            sd_notify.notify("READY=1")
            while not self._stopping:
                wait_s = 0 if self._collector.has_work else 0.5
                messages = subscriber.take(_MESSAGES_A_TURN, wait_s, _MESSAGES_A_COMMIT)
                now = datetime.now(UTC)
                self._beat(subscriber.reception(), now)
                self._collector.turn(messages, now)
            sd_notify.notify("STOPPING=1")

    def stop(self) -> None:
        """Safe from a signal handler."""
        self._stopping = True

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
            "had a topic with an unusable name": reception.foreign,
            "came faster than they could be stored; devices send those again": reception.dropped,
            f"came from devices past the limit of {MAX_DEVICES}; split the fleet": self._collector.turned_away,
        }
        for why, count in losses.items():
            if new := count - self._losses.get(why, 0):
                log.warning("Ignored %d messages that %s.", new, why)
        self._losses = losses
