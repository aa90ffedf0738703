"""Publish a journal, live values and status from a thread of its own, so that recording never waits."""

import math
import threading
import time
from collections import deque
from collections.abc import Callable, Sequence
from functools import partial

from mqtt import topics
from mqtt.ack import Ack
from mqtt.causes import Refused, in_words
from mqtt.connection import Connection, Receipt, Received, Will, connect
from mqtt.delivery import Delivery
from mqtt.earlier import EarlierDelivery
from mqtt.link import Link
from mqtt.outbox import Cursor, Outbox
from mqtt.settings import BrokerSettings
from mqtt.status import StatusBoard
from mqtt.waiting import TICK_S, Bell, Retry

_MAX_INCOMING_BYTES = 4096
_AWAY_S = 20.0  # An ack after a longer silence may be from a collector that has just come back.
_FAREWELL_S = 0.5  # Kept back from the time to stop, for saying offline.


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
    ) -> None:
        """`earlier` are journals that have ended. Their records go when the present one leaves room."""
        self._settings = settings
        self._site, self._device = site, device
        self._status_topic = topics.status(site, device)
        self._delivery = Delivery(outbox, cursor, settings.backfill_bytes_per_s)
        self._earlier = [EarlierDelivery(*each, settings.backfill_bytes_per_s) for each in earlier]
        self._board = StatusBoard()
        self._bell = Bell()
        # A daemon, because nothing can interrupt a name look-up that hangs.
        self._thread = threading.Thread(target=self._run, name="mqtt-publisher", daemon=True)

        # Written by the recorder's thread, each in one assignment.
        self._live: bytes | None = None
        self._woken = True
        self._drain_until = self._stop_by = math.inf

        # Written by the publisher's thread.
        self._link = Link(broker=cursor.broker, collector=cursor.collector)
        self._network_problem: str | None = None
        self._head_problem: str | None = None
        self._read_problem: str | None = None
        self._refreshed_at = -math.inf
        self._live_sent: bytes | None = None
        self._sent_by_mid: dict[int, tuple[Delivery, int]] = {}
        self._acked_at = -math.inf
        self._acks: deque[Ack] = deque(maxlen=64)

    def start(self) -> None:
        self._thread.start()

    def wake(self) -> None:
        """New records are committed. Without this call they are noticed within about a second."""
        self._woken = True
        self._bell.ring()

    def set_live(self, payload: bytes) -> None:
        """Only the latest is kept."""
        self._live = payload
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
                retry.failed(refused=isinstance(error, Refused))
            finally:
                for delivery in (self._delivery, *self._earlier):
                    delivery.disconnected()
                self._show(None)
            if last_chance:
                return

    def _connect_and_serve(self) -> None:
        will = Will(self._status_topic, self._board.will(self._delivery.journal))
        client_id = f"cpms:{self._site}:{self._device}"
        # Pings cost cellular data, and a stall shows anyway as soon as there is a record to send.
        keepalive_s = 4 * self._settings.timeout_s
        connection = connect(self._settings, client_id, self._bell, _MAX_INCOMING_BYTES, keepalive_s, will)
        said_offline = False
        try:
            self._network_problem = self._live_sent = None
            self._sent_by_mid.clear()
            self._board.reconnected()
            # Before the status, which a collector answers at once.
            connection.subscribe([topics.ack(self._site, self._device)])
            self._serve(connection)
            said_offline = self._say_offline(connection)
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
            self._take(connection.turn(0 if self._woken else self._drain_until - now))

    def _say_offline(self, connection: Connection) -> bool:
        self._send_live(connection)
        while connection.room <= 0 and time.monotonic() < self._stop_by:
            self._take(connection.turn(self._stop_by - time.monotonic()))
        self._show(connection)
        delivery = self._delivery
        payload = self._board.render(
            delivery.journal, delivery.head, self._link, delivery.dispute, online=False
        )
        mid = connection.publish(self._status_topic, payload, retain=True)
        while (left_s := self._stop_by - time.monotonic()) > 0:
            events = connection.turn(left_s)
            self._take(events)
            if any(isinstance(event, Receipt) and event.mid == mid for event in events):
                return True
        return False

    def _refresh(self, force: bool = False) -> None:
        now = time.monotonic()
        if force or self._woken or now - self._refreshed_at >= TICK_S:
            self._woken, self._refreshed_at = False, now
            self._head_problem = _trouble_reading(self._delivery.refresh)

    def _send_live(self, connection: Connection) -> None:
        live = self._live
        if live is not None and live is not self._live_sent and not connection.congested:
            connection.post(topics.live(self._site, self._device), live)
            self._live_sent = live

    def _send_status(self, connection: Connection, now: float) -> None:
        delivery = self._delivery
        if connection.room <= 0:
            return
        link = self._current_link(connection)
        if self._board.take_due(delivery.journal, link, now) or delivery.take_probe(now):
            payload = self._board.render(delivery.journal, delivery.head, link, delivery.dispute, online=True)
            connection.publish(self._status_topic, payload, retain=True)

    def _send_records(self, connection: Connection, now: float) -> None:
        while self._acks:
            ack, back = self._acks.popleft(), now - self._acked_at > _AWAY_S
            self._delivery.acknowledged(ack, now)
            self._acked_at = now
            for earlier in self._earlier:
                earlier.acknowledged(ack, now)
                if back:
                    earlier.collector_heard()
        # A collector takes only a few journals of a device at once.
        for delivery in (self._delivery, *[each for each in self._earlier if not each.finished][:2]):
            for seq, kind, payload in delivery.due(connection.room, now):
                try:
                    mid = connection.publish(topics.records(self._site, self._device, kind), payload)
                    self._sent_by_mid[mid] = delivery, seq
                except (TypeError, ValueError) as error:
                    delivery.refused(seq, f"record {seq} cannot be published: {error}", now)

    def _take(self, events: list[Received | Receipt]) -> None:
        now = time.monotonic()
        for event in events:
            if isinstance(event, Received):
                # A retained ack says nothing about what a collector holds today.
                if not event.retained and (ack := Ack.decode(event.payload)):
                    self._acks.append(ack)
            elif (sent := self._sent_by_mid.pop(event.mid, None)) is None:
                self._board.refusal = event.refusal
            elif event.refusal:
                sent[0].refused(sent[1], event.refusal, now)
            else:
                sent[0].confirmed(sent[1], now)

    def _show(self, connection: Connection | None) -> None:
        self._link = self._current_link(connection)

    def _current_link(self, connection: Connection | None) -> Link:
        delivery = self._delivery
        refusal = None
        if connection:
            refusal = delivery.refusal or self._board.refusal or connection.subscription_refusal
        problems = (
            self._head_problem or self._read_problem,
            self._network_problem,
            refusal,
            delivery.disagreement,
            self._board.problem,
        )
        return Link(
            connected=connection is not None,
            problem="; also, ".join(filter(None, problems)) or None,
            broker=delivery.broker,
            collector=delivery.collector,
            backlog=max(delivery.head - delivery.broker, 0),
            protocol=connection.protocol if connection else None,
        )


def _trouble_reading(step: Callable[[], None]) -> str | None:
    try:
        step()
    except Exception as error:
        return f"cannot read the journal ({str(error) or type(error).__name__})"
    return None
