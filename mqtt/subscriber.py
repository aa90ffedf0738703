"""The receiving end's transport. What a collector must do with it is described in `mqtt.ack`."""

import math
import secrets
import threading
import time
from collections.abc import Sequence
from typing import Self

import msgspec

from mqtt import topics
from mqtt.ack import Ack
from mqtt.causes import Refused, in_words
from mqtt.connection import BrokerTraits, Connection, Receipt, Received, connect
from mqtt.inbox import Inbox, Message
from mqtt.outbox import MAX_PAYLOAD_BYTES
from mqtt.parts import Assembler
from mqtt.settings import BrokerSettings
from mqtt.waiting import Bell, Retry

__all__ = ["Ack", "Message", "Reception", "Subscriber"]

# An MQTT 5 broker withholds anything larger. Short of that, an oversized payload is seen and counted.
_MAX_PACKET_BYTES = 2 * MAX_PAYLOAD_BYTES
_MOST_SPELLINGS = 20_000


class Reception(msgspec.Struct, frozen=True):
    """How a subscriber's connection stands, and what it has had to leave out."""

    connected: bool
    """Logged in and subscribed."""
    problem: str | None
    dropped: int
    """Messages that the inbox had no room for."""
    oversized: int
    """Payloads over `MAX_PAYLOAD_BYTES`."""
    foreign: int
    """Messages on topics that `topics.parse` refuses, and parts that make no whole."""


class Subscriber:
    """Gathers messages in a thread of its own, and reconnects by itself. Also a context manager.

    The session is clean: the broker need keep nothing, since devices resend what was not acknowledged. Each
    new connection brings every retained status again, and answering those is what restarts delivery.
    """

    def __init__(self, settings: BrokerSettings, filters: Sequence[str] | None = None) -> None:
        """`filters` defaults to `topics.collector_filters()`. With a device's records come its parts, joined."""
        self._settings = settings
        self._filters = list(filters or topics.collector_filters())
        self._client_id = settings.client_id or f"cpms-{secrets.token_hex(8)}"
        self._traits = BrokerTraits()
        self._assembler = Assembler()
        self._escaping: set[str] = set()  # the ack topics of devices that escape their dots
        self._inbox = Inbox()
        self._bell = Bell()
        self._thread = threading.Thread(target=self._run, name="mqtt-subscriber", daemon=True)
        self._subscribed = threading.Event()
        self._stop_by = math.inf
        self._problem: str | None = None
        self._oversized = self._foreign = 0
        self._acks: dict[tuple[str, str], Ack] = {}
        self._acks_lock = threading.Lock()

    def __enter__(self) -> Self:
        self.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()

    def start(self) -> None:
        self._thread.start()

    def wait_until_subscribed(self, timeout_s: float) -> bool:
        """If not, `reception().problem` says why."""
        return self._subscribed.wait(timeout_s)

    def take(self, limit: int = 500, timeout_s: float = 1, each: int = 1) -> list[Message]:
        """Wait for messages, and return about `limit` at most: up to `each` from each device in turn."""
        return self._inbox.take(limit, timeout_s, each)

    def acknowledge(self, site: str, device: str, ack: Ack) -> None:
        """Call only after the commit. Never blocks; it replaces an unsent ack for the same journal."""
        with self._acks_lock:
            self._acks[topics.ack(site, device), ack.journal] = ack
        self._bell.ring()

    def reception(self) -> Reception:
        return Reception(
            self._subscribed.is_set(), self._problem, self._inbox.dropped, self._oversized, self._foreign
        )

    def stop(self, within_s: float = 2) -> None:
        """Send the acks that are waiting, and leave. Returns in time whatever the network does."""
        self._stop_by = time.monotonic() + within_s
        self._bell.ring()
        if self._thread.is_alive():
            self._thread.join(within_s)

    def _run(self) -> None:
        retry = Retry()
        while self._stop_by == math.inf:
            if retry.remaining_s() > 0:
                self._bell.wait(retry.remaining_s())
                continue
            retry.begin()
            try:
                self._connect_and_serve()
            except Exception as error:  # Whatever it is, this thread has to outlive it and say so.
                self._problem = in_words(error)
                retry.failed(refused=isinstance(error, Refused))

    def _connect_and_serve(self) -> None:
        # Only a ping can show an idle subscriber that its link has stalled, which takes two of these.
        keepalive_s = max(self._settings.timeout_s / 2, 2)
        connection = connect(
            self._settings, self._client_id, self._bell, _MAX_PACKET_BYTES, keepalive_s, None, self._traits
        )
        try:
            connection.subscribe(self._filters)
            # An ACL that was written before there were parts must not stop the rest.
            records = [each for each in self._filters if each.endswith("/records/+")]
            connection.subscribe([each.replace("/records/+", "/parts") for each in records], needed=False)
            while (left_s := self._stop_by - time.monotonic()) > 0:
                if self._subscribed.is_set():
                    self._send_acks(connection)
                if left_s < math.inf and connection.settled:
                    return
                self._take_turn(connection, left_s)
        finally:
            self._subscribed.clear()
            connection.close(politely=True)

    def _take_turn(self, connection: Connection, timeout_s: float) -> None:
        events = connection.turn(timeout_s)
        if connection.subscription_refusal:
            raise Refused(connection.subscription_refusal)
        if connection.subscribed and connection.settled and not self._subscribed.is_set():
            self._problem = None
            self._subscribed.set()
        for event in events:
            if isinstance(event, Receipt):
                self._problem = event.refusal
            else:
                self._admit(event)

    def _admit(self, received: Received) -> None:
        if (topic := topics.parse(received.topic)) is None:
            self._foreign += 1
        elif len(received.payload) > MAX_PAYLOAD_BYTES:
            self._oversized += 1
        elif topic.stream == "parts":
            self._join(received)
        else:
            if "." in topic.site + topic.device:
                self._note_spelling(
                    topics.ack(topic.site, topic.device), topics.ESCAPED_DOT in received.topic
                )
            self._inbox.put(Message(topic, received.payload, received.retained))

    def _join(self, part: Received) -> None:
        device = part.topic.removesuffix("parts")
        try:
            whole = self._assembler.add(device, part.payload)
        except ValueError:
            self._foreign += 1
            return
        if whole and (whole[0] == "status" or whole[0].startswith("records/")):
            self._admit(Received(device + whole[0], whole[1], part.retained))

    def _note_spelling(self, ack_topic: str, escaped: bool) -> None:
        if not escaped:
            self._escaping.discard(ack_topic)
        elif len(self._escaping) < _MOST_SPELLINGS:
            self._escaping.add(ack_topic)

    def _send_acks(self, connection: Connection) -> None:
        while self._acks and connection.room > 0:
            with self._acks_lock:
                key = next(iter(self._acks))
                ack = self._acks.pop(key)
            connection.publish(topics.escaped(key[0]) if key[0] in self._escaping else key[0], ack.encode())
