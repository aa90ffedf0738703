import json
from datetime import UTC, date, datetime

import icalendar
import pytest

from edge.actions.compliance_calendar import list_duties, mark_done
from edge.errors import InputError
from edge.rules.reporting_periods import period_of
from tests.edge.reports.test_part_63 import INCINERATOR, dead
from tests.rig import THERMAL, Rig, at

NOW = datetime(2026, 8, 10, 12, tzinfo=UTC)
PLANT = """
site = "plant-1"
device = "office"
timezone = "America/Chicago"
[monthly.controls.ox]
monitors = ["rto"]
tests = [{ date = 2020-01-01, capture_percent = 90, efficiency_percent = 98 },
         { date = 2026-02-17, capture_percent = 90, efficiency_percent = 98 }]
[facilities]
ut = { operation = "undertread", standard = "reduction", control = "ox", cap_from = 2026-10-01 }
"spray; 1" = { operation = "inside-spray", standard = "per-unit", low_voc_exemption = true }
tp = { operation = "tire-production", standard = "hap-constituent", includes = ["ut"] }
"""


@pytest.fixture
def db(office):
    usage = "\n".join(f"2026-0{month},ut,U,100,750,0.9" for month in (1, 2, 3, 4, 6, 7))
    office.run(PLANT, "--store", office.folder / "o.db", usage=usage, haps="U,hexane,0.001,no")
    return office.folder / "o.db"


def owed(db, now=NOW):
    return {each.id: (str(each.due), each.state) for each in list_duties([db], now).duties}


def test_it_lists_what_the_rules_ask_with_their_dates(db):
    found = owed(db)
    assert {name: found[name] for name in found if not name.startswith(("month-spray", "month-tp"))} == {
        "low-voc-spray; 1-1": ("2026-03-02", "overdue"),
        "test-results-ox-2026-02-17": ("2026-04-18", "overdue"),
        "month-ut-2026-05-01": ("2026-06-15", "overdue"),
        "report-bbb-2026-06-30": ("2026-07-30", "overdue"),
        "report-xxxx-2026-06-30": ("2026-07-31", "overdue"),
        "cap-notice-ut": ("2026-09-01", "due"),
        "report-bbb-2026-12-31": ("2027-01-30", "coming"),
        "report-xxxx-2026-12-31": ("2027-01-31", "coming"),
        "test-notice-ox-2031-02-17": ("2030-12-19", "coming"),
        "retest-ox-2031-02-17": ("2031-02-17", "coming"),
    }
    assert all(each.citation.startswith("40 CFR") for each in list_duties([db], NOW).duties)
    assert (
        owed(db, datetime(2026, 7, 31, 4, tzinfo=UTC))["report-bbb-2026-06-30"][1] == "due"
    )  # the 30th in Chicago


def test_a_person_marks_an_item_done_and_can_take_that_back(db, cpms):
    done = ("due", "done", "report-bbb-2026-06-30", "--db", db, "--by", "eng-1")
    cpms(*done, "--on", "2026-07-28", "--note", "Receipt 17")
    [item] = (each for each in json.loads(cpms("due", "--db", db, "--format", "json").stdout) if each["done"])
    assert (item["state"], item["done"], item["by"], item["note"]) == (
        "done",
        "2026-07-28",
        "eng-1",
        "Receipt 17",
    )
    assert "report-bbb-2026-06-30" not in cpms("due", "--db", db).stdout
    cpms(*done, "--undo")
    assert owed(db)["report-bbb-2026-06-30"][1] == "overdue"
    cpms("verify", "--db", db)


def test_what_recurs_is_due_again_from_the_day_that_it_was_done(db):
    mark_done([db], "low-voc-spray; 1-1", by="eng-1", on="2026-02-20")
    mark_done([db], "retest-ox-2031-02-17", by="eng-1", on="2026-08-01")
    found = owed(db)
    assert found["low-voc-spray; 1-2"] == ("2027-02-20", "coming")
    assert "retest-ox-2031-08-01" in found and found["test-results-ox-2026-08-01"][0] == "2026-09-30"


@pytest.mark.parametrize(
    ("item", "on", "message"),
    [
        ("month-ut-2026-05-01", None, "cpms monthly --store"),
        ("cap-notice-ut", None, "as cap_notice"),
        ("report-bbb-2026-06-31", None, "Did you mean 'report-bbb-2026-06-30'"),
        ("report-bbb-2026-06-30", "2999-01-01", "today or an earlier day"),
    ],
)
def test_what_needs_its_record_cannot_be_ticked_off(db, item, on, message):
    with pytest.raises(InputError, match=message):
        mark_done([db], item, by="eng-1", on=on)


def test_the_calendar_file_holds_each_item_on_its_day(db, cpms):
    text = cpms("due", "--db", db, "--format", "ics").stdout
    assert "DTSTART;VALUE=DATE:20260730" in text and "spray\\; 1" in text
    events = icalendar.Calendar.from_ical(text).events
    listed = json.loads(cpms("due", "--db", db, "--format", "json").stdout)
    assert [(each.uid.partition("@")[0], str(each.start)) for each in events] == [
        (each["id"], each["due"]) for each in listed
    ]


def test_a_device_owes_its_checks_and_the_date_of_its_last_test(tmp_path, cpms):
    rig = Rig(tmp_path, THERMAL.replace("bbb-", "xxxx-"))
    rig.hold(at(0), at(1), firebox=820)
    rig.stop()
    checks = json.loads(cpms("calibrate", "due", "--db", rig.path, "--format", "json").stdout)
    undated = {name for name, (_, state) in owed(rig.path).items() if state == "undated"}
    assert undated == {"retest-rto", *(f"{each['activity']}-{each['channel']}" for each in checks)}
    cpms(
        "baseline",
        "enter",
        "rto",
        "temperature=815",
        "--effective",
        "2021-03-01",
        "--db",
        rig.path,
        "--by",
        "e",
        "-y",
    )
    assert owed(rig.path)["retest-rto-2026-03-01"] == ("2026-03-01", "overdue")


def test_too_many_excursions_bring_a_year_of_quarterly_reports(office):
    found = owed(office.replay(INCINERATOR, "j", "2026-04-01", 6, t=dead))
    assert found["report-u-2026-06-30"][0] == "2026-08-29"
    quarters = [due for name, (due, _) in found.items() if name.startswith("report-u-inc")]
    assert quarters == ["2026-11-29", "2027-03-01", "2027-05-30", "2027-08-29"]


def test_periods_that_count_from_the_end_of_a_month_leave_no_day_out():
    since = date(2025, 8, 31)
    assert period_of(date(2026, 2, 27), since).last == date(2026, 2, 27)
    assert period_of(date(2026, 2, 28), since).last == date(2026, 8, 30)
