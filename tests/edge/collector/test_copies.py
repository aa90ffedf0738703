import random
import shutil
import sqlite3
from contextlib import closing

import pytest

from edge.actions.fleet import fleet
from edge.collector import fleet_folder, quarantine
from edge.collector.service import Collector
from edge.errors import JournalBusy
from tests.edge.collector.parts import ID, NOW, extend, hash_of, history, published, status, stored


def dispute(theirs, ours, resume):
    """The status of a device whose history is `ours`, on hearing the ack for `theirs`."""
    places = {"rejected": (theirs, len(theirs)), "resume": (ours, resume)}
    acks = {
        name: {"journal": ID, "seq": seq, "hash": hash_of(payloads[seq - 1]) if seq else None}
        for name, (payloads, seq) in places.items()
    }
    return status(len(ours), dispute=acks)


@pytest.mark.parametrize("seed", range(3))
def test_duplicates_and_disorder_do_no_harm(desk, seed):
    payloads, chance = history(60), random.Random(seed)
    arrivals = chance.sample(payloads * 2, 120)
    for start in range(0, 120, 7):
        desk.send(*arrivals[start : start + 7])
    assert published(desk.copy) == payloads
    assert (desk.acks[-1].seq, desk.aside()) == (60, set())


def test_an_ack_stops_at_a_hole_and_a_duplicate_draws_one(desk):
    first, second, third = history(3)
    assert [desk.send(each) for each in (third, first, first, second)] == [0, 1, 1, 3]


def test_a_status_is_answered_even_for_an_unknown_journal_and_after_a_restart(desk):
    assert desk.send(status(5, retained=True)) == 0
    desk.send(*history(5))
    desk.restart()
    assert desk.send(status(5, retained=True)) == 5
    assert desk.send(status(online=False)) is None


def test_nothing_is_acknowledged_when_the_commit_fails(desk, caplog):
    payloads = history(4)
    desk.send(*payloads[:2])
    with closing(sqlite3.connect(desk.copy)) as meddler:
        meddler.execute(
            "CREATE TRIGGER full BEFORE INSERT ON state BEGIN SELECT RAISE(ABORT, 'no room'); END"
        )
        assert desk.send(*payloads[2:]) is None
        assert len(stored(desk.copy)) == 2
        assert "no room" in caplog.text
        assert "copy_trouble" in [each.code for each in fleet(desk.root, NOW).devices[0].concerns]
        meddler.execute("DROP TRIGGER full")
    assert desk.send(*payloads[2:]) == 4
    assert "copy_trouble" not in [each.code for each in fleet(desk.root, NOW).devices[0].concerns]


def test_a_copy_removed_under_a_running_collector_is_asked_for_again(desk):
    payloads = history(4)
    desk.send(*payloads[:3])
    shutil.rmtree(desk.folder)
    assert desk.send(payloads[3]) == 0
    assert desk.send(*payloads[:3]) == 4


def test_a_contradiction_is_kept_aside_and_shown_everywhere(desk, caplog, cpms):
    payloads = history(4)
    desk.send(*payloads)
    forged = extend(payloads[:2], 3, words="rewritten")[2:]
    edited = payloads[1].replace(b'"note"}', b'"nope"}')
    assert desk.send(*forged, edited) == 4
    assert published(desk.copy) == payloads
    assert desk.aside() == {*forged, edited}
    assert [each.levelname for each in caplog.records if "kept aside" in each.message] == ["ERROR"] * 4
    for command in (
        ("status", "--dir", desk.root),
        ("status", "--db", desk.copy),
        ("verify", "--db", desk.copy),
    ):
        assert "4 messages contradict the copy" in cpms(*command).stdout
    assert list(desk.root.rglob("*.db")) == [desk.copy]


def test_of_two_early_records_with_one_number_neither_vanishes(desk):
    payloads = history(3)
    forged = extend(payloads[:2], words="rewritten")[2]
    assert desk.send(forged, payloads[2], *payloads[:2]) == 3
    assert desk.aside() == {forged}


def test_what_is_kept_aside_and_logged_is_bounded(desk, caplog, monkeypatch):
    monkeypatch.setattr(quarantine, "MAX_FILES", 5)
    payloads = history(2)
    desk.send(*payloads, now=NOW)
    desk.send(*(extend(payloads[:1], words=str(number))[1] for number in range(50)))
    assert len(desk.aside()) == 5
    assert len(caplog.records) <= 20


def test_a_new_journal_is_kept_beside_the_old_one_and_listed_first(desk):
    desk.send(*history(3), status(3))
    new = "ab" * 16
    desk.send(*history(2, journal=new, follows=ID), status(2, journal=new))
    [member] = fleet(desk.root, NOW).devices
    assert member.journals == [str(desk.folder / f"{new}.db"), str(desk.copy)]
    assert (len(stored(desk.copy)), desk.aside()) == (3, set())


@pytest.mark.parametrize("resume", [0, 600])
def test_a_fork_becomes_a_branch_that_starts_from_what_is_agreed(desk, resume):
    old = history(700)
    new = extend(old[:650], 3, words="after the file was put back")
    desk.send(*old)
    assert desk.send(dispute(old, new, resume)) == resume
    assert desk.send(*new[resume:]) == 653
    desk.restart()
    assert desk.send(dispute(old, new, resume)) == 653  # the same status again, retained
    assert published(desk.copy) == old
    assert published(desk.folder / f"{ID}.branch-2.db") == new
    assert len(list(desk.root.rglob("*.db"))) == 2


def test_a_device_that_goes_back_to_its_first_history_adds_to_its_first_copy(desk):
    old = history(8)
    new, later = extend(old[:4], 2, words="branch"), extend(old, 2)
    desk.send(*old)
    desk.send(dispute(old, new, 4))
    desk.send(*new[4:])
    assert desk.send(dispute(new, later, 7)) == 8
    desk.restart()
    assert desk.send(*later[8:]) == 10
    assert published(desk.copy) == later


def test_a_dispute_over_someone_elses_ack_makes_no_branch(desk):
    payloads = history(5)
    desk.send(*payloads)
    assert desk.send(dispute(extend(payloads[:2], 2, words="foreign"), payloads, 2)) == 5
    assert (list(desk.root.rglob("*.db")), desk.aside()) == ([desk.copy], set())


def test_early_records_past_the_limit_are_dropped_from_the_far_end(desk, monkeypatch):
    monkeypatch.setattr(fleet_folder, "DEVICE_WAITING_BYTES", 6000)
    payloads = history(50)
    desk.send(*payloads[1:])
    assert 5 < desk.send(payloads[0]) < 15
    assert desk.send(*payloads) == 50


def test_a_second_collector_on_a_folder_is_refused(desk):
    with pytest.raises(JournalBusy, match="Another collector is already writing"):
        Collector(desk.root, print)
