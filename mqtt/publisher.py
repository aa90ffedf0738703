"""Publish a journal, live values and status from a thread of its own, so that recording never waits."""

import math
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Sequence
from functools import partial

from mqtt import naming, parts, topics
from mqtt.ack import Ack
from mqtt.causes import BadClientId, HungUp, LinkDown, Refused, TakenOver, in_words
from mqtt.connection import BrokerTraits, Connection, Receipt, Received, Will, connect
from mqtt.delivery import Delivery
from mqtt.earlier import EarlierDelivery
from mqtt.link import Link
from mqtt.outbox import Cursor, Entry, Outbox
from mqtt.settings import BrokerSettings
from mqtt.size_limit import SizeLimit, part_bytes_after
from mqtt.status import StatusBoard
from mqtt.waiting import TICK_S, Bell, Retry

Flatten = Callable[[str, bytes], Iterable[tuple[str, bytes]]]
"""From a record's kind and payload, what goes below `flat/`, and those payloads."""

_MAX_ACK_PACKET_BYTES, _MAX_ECHO_PACKET_BYTES = 4096, 65536
_AWAY_S = 20.0  # An ack after a longer silence may be from a collector that has just come back.
_FAREWELL_S = 0.5  # Kept back from the time to stop, for saying offline.
_MISROUTED = (
    f"the broker changes the dots in this device's name, so no collector hears it; {naming.DOT_REMEDY}"
)


class Publisher:
    """Of the public methods only `stop` blocks, and none raises. Trouble shows in `link()`."""

    def __init__(
        self,
        settings: BrokerSettings,
        site: str,
        device: str,
        outbox: Outbox,
        cursor: Cursor,
        earlier: Sequence[tuple[Outbox, Cursor]] = (),
        flatten: Flatten | None = None,
    ) -> None:
        """`earlier` are journals that have ended. Their records go when the present one leaves room."""
        self._settings = settings
        self._site, self._device = site, device
        self._status_topic = topics.status(site, device)
        self._delivery = Delivery(outbox, cursor, settings.backfill_bytes_per_s)
        self._earlier = [EarlierDelivery(*each, settings.backfill_bytes_per_s) for each in earlier]
        self._flatten = flatten
        self._has_dots = "." in site + device and not settings.escape_dots
        self._board = StatusBoard()
        self._bell = Bell()
        # A daemon, because nothing can interrupt a name look-up that hangs.
        self._thread = threading.Thread(target=self._run, name="mqtt-publisher", daemon=True)

        # Written by the recorder's thread, each in one assignment.
        self._live: bytes | None = None
        self._live_news = 0
        self._woken = True
        self._drain_until = self._stop_by = math.inf

        # Written by the publisher's thread.
        self._link = Link(broker=cursor.broker, collector=cursor.collector)
        self._network_problem: str | None = None
        self._head_problem: str | None = None
        self._read_problem: str | None = None
        self._refreshed_at = -math.inf
        self._live_sent: bytes | None = None
        self._live_news_sent, self._live_due_at = 0, -math.inf
        self._sent_by_mid: dict[int, tuple[Delivery, int]] = {}
        self._acked_at = -math.inf
        self._acks: deque[Ack] = deque(maxlen=64)
        self._extra_mids: set[int] = set()  # of what goes beside a record, and never holds it up
        self._extra_refusal: str | None = None
        self._traits = BrokerTraits()
        self._size_limit = SizeLimit(settings.max_message_bytes)
        self._twins = naming.TwinWatch()
        self._misrouted = False

    def start(self) -> None:
        self._thread.start()

    def wake(self) -> None:
        """New records are committed. Without this call they are noticed within about a second."""
        self._woken = True
        self._bell.ring()

    def set_live(self, payload: bytes, at_once: bool = False) -> None:
        """Only the latest is kept. It waits for `live_every_s` to pass, unless it is wanted `at_once`."""
        self._live = payload
        self._live_news += at_once
        if self._link.connected:
            self._bell.ring()

    def set_status(self, status: dict[str, object]) -> None:
        """Published whenever it differs from the last, with the fields that `mqtt.status` adds."""
        if self._board.set(status):
            self._bell.ring()

    def link(self) -> Link:
        return self._link

    def earlier_cursors(self) -> dict[str, Cursor]:
        """By journal id."""
        return {each.journal: each.cursor for each in self._earlier if each.journal}

    def stop(self, within_s: float = 5) -> None:
        """Publish what is left and say offline. Returns in time whatever the network does."""
        self._stop_by = time.monotonic() + within_s
        self._drain_until = self._stop_by - min(_FAREWELL_S, within_s / 2)
        self.wake()
        if self._thread.is_alive():
            self._thread.join(within_s)

    @property
    def _stopping(self) -> bool:
        return self._drain_until < math.inf

    def _run(self) -> None:
        retry = Retry()
        while time.monotonic() < self._drain_until:
            last_chance = self._stopping
            self._refresh()
            self._show(None)
            if retry.remaining_s() > 0 and not last_chance:
                self._bell.wait(retry.remaining_s())
                continue
            retry.begin()
            try:
                self._connect_and_serve()
                return
            except Exception as error:  # Whatever it is, this thread has to outlive it and say so.
                self._network_problem = in_words(error)
                if self._has_dots and isinstance(error, HungUp | BadClientId):
                    self._network_problem = (
                        f"the broker at {self._settings.address} did not take the login, and some allow no dot in "
                        f"a site or device name; {naming.DOT_REMEDY}; if that does not help: {error}"
                    )
                retry.failed(refused=isinstance(error, Refused))
            finally:
                for delivery in (self._delivery, *self._earlier):
                    delivery.disconnected()
                self._show(None)
            if last_chance:
                return

    def _connect_and_serve(self) -> None:
        will = Will(self._status_topic, self._board.will(self._delivery.journal))
        client_id = naming.client_id(self._settings, "cpms", self._site, self._device)
        # Pings cost cellular data, and a stall shows anyway as soon as there is a record to send.
        keepalive_s = 4 * self._settings.timeout_s
        incoming_bytes = _MAX_ECHO_PACKET_BYTES if self._has_dots else _MAX_ACK_PACKET_BYTES
        connection = connect(
            self._settings, client_id, self._bell, incoming_bytes, keepalive_s, will, self._traits
        )
        said_offline = False
        try:
            self._network_problem = self._live_sent = self._extra_refusal = None
            self._live_due_at = -math.inf
            self._sent_by_mid.clear()
            self._extra_mids.clear()
            self._board.reconnected()
            self._twins.connected(time.monotonic())
            # Before the status, which a collector answers at once.
            connection.subscribe([topics.ack(self._site, self._device)])
            if self._has_dots:  # to hear what the broker makes of them
                connection.subscribe([self._status_topic], needed=False)
            self._serve(connection)
            said_offline = self._say_offline(connection)
        except LinkDown as error:
            window, now = connection.window, time.monotonic()
            self._size_limit.connection_lost(window.largest_taken, window.largest_unanswered, now)
            self._note_too_large(connection, now)
            self._twins.lost(isinstance(error, TakenOver), connection.settled, now)
            raise
        finally:
            connection.close(politely=said_offline)

    def _serve(self, connection: Connection) -> None:
        while (now := time.monotonic()) < self._drain_until:
            stopping = self._stopping  # Read first, so that the refresh sees the records sealed before it.
            self._refresh(force=stopping)
            self._send_live(connection)
            self._send_status(connection, now)
            if not self._head_problem:
                self._read_problem = _trouble_reading(partial(self._send_records, connection, now))
            self._show(connection)
            if stopping and self._delivery.drained(now):
                return
            self._take(connection, 0 if self._woken else self._drain_until - now)

    def _say_offline(self, connection: Connection) -> bool:
        self._send_live(connection)
        while connection.room <= 0 and time.monotonic() < self._stop_by:
            self._take(connection, self._stop_by - time.monotonic())
        self._show(connection)
        delivery = self._delivery
        payload = self._board.render(
            delivery.journal, delivery.head, self._link, delivery.dispute, online=False
        )
        mid = self._publish(connection, self._status_topic, payload, retain=True)
        while (left_s := self._stop_by - time.monotonic()) > 0:
            events = self._take(connection, left_s)
            if any(isinstance(event, Receipt) and event.mid == mid for event in events):
                return True
        return False

    def _refresh(self, force: bool = False) -> None:
        now = time.monotonic()
        if force or self._woken or now - self._refreshed_at >= TICK_S:
            self._woken, self._refreshed_at = False, now
            self._head_problem = _trouble_reading(self._delivery.refresh)

    def _send_live(self, connection: Connection) -> None:
        news, live, now = self._live_news, self._live, time.monotonic()
        is_due = now >= self._live_due_at or news != self._live_news_sent or self._stopping
        if live is not None and live is not self._live_sent and is_due and not connection.congested:
            topic = topics.live(self._site, self._device)
            if (
                connection.size_of(topic, live)
                <= self._size_limit.bounds(connection.max_packet_bytes, now)[0]
            ):
                connection.post(topic, live)
            self._live_sent, self._live_news_sent = live, news
            self._live_due_at = now + (self._settings.live_every_s or 0)

    def _send_status(self, connection: Connection, now: float) -> None:
        delivery = self._delivery
        if connection.room <= 0:
            return
        link = self._current_link(connection)
        if self._board.take_due(delivery.journal, link, now) or delivery.take_probe(now):
            payload = self._board.render(delivery.journal, delivery.head, link, delivery.dispute, online=True)
            self._publish(connection, self._status_topic, payload, retain=True)

    def _send_records(self, connection: Connection, now: float) -> None:
        while self._acks:
            ack, back = self._acks.popleft(), now - self._acked_at > _AWAY_S
            self._delivery.acknowledged(ack, now)
            self._acked_at = now
            self._twins.told(ack.twin is True, now)
            for earlier in self._earlier:
                earlier.acknowledged(ack, now)
                if back:
                    earlier.collector_heard()
        # A collector takes only a few journals of a device at once.
        for delivery in (self._delivery, *[each for each in self._earlier if not each.finished][:2]):
            for entry in delivery.due(connection.room, now):
                try:
                    self._send_record(connection, delivery, entry)
                except (TypeError, ValueError) as error:
                    delivery.refused(entry[0], f"record {entry[0]} cannot be published: {error}", now)

    def _send_record(self, connection: Connection, delivery: Delivery, entry: Entry) -> None:
        seq, kind, payload = entry
        topic = topics.records(self._site, self._device, kind)
        # These go first, so that a record which the broker has confirmed vouches for them too.
        flat = list(self._flatten(kind, payload)) if self._flatten and seq > delivery.broker else []
        if flat:
            named = [(topics.flat(self._site, self._device, what), each) for what, each in flat]
            self._extra_mids.add(connection.publish_all(named))
        if len(payload) > (smaller := part_bytes_after(delivery.losses(seq))):
            self._extra_mids.add(self._publish_in_parts(connection, topic, payload, int(smaller)))
        self._sent_by_mid[self._publish(connection, topic, payload)] = delivery, seq

    def _publish(self, connection: Connection, topic: str, payload: bytes, retain: bool = False) -> int:
        whole_bytes, part_bytes = self._size_limit.bounds(connection.max_packet_bytes, time.monotonic())
        if connection.size_of(topic, payload) <= whole_bytes:
            return connection.publish(topic, payload, retain)
        return self._publish_in_parts(connection, topic, payload, part_bytes)

    def _publish_in_parts(self, connection: Connection, topic: str, payload: bytes, part_bytes: int) -> int:
        instead = topics.parts(self._site, self._device)
        pieces = parts.cut(topic.split("/", 3)[3], payload, part_bytes - connection.size_of(instead, b""))
        return connection.publish_all([(instead, each) for each in pieces])

    def _take(self, connection: Connection, timeout_s: float) -> list[Received | Receipt]:
        events, now = connection.turn(timeout_s), time.monotonic()
        self._note_too_large(connection, now)
        for event in events:
            if isinstance(event, Received):
                self._hear(connection, event)
            elif event.mid in self._extra_mids:
                self._extra_mids.remove(event.mid)
                self._extra_refusal = event.refusal
            elif (sent := self._sent_by_mid.pop(event.mid, None)) is None:
                self._board.refusal = event.refusal
            elif event.refusal:
                sent[0].refused(sent[1], event.refusal, now)
            else:
                sent[0].confirmed(sent[1], now)
        return events

    def _hear(self, connection: Connection, message: Received) -> None:
        if message.retained:  # It says nothing about today.
            return
        if message.topic.endswith("/status"):
            self._misrouted = message.topic != self._status_topic
            connection.unsubscribe(self._status_topic)
        elif ack := Ack.decode(message.payload):
            self._acks.append(ack)

    def _note_too_large(self, connection: Connection, now: float) -> None:
        if connection.too_large_bytes:
            self._size_limit.rejected(connection.too_large_bytes, now)
            connection.too_large_bytes = None

    def _show(self, connection: Connection | None) -> None:
        self._link = self._current_link(connection)

    def _current_link(self, connection: Connection | None) -> Link:
        delivery = self._delivery
        refusal = None
        if connection:
            refusal = delivery.refusal or self._board.refusal or connection.subscription_refusal
            refusal = refusal or self._extra_refusal
        twin = self._twins.evidence(time.monotonic())
        problems = (
            self._head_problem or self._read_problem,
            self._network_problem,
            refusal,
            delivery.disagreement,
            self._board.problem,
            twin,
            _MISROUTED if self._misrouted else None,
        )
        return Link(
            connected=connection is not None,
            problem="; also, ".join(filter(None, problems)) or None,
            broker=delivery.broker,
            collector=delivery.collector,
            backlog=max(delivery.head - delivery.broker, 0),
            protocol=connection.protocol if connection else None,
            twin=twin,
            misrouted=self._misrouted,
        )


def _trouble_reading(step: Callable[[], None]) -> str | None:
    try:
        step()
    except Exception as error:
        return f"cannot read the journal ({str(error) or type(error).__name__})"
    return None
