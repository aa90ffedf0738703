"""Each trap in paho and Mosquitto is shown with a stock client, and then shown not to catch the publisher."""

import signal
import sqlite3
import threading
import tracemalloc

import paho.mqtt.client as paho
import pytest

from tests.mosquitto import Listener, Mosquitto, Relay, wait_for
from tests.mqtt.parts import MemoryCollector, MemoryOutbox, problem_of


@pytest.fixture
def stock():
    clients = []

    def make(port=None, **options):
        clients.append(client := paho.Client(paho.CallbackAPIVersion.VERSION2, **options))
        if port:
            client.connect("127.0.0.1", port)
            client.loop_start()
            wait_for(client.is_connected)
        return client

    yield make
    for client in clients:
        client.disconnect()
        client.loop_stop()


def test_the_broker_drops_what_it_confirmed_but_a_late_collector_gets_it_all(broker, device, stock):
    outbox = MemoryOutbox(3000)
    with Listener(broker.port, "cpms/+/+/records/+", stock(client_id="central", clean_session=False)):
        pass
    publisher = device(broker.url, outbox)
    wait_for(lambda: publisher.link().broker == 3000)
    with Listener(broker.port, "end", stock(client_id="central", clean_session=False)) as persistent:
        wait_for(lambda: len(persistent.messages) >= 1000)
        persistent.publish("end", b"")
        wait_for(lambda: persistent.messages[-1].topic == "end")
    assert len(persistent.seqs()) == 1000
    assert publisher.link().collector == 0

    with MemoryCollector(broker.url) as collector:
        wait_for(lambda: publisher.link().collector == 3000, explain=publisher.link)
    assert collector.copy() == outbox.entries


def test_an_acl_denial_looks_like_success_to_paho_but_not_to_the_publisher(tool, tmp_path, device, stock):
    (acl := tmp_path / "acl").write_text("topic cpms/+/+/status\n")
    with Mosquitto(tool("mosquitto"), tmp_path, f"allow_anonymous true\nacl_file {acl}") as broker:
        told = []
        for protocol in (paho.MQTTv311, paho.MQTTv5):
            client = stock(broker.port, protocol=protocol)
            client.on_publish = lambda _, __, ___, reason, ____: told.append(str(reason))
            wait_for(client.publish("denied", qos=1).is_published)
        assert told == ["Success", "Not authorized"]

        with Listener(broker.port) as heard:
            publisher = device(broker.url, MemoryOutbox(3))
            problem = problem_of(publisher, "cpms/plant-1/rto-1/records/readings (Not authorized)")
            wait_for(lambda: any(status["problem"] == problem for status in heard.payloads("/status")))
            assert (publisher.link().broker, publisher.link().backlog) == (0, 3)
            acl.write_text("topic cpms/#\n")
            broker.signal(signal.SIGHUP)
            wait_for(lambda: heard.seqs() == [1, 2, 3] and publisher.link().problem is None)


@pytest.mark.filterwarnings("ignore::pytest.PytestUnhandledThreadExceptionWarning")
def test_an_exception_kills_pahos_thread_unseen_but_the_publisher_reports_and_recovers(broker, device, stock):
    client, threads = stock(broker.port), []

    def fail(*_):
        threads.append(threading.current_thread())
        raise sqlite3.OperationalError("disk I/O error")

    client.on_publish = fail
    client.publish("x", qos=1)
    wait_for(lambda: threads and not threads[0].is_alive())
    assert client.is_connected()
    assert client.publish("x", qos=1).rc == 0

    outbox = MemoryOutbox(3)
    outbox.head = outbox.messages = fail
    publisher = device(broker.url, outbox)
    with Listener(broker.port) as heard:
        problem = problem_of(publisher, "cannot read the journal (disk I/O error)")
        wait_for(lambda: any(status["problem"] == problem for status in heard.payloads("/status")))
        del outbox.head
        publisher.wake()
        wait_for(lambda: publisher.link().backlog == 3 and publisher.link().problem == problem)
        del outbox.messages
        publisher.wake()
        wait_for(lambda: heard.seqs() == [1, 2, 3] and publisher.link().problem is None)


def test_paho_later_sends_what_it_said_had_failed_but_the_publisher_sends_once(broker, device, stock):
    client, outbox = stock(), MemoryOutbox(3)
    assert client.publish("cpms/failed", b"1", qos=1).rc == paho.MQTT_ERR_NO_CONN
    with Listener(broker.port) as heard:
        client.connect("127.0.0.1", broker.port)
        client.loop_start()
        wait_for(lambda: heard.payloads("failed"))

        with Relay(broker.port) as relay:
            relay.stall()
            publisher = device(relay.url, outbox, timeout_s=1)
            problem_of(publisher, "did not answer the login")
            outbox.add(2)
            relay.resume()
            wait_for(lambda: publisher.link().broker == 5)
            publisher.stop(60)
            wait_for(
                lambda: any(
                    status.get("head") and not status["online"] for status in heard.payloads("/status")
                )
            )
    assert heard.seqs() == [1, 2, 3, 4, 5]


def test_with_no_link_paho_hoards_messages_but_the_publisher_holds_none(broker, device, stock):
    client = stock()
    assert {client.publish("x", qos=1).rc for _ in range(65535)} == {paho.MQTT_ERR_NO_CONN}
    assert client.publish("x", qos=1).rc == paho.MQTT_ERR_QUEUE_SIZE

    broker.stop()
    outbox = MemoryOutbox(2000)
    publisher = device(broker.url, outbox)
    problem_of(publisher, "Connection refused")
    tracemalloc.start()
    try:
        for _ in range(2000):
            publisher.set_live(bytes(3000))
            publisher.wake()
        assert tracemalloc.get_traced_memory()[0] < 500_000
    finally:
        tracemalloc.stop()
    broker.start()
    wait_for(lambda: publisher.link().broker == 2000)


def test_dropping_a_full_window_stalls_paho_but_the_publisher_starts_afresh(broker, device, stock):
    client = stock()
    client.connect("127.0.0.1", broker.port)
    wait_for(lambda: client.loop(0.01) == 0 and client.is_connected())
    for _ in range(client.max_inflight_messages):
        client.publish("x", qos=1)
    client.drop_out_messages()
    stuck, subscribed = client.publish("x", qos=1), []
    client.on_subscribe = lambda *_: subscribed.append(True)
    for round_trips in (1, 2):
        client.subscribe("y")
        wait_for(lambda: client.loop(0.01) == 0 and len(subscribed) == round_trips)  # noqa: B023
    assert not stuck.is_published()

    outbox, read = MemoryOutbox(), []
    outbox.messages = lambda after, limit: read.append(after + limit) or outbox.entries[after : after + limit]
    publisher = device(broker.url, outbox)
    wait_for(lambda: publisher.link().connected)
    broker.signal(signal.SIGSTOP)
    outbox.add(100)
    publisher.wake()
    wait_for(lambda: read)
    assert max(read) <= 20
    broker.kill()
    broker.start()
    wait_for(lambda: publisher.link().broker == 100)
