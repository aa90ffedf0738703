import json
import shutil
import sqlite3
from contextlib import closing

import pytest

from edge import times
from edge.journal.reader import LINK, Journal
from edge.journal.writer import JournalWriter
from edge.records import Annotation, Calibration, Hour, Readings
from edge.rules.periods import floor
from edge.times import DAY, HOUR
from mqtt.link import Link
from tests.mosquitto import Listener, Mosquitto, wait_for
from tests.rig import EMULATED, Rig, Running

TODAY = floor(times.now(), DAY)
# Three-hour recordings. The gaps between the first three are filled with empty hours.
STARTS = [TODAY - days * DAY for days in (1870, 1869, 1850, 1820, 2)]


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    rig = Rig(tmp_path_factory.mktemp("old"), EMULATED.replace('"1s"', '"5min"'), source="simulated")
    for start in STARTS:
        rig.hold(start, start + 3 * HOUR, every_s=300, firebox=800)
    # These revise hours whose readings are about to go.
    rig.enter(TODAY - DAY, Calibration(channel="firebox", at=STARTS[0] + HOUR, by="tech-12", passed=False))
    rig.enter(TODAY - DAY, Calibration(channel="firebox", at=STARTS[0] + 2 * HOUR, by="tech-12", passed=True))
    rig.stop()
    return rig


def confirmed_copy(original, tmp_path, through=None):
    rig = Rig(tmp_path, (original.folder / "cpms.toml").read_text(), source="simulated")
    shutil.copy(original.path, rig.path)
    with JournalWriter.take(rig.path) as journal:
        through = journal.head() if through is None else through
        journal.store([], {LINK: Link(broker=journal.head(), collector=through)})
    return rig


def readings_days(path):
    with Journal.open(path) as journal:
        return sorted({floor(entry.time, DAY) for entry in journal.walk(Readings)})


def prune(cpms, *flags, status=0):
    return cpms("prune", "--db", "journal.db", "--by", "eng-1", *flags, status=status)


def test_old_confirmed_readings_go_only_when_asked_and_the_rest_still_verifies(original, tmp_path, cpms):
    rig = confirmed_copy(original, tmp_path)
    cpms("backup", "--db", rig.path, "--to", "before.db")
    averages = cpms("export", "averages", "--db", rig.path).stdout
    assert "would remove" in prune(cpms).stdout
    assert readings_days(rig.path) == STARTS
    assert "Removed 108 records" in prune(cpms, "--yes").stdout
    assert readings_days(rig.path) == STARTS[3:]  # 1,820 days is under five years
    assert cpms("export", "averages", "--db", rig.path).stdout == averages
    assert "pruned" in cpms("verify", "--db", rig.path).stdout
    for backup, days in (("before.db", STARTS), ("after.db", STARTS[3:])):
        cpms("backup", "--db", rig.path, "--to", backup)
        cpms("verify", "--db", backup, "--against", rig.path)
        assert readings_days(tmp_path / backup) == days


def test_what_no_collector_has_confirmed_is_spared(original, tmp_path, cpms):
    rig = confirmed_copy(original, tmp_path, through=0)
    assert "Nothing to remove" in prune(cpms, "--yes").stdout
    with Journal.open(rig.path) as journal:
        second_day = next(journal.entries(Readings, STARTS[1])).seq
    rig = confirmed_copy(original, tmp_path, through=second_day - 1)
    prune(cpms, "--yes")
    assert readings_days(rig.path) == STARTS[1:]
    assert "not in the range" in prune(cpms, "--keep-years", "4", "--yes", status=2).stderr


def test_a_later_entry_does_not_recompute_hours_from_readings_that_are_gone(original, tmp_path, cpms):
    rig = confirmed_copy(original, tmp_path)
    prune(cpms, "--yes")
    rig.scan(TODAY - DAY, firebox=800)
    rig.enter(TODAY - DAY, Annotation(start=STARTS[1], end=STARTS[1] + DAY, by="eng-1", process_off=True))
    with rig.read() as journal:
        assert [entry.data.count for entry in journal.figures(Hour, STARTS[1], STARTS[1] + HOUR)] == [12]


@pytest.mark.parametrize(
    "statement",
    [
        "UPDATE records SET data = json_set(data, '$.mean', 900) WHERE seq = (SELECT min(seq) FROM hours)",
        "DELETE FROM records WHERE seq = (SELECT min(seq) FROM averages)",
        "DELETE FROM records WHERE seq = (SELECT min(seq) FROM records WHERE kind = 'readings')",
        "UPDATE records SET data = json_set(data, '$.by', 'x') WHERE kind = 'pruning'",
    ],
)
def test_a_pruned_journal_still_shows_alteration(original, tmp_path, cpms, statement):
    rig = confirmed_copy(original, tmp_path)
    prune(cpms, "--yes")
    with closing(sqlite3.connect(rig.path)) as db:
        db.executescript(
            f"DROP TRIGGER records_are_not_edited; DROP TRIGGER records_are_not_removed; {statement}"
        )
    assert "FAILED" in cpms("verify", "--db", rig.path, status=1).stdout


def test_a_collector_that_asks_for_pruned_records_does_not_stop_new_ones(original, tmp_path, cpms, tool):
    rig = confirmed_copy(original, tmp_path)
    with Mosquitto(tool("mosquitto"), tmp_path) as broker, Listener(broker.port) as heard:
        with Running(tmp_path, f'{EMULATED}[mqtt]\nurl = "{broker.url}"') as recorder:
            prune(cpms, "--yes")
            with Journal.open(rig.path) as journal:
                empty_handed = json.dumps({"journal": journal.origin.id, "seq": 0, "hash": None})
            wait_for(
                lambda: (
                    heard.publish("cpms/plant-1/rto-1/ack", empty_handed) or recorder.glance().link.problem
                )
            )
            assert "pruned" in recorder.glance().link.problem
            recorder.bench(firebox="open")
            wait_for(
                lambda: any(each["data"]["code"] == "fault" for each in heard.payloads("/records/event"))
            )
            recorder.stop()
        cpms("verify", "--db", rig.path)
