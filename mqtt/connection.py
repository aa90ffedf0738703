"""One connection to a broker, with every failure put into words.

This is how paho's traps are avoided. Its network thread is not used, so no exception can kill it unseen, no
lock is shared, and no confirmation can overtake `publish()`. A client is thrown away with its connection, so
nothing is queued or sent later behind the caller's back. Health is judged by what the broker confirms.
"""

import itertools
import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import paho.mqtt.client as paho
from paho.mqtt.enums import CallbackAPIVersion, MQTTProtocolVersion
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode

from mqtt import causes, topics
from mqtt.causes import HungUp, LinkDown, NoRetain, WrongVersion
from mqtt.dialing import dial
from mqtt.settings import BrokerSettings
from mqtt.waiting import TICK_S, Bell
from mqtt.window import WINDOW, Outgoing, Window, packet_bytes

_SLOWEST_BYTES_PER_S = 4000  # So that a large message on a slow link is not taken for a stall.
_READS_PER_TURN = 200
_PROMPT_S = 0.25
# AWS IoT allows no more.
_FILTERS_A_SUBSCRIBE = 8
_BETWEEN_LOGINS_S = 1.0


class Will(NamedTuple):
    """What the broker publishes for us if the connection is lost."""

    topic: str
    payload: bytes


@dataclass
class BrokerTraits:
    """What one client's earlier connections have shown of its broker."""

    speaks_5: bool = True
    retains: bool = True
    hang_ups: int = 0
    """In a row, at a subscription that is not needed. Some brokers do that when their ACL denies one."""
    logins: int = 0
    """How many have been sent, whatever the answer."""
    next_login_at: float = -math.inf


class Received(NamedTuple):
    """A message, as it came from the broker."""

    topic: str
    payload: bytes
    retained: bool


class Receipt(NamedTuple):
    """The broker's answer to a QoS 1 message."""

    mid: int
    refusal: str | None


def connect(
    settings: BrokerSettings,
    client_id: str,
    bell: Bell,
    max_packet_bytes: int,
    keepalive_s: float,
    will: Will | Callable[[], Will] | None = None,
    traits: BrokerTraits | None = None,
) -> "Connection":
    """Log in with MQTT 5, or failing that 3.1.1. Blocks, and raises LinkDown."""
    traits = traits or BrokerTraits()

    def attempt(version: MQTTProtocolVersion) -> Connection:
        time.sleep(max(traits.next_login_at - time.monotonic(), 0))
        connection = Connection(settings, client_id, bell, version, keepalive_s, traits)
        try:
            connection._open(max_packet_bytes, will() if callable(will) else will)
        except BaseException as error:
            connection.close()
            if isinstance(error, NoRetain | WrongVersion):  # what follows is another question, not a retry
                traits.next_login_at = -math.inf
            raise
        return connection

    def attempt_5() -> Connection:
        try:
            return attempt(paho.MQTTv5)
        except NoRetain:
            traits.retains = False
            return attempt(paho.MQTTv5)

    if settings.protocol:
        return attempt_5() if settings.protocol == "5" else attempt(paho.MQTTv311)
    # Some old brokers just hang up on MQTT 5. So does one that is restarting, and settling for 3.1.1 with
    # that one would hide ACL denials, so it is asked twice.
    speaks_5, traits.speaks_5 = traits.speaks_5, True  # after a failure it may be another broker
    for _ in range(2 if speaks_5 else 0):
        try:
            return attempt_5()
        except WrongVersion:
            speaks_5 = False
            break
        except HungUp:
            continue
    connection = attempt(paho.MQTTv311)
    traits.speaks_5 = speaks_5
    return connection


class Connection:
    """For one thread only. Callbacks merely take notes, which `turn` hands over.

    Callers give and get topics without the settings' prefix. Dots are escaped on the way out only.
    """

    def __init__(
        self,
        settings: BrokerSettings,
        client_id: str,
        bell: Bell,
        version: MQTTProtocolVersion,
        keepalive_s: float,
        traits: BrokerTraits | None = None,
    ) -> None:
        self.protocol = "5" if version == paho.MQTTv5 else "3.1.1"
        self.subscribed = False
        self.subscription_refusal: str | None = None
        self.max_packet_bytes = math.inf
        """As the broker announces it."""
        self.too_large_bytes: int | None = None
        """The size of the last message that the broker said was too large."""
        self.window = Window(settings.messages_per_s)
        self._settings = settings
        self._address = settings.address
        self._prefix = f"{settings.topic_prefix}/" if settings.topic_prefix else ""
        self._client_id = client_id
        self._bell = bell
        self._keepalive_s = math.ceil(keepalive_s)
        self._traits = traits or BrokerTraits()
        self._tickets = itertools.count(1)
        self._asked: dict[int | None, tuple[Sequence[str], bool]] = {}  # filters, and whether they are needed
        self._progress_at = time.monotonic()
        self._events: list[Received | Receipt] = []
        self._connack: ReasonCode | None = None
        self._farewell: ReasonCode | None = None
        self._socket_error = ""
        self._client = client = paho.Client(
            CallbackAPIVersion.VERSION2,
            client_id,
            protocol=version,
            transport="websockets" if settings.websocket_path else "tcp",
            reconnect_on_failure=False,
        )
        client.connect_timeout = settings.timeout_s
        client.max_inflight_messages = 0
        client.on_connect = self._on_connect
        client.on_disconnect = self._on_disconnect
        client.on_subscribe = self._on_subscribe
        client.on_publish = self._on_publish
        client.on_message = self._on_message
        client.on_log = self._on_log

    @property
    def room(self) -> int:
        """How many more QoS 1 messages may be published now."""
        return self.window.room

    @property
    def settled(self) -> bool:
        """The broker has answered everything."""
        return self.window.room == self.window.size and not self._asked

    @property
    def congested(self) -> bool:
        return self._client.want_write()

    def size_of(self, topic: str, payload: bytes) -> int:
        return packet_bytes(self._on_the_wire(topic), payload)

    def subscribe(self, filters: Sequence[str], needed: bool = True) -> None:
        """If they are not `needed`, a refusal is no failure."""
        if not needed and self._traits.hang_ups >= 2:
            self._traits.hang_ups -= 1  # so that the next connection asks again
            return
        for start in range(0, len(filters), _FILTERS_A_SUBSCRIBE):
            some = [self._on_the_wire(each) for each in filters[start : start + _FILTERS_A_SUBSCRIBE]]
            self._begin_waiting()
            self._asked[self._client.subscribe([(each, 1) for each in some])[1]] = some, needed

    def unsubscribe(self, topic: str) -> None:
        self._client.unsubscribe(self._on_the_wire(topic))

    def publish(self, topic: str, payload: bytes, retain: bool = False) -> int:
        """Send at QoS 1. A `Receipt` with the returned id follows, or else LinkDown."""
        return self.publish_all([(topic, payload)], retain)

    def publish_all(self, messages: Sequence[tuple[str, bytes]], retain: bool = False) -> int:
        """As `publish`, with one receipt for them all. What there is no room for waits its turn."""
        ticket, retain = next(self._tickets), retain and self._retains
        outgoing = [
            Outgoing(ticket, self._on_the_wire(topic), payload, retain) for topic, payload in messages
        ]
        if large := next((each for each in outgoing if each.size_bytes > self.max_packet_bytes), None):
            # Sending it would only get us disconnected.
            limit = f"the broker takes {self.max_packet_bytes} bytes at most; raise its max_packet_size"
            self._events.append(Receipt(ticket, f"a message for {large.topic} is too large: {limit}"))
        else:
            self.window.add(outgoing)
            self._send_due()
        return ticket

    def post(self, topic: str, payload: bytes, retain: bool = True) -> None:
        """Send at QoS 0."""
        self.window.count(time.monotonic())
        self._client.publish(self._on_the_wire(topic), payload, qos=0, retain=retain and self._retains)

    def turn(self, timeout_s: float = TICK_S) -> list[Received | Receipt]:
        """Wait for the broker or the bell, and return what came. Raises LinkDown."""
        self._exchange(0 if self._events else min(timeout_s, self.window.wait_s(time.monotonic())))
        self._send_due()
        events, self._events = self._events, []
        if not events and self._client.socket() is None:
            self._traits.hang_ups += any(not needed for _, needed in self._asked.values())
            raise causes.closed(self._address, self._farewell)
        if self.window.awaited or self._asked:
            oldest = next(iter(self.window.awaited.values()), None)
            allowed_s = self._settings.timeout_s + (oldest.size_bytes if oldest else 0) / _SLOWEST_BYTES_PER_S
            if time.monotonic() - self._progress_at > allowed_s:
                raise LinkDown(f"the link has stalled: the broker confirmed nothing in {allowed_s:.0f} s")
        return events

    def close(self, politely: bool = False) -> None:
        """Unless it is polite, the broker publishes the will."""
        if politely:
            self._client.disconnect()
        if (open_socket := self._client.socket()) is not None:
            open_socket.close()
        # The callbacks make a cycle, which would keep unsent payloads until the next full collection.
        del self._client

    @property
    def _retains(self) -> bool:
        return self._settings.retain and self._traits.retains

    def _on_the_wire(self, topic: str) -> str:
        return self._prefix + (topics.escaped(topic) if self._settings.escape_dots else topic)

    def _send_due(self) -> None:
        for message in self.window.due(time.monotonic()):
            self._begin_waiting()
            sent = self._client.publish(message.topic, message.payload, qos=1, retain=message.retain)
            self.window.awaited[sent.mid] = message

    def _open(self, max_packet_bytes: int, will: Will | None) -> None:
        began = time.monotonic()
        properties = None
        if self.protocol == "5":
            properties = Properties(PacketTypes.CONNECT)  # type: ignore[no-untyped-call]
            properties.MaximumPacketSize = max_packet_bytes
            # Each message that Mosquitto 2.0.11 withholds as too large keeps a place in its window for good.
            # With its default window, twenty of them would leave us deaf.
            properties.ReceiveMaximum = 65535
        if will:
            self._client.will_set(self._on_the_wire(will.topic), will.payload, qos=1, retain=self._retains)
        dial(self._client, self._settings, self._keepalive_s, properties, log_in=True)
        now = time.monotonic()
        self._traits.logins += 1
        self._traits.next_login_at = now + _BETWEEN_LOGINS_S
        if not self._greeted(now + self._settings.timeout_s):
            if self.protocol == "5" and not self._settings.protocol:
                self._ask_version(time.monotonic() + _PROMPT_S + 4 * (now - began))
            raise LinkDown(f"the broker at {self._address} took the connection but did not answer the login")
        self._client.on_log = None  # paho formats a line for every packet while this is set.

    def _ask_version(self, deadline: float) -> None:
        """Raise WrongVersion if that is why the broker is silent.

        amqtt 0.12 reads an MQTT 5 login as 3.1.1 before it looks at the version, and waits for ever for more
        bytes. A login with no properties, will or user is one that it gets through, and refuses properly.
        Other brokers log such a login as refused, so it is made only once ours has had all its time.
        """
        bare = Connection(
            self._settings, f"{self._client_id}:version", self._bell, paho.MQTTv5, self._keepalive_s
        )
        accepted = False
        try:
            dial(bare._client, self._settings, self._keepalive_s, None, log_in=False)
            accepted = bare._greeted(deadline)
        except WrongVersion:
            raise
        except LinkDown:
            pass  # It is only slow.
        finally:
            bare.close(politely=accepted)

    def _greeted(self, deadline: float) -> bool:
        """True once the broker has accepted us, False at the deadline. Raises LinkDown if it refuses."""
        while self._connack is None:
            left_s = deadline - time.monotonic()
            self._exchange(left_s)
            if self._connack is None and self._client.socket() is None:
                raise causes.not_greeted(self._address, self._socket_error)
            if self._connack is None and left_s <= 0:
                return False
        if self._connack.is_failure:
            raise causes.turned_away(self._address, self._connack)
        return True

    def _exchange(self, timeout_s: float) -> None:
        client = self._client
        if (open_socket := client.socket()) is None:
            return
        # TLS may hold bytes that the kernel has already handed over.
        buffered = hasattr(open_socket, "pending") and open_socket.pending()
        self._bell.wait(0 if buffered else timeout_s, open_socket.fileno(), client.want_write())
        for _ in range(_READS_PER_TURN):
            before = len(self._events)
            client.loop_read()
            if len(self._events) == before:
                break
        client.loop_write()
        client.loop_misc()

    def _begin_waiting(self) -> None:
        if not (self.window.awaited or self._asked):
            self._progress_at = time.monotonic()

    def _on_connect(self, _: Any, __: Any, ___: Any, reason: ReasonCode, limits: Properties | None) -> None:
        self._connack = reason
        self.window.size = min(WINDOW, getattr(limits, "ReceiveMaximum", WINDOW))
        self.max_packet_bytes = getattr(limits, "MaximumPacketSize", math.inf)
        if self.protocol == "5" and not reason.is_failure:
            self._traits.retains = bool(getattr(limits, "RetainAvailable", True))

    def _on_disconnect(self, _: Any, __: Any, flags: paho.DisconnectFlags, why: ReasonCode, ___: Any) -> None:
        if flags.is_disconnect_packet_from_server or why == "Keep alive timeout":
            self._farewell = why
            if why.value == causes.PACKET_TOO_LARGE:
                self.too_large_bytes = self.window.largest_unanswered

    def _on_subscribe(self, _: Any, __: Any, mid: int, reasons: list[ReasonCode], ___: Any) -> None:
        filters, needed = self._asked.pop(mid, ((), True))
        self._traits.hang_ups *= needed
        self._progress_at = time.monotonic()
        for topic, reason in zip(filters, reasons, strict=False):
            if reason.is_failure and needed:
                self.subscription_refusal = causes.denial(f"a subscription to {topic}", reason)
        self.subscribed = self.subscription_refusal is None and not any(
            more for _, more in self._asked.values()
        )

    def _on_publish(self, _: Any, __: Any, mid: int, reason: ReasonCode, ___: Any) -> None:
        if message := self.window.awaited.pop(mid, None):  # paho calls this for QoS 0 too.
            self._progress_at = time.monotonic()
            if reason.value == causes.PACKET_TOO_LARGE:
                self.too_large_bytes = message.size_bytes
            refusal = causes.denial(f"a message for {message.topic}", reason) if reason.is_failure else None
            finished, refusal = self.window.answered(message, refusal)
            if finished:
                self._events.append(Receipt(message.ticket, refusal))

    def _on_message(self, _: Any, __: Any, message: paho.MQTTMessage) -> None:
        topic = message.topic.removeprefix(self._prefix)
        self._events.append(Received(topic, bytes(message.payload), bool(message.retain)))

    def _on_log(self, _: Any, __: Any, level: int, text: str) -> None:
        # paho tells of a socket error in no other way.
        if level == paho.MQTT_LOG_ERR and "socket" in text:
            self._socket_error = text
