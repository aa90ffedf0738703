"""One connection to a broker, with every failure put into words.

This is how paho's traps are avoided. Its network thread is not used, so no exception can kill it unseen, no
lock is shared, and no confirmation can overtake `publish()`. A client is thrown away with its connection, so
nothing is queued or sent later behind the caller's back. Health is judged by what the broker confirms.
"""

import math
import socket
import ssl
import time
from collections.abc import Sequence
from typing import Any, NamedTuple

import paho.mqtt.client as paho
from paho.mqtt.enums import CallbackAPIVersion, MQTTProtocolVersion
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode

from mqtt import causes, credentials
from mqtt.causes import HungUp, LinkDown, Refused, WrongVersion
from mqtt.settings import BrokerSettings, SettingsError
from mqtt.waiting import TICK_S, Bell

WINDOW = 20
"""The most QoS 1 messages that may await the broker's confirmation."""

_SLOWEST_BYTES_PER_S = 4000  # So that a large message on a slow link is not taken for a stall.
_PUBLISH_HEADER_BYTES = 10
_READS_PER_TURN = 200

_PROMPT_S = 0.25


class Will(NamedTuple):
    """What the broker publishes for us if the connection is lost."""

    topic: str
    payload: bytes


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
    will: Will | None = None,
) -> "Connection":
    """Log in with MQTT 5, or failing that 3.1.1. Blocks, and raises LinkDown."""

    def attempt(version: MQTTProtocolVersion) -> Connection:
        connection = Connection(settings, client_id, bell, version, keepalive_s)
        try:
            connection._open(max_packet_bytes, will)
        except BaseException:
            connection.close()
            raise
        return connection

    # Some old brokers just hang up on MQTT 5. So does one that is restarting, and settling for 3.1.1 with
    # that one would hide ACL denials, so it is asked twice.
    for _ in range(2):
        try:
            return attempt(paho.MQTTv5)
        except WrongVersion:
            break
        except HungUp:
            continue
    return attempt(paho.MQTTv311)


class Connection:
    """For one thread only. Callbacks merely take notes, which `turn` hands over."""

    def __init__(
        self,
        settings: BrokerSettings,
        client_id: str,
        bell: Bell,
        version: MQTTProtocolVersion,
        keepalive_s: float,
    ) -> None:
        self.protocol = "5" if version == paho.MQTTv5 else "3.1.1"
        self.subscribed = False
        self.subscription_refusal: str | None = None
        self._settings = settings
        self._address = settings.address
        self._client_id = client_id
        self._bell = bell
        self._keepalive_s = math.ceil(keepalive_s)
        self._window = WINDOW
        self._max_packet_bytes = math.inf
        self._filters: Sequence[str] = ()
        self._awaited: dict[int, tuple[str, int]] = {}
        self._progress_at = time.monotonic()
        self._events: list[Received | Receipt] = []
        self._connack: ReasonCode | None = None
        self._farewell: ReasonCode | None = None
        self._socket_error = ""
        self._client = client = paho.Client(
            CallbackAPIVersion.VERSION2, client_id, protocol=version, reconnect_on_failure=False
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
        return self._window - len(self._awaited)

    @property
    def settled(self) -> bool:
        """The broker has answered everything."""
        return not self._awaited

    @property
    def congested(self) -> bool:
        return self._client.want_write()

    def subscribe(self, filters: Sequence[str]) -> None:
        self._filters = filters
        self._expect(self._client.subscribe([(each, 1) for each in filters])[1], filters[0], 0)

    def publish(self, topic: str, payload: bytes, retain: bool = False) -> int:
        """Send at QoS 1. A `Receipt` with the returned id follows, or else LinkDown."""
        size = len(topic) + len(payload) + _PUBLISH_HEADER_BYTES
        if size > self._max_packet_bytes:
            # Sending it would only get us disconnected. No real id is negative.
            mid = -len(self._events) - 1
            limit = f"the broker takes {self._max_packet_bytes} bytes at most; raise its max_packet_size"
            self._events.append(Receipt(mid, f"a message for {topic} is too large: {limit}"))
            return mid
        mid = self._client.publish(topic, payload, qos=1, retain=retain).mid
        self._expect(mid, topic, size)
        return mid

    def post(self, topic: str, payload: bytes) -> None:
        """Send at QoS 0, retained."""
        self._client.publish(topic, payload, qos=0, retain=True)

    def turn(self, timeout_s: float = TICK_S) -> list[Received | Receipt]:
        """Wait for the broker or the bell, and return what came. Raises LinkDown."""
        self._exchange(0 if self._events else timeout_s)
        events, self._events = self._events, []
        if not events and self._client.socket() is None:
            raise causes.closed(self._address, self._farewell)
        if self._awaited:
            _, oldest_bytes = next(iter(self._awaited.values()))
            allowed_s = self._settings.timeout_s + oldest_bytes / _SLOWEST_BYTES_PER_S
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
            self._client.will_set(will.topic, will.payload, qos=1, retain=True)
        self._dial(properties, log_in=True)
        deadline = time.monotonic() + self._settings.timeout_s
        prompt_s = _PROMPT_S + 4 * (time.monotonic() - began)
        if self.protocol == "5" and not self._greeted(min(time.monotonic() + prompt_s, deadline)):
            self._ask_version(deadline)
        if not self._greeted(deadline):
            raise LinkDown(f"the broker at {self._address} took the connection but did not answer the login")
        self._client.on_log = None  # paho formats a line for every packet while this is set.
        if isinstance(open_socket := self._client.socket(), socket.socket):
            open_socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def _ask_version(self, deadline: float) -> None:
        """Raise WrongVersion if that is why the broker is silent.

        amqtt 0.12 reads an MQTT 5 login as 3.1.1 before it looks at the version, and waits for ever for more
        bytes. A login with no properties, will or user is one that it gets through, and refuses properly.
        """
        bare = Connection(
            self._settings, f"{self._client_id}:version", self._bell, paho.MQTTv5, self._keepalive_s
        )
        accepted = False
        try:
            bare._dial(None, log_in=False)
            accepted = bare._greeted(deadline)
        except WrongVersion:
            raise
        except LinkDown:
            pass  # It is only slow.
        finally:
            bare.close(politely=accepted)

    def _dial(self, properties: Properties | None, log_in: bool) -> None:
        client, settings = self._client, self._settings
        try:
            if log_in:
                client.username_pw_set(settings.username, credentials.password(settings))
            if context := credentials.tls_context(settings):
                client.tls_set_context(context)
        except SettingsError as error:
            raise Refused(str(error)) from None
        try:
            client.connect(self._address.host, self._address.port, self._keepalive_s, properties=properties)
        except OSError as error:
            raise causes.unreachable(self._address, error) from None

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
        buffered = isinstance(open_socket, ssl.SSLSocket) and open_socket.pending()
        self._bell.wait(0 if buffered else timeout_s, open_socket.fileno(), client.want_write())
        for _ in range(_READS_PER_TURN):
            before = len(self._events)
            client.loop_read()
            if len(self._events) == before:
                break
        client.loop_write()
        client.loop_misc()

    def _expect(self, mid: int | None, topic: str, size: int) -> None:
        if not self._awaited:
            self._progress_at = time.monotonic()
        if mid is not None:
            self._awaited[mid] = (topic, size)

    def _on_connect(self, _: Any, __: Any, ___: Any, reason: ReasonCode, limits: Properties | None) -> None:
        self._connack = reason
        self._window = min(WINDOW, getattr(limits, "ReceiveMaximum", WINDOW))
        self._max_packet_bytes = getattr(limits, "MaximumPacketSize", math.inf)

    def _on_disconnect(self, _: Any, __: Any, flags: paho.DisconnectFlags, why: ReasonCode, ___: Any) -> None:
        if flags.is_disconnect_packet_from_server or why == "Keep alive timeout":
            self._farewell = why

    def _on_subscribe(self, _: Any, __: Any, mid: int, reasons: list[ReasonCode], ___: Any) -> None:
        self._awaited.pop(mid, None)
        self._progress_at = time.monotonic()
        for topic, reason in zip(self._filters, reasons, strict=False):
            if reason.is_failure:
                self.subscription_refusal = causes.denial(f"a subscription to {topic}", reason)
        self.subscribed = self.subscription_refusal is None

    def _on_publish(self, _: Any, __: Any, mid: int, reason: ReasonCode, ___: Any) -> None:
        if awaited := self._awaited.pop(mid, None):  # paho calls this for QoS 0 too.
            self._progress_at = time.monotonic()
            refusal = causes.denial(f"a message for {awaited[0]}", reason) if reason.is_failure else None
            self._events.append(Receipt(mid, refusal))

    def _on_message(self, _: Any, __: Any, message: paho.MQTTMessage) -> None:
        self._events.append(Received(message.topic, bytes(message.payload), bool(message.retain)))

    def _on_log(self, _: Any, __: Any, level: int, text: str) -> None:
        # paho tells of a socket error in no other way.
        if level == paho.MQTT_LOG_ERR and "socket" in text:
            self._socket_error = text
