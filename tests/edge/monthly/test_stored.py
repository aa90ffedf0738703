from datetime import UTC, datetime

import pytest
from msgspec.structs import replace

from edge.errors import JournalError
from edge.journal.reader import COPY, Journal
from edge.journal.verify import verify
from edge.journal.writer import JournalWriter, first_row
from edge.monthly.stored import latest, standing_deviations
from edge.records import Event
from edge.records.monthly import Monthly
from edge.rules.monthly.judging import discrepancy
from tests.rig import EMULATED, THERMAL, Rig, Running, at

FACILITY = '[facilities.f]\noperation = "undertread"\nstandard = "cap"\n'
PLANT = 'site = "plant-1"\ndevice = "office"\ntimezone = "UTC"\n' + FACILITY
OVER = "2026-03-01,f,a,4000,1000,1\n2026-03-02,f,b,281,1000,1"


@pytest.fixture
def store(office):
    def run(usage, *flags, config=PLANT, db=office.folder / "office.db"):
        office.run(config, "--store", db, *flags, usage=usage)
        with Journal.open(db) as journal:
            verify(journal)
            return list(journal.walk(Monthly))

    return run


def test_the_office_gets_a_journal_of_its_own(store, office):
    (entry,) = store(OVER, "--by", "engineer-3")
    assert (entry.data.by, entry.data.results[0].value, len(entry.data.inputs.usage)) == (
        "engineer-3",
        4281,
        2,
    )
    with Journal.open(office.folder / "office.db") as journal:
        assert journal.origin.source == "office"
        ((_, deviation),) = standing_deviations(journal)
        assert (deviation.monitor, deviation.check, deviation.mean, deviation.limit) == (
            "f",
            "cap",
            4281,
            4280,
        )
        assert latest(journal, datetime(2026, 3, 2, tzinfo=UTC)) == []


def test_storing_the_same_again_adds_nothing_however_it_is_sorted(store, office):
    first = store(OVER)
    assert store("\n".join(reversed(OVER.splitlines())), "--by", "engineer-4") == first
    assert "0 new, 0 revised, 1 already there" in office.done.stderr


def test_a_correction_names_what_it_replaces_and_withdraws_the_deviation(store, office):
    store(OVER)
    old, new = store(OVER.replace("281", "280"))
    assert (old.data.results[0].verdict, new.data.replaces) == ("deviation", old.seq)
    with Journal.open(office.folder / "office.db") as journal:
        assert (latest(journal), list(standing_deviations(journal))) == ([new], [])
        assert [entry.data.code for entry in journal.walk(Event)] == ["deviation_withdrawn"]


def test_a_table_that_lacks_a_month_cannot_undo_its_deviation(store, office):
    store(OVER)
    stored = store("2026-02-01,f,a,1,1000,1\n2026-04-01,f,a,1,1000,1")
    assert [entry.data.start.month for entry in stored] == [3, 2, 4]
    assert "Not stored: f from 2026-03-01" in office.done.stderr


def test_an_unfinished_month_is_stored_only_once_its_cap_is_spent(store):
    assert store("2099-03-01,f,a,4280,1000,1") == []
    assert len(store("2099-03-01,f,a,4281,1000,1")) == 1


def test_a_stored_result_is_recomputed_from_its_inputs(store):
    month = store(OVER)[0].data
    assert discrepancy(month) is None
    forged = replace(month, results=(replace(month.results[0], verdict="ok"),))
    assert discrepancy(forged) == "the verdict of f cap is ok, but its inputs give deviation"
    assert "0 results" in discrepancy(replace(month, results=()))
    assert discrepancy(replace(month, inputs=replace(month.inputs, days=17))) == "its inputs give no result"


def test_every_result_of_the_example_survives_the_journal(office, example):
    config, tables = (example / "plant.toml").read_text(), {}
    for kind in ("usage", "production", "recovered", "haps", "samples"):
        tables[kind] = (example / f"{kind}.csv").read_text()
    for _ in range(2):
        office.run(config, "--store", office.folder / "office.db", **tables)
    with Journal.open(office.folder / "office.db") as journal:
        assert [discrepancy(entry.data) for entry in journal.walk(Monthly)] == [None] * 8


def test_a_copy_and_another_sites_journal_are_refused(store, office):
    first = first_row("plant-1", "rto-1", "live", at())
    JournalWriter.take(office.folder / "copy.db", first, {COPY: True}).close()
    with pytest.raises(JournalError, match="collector's copy"):
        store(OVER, db=office.folder / "copy.db")
    store(OVER)
    with pytest.raises(JournalError, match="belongs to plant-1, not plant-2"):
        store(OVER, config=PLANT.replace("plant-1", "plant-2"))


def test_simulated_credit_is_marked_and_stays_out_of_real_journals(office, tmp_path):
    oxidizer = THERMAL.replace("bbb-", "xxxx-")
    rig = Rig(tmp_path, oxidizer, source="simulated")
    rig.hold(at(), at(25), every_s=900, firebox=820)
    rig.stop()
    config = (
        oxidizer
        + '[facilities.f]\noperation = "tire-production"\nstandard = "hap-constituent"\ncontrol = "c"\n'
    )
    config += '[monthly.controls.c]\ncapture_percent = 100\nefficiency_percent = 99\nmonitors = ["rto"]\n'
    config += 'capture_monitoring = "Fan suction"\n'
    tables = {"usage": "2026-06-01,f,a,1,1000,\n2026-06-02,f,a,0,,", "haps": "a,hexane,0.5,no"}
    assert "SIMULATED READINGS" in office.run(config, "--db", rig.path, **tables)
    row = office.row(config, "--db", rig.path, **tables)
    assert (row["value"], row["simulated"]) == (5000, True)
    assert "SIMULATED" in office.done.stderr
    with pytest.raises(JournalError, match="simulated readings"):
        office.run(config, "--db", rig.path, "--store", tmp_path / "office.db", **tables)


def test_a_running_recorder_takes_the_month_into_its_journal(store, tmp_path):
    with Running(tmp_path, EMULATED + FACILITY) as recorder:
        (entry,) = store(OVER, config=EMULATED + FACILITY, db=recorder.db)
    assert entry.data.results[0].verdict == "deviation"
