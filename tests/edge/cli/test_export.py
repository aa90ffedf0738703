import csv
import json
import sqlite3
from contextlib import closing

import pytest

from tests.rig import THERMAL, Rig, at

NAME = "=cmd|[red]'; DROP TABLE records"


@pytest.fixture
def journal(tmp_path):
    rig = Rig(
        tmp_path, THERMAL.replace('"UTC"', '"America/Chicago"').replace("monitors.rto", f'monitors."{NAME}"')
    )
    rig.hold(at(0), at(3), firebox=800)
    rig.hold(at(3), at(6), firebox=-5.5)
    rig.scan(at(6), firebox="open")
    rig.stop(cleanly=False)
    return rig.path


def test_a_deviation_has_the_fixed_fields(cpms, journal):
    [row] = json.loads(cpms("export", "deviations", "--db", journal, "--format", "json").stdout)
    assert dict(list(row.items())[:10]) == {
        "monitor": NAME,
        "check": "temperature",
        "start": "2026-06-01T03:00:00Z",
        "end": "2026-06-01T06:00:00Z",
        "mean": -5.5,
        "limit": 787,
        "unit": "degC",
        "operating_hours": 3,
        "valid_hours": 3,
        "verdict": "deviation",
    }


def test_readings_include_the_open_minute_and_times_without_an_offset_are_local(cpms, journal):
    done = cpms("export", "readings", "--db", journal, "--format", "json", "--from", "2026-06-01T01:00")
    assert json.loads(done.stdout) == [
        {"time": "2026-06-01T06:00:00Z", "channel": "firebox", "value": None, "quality": "open"},
        {"time": "2026-06-01T06:00:00Z", "channel": "running", "value": 1, "quality": "ok"},
    ]


@pytest.mark.parametrize(
    ("end", "hours"), [("2026-05-31", 5), ("2026-06-01T02:00:00Z", 2), ("2026-05-30", 0)]
)
def test_a_date_includes_its_day_and_a_time_does_not_include_itself(cpms, journal, end, hours):
    assert (
        len(json.loads(cpms("export", "hours", "--db", journal, "--format", "json", "--to", end).stdout))
        == hours
    )


def test_a_name_stays_text_in_a_spreadsheet_and_on_the_terminal(cpms, journal):
    rows = list(csv.DictReader(cpms("export", "hours", "--db", journal).stdout.splitlines()))
    assert (rows[-1]["monitor"], rows[-1]["mean"], rows[-1]["sum"]) == (f"'{NAME}", "-5.5", "-330")
    assert NAME in cpms("status", "--db", journal).stdout


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("export", "hours", "--from", "yesterday"), "'yesterday' is not a time"),
        (("export", "hours", "--from", "2026-06-02", "--to", "2026-05-01"), "--to comes before --from"),
        (("export", "readings", "--channel", "firbox"), "Did you mean 'firebox'?"),
        (("stauts",), "Did you mean 'status'?"),
    ],
)
def test_bad_usage_exits_2_with_the_cause(cpms, journal, arguments, words):
    assert words in cpms(*arguments, "--db", journal, status=2).stderr


@pytest.mark.parametrize("command", [("status",), ("verify",), ("export", "events")])
def test_a_missing_journal_is_not_created_by_looking(cpms, tmp_path, command):
    assert "There is no journal at" in cpms(*command, status=2, env={"CPMS_DB": "none.db"}).stderr
    assert list(tmp_path.iterdir()) == []


def test_verify_exits_1_and_names_the_record(cpms, journal):
    with closing(sqlite3.connect(journal)) as db:
        db.executescript("DROP TRIGGER records_are_not_removed; DELETE FROM records WHERE seq = 9")
    assert "FAILED. Record 9 was removed" in cpms("verify", "--db", journal, status=1).stdout


def test_verify_exits_1_for_a_file_that_was_cut_short(cpms, journal):
    journal.write_bytes(journal.read_bytes()[:30_000])
    assert "damaged" in cpms("verify", "--db", journal, status=1).stdout
