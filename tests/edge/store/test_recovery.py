import json
import sqlite3
from contextlib import closing

import pytest

from edge.journal.reader import Journal
from edge.recorder import runner
from edge.records import Baseline
from tests.mosquitto import wait_for
from tests.rig import EMULATED, Rig, Running, at

PAGE = 1024


@pytest.fixture
def journal(tmp_path, cpms):
    """Three hours of readings, with a baseline and a failed check."""
    rig = Rig(tmp_path, EMULATED, source="simulated")
    rig.hold(at(0), at(1), every_s=5, firebox=800)
    rig.enter(
        at(1),
        Baseline(monitor="rto", check="temperature", value=850, unit="degC", effective=at(0), by="eng-1"),
    )
    rig.hold(at(1), at(3), every_s=5, firebox=800)
    rig.stop()
    check = ["--by", "tech-12", "--reference", "DB-1", "--point", "800:820"]
    cpms("calibrate", "record", "firebox", "--config", "cpms.toml", "--db", rig.path, *check, status=1)
    return rig.path


def spoil(path, page):
    with path.open("r+b") as file:
        file.seek((page - 1) * PAGE)
        file.write(b"\xa5" * PAGE)


def page_of(path, name):
    with closing(sqlite3.connect(path)) as db:
        return db.execute("SELECT rootpage FROM sqlite_master WHERE name = ?", (name,)).fetchone()[0]


def page_with(path, text):
    return path.read_bytes().index(text) // PAGE + 1


def drop_last_record(path):
    with closing(sqlite3.connect(path)) as db:
        db.executescript(
            "DROP TRIGGER records_are_not_removed; DELETE FROM records WHERE seq = (SELECT max(seq) FROM records)"
        )


def status_of(cpms):
    return json.loads(cpms("status", "--db", "journal.db", "--format", "json").stdout)["standing"]


def codes(standing):
    return {concern["code"] for concern in standing["concerns"]}


DAMAGE = {
    "a page of readings": (lambda path: spoil(path, page_with(path, b"readings2026-06-01T02:30:00Zx")), True),
    "the index of kinds": (lambda path: spoil(path, page_of(path, "records_by_kind")), True),
    "the first record": (lambda path: spoil(path, page_with(path, b'"software"')), True),
    "the header": (lambda path: spoil(path, 1), False),
    "cut in half": (lambda path: path.write_bytes(path.read_bytes()[: path.stat().st_size // 3 * 2]), False),
    "emptied": (lambda path: path.write_bytes(b""), False),
}


@pytest.mark.parametrize(("damage", "tells_all"), DAMAGE.values(), ids=DAMAGE)
def test_a_damaged_file_is_set_aside_untouched_and_recording_resumes(
    tmp_path, cpms, journal, damage, tells_all
):
    damage(journal)
    if tells_all:  # so the file beside it is not needed
        (tmp_path / "journal.db.carry").unlink()
    before = journal.read_bytes()
    with Running(tmp_path) as recorder:
        quality = recorder.glance().live.channels["firebox"].quality
        recorder.stop()
    assert [aside.read_bytes() for aside in tmp_path.glob("journal.damaged-*.db")] == [before]
    assert quality == "out_of_control"
    standing = status_of(cpms)
    assert "journal_damaged" in codes(standing)
    assert standing["open_periods"][0]["baseline"] == 850
    cpms("verify", "--db", journal)


def test_the_notice_outlasts_restarts_until_someone_acknowledges_it(tmp_path, cpms, journal):
    with Journal.open(journal) as old:
        old_id = old.origin.id
    drop_last_record(journal)
    with Running(tmp_path) as recorder:
        recorder.stop()
    with Running(tmp_path), Journal.open(journal) as new:
        assert new.origin.follows == old_id != new.origin.id
        assert "journal_damaged" in codes(status_of(cpms))
        assert "set aside as journal.damaged-" in cpms("acknowledge", "--db", journal, "--by", "eng-1").stdout
        assert "journal_damaged" not in codes(status_of(cpms))


def test_damage_deep_in_a_large_file_is_found_while_scanning(tmp_path, cpms, journal):
    with closing(sqlite3.connect(journal)) as db:
        db.executescript(f"CREATE TABLE ballast AS SELECT zeroblob({runner.CHECKED_FIRST_BYTES})")
    spoil(journal, page_with(journal, b"readings2026-06-01T01:30:00Zx"))
    with Running(tmp_path) as recorder:
        wait_for(lambda: "set aside" in recorder.log() and recorder.log().count("started recording") == 2)
        recorder.stop()
    assert "journal_damaged" in codes(status_of(cpms))


def test_a_replacement_that_a_power_cut_interrupted_is_completed(tmp_path, cpms, journal):
    spoil(journal, page_of(journal, "records_by_kind"))
    with Running(tmp_path) as recorder:
        recorder.stop()
    journal.rename(tmp_path / "journal.db.next")
    with Running(tmp_path):
        assert "journal_damaged" in codes(status_of(cpms))


def test_a_journal_that_is_removed_under_its_recorder_raises_an_alarm(tmp_path):
    with Running(tmp_path) as recorder:
        recorder.db.unlink()
        recorder.bench(firebox="open")  # an event is committed at once
        wait_for(lambda: "journal_gone" in [trouble.code for trouble in recorder.glance().troubles])
    assert "was moved, removed or replaced" in recorder.log()


def test_a_backup_made_while_recording_is_whole_and_each_run_adds_only_what_is_new(tmp_path, cpms, journal):
    (tmp_path / "stick").mkdir()
    with Running(tmp_path) as recorder:
        cpms("backup", "--db", journal, "--to", "stick")
        recorder.stop()
    added = int(cpms("backup", "--db", journal, "--to", "stick").stdout.split("; ")[1].split()[0])
    [backup] = (tmp_path / "stick").glob("*.db")
    assert 2 <= added <= 4
    assert (
        cpms("verify", "--db", backup).stdout.count(cpms("verify", "--db", journal).stdout.splitlines()[2])
        == 1
    )
    assert (
        cpms("export", "readings", "--db", backup).stdout
        == cpms("export", "readings", "--db", journal).stdout
    )
    assert "copy" in cpms("run", "--config", "cpms.toml", "--db", backup, status=2).stderr


def test_a_backup_is_never_made_to_follow_a_journal_that_was_rolled_back(tmp_path, cpms, journal):
    cpms("backup", "--db", journal, "--to", "backup.db")
    drop_last_record(journal)
    assert "rolled back" in cpms("backup", "--db", journal, "--to", "backup.db", status=1).stdout
    cpms("verify", "--db", "backup.db")
    assert "not a cpms journal" in cpms("backup", "--db", journal, "--to", "cpms.toml", status=2).stderr


def test_a_restore_keeps_the_history_and_goes_on_in_a_new_journal(tmp_path, cpms, journal):
    cpms("backup", "--db", journal, "--to", "backup.db")
    readings = cpms("export", "readings", "--db", journal).stdout
    assert "already exists" in cpms("restore", "backup.db", "--db", journal, status=2).stderr
    journal.unlink()
    cpms("restore", "backup.db", "--db", journal)
    with Running(tmp_path) as recorder, Journal.open(journal) as new:
        assert recorder.glance().live.channels["firebox"].quality == "out_of_control"
        assert status_of(cpms)["open_periods"][0]["baseline"] == 850
        history = f"journal.{new.origin.follows}.db"
    assert cpms("export", "readings", "--db", history).stdout == readings
    for each in (journal, history):
        cpms("verify", "--db", each)
