"""The spool, and the summary that stands in for the copies."""

import shutil
import sqlite3
from datetime import timedelta

import pytest

from edge.actions import fleet as fleet_module
from edge.actions.fleet import copies_of, fleet
from edge.collector.fleet_folder import Collector
from edge.journal.connection import DiskTrouble
from edge.journal.spool import Spool
from tests.edge.collector.parts import (
    ID,
    NOW,
    Collecting,
    extend,
    history,
    message,
    published,
    status,
    stored,
)
from tests.mosquitto import Listener, wait_for
from tests.rig import Rig, at

MINUTE = {"start": "2026-06-01T00:00:00Z", "end": "2026-06-01T00:01:00Z", "offsets_ms": [0], "channels": {}}
CONCERNS = [
    {"code": code, "level": level, "message": "Words"}
    for code, level in (("fault", "alarm"), ("never_checked", "info"), ("check_due", "info"))
]
RECORDS = extend(history(2), 3, "readings", MINUTE)


class Spooling:
    """A collector that spools from the first device on. It has taken `RECORDS`, and the last three wait."""

    def __init__(self, root):
        self.root, self.copy, self.acks = root, root / "plant-1" / "rto-1" / f"{ID}.db", []
        self.collector = Collector(root, lambda _, __, ack: self.acks.append(ack.seq), spool_above=0)
        self.send(*RECORDS[:2])
        self.send(*RECORDS[2:], status(5))

    def send(self, *items, later_s=0):
        messages = [message(each) if isinstance(each, bytes) else each for each in items]
        self.collector.turn(messages, NOW + timedelta(seconds=later_s))

    def after_a_crash(self):
        """The folder as a kill would leave it."""
        return shutil.copytree(self.root, self.root.with_name("crashed"))


@pytest.fixture
def spooling(tmp_path):
    with (made := Spooling(tmp_path / "fleet")).collector:
        yield made


def test_readings_are_acknowledged_from_the_spool_and_reach_the_copy_later(spooling):
    assert (spooling.acks[-1], len(stored(spooling.copy))) == (5, 2)
    spooling.send(later_s=5)
    assert published(spooling.copy) == RECORDS


def test_a_deviation_does_not_wait(spooling):
    spooling.send((whole := extend(RECORDS, 1, "deviation", {"monitor": "rto"}))[-1])
    assert published(spooling.copy) == whole


def test_what_was_acknowledged_outlives_a_crash_and_a_stop_leaves_no_spool(spooling):
    root = spooling.after_a_crash()
    with Collector(root, lambda *_: None):
        pass
    assert published(root / spooling.copy.relative_to(spooling.root)) == RECORDS
    assert not list(root.glob(".spool*"))


def test_a_crash_after_the_copy_was_written_stores_nothing_twice(spooling):
    spooling.send(later_s=5)
    with Collector(root := spooling.after_a_crash(), lambda *_: None):
        pass
    assert published(root / spooling.copy.relative_to(spooling.root)) == RECORDS
    assert not (root / ".unplaced").exists()


def test_the_spool_sheds_what_is_placed_and_keeps_what_waits(spooling, monkeypatch):
    monkeypatch.setattr("edge.journal.spool._REMOVED_AT_ONCE", 0)
    spooling.send(later_s=5)
    spooling.send(extend(RECORDS, 1, "readings", MINUTE)[-1], later_s=6)
    left = Spool(spooling.after_a_crash() / ".spool")
    assert [each.row.seq for arrivals in left.waiting.values() for each in arrivals] == [6]
    left.close()


@pytest.mark.parametrize("harm", [lambda path: path.unlink(), lambda path: path.write_bytes(b"spoilt" * 500)])
def test_records_whose_copy_has_gone_are_kept_and_no_longer_vouched_for(spooling, harm):
    harm(spooling.copy)
    spooling.send(later_s=5)
    [kept] = spooling.root.glob(".unplaced/*")
    assert kept.read_bytes().splitlines() == RECORDS[2:]
    spooling.acks.clear()
    spooling.send(status(5), later_s=10)
    assert not any(spooling.acks)


def test_nothing_is_acknowledged_that_the_spool_could_not_take(spooling, monkeypatch):
    def full(_):
        error = sqlite3.OperationalError("database or disk is full")
        error.sqlite_errorname = "SQLITE_FULL"
        raise error

    whole, before = extend(RECORDS, 1, "readings", MINUTE), list(spooling.acks)
    with monkeypatch.context() as patch:
        patch.setattr(Spool, "_open", full)
        spooling.send(whole[-1])
    assert spooling.acks == before
    spooling.send(status(6))
    assert spooling.acks[-1] == 5
    spooling.send(whole[-1])
    spooling.send(later_s=5)
    assert (spooling.acks[-1], published(spooling.copy)) == (6, whole)


def test_a_copy_that_cannot_be_written_for_now_keeps_its_records_waiting(spooling, monkeypatch):
    def refuse(*_):
        raise DiskTrouble("The disk is full.")

    with monkeypatch.context() as patch:
        patch.setattr("edge.journal.replica.CopyWriter.store", refuse)
        spooling.send(later_s=5)
    spooling.send(later_s=10)
    assert published(spooling.copy) == RECORDS


def test_whoever_opens_a_devices_page_gets_its_copy_up_to_date(tmp_path, broker):
    with Collecting(tmp_path, broker.url, "--spool-above", "0") as collector, Listener(broker.port) as heard:
        names = [f"rto-{number}" for number in range(40)]
        journals = {name: extend(history(2, device=name), 1, "readings", MINUTE) for name in names}
        for first, last in ((0, 2), (2, 3)):
            for name, payloads in journals.items():
                for each in payloads[first:last]:
                    heard.client.publish(f"cpms/plant-1/{name}/records/{message(each).topic.kind}", each, 1)
            wait_for(
                lambda last=last: [each["seq"] for each in heard.payloads("/ack")].count(last) >= len(names)
            )
        assert published(copies_of(collector.root, "plant-1", names[-1])[0]) == journals[names[-1]]
        collector.process.terminate()
        assert collector.process.wait(60) == 0
    assert sorted(map(published, collector.copies())) == sorted(journals.values())


@pytest.fixture
def with_a_deviation(tmp_path, desk):
    rig = Rig(tmp_path)
    rig.hold(at(0), at(3), every_s=600, firebox=700)
    rig.hold(at(3), at(4), every_s=600, firebox=820)
    rig.stop()
    payloads = published(rig.path)
    desk.send(
        *payloads,
        status(len(payloads), concerns=CONCERNS, journal=message(payloads[0]).payload[12:44].decode()),
    )
    desk.restart()
    return desk.root


def test_the_fleet_is_listed_the_same_without_opening_a_copy(with_a_deviation, monkeypatch):
    with monkeypatch.context() as patch:
        patch.delattr(fleet_module, "Journal")
        patch.delattr(fleet_module, "_contact")
        summarized, next_day = fleet(with_a_deviation, NOW), fleet(with_a_deviation, at(28))
        brief = fleet(with_a_deviation, NOW, with_notes=False)
    (with_a_deviation / ".summary").write_bytes(b"spoilt")
    assert summarized == fleet(with_a_deviation, NOW)
    assert [each.code for each in summarized.devices[0].concerns] == [
        "unknown",
        "fault",
        "check_due",
        "never_checked",
    ]
    assert [each.code for each in brief.devices[0].concerns] == ["unknown", "fault", "check_due"]
    assert [each.devices[0].recent_deviations for each in (summarized, next_day)] == [1, 0]


def test_the_summary_does_not_vouch_for_a_copy_that_has_changed(with_a_deviation):
    next(with_a_deviation.rglob("*.db")).write_bytes(b"spoilt" * 500)
    [member] = fleet(with_a_deviation, NOW).devices
    assert "copy_trouble" in [each.code for each in member.concerns]
