"""Files that vanish, reads that fail, locks and failed backups, on the real command."""

import json
import sqlite3
import subprocess
from contextlib import ExitStack, closing
from datetime import datetime
from itertools import pairwise

import pytest

from edge import times
from edge.journal.reader import Journal
from edge.records.loss import Salvaged
from edge.rules.periods import floor
from edge.store.recovery import replace_damaged
from tests.conftest import CPMS
from tests.edge.collector.parts import Collecting, stored
from tests.edge.store.test_recovery import page_of, page_with, spoil
from tests.mosquitto import Listener, Mosquitto, wait_for
from tests.rig import EMULATED, Rig, Running, at


def standing(cpms):
    return json.loads(cpms("status", "--db", "journal.db", "--format", "json").stdout)["standing"]


def codes(cpms):
    return {each["code"] for each in standing(cpms)["concerns"]}


def scan_times(cpms):
    rows = json.loads(cpms("export", "readings", "--db", "journal.db", "--format", "json").stdout)
    return [datetime.fromisoformat(row["time"]) for row in rows]


def enter_a_baseline_and_a_failed_check(cpms):
    cpms(
        "baseline",
        "enter",
        "rto",
        "--db",
        "journal.db",
        "temperature=850",
        "--effective",
        "2026-01-01",
        "--by",
        "e",
        "-y",
    )
    check = ["--by", "tech-12", "--reference", "DB-1", "--point", "800:820"]
    cpms("calibrate", "record", "firebox", "--config", "cpms.toml", "--db", "journal.db", *check, status=1)


@pytest.mark.parametrize("suffixes", [["-wal"], ["-shm"], ["-wal", "-shm"]], ids=str)
def test_a_log_removed_under_the_recorder_is_saved_with_an_alarm(tmp_path, cpms, suffixes):
    with Running(tmp_path) as recorder:
        enter_a_baseline_and_a_failed_check(cpms)
        before = stored(recorder.db)
        for suffix in suffixes:
            (tmp_path / f"journal.db{suffix}").unlink()
        wait_for(lambda: recorder.log().count("started recording") == 2, explain=recorder.log)
        wait_for(lambda: "log_removed" in codes(cpms), explain=recorder.log)
    assert stored(recorder.db)[: len(before)] == before
    cpms("verify", "--db", recorder.db)


LOSSES = {"journal_lost": ["", "-wal", "-shm"], "records_lost": ["-wal", "-shm"]}


@pytest.mark.parametrize("code", LOSSES)
def test_what_is_removed_between_runs_raises_an_alarm_and_is_not_forgotten(tmp_path, cpms, code):
    with Running(tmp_path) as recorder:
        enter_a_baseline_and_a_failed_check(cpms)
    for suffix in LOSSES[code]:
        (tmp_path / f"journal.db{suffix}").unlink()
    with Running(tmp_path) as recorder:
        assert recorder.glance().live.channels["firebox"].quality == "out_of_control"
        assert code in codes(cpms) and standing(cpms)["open_periods"][0]["baseline"] == 850
        cpms("acknowledge", "--db", recorder.db, "--by", "eng-1")
    with Running(tmp_path):
        assert code not in codes(cpms)
    cpms("verify", "--db", recorder.db)


def test_a_command_that_begins_the_new_journal_notices_too(tmp_path, cpms):
    with Running(tmp_path) as recorder:
        recorder.stop()
    recorder.db.unlink()
    cpms(
        "calibrate",
        "hold",
        "firebox",
        "--config",
        "cpms.toml",
        "--db",
        recorder.db,
        "--by",
        "t",
        "--reason",
        "x",
    )
    assert "journal_lost" in codes(cpms)


def failing_reads(tool, folder, when):
    files = [word for name in ("journal.db", "journal.db-wal") for word in ("-P", folder / name)]
    injection = f"inject=pread64:error=EIO:when={when}"
    return [tool("strace"), "-D", "-f", "-o", "/dev/null", *files, "-e", "trace=pread64", "-e", injection]


@pytest.mark.parametrize("when", ["1", "2", "5", "9", "20", "45", "90", "160", "30..36"])
def test_reads_that_fail_at_the_start_or_as_hours_close_cost_no_journal(tmp_path, cpms, tool, when):
    rig, began = Rig(tmp_path, EMULATED, source="simulated"), times.now() - 5 * times.HOUR
    rig.hold(began, began + 2 * times.HOUR, every_s=20, firebox=800)
    rig.stop(cleanly=False)
    before = stored(rig.path)
    with Running(tmp_path, prefix=failing_reads(tool, tmp_path, when)) as recorder:
        recorder.stop()
    assert list(tmp_path.glob("*damaged*")) == [] and stored(rig.path)[: len(before)] == before
    assert len(scan_times(cpms)) == len(set(scan_times(cpms))) > 360
    cpms("verify", "--db", rig.path)


def test_another_programs_transaction_costs_no_scan(tmp_path, cpms):
    with Running(tmp_path) as recorder, closing(sqlite3.connect(recorder.db, isolation_level=None)) as other:
        other.execute("BEGIN IMMEDIATE")
        wait_for(lambda: "another program has it locked" in recorder.log(), 90)
        assert "disk_refused" in codes(cpms)
        other.execute("ROLLBACK")
        wait_for(lambda: "disk_refused" not in codes(cpms))
        recorder.stop()
    # Waiting for the lock, as SQLite does by itself, would leave holes of 5 s.
    assert sum(later - earlier > 4 * times.SECOND for earlier, later in pairwise(scan_times(cpms))) <= 1


def test_status_shows_a_deviation_that_the_disk_has_not_taken(tmp_path, cpms):
    rig, began = (
        Rig(tmp_path, EMULATED, source="simulated"),
        floor(times.now(), 3 * times.HOUR) - 3 * times.HOUR,
    )
    rig.hold(began, began + 170 * times.MINUTE, firebox=500)
    rig.stop()
    with closing(sqlite3.connect(rig.path, isolation_level=None)) as other:
        other.execute("BEGIN IMMEDIATE")
        with Running(tmp_path):
            wait_for(lambda: "deviation" in codes(cpms))
            assert other.execute("SELECT count(*) FROM deviations").fetchone() == (0,)


def test_a_failed_backup_is_published_until_one_works(tmp_path, cpms, tool):
    def published():
        return {each["code"] for status in heard.payloads("/status")[-1:] for each in status["concerns"]}

    with (
        Mosquitto(tool("mosquitto"), tmp_path) as broker,
        Listener(broker.port) as heard,
        Running(tmp_path, f'{EMULATED}[mqtt]\nurl = "{broker.url}"') as recorder,
    ):
        for failure in (["--to", "no/folder.db"], ["--to", ".", "--refused", "Mount it."]):
            subprocess.run([CPMS, "backup", "--db", recorder.db, *failure], cwd=tmp_path, capture_output=True)
            wait_for(lambda: "backup_failed" in published())
            cpms("backup", "--db", recorder.db, "--to", "backup.db")
            wait_for(lambda: "backup_failed" not in published())


@pytest.fixture
def unsent(tmp_path):
    rig = Rig(tmp_path, EMULATED, source="simulated")
    rig.hold(at(0), at(3), every_s=5, firebox=700)
    rig.stop()
    return rig.path, stored(rig.path)


def collected(tmp_path, tool, condition, *, collector_first=True):
    """Runs until the collector's copies meet the condition, and gives them."""
    with Mosquitto(tool("mosquitto"), tmp_path) as broker, ExitStack() as running:
        collector = Collecting(tmp_path, broker.url)
        if collector_first:
            running.enter_context(collector)
        recorder = running.enter_context(Running(tmp_path, f'{EMULATED}[mqtt]\nurl = "{broker.url}"'))
        if not collector_first:
            wait_for(lambda: recorder.glance().link.broker)
            running.enter_context(collector)
        wait_for(lambda: any(condition(stored(each) or []) for each in collector.copies()), 90, collector.log)
        collector.wait_to_hold(recorder.db)
        assert recorder.glance().link.problem is None
        return collector.copies()


@pytest.mark.parametrize("collector_first", [True, False])
def test_what_was_unsent_in_a_damaged_file_reaches_the_collector(tmp_path, tool, unsent, collector_first):
    db, rows = unsent
    spoil(db, page_of(db, "records_by_time"))
    assert len(collected(tmp_path, tool, rows.__eq__, collector_first=collector_first)) == 2


def test_intact_records_beyond_a_hole_reach_it_inside_the_new_journal(tmp_path, tool, unsent):
    db, rows = unsent
    spoil(db, page_with(db, b"readings2026-06-01T01:30:00Zx"))
    saved = []
    for path in collected(tmp_path, tool, lambda held: len(held) > 80 and held == rows[: len(held)]):
        with Journal.open(path) as copy:
            saved += [json.loads(entry.data.payload) for entry in copy.walk(Salvaged)]
    assert (
        len(saved) > 80 and saved[-1]["seq"] == len(rows) and "deviation" in [each["kind"] for each in saved]
    )


def test_a_restored_history_reaches_the_collector(tmp_path, cpms, tool, unsent):
    db, rows = unsent
    cpms("backup", "--db", db, "--to", "backup.db")
    db.unlink()
    cpms("restore", "backup.db", "--db", db)
    assert len(collected(tmp_path, tool, rows.__eq__)) == 2


def test_a_period_that_began_in_a_lost_journal_is_not_ok(tmp_path, cpms):
    rig = Rig(tmp_path)
    rig.hold(at(0), at(1), firebox=300)
    rig.stop()
    replace_damaged(rig.config, rig.path, at(1), "It is damaged.")
    rig.hold(at(1), at(6), firebox=820)
    assert [(each.verdict, each.why) for each in rig.averages()] == [
        ("insufficient", "readings_lost"),
        ("ok", None),
    ]
