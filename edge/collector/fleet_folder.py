"""The one writer of a collector's folder: it commits each device's messages, and only then acknowledges them."""

import logging
import threading
from collections.abc import Callable, Iterable, Sequence
from datetime import datetime, timedelta
from itertools import islice
from pathlib import Path
from typing import Self

from edge import sd_notify
from edge.collector import folder_layout, summary
from edge.collector.device_handler import DeviceHandler
from edge.collector.limits import COPIES_A_MINUTE, MAX_DEVICES, SPOOL_ABOVE
from edge.collector.replicas import ReplicaPool
from edge.errors import DamagedJournal, JournalBusy, JournalError
from edge.journal.lock import Lock
from edge.times import MINUTE
from mqtt.ack import Ack
from mqtt.inbox import Message

log = logging.getLogger("cpms")

# For records that came before their turn.
DEVICE_WAITING_BYTES = 8 * 2**20
TOTAL_WAITING_BYTES = 64 * 2**20

_TIDY_EVERY = timedelta(seconds=5)

Acknowledge = Callable[[str, str, Ack], None]
Name = tuple[str, str]


class Collector:
    """The one writer of a folder. It has no network and no clock."""

    def __init__(self, root: Path, acknowledge: Acknowledge, spool_above: int = SPOOL_ABOVE) -> None:
        self.root, self._acknowledge, self._spool_above = root, acknowledge, spool_above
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
        self._known = set(folder_layout.devices(root))
        left = summary.load(root)
        self._contacts = {
            name: each for name, each in left.contacts.items() if tuple(name.split("/")) in self._known
        }
        facts = {name: each for name, each in left.copies.items() if (root / name).exists()}
        try:
            self._replicas = ReplicaPool(root, facts)
        except DamagedJournal as error:
            self._lock.release()
            raise DamagedJournal(
                f"{error} Move it away, and the devices will send again what it held."
            ) from None
        self._devices: dict[Name, DeviceHandler] = {}
        self._unfinished: set[Name] = set()
        self._unsummarized: set[Name] = set()
        self._waiting_bytes: dict[Name, int] = {}
        self._tidied_at: datetime | None = None
        self._busy = threading.Lock()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        with self._busy:
            self._write_copies(list(self._replicas.spool.waiting))
            for key, device in self._devices.items() if self.is_spooling else ():
                device.save_contact()
                self._unsummarized.add(key)
            self._replicas.close()
            self._summarize()
            self._lock.release()

    @property
    def has_work(self) -> bool:
        return bool(self._unfinished)

    @property
    def is_spooling(self) -> bool:
        return len(self._known) > self._spool_above

    def expect(self, names: Iterable[Name]) -> None:
        """List these devices even before they are heard."""
        for key in names:
            if key not in self._known:
                self._device(key).expect()
                self._known.add(key)

    def catch_up(self, site: str, device: str) -> None:
        """Bring one device's copies up to date. Safe from any thread."""
        with self._busy:
            waiting = self._replicas.spool.waiting
            self._write_copies([name for name in waiting if folder_layout.owner_of(name) == (site, device)])

    def turn(self, messages: Sequence[Message], now: datetime) -> None:
        with self._busy:
            self._replicas.spooling = self.is_spooling
            self._receive(messages, now)
            self._bound_waiting()
            elapsed = abs(now - self._tidied_at) if self._tidied_at else _TIDY_EVERY
            if elapsed >= _TIDY_EVERY:
                # One straight after the other, or a reader of the summary would have to open those copies.
                self._tidied_at, due = now, int(COPIES_A_MINUTE * (min(elapsed, 2 * _TIDY_EVERY) / MINUTE))
                self._write_copies(list(islice(self._replicas.spool.waiting, due)))
                if self._unsummarized:
                    self._summarize()

    def _receive(self, messages: Sequence[Message], now: datetime) -> None:
        batches: dict[Name, list[Message]] = {key: [] for key in self._unfinished}
        for message in messages:
            batches.setdefault((message.topic.site, message.topic.device), []).append(message)
        self._unfinished.clear()
        held: dict[Name, list[Ack]] = {}
        # The light ones first, so that they do not wait for a backlog or a flood.
        for key in sorted(batches, key=lambda key: sum(len(each.payload) for each in batches[key])):
            if key not in self._known and len(self._known) >= MAX_DEVICES:
                self.turned_away += len(batches[key])
            elif self._replicas.spooling:
                held[key] = self._serve(key, batches[key], now)
            else:
                for ack in self._serve(key, batches[key], now):
                    self._acknowledge(*key, ack)
        try:
            self._replicas.spool.commit()
        except JournalError as error:
            for key in held.keys() & self._devices.keys():
                self._devices[key].fail(error)
            return
        for key, acks in held.items():
            for ack in acks:
                self._acknowledge(*key, ack)

    def _device(self, key: Name) -> DeviceHandler:
        if key not in self._devices:
            self._devices[key] = DeviceHandler(
                self._replicas, self.root, *key, self._contacts.get("/".join(key))
            )
        self._unsummarized.add(key)
        return self._devices[key]

    def _serve(self, key: Name, messages: Sequence[Message], now: datetime) -> list[Ack]:
        device = self._device(key)
        acks = device.receive(messages, now)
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
            self._unsummarized.discard(key)
        sd_notify.notify("WATCHDOG=1")
        return acks

    def _write_copies(self, names: Iterable[str]) -> None:
        for name in names:
            device, path = self._device(folder_layout.owner_of(name)), self.root / name
            try:
                if path.exists():
                    self._replicas.writer(path)
                    self._replicas.put_away(path)
                    device.save_contact()
                else:
                    self._replicas.set_aside_spooled(path)
            except Exception as error:  # As in `receive`, it stays with that device.
                self._replicas.spool.postpone(name)
                device.fail(error)
            sd_notify.still_working()

    def _summarize(self) -> None:
        for key in self._unsummarized & self._known:
            self._contacts["/".join(key)] = self._devices[key].summarized()
        self._unsummarized.clear()
        try:
            if self._contacts:
                summary.save(self.root, summary.Summary(self._contacts, self._replicas.facts()))
        except OSError as error:
            log.error("Cannot write in %s: %s.", self.root, error.strerror)

    def _bound_waiting(self) -> None:
        share = DEVICE_WAITING_BYTES
        if sum(self._waiting_bytes.values()) > TOTAL_WAITING_BYTES:
            share = min(share, TOTAL_WAITING_BYTES // len(self._waiting_bytes))
        for key, size_bytes in self._waiting_bytes.items():
            if size_bytes > share:
                self._devices[key].shed(share)
                self._waiting_bytes[key] = self._devices[key].waiting_bytes
