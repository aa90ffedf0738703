"""Dealing with one device's messages. Whatever goes wrong here stays with that device."""

import logging
import math
import re
import time
from collections.abc import Sequence
from datetime import datetime
from pathlib import Path

import msgspec

from edge.collector import folder_layout, state_files, summary
from edge.collector.replicas import ReplicaPool
from edge.collector.sequencer import Sequencer
from edge.collector.state_files import Contact
from edge.collector.summary import Mark
from edge.errors import DamagedJournal, InputError, JournalError
from edge.journal.payload_decoder import JOURNAL_ID, Arrival, unpack
from edge.journal.schema import FORMAT
from edge.records import Origin
from edge.times import MINUTE
from mqtt import topics
from mqtt.ack import Ack
from mqtt.inbox import Message
from mqtt.status import Status

log = logging.getLogger("cpms")

MAX_JOURNALS = 1000
MAX_STATUS_BYTES = 256 * 1024
_JOURNALS_AT_ONCE = 4  # A device publishes one at a time.
_LINES_A_MINUTE = 10  # of each level
_INSTANCES_REMEMBERED = 4
_TWIN_RETURNS_WITHIN = 35 * MINUTE  # two of the rarest scans
_TWIN_STANDS = 5 * MINUTE  # at least


class DeviceHandler:
    """Takes one device's messages, and keeps its copies and its contact file."""

    def __init__(
        self,
        replicas: ReplicaPool,
        root: Path,
        site: str,
        name: str,
        summarized: tuple[Mark, Contact] | None = None,
    ) -> None:
        self.site, self.name = site, name
        self._replicas, self._folder = replicas, folder_layout.device_folder(root, site, name)
        self._contact_file = folder_layout.contact_file(self._folder)
        self._contact_mark = summary.mark_of(self._contact_file)
        is_current = summarized and self._contact_mark and summarized[0] == self._contact_mark
        self._contact = (
            summarized[1]
            if summarized and is_current
            else state_files.load(self._contact_file, Contact) or Contact()
        )
        self._instances: dict[str, datetime] = {}  # when each was last heard, the latest last
        self._sequencers: dict[str, Sequencer] = {}  # least recently used first
        self._owed: set[str] = set()
        self._minute = -math.inf
        self._lines: dict[int, int] = {}

    @property
    def waiting_bytes(self) -> int:
        return sum(sequencer.waiting_bytes for sequencer in self._sequencers.values())

    @property
    def is_known(self) -> bool:
        """Nonsense alone earns no folder and no place in the fleet."""
        contact = self._contact
        return bool(contact.heard or contact.status_received or contact.trouble or contact.expected)

    @property
    def has_work(self) -> bool:
        """Whether it needs a turn even without messages."""
        return bool(self._owed)

    def receive(self, messages: Sequence[Message], now: datetime) -> list[Ack]:
        """Commit what can be committed, and return the acks that are then true."""
        try:
            for message in messages:
                self._take(message, now)
            acks = self._commit()
        except Exception as error:  # A full disk, a damaged copy or a bug must not stop the other devices.
            self.fail(error)
            acks = []
        if not (self._replicas.spooling and self._contact_mark):
            self.save_contact()
        if self._contact.twin_until and now < self._contact.twin_until:
            return [msgspec.structs.replace(ack, twin=True) for ack in acks]
        return acks

    def expect(self) -> None:
        self._contact.expected = True
        self.save_contact()

    def summarized(self) -> tuple[Mark, Contact]:
        standing = summary.abridged(self._contact.standing)
        return self._contact_mark, msgspec.structs.replace(self._contact, standing=standing)

    def shed(self, keep_bytes: int) -> None:
        for sequencer in reversed(self._sequencers.values()):
            sequencer.shed(keep_bytes)
            keep_bytes -= sequencer.waiting_bytes

    def _take(self, message: Message, now: datetime) -> None:
        try:
            if message.topic.stream == "records":
                self._take_record(message, now)
            elif (
                message.topic.stream == "status" and message.payload
            ):  # An empty one clears what is retained.
                self._take_status(message, now)
        except InputError as error:
            topic = "/".join(filter(None, message.topic[2:]))
            self._contact.refusal, self._contact.refused_at = (
                f"A message on {topic} was refused: {error}.",
                now,
            )
            self._say(logging.WARNING, self._contact.refusal)

    def _take_record(self, message: Message, now: datetime) -> None:
        arrival = unpack(message.payload)
        if arrival.row.kind != message.topic.kind:
            raise InputError(f"it is a record of kind {arrival.row.kind!r}")
        if arrival.row.seq == 1:
            self._check_origin(arrival)
        sequencer = self._sequencer(arrival.stamp.id)
        if not sequencer.copy.head and not arrival.is_sound():
            raise InputError("it does not match its own hash")
        sequencer.offer(arrival)
        if not message.retained:
            self._contact.heard = now

    def _check_origin(self, arrival: Arrival) -> None:
        try:
            origin = arrival.row.entry().data
        except JournalError as error:
            raise InputError(str(error)[:200].rstrip(".")) from None
        if not isinstance(origin, Origin) or (origin.id, origin.source) != arrival.stamp:
            raise InputError("record 1 is not the origin of its journal")
        # An office's journal bears the name of whichever device its first entry was about.
        names = (origin.device, topics.OFFICE) if origin.source == "office" else (origin.device,)
        if origin.site != self.site or self.name not in names:
            raise InputError(f"its journal belongs to {f'{origin.site}/{origin.device}'[:130]!r}")
        if (
            not folder_layout.copies(self._folder, origin.id)
            and len(folder_layout.copies(self._folder)) >= MAX_JOURNALS
        ):
            raise InputError(f"the device has {MAX_JOURNALS} journals here already; archive some")
        if origin.format > FORMAT:
            self._say(
                logging.WARNING, "its software is newer. All is kept, but upgrade cpms here to read it."
            )

    def _take_status(self, message: Message, now: datetime) -> None:
        status, contact = _read_status(message.payload), self._contact
        if status.online != contact.online:
            self._say(logging.INFO, "online" if status.online else "offline")
        resumed = message.retained or not contact.online
        contact.online, contact.status_received = status.online, now
        if status.head is not None:  # more than a will
            moved = not contact.status or contact.status.collector != status.collector
            if resumed or moved or status.collector == status.head:
                contact.confirmed_moved = now
            contact.status, contact.standing = status, msgspec.Raw(message.payload)
            if not message.retained:
                contact.heard = contact.status_heard = now
                if status.online and status.journal:
                    self._hear_instance(status.instance or status.journal, now)
        if status.journal and (status.online or status.head is not None):
            sequencer = self._sequencer(status.journal)
            if status.dispute:
                sequencer.settle(status.dispute, message.payload)
            contact.current = sequencer.copy.path.name

    def _hear_instance(self, instance: str, now: datetime) -> None:
        """A device that restarts never speaks as its former self again. The first release told only its journal."""
        is_latest = instance == next(reversed(self._instances), None)
        before = self._instances.pop(instance, None)
        self._instances[instance] = now
        if len(self._instances) > _INSTANCES_REMEMBERED:
            del self._instances[next(iter(self._instances))]
        if before and not is_latest and abs(now - before) < _TWIN_RETURNS_WITHIN:
            if not (self._contact.twin_until and now < self._contact.twin_until):
                self._alarm("two devices are publishing under this name. Rename one of them.")
            self._contact.twin_until = now + max(_TWIN_STANDS, 3 * abs(now - before))

    def _sequencer(self, journal: str) -> Sequencer:
        if journal not in self._owed and len(self._owed) >= _JOURNALS_AT_ONCE:
            raise InputError(f"the device is publishing more than {_JOURNALS_AT_ONCE} journals at once")
        sequencer = self._sequencers.pop(journal, None) or Sequencer(
            self._replicas, self._folder, journal, self._contact.current, self._alarm
        )
        self._sequencers[journal] = sequencer
        if journal not in self._owed:
            sequencer.copy.refresh()
            self._owed.add(journal)
        if len(self._sequencers) > _JOURNALS_AT_ONCE:
            del self._sequencers[next(each for each in self._sequencers if each not in self._owed)]
        return sequencer

    def _commit(self) -> list[Ack]:
        acks = []
        for sequencer in [
            sequencer for journal, sequencer in self._sequencers.items() if journal in self._owed
        ]:
            copy, before = sequencer.copy, sequencer.copy.head
            sequencer.commit()
            if copy.head > before:
                self._contact.trouble = None
                if not before:
                    self._say(logging.INFO, f"began a copy at {copy.path}")
            if not sequencer.seeding:
                self._owed.remove(copy.journal)
                acks.append(copy.ack())
        return acks

    def fail(self, error: Exception) -> None:
        """Start again from what the disk holds."""
        cause = str(error) if isinstance(error, JournalError) else f"{type(error).__name__}: {error}."
        remedy = " Move it away, and the device will send it all again." * isinstance(error, DamagedJournal)
        self._contact.trouble = f"Records cannot be stored, so none are confirmed. {cause}{remedy}"
        self._alarm(self._contact.trouble)
        for sequencer in self._sequencers.values():
            sequencer.copy.forget()
        self._sequencers.clear()
        self._owed.clear()

    def save_contact(self) -> None:
        if self.is_known:
            try:
                state_files.save(self._contact_file, self._contact)
                self._contact_mark = summary.mark_of(self._contact_file)
            except OSError as error:
                self._alarm(f"cannot write in {self._folder}: {error.strerror}.")

    def _alarm(self, text: str) -> None:
        self._say(logging.ERROR, text)

    def _say(self, level: int, text: str) -> None:
        if (minute := time.monotonic() // 60) != self._minute:
            self._minute, self._lines = minute, {}
        self._lines[level] = lines = self._lines.get(level, 0) + 1
        if lines <= _LINES_A_MINUTE:
            more = " (No more of these are logged this minute.)" * (lines == _LINES_A_MINUTE)
            line = "".join(each if each.isprintable() else " " for each in text)
            log.log(level, "%s/%s: %s%s", self.site, self.name, line, more)


def _read_status(payload: bytes) -> Status:
    if len(payload) > MAX_STATUS_BYTES:
        raise InputError(f"it is over {MAX_STATUS_BYTES // 1024} KiB")
    try:
        payload.decode()
        status = msgspec.json.decode(payload, type=Status)
    except (msgspec.MsgspecError, ValueError, RecursionError) as error:
        raise InputError(f"it is not a status ({str(error)[:120]})") from None
    if status.journal is not None and not re.fullmatch(JOURNAL_ID, status.journal):
        raise InputError("its journal is not a journal id")
    if not all(0 <= (each or 0) < 2**63 for each in (status.head, status.broker, status.collector)):
        raise InputError("it has an impossible record number")
    return status
