"""The protocol, on a clock that the test turns."""

import random

import pytest

from mqtt.ack import Ack
from mqtt.delivery import Delivery
from mqtt.outbox import Cursor
from tests.mqtt.parts import JOURNAL, MemoryOutbox


def begin(outbox, broker=0, collector=0, bytes_per_s=None):
    delivery = Delivery(outbox, Cursor(broker, collector), bytes_per_s)
    delivery.refresh()
    return delivery


def send(delivery, now):
    """Everything that will go at this moment, through a broker that confirms it all."""
    sent = []
    while batch := [seq for seq, _, _ in delivery.due(20, now)]:
        sent += batch
        for seq in batch:
            delivery.confirmed(seq, now)
    return sent


def span(first, last):
    return list(range(first, last + 1))


def test_without_a_collector_each_record_goes_once_and_nothing_is_probed():
    delivery = begin(MemoryOutbox(1000))
    assert send(delivery, 0) == span(1, 1000)
    assert not any(send(delivery, now) or delivery.take_probe(now) for now in range(1, 4000))


def test_a_deviation_goes_ahead_of_a_backlog_once_even_across_a_reconnection():
    outbox = MemoryOutbox(100)
    outbox.add(kind="deviation")
    delivery = begin(outbox)
    assert [seq for seq, _, _ in delivery.due(3, 0)] == [101, 1, 2]
    delivery.confirmed(101, 0)
    delivery.confirmed(2, 0)
    assert delivery.broker == 0
    delivery.disconnected()
    assert send(delivery, 1) == [1, *span(3, 100)]
    assert delivery.broker == 101


def test_without_a_backlog_a_deviation_keeps_its_place():
    outbox = MemoryOutbox(3)
    outbox.add(kind="deviation")
    assert send(begin(outbox), 0) == [1, 2, 3, 4]


def test_the_rate_limit_holds_a_backlog_but_not_a_new_deviation():
    outbox = MemoryOutbox(1000, size_bytes=3000)
    delivery = begin(outbox, bytes_per_s=5000)
    sent = [seq for now in range(101) for seq in send(delivery, now)]
    assert sum(len(outbox.entries[seq - 1][2]) for seq in sent) == pytest.approx(500_000, abs=3200)
    outbox.add(kind="deviation")
    delivery.refresh()
    assert send(delivery, 100) == [1001]


def test_a_backlog_waits_for_a_slow_collector_but_not_for_a_vanished_one():
    outbox = MemoryOutbox(1000)
    delivery = begin(outbox)
    delivery.acknowledged(outbox.ack(0), 0)
    assert send(delivery, 0) == span(1, 256)
    delivery.acknowledged(outbox.ack(100), 1)
    assert send(delivery, 1) == span(257, 356)
    assert send(delivery, 9) == span(357, 1000)


@pytest.mark.parametrize(
    ("ack", "complaint"),
    [
        (Ack("0" * 32, 8, MemoryOutbox(8).hashes[8]), None),
        (Ack(JOURNAL, 8, "0" * 64), "different hash for record 8"),
        (Ack(JOURNAL, 8), "different hash for record 8"),
        (Ack(JOURNAL, 99), "record 99, which this journal has not reached"),
    ],
)
def test_a_foreign_or_impossible_ack_moves_nothing(ack, complaint):
    delivery = begin(MemoryOutbox(10), broker=5, collector=2)
    delivery.acknowledged(ack, 0)
    assert send(delivery, 0) == span(6, 10)
    assert delivery.collector == 2
    assert complaint in delivery.disagreement if complaint else delivery.disagreement is None


def test_even_a_true_ack_excuses_no_record_from_being_published():
    outbox = MemoryOutbox(10)
    delivery = begin(outbox)
    delivery.acknowledged(outbox.ack(10), 0)
    assert delivery.collector == 0
    assert send(delivery, 0) == span(1, 10)


def test_one_stale_ack_causes_no_resend():
    outbox = MemoryOutbox(10)
    delivery = begin(outbox, broker=10, collector=10)
    delivery.acknowledged(outbox.ack(3), 0)
    assert delivery.take_probe(2)
    delivery.acknowledged(outbox.ack(10), 2)
    assert (send(delivery, 2), delivery.collector) == ([], 10)


def test_a_stuck_collector_draws_few_resends_and_recovers_at_its_next_ack():
    outbox = MemoryOutbox(100)
    delivery = begin(outbox, broker=100, collector=40)
    resent = []
    for now in range(3600):
        if now == 0 or delivery.take_probe(now):
            delivery.acknowledged(outbox.ack(40), now)
        resent += send(delivery, now)
    assert resent == [*span(41, 100), 41, 41]
    delivery.acknowledged(outbox.ack(40), 3600)
    assert send(delivery, 3600) == [41]
    delivery.acknowledged(outbox.ack(41), 3600)
    assert send(delivery, 3600) == span(42, 100)


def test_a_refused_record_is_retried_alone_while_the_rest_go():
    delivery = begin(MemoryOutbox(5))
    assert [seq for seq, _, _ in delivery.due(1, 0)] == [1]
    delivery.refused(1, "denied", 0)
    assert (send(delivery, 1), delivery.broker, delivery.refusal) == (span(2, 5), 0, "denied")
    assert (send(delivery, 5), delivery.broker, delivery.refusal) == ([1], 5, None)


def test_a_cursor_past_the_end_of_the_journal_starts_it_again():
    assert send(begin(MemoryOutbox(3), broker=50, collector=50), 0) == [1, 2, 3]


def test_a_hole_in_the_journal_is_never_stepped_over():
    outbox = MemoryOutbox(5)
    del outbox.entries[2]
    with pytest.raises(LookupError, match="record 3 is missing"):
        send(begin(outbox), 0)


@pytest.mark.parametrize(
    "payload",
    [b"", b"[]", b"\xff", b'{"journal":"\xff","seq":1}', b'{"journal":"a","seq":-1}', b'{"x":' + b"[" * 1000],
)
def test_junk_is_not_an_ack(payload):
    assert Ack.decode(payload) is None


@pytest.mark.parametrize("seed", range(40))
def test_after_any_run_of_losses_the_collector_ends_with_everything(seed):
    dice, outbox, held = random.Random(seed), MemoryOutbox(400), set()
    delivery, saved, acks = begin(outbox), Cursor(), []

    def answer(loss):
        through = next(seq for seq in range(outbox.head() + 1) if seq + 1 not in held)
        acks.append(outbox.ack(through))
        if dice.random() >= loss:
            delivery.acknowledged(dice.choice(acks) if dice.random() < loss else acks[-1], now)

    for tick in range(600):
        now, loss = tick / 10, 0.2 if tick < 300 else 0
        if dice.random() < loss:
            outbox.add(kind=dice.choice(["readings", "deviation"]))
            delivery.refresh()
            saved = dice.choice([saved, Cursor(delivery.broker, delivery.collector)])
        if dice.random() < loss / 20:
            held.clear()
        if dice.random() < loss / 10:
            delivery = begin(outbox, saved.broker, saved.collector)
        batch = [seq for seq, _, _ in delivery.due(20, now)]
        for seq in batch:
            if dice.random() < loss / 20:
                delivery.disconnected()
                break
            if dice.random() < loss / 50:
                delivery.refused(seq, "denied", now)
                continue
            delivery.confirmed(seq, now)
            if dice.random() >= loss / 10:
                held.add(seq)
        # At tick 300 the collector reconnects, and so sees the retained status.
        if batch or delivery.take_probe(now) or tick == 300:
            answer(loss)
    assert held == set(span(1, outbox.head()))
    assert delivery.collector == delivery.broker == outbox.head()
