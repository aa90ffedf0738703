import json
import random
import socket
import threading

from mqtt import embedded
from mqtt.outbox import Cursor
from tests.mosquitto import Listener, Relay, wait_for
from tests.mqtt.parts import JOURNAL, MemoryCollector, MemoryOutbox, problem_of


def test_a_stock_subscriber_gets_each_record_once_and_then_offline(broker, device):
    outbox = MemoryOutbox(300)
    outbox.add(kind="deviation")
    with Listener(broker.port) as heard:
        publisher = device(broker.url, outbox)
        publisher.set_status({"health": "good"})
        wait_for(lambda: publisher.link().broker == 301)
        assert publisher.link().protocol == "5"
        outbox.add(kind="event")
        publisher.stop(60)
        wait_for(lambda: not heard.payloads("/status")[-1]["online"] if heard.messages else False)
    assert heard.seqs() == [301, *range(1, 301), 302]
    assert [each.topic for each in heard.messages[-2:]] == [
        "cpms/plant-1/rto-1/records/event",
        "cpms/plant-1/rto-1/status",
    ]
    assert heard.payloads("/status")[-1] == {
        "health": "good",
        "online": False,
        "journal": JOURNAL,
        "head": 302,
        "broker": 302,
        "collector": 0,
        "backlog": 0,
        "problem": None,
        "dispute": None,
    }


def test_live_values_and_status_pass_a_backlog_and_are_retained(broker, device):
    publisher = device(broker.url, MemoryOutbox(500, size_bytes=3000), backfill_bytes_per_s=100)
    publisher.set_live(b'{"firebox":820}')
    publisher.set_status({"deviations": ["rto"]})
    with Listener(broker.port) as early:
        wait_for(
            lambda: early.payloads("/live") and any("deviations" in s for s in early.payloads("/status"))
        )
    with Listener(broker.port) as late:
        wait_for(lambda: late.payloads("/live") and late.payloads("/status"))
    assert late.payloads("/live") == [{"firebox": 820}]
    assert late.payloads("/status")[0]["deviations"] == ["rto"]
    assert publisher.link().backlog > 490


def test_the_will_says_offline_when_the_link_dies(broker, device):
    with Listener(broker.port) as heard:
        with Relay(broker.port) as relay:
            device(relay.url, MemoryOutbox())
            wait_for(lambda: heard.payloads("/status"))
        wait_for(lambda: heard.payloads("/status")[-1] == {"online": False, "journal": JOURNAL})


def test_a_collector_that_lost_its_disk_gets_the_history_from_an_idle_device(broker, device):
    outbox = MemoryOutbox(600)
    publisher = device(broker.url, outbox, Cursor(600, 600))
    with MemoryCollector(broker.url) as collector:
        wait_for(lambda: collector.copy() == outbox.entries, explain=publisher.link)
        wait_for(lambda: publisher.link().collector == 600)


def test_a_lost_last_record_is_resent_though_nothing_follows_it(broker, device):
    outbox, to_lose = MemoryOutbox(5), [5]
    with MemoryCollector(broker.url, wanted=lambda seq: seq not in to_lose or to_lose.clear()) as collector:
        assert collector.subscriber.wait_until_subscribed(60)
        publisher = device(broker.url, outbox)
        wait_for(lambda: publisher.link().collector == 5)
    assert collector.copy() == outbox.entries
    assert not to_lose


def test_junk_and_retained_acks_are_ignored_and_a_wrong_hash_shows_in_status(broker, device):
    outbox, topic = MemoryOutbox(5), "cpms/plant-1/rto-1/ack"
    with Listener(broker.port, "cpms/+/+/status") as heard:
        heard.publish(topic, outbox.ack(5).encode(), retain=True)
        publisher = device(broker.url, outbox)
        wait_for(lambda: publisher.link().broker == 5)
        for junk in (b"", b"\xff", b"[" * 3000, b"x" * 100_000):
            heard.publish(topic, junk)
        heard.publish(topic, json.dumps({"journal": JOURNAL, "seq": 4, "hash": "0" * 64}))
        wait_for(lambda: any("hash for record 4" in str(s.get("problem")) for s in heard.payloads("/status")))
    assert (publisher.link().connected, publisher.link().collector) == (True, 0)


def test_a_status_that_is_not_json_is_reported_and_not_raised(broker, device):
    publisher = device(broker.url, MemoryOutbox())
    publisher.set_status({"loop": (loop := [])})
    loop.append(loop)
    publisher.set_status({"loop": loop})
    problem_of(publisher, "status is not JSON")


def test_stop_returns_while_a_name_look_up_hangs(device, monkeypatch):
    asked, release = threading.Event(), threading.Event()

    def hang(*_, **__):
        asked.set()
        release.wait()
        raise socket.gaierror(-3, "Temporary failure in name resolution")

    monkeypatch.setattr(socket, "getaddrinfo", hang)
    publisher = device("mqtt://localhost:1", MemoryOutbox(3))
    assert asked.wait(60)
    publisher.stop(0.1)
    assert (publisher.link().connected, publisher.link().backlog) == (False, 3)
    release.set()
    problem_of(publisher, "cannot look up the broker at localhost:1")


def test_a_stalled_link_is_noticed_and_nothing_is_lost(broker, device):
    outbox = MemoryOutbox(1)
    with Relay(broker.port) as relay, Listener(broker.port) as heard:
        publisher = device(relay.url, outbox, timeout_s=1)
        wait_for(lambda: publisher.link().broker == 1)
        relay.stall()
        outbox.add(2)
        publisher.wake()
        problem_of(publisher, "stalled")
        assert (publisher.link().broker, publisher.link().backlog) == (1, 2)
        relay.resume()
        wait_for(lambda: set(heard.seqs()) == {1, 2, 3})


def test_the_embedded_broker_is_reached_with_3_1_1_and_says_nothing(device, capfd, caplog):
    outbox = MemoryOutbox(200, size_bytes=3000)
    with embedded.broker() as url, MemoryCollector(url, protocol="3.1.1") as collector:
        assert collector.subscriber.wait_until_subscribed(60)
        publisher = device(url, outbox, timeout_s=2)
        wait_for(lambda: publisher.link().collector == 200, explain=publisher.link)
        assert publisher.link().protocol == "3.1.1"
        publisher.stop(60)
    assert collector.copy() == outbox.entries
    assert capfd.readouterr() == ("", "")
    assert not caplog.records


def test_the_copy_is_whole_after_broker_collector_device_and_link_fail_in_mid_stream(broker, device):
    dice, outbox, held = random.Random(5), MemoryOutbox(), {}
    with Relay(broker.port) as relay:
        publisher = device(relay.url, outbox, timeout_s=1)
        for victim in dice.sample(["broker", "collector", "device", "link"], 4):
            with MemoryCollector(broker.url, held) as collector:
                saved, moment = publisher.link().cursor, outbox.head() + dice.randrange(1, 300)
                outbox.add(600)
                outbox.add(kind="deviation")
                publisher.wake()
                wait_for(lambda: moment in held, explain=publisher.link)  # noqa: B023
                if victim == "collector":
                    continue
                if victim == "broker":
                    broker.kill()
                    broker.start()
                    continue
                relay.stall()
                if victim == "device":
                    publisher.stop(0)
                    publisher = device(relay.url, outbox, saved, timeout_s=1)
                relay.resume()
        with MemoryCollector(broker.url, held) as collector:
            wait_for(lambda: publisher.link().collector == outbox.head(), explain=publisher.link)
    assert collector.copy() == outbox.entries
