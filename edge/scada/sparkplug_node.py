"""A Sparkplug B 3.0 edge node. It is a live view and never the record, and takes no command but a rebirth."""

import logging
import math
import threading
import time
from collections.abc import Callable, Sequence

import msgspec

from edge.config.scada import SparkplugSettings
from edge.scada import sparkplug_payload as payloads
from edge.scada.metrics import Metric
from edge.scada.recorder_watch import LOOK_EVERY_S, Sight
from edge.scada.sparkplug_payload import Tag
from edge.units import symbol
from mqtt.causes import Refused, in_words
from mqtt.connection import BrokerTraits, Connection, Received, Will, connect
from mqtt.waiting import Bell, Retry

log = logging.getLogger("cpms")

_MAX_COMMAND_BYTES = 65536
_KEEPALIVE_S = 8  # A broker gives the will after one and a half of these, which is within 15 s.
_BETWEEN_BIRTHS_S = 0.5
_FAREWELL_S = 2.0


class _HostState(msgspec.Struct, frozen=True):
    online: bool
    timestamp: float


class EdgeNode:
    """`run` is for a thread of its own."""

    def __init__(
        self, settings: SparkplugSettings, shown: Sequence[Metric], sight: Callable[[], Sight]
    ) -> None:
        self._settings, self._shown, self._sight = settings, shown, sight
        self._bell, self._traits = Bell(), BrokerTraits()
        self._bd_seq = self._seq = 0
        self._sent: list[Tag] | None = None  # None while a birth is owed
        self._born_s = -math.inf
        self._host_online = False
        self._host_since_ms = -math.inf
        self._said = ""

    def run(self, stop: threading.Event) -> None:
        retry = Retry()
        while not stop.wait(max(retry.remaining_s(), 0)):
            retry.begin()
            try:
                self._session(stop)
            except Exception as error:  # Whatever it is, this thread has to outlive it and say so.
                self._say(logging.WARNING, in_words(error))
                retry.failed(refused=isinstance(error, Refused))

    def _topic(self, verb: str) -> str:
        return f"spBv1.0/{self._settings.group}/{verb}/{self._settings.node}"

    def _will(self) -> Will:
        """Made for each CONNECT, also one that only finds out the broker's version."""
        self._bd_seq = self._traits.logins % 256
        return Will(self._topic("NDEATH"), self._death())

    def _death(self) -> bytes:
        return payloads.encode([Tag("bdSeq", payloads.INT64, self._bd_seq)], _now_ms(), None)

    def _session(self, stop: threading.Event) -> None:
        """Until the host goes offline, or `stop`."""
        broker, host = self._settings.broker, self._settings.primary_host
        connection = connect(
            broker,
            str(broker.client_id),
            self._bell,
            _MAX_COMMAND_BYTES,
            _KEEPALIVE_S,
            self._will,
            self._traits,
        )
        said_farewell = False
        try:
            self._sent, self._host_online = None, host is None
            connection.subscribe([self._topic("NCMD"), *[f"spBv1.0/STATE/{host}"] * bool(host)])
            if host:
                self._say(logging.INFO, f"waiting for the primary host {host}")
            while not stop.is_set() and self._listen(connection):
                if connection.subscription_refusal:
                    raise Refused(connection.subscription_refusal)
                if connection.subscribed and self._host_online and not connection.congested:
                    self._publish(connection)
            connection.publish(self._topic("NDEATH"), self._death())
            until_s = time.monotonic() + _FAREWELL_S
            while not connection.settled and time.monotonic() < until_s:
                connection.turn(_FAREWELL_S)
            said_farewell = connection.settled
        finally:
            connection.close(politely=said_farewell)

    def _listen(self, connection: Connection) -> bool:
        """False once the host that this session was for has gone offline."""
        for message in connection.turn(LOOK_EVERY_S / 2):
            if not isinstance(message, Received):
                continue
            if "/STATE/" not in message.topic:
                self._sent = None if payloads.asks_for_rebirth(message.payload) else self._sent
            elif (state := _host_state(message.payload)) and state.timestamp >= self._host_since_ms:
                if not state.online and self._host_online:
                    return False
                if state.online:
                    # A host that has come back, with its death unheard, knows nothing of our birth.
                    self._sent = self._sent if state.timestamp == self._host_since_ms else None
                    self._host_online, self._host_since_ms = True, state.timestamp
        return True

    def _publish(self, connection: Connection) -> None:
        sight = self._sight()
        tags = [_tag(each, sight) for each in self._shown]
        if self._sent is not None:
            if changed := [tag for tag, before in zip(tags, self._sent, strict=True) if tag != before]:
                self._send(connection, "NDATA", changed, (self._seq + 1) % 256)
            self._sent = tags
        elif time.monotonic() - self._born_s >= _BETWEEN_BIRTHS_S:
            own = [Tag("bdSeq", payloads.INT64, self._bd_seq), Tag(payloads.REBIRTH, payloads.BOOLEAN, False)]
            self._send(connection, "NBIRTH", [*own, *map(_described, tags, self._shown)], 0)
            self._sent, self._born_s = tags, time.monotonic()
            self._say(logging.INFO, f"publishing as {self._settings.group}/{self._settings.node}")

    def _send(self, connection: Connection, verb: str, tags: Sequence[Tag], seq: int) -> None:
        topic, payload, self._seq = self._topic(verb), payloads.encode(tags, _now_ms(), seq), seq
        if (size_bytes := connection.size_of(topic, payload)) > connection.max_packet_bytes:
            raise Refused(
                f"our {verb} has {size_bytes:,} bytes, which is more than the broker takes; raise its limit"
            )
        connection.post(topic, payload, retain=False)

    def _say(self, level: int, words: str) -> None:
        if words != self._said:
            self._said = words
            log.log(level, "Sparkplug: %s", words)


def _tag(metric: Metric, sight: Sight) -> Tag:
    value = metric.read(sight)
    if sight.live is None and not metric.outlasts_recorder:
        grade = payloads.STALE
    else:
        grade = payloads.GOOD if value is not None and metric.is_sure(sight) else payloads.BAD
    datatype = payloads.DOUBLE if metric.type == "float32" else payloads.INT32
    return Tag("/".join(metric.path), datatype, value, (("Quality", grade),))


def _described(tag: Tag, metric: Metric) -> Tag:
    unit = [("engUnit", symbol(metric.unit))] if symbol(metric.unit) else []
    return tag._replace(properties=(*tag.properties, *unit, ("Documentation", metric.meaning)))


def _host_state(payload: bytes) -> _HostState | None:
    try:
        return msgspec.json.decode(payload, type=_HostState)
    except (msgspec.MsgspecError, UnicodeDecodeError, RecursionError):
        return None


def _now_ms() -> int:
    return max(time.time_ns() // 1_000_000, 0)
