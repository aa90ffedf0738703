"""Brokers with limits and habits of their own, and the ways of reaching one."""

import json
import re
import socket
import ssl
import time

import pytest

from mqtt import topics
from mqtt.outbox import Cursor
from mqtt.publisher import Publisher
from mqtt.settings import BrokerSettings, SettingsError
from mqtt.subscriber import Subscriber
from tests.mosquitto import Listener, Mosquitto, Nats, Relay, Server, free_port, wait_for
from tests.mqtt.parts import MemoryCollector, MemoryOutbox, problem_of
from tests.mqtt.test_security import make_certificates

OPEN = "allow_anonymous true\nset_tcp_nodelay true\n"


def with_a_month():
    """Record 2 is as large as a month of 30 materials by day. Record 3 is large, but under AWS IoT's 128 KB."""
    outbox = MemoryOutbox(1)
    outbox.add(kind="monthly", size_bytes=146_000)
    outbox.add(size_bytes=100_000)
    outbox.add(2)
    return outbox


def deliver(device, url, outbox, collector_url=None, name="rto-1", both=None, **settings):
    with MemoryCollector(collector_url or url, **both or {}) as collector:
        assert collector.subscriber.wait_until_subscribed(60), collector.subscriber.reception()
        publisher = device(url, outbox, name=name, **both or {}, **settings)
        wait_for(lambda: publisher.link().collector == outbox.head(), explain=publisher.link)
    assert collector.copy() == outbox.entries
    return publisher


@pytest.mark.parametrize(
    ("limit", "settings"),
    [
        pytest.param("max_packet_size 131072", {}, id="announced"),
        pytest.param("", {"max_message_bytes": 131072}, id="configured"),
        pytest.param("max_packet_size 131072", {"protocol": "3.1.1"}, id="it hangs up"),
        pytest.param("message_size_limit 131072", {}, id="it says so afterwards"),
    ],
)
def test_only_a_record_over_the_limit_goes_in_parts(tool, tmp_path, device, limit, settings):
    outbox = with_a_month()
    with Mosquitto(tool("mosquitto"), tmp_path, OPEN + limit) as broker, Listener(broker.port) as heard:
        deliver(device, broker.url, outbox, **settings)
        wait_for(lambda: set(heard.seqs()) == {1, 3, 4, 5})
    assert {part["topic"] for part in heard.payloads("/parts")} == {"records/monthly"}
    assert all(
        entry[2] in [each.payload for each in heard.messages] for entry in outbox.entries if entry[0] != 2
    )


def test_a_record_that_the_broker_confirms_and_drops_for_its_size_still_arrives(tool, tmp_path, device):
    with Mosquitto(tool("mosquitto"), tmp_path, OPEN + "message_size_limit 131072") as broker:
        deliver(device, broker.url, with_a_month(), protocol="3.1.1")


def test_more_parts_than_the_window_holds_and_a_status_in_parts(tool, tmp_path, device):
    with Mosquitto(tool("mosquitto"), tmp_path, OPEN + "max_packet_size 1200") as broker:
        with Subscriber(BrokerSettings(url=broker.url), None) as subscriber:
            assert subscriber.wait_until_subscribed(60)
            device(broker.url, MemoryOutbox(), name="rto-2").set_status({"words": "x" * 5000})
            wait_for(lambda: any(b"x" * 5000 in each.payload for each in subscriber.take()))
        deliver(device, broker.url, with_a_month())


@pytest.fixture
def nats(tool, tmp_path):
    with Nats(tool("nats-server"), tmp_path, "128KB") as server:
        yield server


def test_nats_delivers_all_though_it_announces_no_limit(nats, device):
    outbox = with_a_month()
    outbox.add(300)
    assert deliver(device, nats.url, outbox).link().protocol == "3.1.1"


def test_a_dot_that_nats_refuses_is_named_and_has_a_remedy(nats, device):
    refused = device(nats.url, MemoryOutbox(1), name="rto.1")
    problem_of(refused, "no dot in a site or device name; set escape_dots = true")
    refused.stop(0.1)
    deliver(device, nats.url, MemoryOutbox(3), name="rto.1", escape_dots=True)


def test_a_broker_that_turns_dots_into_levels_as_rabbitmq_does_is_found_out(broker, device):
    with Relay(broker.port, lambda data: data.replace(b"rto.1/", b"rto/1/")) as relay:
        misled = device(relay.url, MemoryOutbox(1), name="rto.1")
        problem_of(misled, "changes the dots")
        assert misled.link().misrouted
        misled.stop(0.1)
        assert (
            deliver(device, relay.url, MemoryOutbox(3), name="rto.1", escape_dots=True).link().problem is None
        )


def test_where_dots_work_they_stay(broker, device):
    with Listener(broker.port) as heard:
        publisher = deliver(device, broker.url, MemoryOutbox(3), name="rto.1")
    assert {each.topic.split("/")[2] for each in heard.messages} == {"rto.1"}
    assert publisher.link().problem is None


def test_a_broker_that_hangs_up_on_a_denied_subscription_still_delivers(broker, device):
    with Relay(broker.port, lambda data: None if b"cpms/+/+/parts" in data else data) as relay:
        deliver(device, broker.url, MemoryOutbox(3), collector_url=relay.url)


@pytest.mark.parametrize("settings", [{}, {"protocol": "3.1.1", "retain": False}])
def test_a_broker_that_retains_nothing(tool, tmp_path, device, settings):
    with Mosquitto(tool("mosquitto"), tmp_path, OPEN + "retain_available false") as broker:
        with Listener(broker.port) as heard:
            deliver(device, broker.url, MemoryOutbox(3), **settings).set_live(b"{}")
            wait_for(lambda: heard.payloads("/live"))
        if settings:
            problem_of(
                device(broker.url, MemoryOutbox(), name="rto-2", protocol="3.1.1"), "set retain = false"
            )


def test_websockets_with_and_without_tls(tool, tmp_path, device):
    make_certificates(tool("openssl"), tmp_path)
    plain, secure, listener = free_port(), free_port(), "protocol websockets\nsocket_domain ipv4\n"
    config = f"{OPEN}listener {plain} 127.0.0.1\n{listener}listener {secure} 127.0.0.1\n{listener}"
    config += f"certfile {tmp_path}/broker.crt\nkeyfile {tmp_path}/broker.key"
    with Mosquitto(tool("mosquitto"), tmp_path, config) as broker:
        deliver(device, f"ws://127.0.0.1:{plain}", with_a_month()).stop()
        deliver(
            device, f"wss://127.0.0.1:{secure}/mqtt", with_a_month(), both={"ca_file": f"{tmp_path}/ca.crt"}
        )
        problem_of(
            device(f"ws://127.0.0.1:{broker.port}", MemoryOutbox(), name="rto-2"), "did not open a WebSocket"
        )


def test_alpn_is_offered(tool, tmp_path, device):
    make_certificates(tool("openssl"), tmp_path)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(tmp_path / "broker.crt", tmp_path / "broker.key")
    context.set_alpn_protocols(["x-amzn-mqtt-ca"])
    with socket.create_server(("127.0.0.1", 0)) as server:
        url = f"mqtts://127.0.0.1:{server.getsockname()[1]}"
        device(url, MemoryOutbox(), ca_file=f"{tmp_path}/ca.crt", alpn="x-amzn-mqtt-ca")
        with context.wrap_socket(server.accept()[0], server_side=True) as client:
            assert client.selected_alpn_protocol() == "x-amzn-mqtt-ca"


@pytest.mark.parametrize("kind", ["http", "socks5"])
def test_a_proxy_with_a_login(tool, tmp_path, broker, device, kind):
    port = free_port()
    (tmp_path / "right").write_text("s3cret\n")
    (tmp_path / "wrong").write_text("gue55\n")
    (tmp_path / "proxy.conf").write_text(f"Port {port}\nListen 127.0.0.1\nBasicAuth plant s3cret\n")
    command = (
        [tool("tinyproxy"), "-d", "-c", tmp_path / "proxy.conf"]
        if kind == "http"
        else [tool("microsocks"), "-i", "127.0.0.1", "-p", str(port), "-u", "plant", "-P", "s3cret"]
    )
    through = {"proxy": f"{kind}://127.0.0.1:{port}", "proxy_username": "plant"}
    with Server(command, port, tmp_path / "proxy.log"):
        deliver(device, broker.url, with_a_month(), **through, proxy_password_file=f"{tmp_path}/right")
        refused = device(
            broker.url, MemoryOutbox(), name="rto-2", **through, proxy_password_file=f"{tmp_path}/wrong"
        )
        assert "gue55" not in problem_of(refused, f"the proxy at 127.0.0.1:{port}")


def test_a_prefix_and_a_client_id(broker, device):
    with Listener(broker.port, "#") as heard:
        deliver(device, broker.url, MemoryOutbox(3), both={"topic_prefix": "acme/ohio"}, client_id="thing-7")
        wait_for(lambda: heard.payloads("/ack"))
    assert all(each.topic.startswith("acme/ohio/cpms/plant-1/rto-1/") for each in heard.messages)
    assert " as thing-7 " in broker.log.read_text()


def test_a_slow_login_is_the_only_one(broker, device):
    logins = []

    def slowly(data):
        if b"\x00\x04MQTT" in data:
            logins.append(data)
            time.sleep(1.2)
        return data

    with Relay(broker.port, slowly) as relay:
        publisher = device(relay.url, MemoryOutbox(1))
        wait_for(lambda: publisher.link().broker == 1)
    assert len(logins) == 1


def test_the_quotas_of_aws_iot_on_filters_and_ids_are_kept(tool, tmp_path):
    names = [("s" * 64, "d" * 63 + last) for last in "12"]
    with Mosquitto(tool("mosquitto"), tmp_path, OPEN + "log_type all") as broker:
        settings = BrokerSettings(url=broker.url)
        filters = [each for site in range(9) for each in topics.collector_filters(f"plant-{site}")]
        with Subscriber(settings, filters) as subscriber:
            assert subscriber.wait_until_subscribed(60)
        for site, name in names:
            (publisher := Publisher(settings, site, name, MemoryOutbox(1), Cursor())).start()
            wait_for(lambda publisher=publisher: publisher.link().broker == 1)
            publisher.stop()
    log = broker.log.read_text()
    counts = [each.count("(QoS 1)") for each in log.split("Received SUBSCRIBE from cpms-")[1:]]
    assert [counts[0], counts[1], counts[3]] == [8, 8, 8]
    ids = set(re.findall(r" as (cpms:\S+) ", log))
    assert sorted(map(len, ids)) == [128, 128]


def test_logins_are_a_second_apart_and_messages_keep_to_their_rate(broker, device):
    """A busy machine can only lengthen these gaps."""
    logins = []

    def hang_up_twice(data):
        logins.extend([time.monotonic()] * (b"\x00\x04MQTT" in data))
        return data if len(logins) > 2 else None

    with Relay(broker.port, hang_up_twice) as relay:
        began = time.monotonic()
        publisher = device(relay.url, MemoryOutbox(30), messages_per_s=20)
        wait_for(lambda: publisher.link().connected)
        assert time.monotonic() - began >= 2
        wait_for(lambda: publisher.link().broker == 30)
        assert time.monotonic() - began >= 2 + 30 / 20


def test_live_is_slowed_but_news_goes_at_once(broker, device):
    with Listener(broker.port, "cpms/+/+/live") as heard:
        publisher = device(broker.url, outbox := MemoryOutbox(), live_every_s=900)
        for scan in range(5):
            publisher.set_live(json.dumps(scan).encode(), at_once=scan == 3)
            for _ in range(2):  # so that the publisher has seen this scan
                outbox.add()
                publisher.wake()
                wait_for(lambda: publisher.link().broker == outbox.head())
        wait_for(lambda: len(heard.messages) >= 2)
        assert heard.payloads("/live") == [0, 3]


def test_two_devices_that_throw_each_other_off_both_say_so_without_a_collector(broker, device):
    twins = [device(broker.url, MemoryOutbox(1)) for _ in range(2)]
    wait_for(lambda: all(each.link().twin for each in twins), explain=twins[0].link)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"url": "wss://user:pw@broker"}, "url: must not hold a login"),
        ({"url": "wss://broker/a b"}, "url: must end after the path"),
        ({"alpn": "x-amzn-mqtt-ca"}, "alpn: has no effect without TLS"),
        ({"proxy": "http://user:pw@proxy"}, "proxy: must not hold a login; set proxy_username"),
        ({"proxy": "ftp://proxy"}, "proxy: is not that of a proxy"),
        ({"proxy": "http://proxy", "proxy_username": "plant"}, "set both or neither"),
        ({"topic_prefix": "acme/#"}, "topic_prefix: must be"),
        ({"topic_prefix": "/acme"}, "topic_prefix: must be"),
        ({"client_id": "é" * 65}, "client_id: is over 128 bytes"),
        ({"max_message_bytes": 128}, "max_message_bytes: must be from 1,024"),
        ({"live_every_s": float("nan")}, "live_every_s: must be from 1 to 900"),
    ],
)
def test_a_mistaken_setting_is_named(settings, words):
    with pytest.raises(SettingsError, match=words) as refusal:
        BrokerSettings(**{"url": "mqtt://broker"} | settings)
    assert "pw" not in str(refusal.value)
