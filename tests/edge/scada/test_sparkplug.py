"""The edge node on Mosquitto, read by Eclipse's own decoder. Numbers and names are those of Sparkplug 3.0."""

import base64
import json
import re
import threading
from contextlib import contextmanager

import paho.mqtt.client as paho
import pytest

from edge.scada import sparkplug_node
from edge.scada.metrics import metrics_of
from edge.scada.recorder_watch import Sight
from edge.scada.sparkplug_node import EdgeNode
from tests.edge.scada.parts import serving
from tests.mosquitto import Listener, Mosquitto, wait_for
from tests.rig import EMULATED, THERMAL, Running, configure

NCMD, STATE = "spBv1.0/ohio/NCMD/rto-1", "spBv1.0/STATE/ignition"


class Host(Listener):
    def __init__(self, broker, node):
        super().__init__(broker.port, "spBv1.0/ohio/+/rto-1")
        self._node = node

    def sent(self, *verbs):
        return [each for each in list(self.messages) if each.topic.split("/")[2] in verbs]

    def decoded(self, *verbs):
        found = self._node(
            "sparkplug.js", [base64.b64encode(each.payload).decode() for each in self.sent(*verbs)]
        )
        return [each | {"metrics": {metric["name"]: metric for metric in each["metrics"]}} for each in found]

    def bd_seqs(self, verb):
        return [each["metrics"]["bdSeq"]["value"] for each in self.decoded(verb)]

    def wait_for(self, verb, count):
        wait_for(
            lambda: len(self.sent(verb)) >= count, explain=lambda: [each.topic for each in self.messages]
        )

    def wait_to_see(self, name, value, quality):
        def seen():
            last = [
                each["metrics"][name] for each in self.decoded("NBIRTH", "NDATA") if name in each["metrics"]
            ][-1]
            return last["value"], last["properties"]["Quality"]["value"]

        wait_for(lambda: seen() == (value, quality), explain=seen)

    def command(self, name, value):
        [payload] = self._node(
            "sparkplug.js", [{"timestamp": 1, "metrics": [{"name": name, "type": "Boolean", "value": value}]}]
        )
        self.publish(NCMD, base64.b64decode(payload))

    def state(self, online, timestamp):
        self.publish(STATE, json.dumps({"online": online, "timestamp": timestamp}), retain=True)


@pytest.fixture
def broker(tool, tmp_path):
    with Mosquitto(tool("mosquitto"), tmp_path, "allow_anonymous true\nlog_type all") as running:
        yield running


@contextmanager
def edge_node(folder, broker, more="", sight=Sight):
    config = configure(folder, f'{THERMAL}[scada.sparkplug]\ngroup = "ohio"\nurl = "{broker.url}"\n{more}')
    node, stop = EdgeNode(config.scada.sparkplug, metrics_of(config), sight), threading.Event()
    (thread := threading.Thread(target=node.run, args=(stop,))).start()
    try:
        yield
    finally:
        stop.set()
        thread.join(60)


def test_a_host_finds_the_tags_and_follows_their_quality(tmp_path, broker, node):
    text = (
        f'{EMULATED}[mqtt]\nurl = "{broker.url}"\ntopic_prefix = "acme"\n[scada.sparkplug]\ngroup = "ohio"\n'
    )
    with Host(broker, node) as host, Running(tmp_path, text) as recorder, serving(tmp_path) as server:
        host.wait_for("NBIRTH", 1)
        host.wait_to_see("firebox/value", 820, 192)
        recorder.bench(firebox="open")
        host.wait_to_see("firebox/value", None, 0)
        assert recorder.glance().link.connected and "already connected" not in broker.log.read_text()
        recorder.kill()
        host.wait_to_see("firebox/value", None, 500)
        host.wait_to_see("rto/temperature/state", 0, 500)
        host.wait_to_see("recording", 0, 192)
        server.kill()
        host.wait_for("NDEATH", 1)
    [birth], data, [death] = host.decoded("NBIRTH"), host.decoded("NDATA"), host.decoded("NDEATH")
    tags = birth["metrics"]
    listed = {"/".join(each.path) for each in metrics_of(configure(tmp_path, text))}
    assert tags.keys() == listed | {"bdSeq", "Node Control/Rebirth"}
    assert all(each["metrics"].keys() <= listed for each in data)
    assert [each["seq"] for each in (birth, *data)] == list(range(len(data) + 1))
    assert all(
        metric["timestamp"] == each["timestamp"] > 1.7e12
        for each in (birth, *data)
        for metric in each["metrics"].values()
    )
    assert (tags["Node Control/Rebirth"]["type"], tags["Node Control/Rebirth"]["value"]) == ("Boolean", False)
    assert not any("alias" in each for each in tags.values())
    assert tags["firebox/value"]["properties"]["engUnit"] == {"type": "String", "value": "°C"}
    assert tags["firebox/value"]["properties"]["Quality"]["type"] == "Int32"
    for each in (birth, death):
        assert (each["metrics"]["bdSeq"]["type"], each["metrics"]["bdSeq"]["value"]) == ("Int64", 0)
    assert "seq" not in death
    log = broker.log.read_text()
    assert (
        "as cpms-sparkplug:ohio:rto-1 (p5, c1," in log
        and "bytes) (r0, q1).\n" in log
        and f"{NCMD} (QoS 1)" in log
    )
    assert {
        each.partition("(")[2][:10] for each in log.splitlines() if "PUBLISH from cpms-sparkplug" in each
    } == {"d0, q0, r0"}


def test_a_rebirth_keeps_bdseq_a_new_connection_raises_it_and_a_stop_says_so(tmp_path, broker, node):
    with Host(broker, node) as host, edge_node(tmp_path, broker):
        host.wait_for("NBIRTH", 1)
        host.publish(NCMD, b"\xff not a payload")
        host.command("Node Control/Rebirth", False)
        host.command("firebox/valid", True)
        host.command("Node Control/Rebirth", True)
        host.wait_for("NBIRTH", 2)
        rival = paho.Client(
            paho.CallbackAPIVersion.VERSION2, "cpms-sparkplug:ohio:rto-1", reconnect_on_failure=False
        )
        rival.connect("127.0.0.1", broker.port)
        host.wait_for("NBIRTH", 3)
    with Host(broker, node) as late:
        late.publish(NCMD, b"")
        late.wait_for("NCMD", 1)
    assert host.bd_seqs("NBIRTH")[:3] == [0, 0, 1]
    assert {each["seq"] for each in host.decoded("NBIRTH")} == {0}
    assert not late.sent("NBIRTH", "NDEATH")  # nothing is retained
    assert re.search(
        r"PUBLISH from cpms-sparkplug\S+ \(d0, q1, r0, m\d+, 'spBv1.0/ohio/NDEATH/", broker.log.read_text()
    )


def test_seq_goes_from_255_to_0(tmp_path, broker, node, monkeypatch):
    monkeypatch.setattr(sparkplug_node, "LOOK_EVERY_S", 0.002)
    beats = iter(range(10**9))
    with Host(broker, node) as host, edge_node(tmp_path, broker, sight=lambda: Sight(heartbeat=next(beats))):
        host.wait_for("NDATA", 258)
    data = host.decoded("NDATA")
    assert [each["seq"] for each in data[253:258]] == [254, 255, 0, 1, 2]
    assert all(each["metrics"].keys() == {"heartbeat"} for each in data)


def test_it_is_born_only_while_its_primary_host_is_online(tmp_path, broker, node):
    def subscriptions():
        return broker.log.read_text().count(f"\t{STATE} (QoS 1)")

    with Host(broker, node) as host, edge_node(tmp_path, broker, 'primary_host = "ignition"'):
        wait_for(subscriptions)
        host.publish(STATE, b"ONLINE")  # as Sparkplug 2.2 had it
        host.state(False, 1000)
        host.command("Node Control/Rebirth", True)
        host.command("Node Control/Rebirth", True)
        assert not host.sent("NBIRTH")
        host.state(True, 2000)
        host.wait_for("NBIRTH", 1)
        host.state(False, 1999)  # the late will of an earlier session
        host.command("Node Control/Rebirth", True)
        host.wait_for("NBIRTH", 2)
        assert not host.sent("NDEATH")
        host.state(False, 2000)
        host.wait_for("NDEATH", 1)
        wait_for(lambda: subscriptions() == 2)
        host.state(True, 1500)
        host.command("Node Control/Rebirth", True)
        assert len(host.sent("NBIRTH")) == 2
        host.state(True, 3000)
        host.wait_for("NBIRTH", 3)
    assert (host.bd_seqs("NBIRTH"), host.bd_seqs("NDEATH")[0]) == ([0, 0, 1], 0)
