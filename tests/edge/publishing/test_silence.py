"""Silence is never health: a collector that does not answer, a device that never speaks, two under one name."""

import json
import subprocess
from datetime import timedelta

import pytest

from edge.actions.fleet import fleet
from edge.alarms.delivery import DeliveryWatch
from edge.records.alarm import Alarm
from mqtt.link import Link
from mqtt.settings import BrokerSettings
from tests.conftest import CPMS
from tests.edge.collector.parts import ID, NOW, Collecting, history, message, status
from tests.edge.web.parts import Visitor
from tests.mosquitto import wait_for
from tests.rig import EMULATED, Rig, Running, at

EXPECTING = BrokerSettings(url="mqtt://broker", expect_collector=True)


def holding(recorder):
    return {each.code for each in recorder.glance().alarms if each.holds}


def test_a_device_alarms_until_its_collector_confirms(tmp_path, broker):
    text = f'{EMULATED}[mqtt]\nurl = "{broker.url}"\nexpect_collector = true\nconfirm_within_s = 5\n'
    with Running(tmp_path, text) as recorder:
        wait_for(lambda: "not_confirmed" in holding(recorder))
        assert recorder.glance().link.connected
        with Collecting(tmp_path, broker.url):
            wait_for(lambda: "not_confirmed" not in holding(recorder))


def test_only_a_collector_that_has_stopped_short_is_an_alarm():
    def codes(watch, collector, head, now_s):
        return [each.code for each in watch.concerns(Link(collector=collector), head, now_s)]

    watch = DeliveryWatch(EXPECTING, [], 0)
    assert codes(watch, 5, 5, 5000) == []  # nothing to confirm
    assert codes(watch, 6, 9000, 5900) == []  # a backlog that moves
    assert codes(watch, 6, 9000, 6499) == []
    assert codes(watch, 0, 9000, 6500) == ["not_confirmed"]  # one that has lost its disk has not advanced
    assert codes(DeliveryWatch(BrokerSettings(url="mqtt://broker"), [], 0), 0, 9, 10**6) == []
    words = dict.fromkeys(("id", "title", "message", "action", "cause"), "")
    listed = Alarm(code="not_confirmed", level="alarm", since=NOW, sounded=NOW, changed=NOW, **words)
    assert codes(DeliveryWatch(EXPECTING, [listed], 0), 6, 9000, 0) == ["not_confirmed"]  # after a restart


def test_two_devices_with_one_name_and_their_own_client_ids_alarm_at_both_ends(tmp_path, broker):
    def start(name):
        (tmp_path / name).mkdir()
        return Running(tmp_path / name, f'{EMULATED}[mqtt]\nurl = "{broker.url}"\nclient_id = "{name}"\n')

    with Collecting(tmp_path, broker.url) as collector, start("one") as one, start("two") as two:
        one.bench(firebox="open")  # Any news will do, and saves waiting for the next minute's status.
        wait_for(lambda: "same_name" in holding(one))
        two.bench(firebox="open")
        wait_for(lambda: "same_name" in holding(two))
        [member] = fleet(collector.root, one.glance().live.time).devices
    assert (member.health, [each.code for each in member.alarms].count("same_name")) == ("alarm", 1)


@pytest.mark.parametrize(
    ("statuses", "twin"),
    [
        ([{"instance": "a"}, {"instance": "b"}, {"instance": "c"}], False),  # restarts
        ([{"instance": "a"}, {"instance": "b"}, {"instance": "a", "retained": True}], False),
        ([{"instance": "a"}, {"instance": "b"}, {"instance": "a"}], True),  # a cloned card
        ([{}, {"journal": "ab" * 16}, {}], True),  # the first release
    ],
)
def test_a_collector_tells_twins_from_restarts(desk, statuses, twin):
    for each in statuses:
        desk.send(status(1, **each))
    assert (desk.acks[-1].twin is True) == twin
    for minutes, still in ((4, twin), (6, False)):
        [member] = fleet(desk.root, NOW + timedelta(minutes=minutes)).devices
        assert ("same_name" in [each.code for each in member.concerns]) == still


def test_an_expected_device_that_never_speaks_is_an_alarm(tmp_path, broker, cpms):
    (tmp_path / "devices.txt").write_text(
        "\ufeff# Ohio\r\nplant-1/rto-1  # the oxidizer\r\n\r\n", encoding="utf-8"
    )
    with Collecting(tmp_path, broker.url, "--expect", tmp_path / "devices.txt"):
        [device] = json.loads(cpms("status", "--dir", "fleet", "--format", "json").stdout)["devices"]
    assert (device["device"], device["health"], device["last_heard"]) == ("rto-1", "alarm", None)
    assert device["alarms"][0]["message"] == "It is expected, but has never been heard."
    (tmp_path / "devices.txt").write_text("plant-1/rto-1\n../rto-2\n")
    refused = cpms("collect", "--broker", broker.url, "--dir", "fleet", "--expect", "devices.txt", status=2)
    assert "devices.txt, line 2: write a site and a device" in refused.stderr


def test_only_an_offices_journal_is_taken_under_the_name_office(desk):
    assert desk.send(message(history(1)[0], device="office")) is None
    assert not list(desk.root.rglob(f"{ID}.db"))


def test_an_offices_causes_reach_the_companys_report(tmp_path, broker, cpms):
    rig = Rig(tmp_path)
    rig.hold(at(0), at(3), every_s=600, firebox=700)
    rig.hold(at(3), at(25), every_s=600, firebox=820)
    rig.stop()
    span = ("--from", "2026-06-01T00:00Z", "--to", "2026-06-01T03:00Z")
    cause = ("annotate", "deviation", "--db", "journal.db", "--store", "office.db", "--by", "eng-1", *span)
    cpms(*cause, "--cause", "process", "--note", "First thought")
    assert (
        "not an office's own"
        in cpms("publish", "--db", "journal.db", "--broker", broker.url, status=2).stderr
    )
    command = [CPMS, "publish", "--db", tmp_path / "office.db", "--broker", broker.url]
    with Collecting(tmp_path, broker.url) as collector, subprocess.Popen(command) as publisher:
        try:
            cpms(*cause, "--cause", "control_equipment", "--note", "Gas valve stuck")
            copy = collector.wait_to_hold(tmp_path / "office.db")
            [office] = json.loads(cpms("status", "--dir", "fleet", "--format", "json").stdout)["devices"]
        finally:
            publisher.terminate()
    assert (publisher.returncode, office["device"], office["health"], copy.parent.name) == (
        0,
        "office",
        "ok",
        "office",
    )
    (collector.root / "plant-1" / "rto-1").mkdir()
    cpms("backup", "--db", "journal.db", "--to", collector.root / "plant-1" / "rto-1" / f"{ID}.db")
    report = cpms(
        "report",
        "--dir",
        "fleet",
        "--site",
        "plant-1",
        "--from",
        "2026-06-01",
        "--to",
        "2026-06-01",
        "--format",
        "json",
    )
    assert "Gas valve stuck" in report.stdout
    visitor = Visitor(collector.root, is_fleet=True)
    assert "Gas valve stuck" in visitor.get("/devices/plant-1/rto-1/deviations").text
    assert "Office entries" in visitor.get("/devices/plant-1/office/").text
