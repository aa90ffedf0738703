"""Workbooks, as another library reads them, and local times in CSV and JSON."""

import csv
import json
import zipfile
from datetime import UTC, datetime, timedelta

import openpyxl
import pytest

from edge.actions.exports import export_workbook
from edge.errors import InputError
from edge.records import Annotation
from edge.reports.decimals import Decimals
from tests.rig import THERMAL, Rig

MIDNIGHT = datetime(
    2026, 11, 1, 6, tzinfo=UTC
)  # of Chicago's standard time, on the day that its clocks go back
NOTE, ACTION = '=HYPERLINK("http://localhost","x")', "<r><t>&</r>"


@pytest.fixture(scope="module")
def db(tmp_path_factory):
    """The second period's hours are 760, 760 and 761 °C, so its mean is 760.333…"""
    rig = Rig(tmp_path_factory.mktemp("autumn"), THERMAL.replace('"UTC"', '"America/Chicago"'))
    for hour, level in enumerate((820, 820, 820, 760, 760, 761, 820, 820, 820), -3):
        rig.hold(MIDNIGHT + timedelta(hours=hour), MIDNIGHT + timedelta(hours=hour + 1), 900, firebox=level)
    span = {"start": MIDNIGHT, "end": MIDNIGHT + timedelta(hours=3)}
    said = Annotation(**span, by="+eng", subject="deviation", cause="process", note=NOTE, action=ACTION)
    rig.enter(MIDNIGHT + timedelta(hours=6), said)
    rig.stop()
    return rig.path


def table(sheet):
    headings, *rows = sheet.iter_rows()
    return [{heading.value: cell for heading, cell in zip(headings, row, strict=True)} for row in rows]


def test_an_export_has_real_local_dates_exact_values_and_text_as_text(db, cpms, tmp_path):
    cpms("export", "deviations", "--db", db, "--format", "xlsx", "-o", "out.xlsx")
    sheet = openpyxl.load_workbook(tmp_path / "out.xlsx")["Deviations"]
    [row] = table(sheet)
    start, end = row["start (America/Chicago)"], row["end (America/Chicago)"]
    assert (start.value, end.value) == (datetime(2026, 11, 1, 1), datetime(2026, 11, 1, 3))  # noqa: DTZ001
    assert (start.number_format[-5:], end.number_format[-5:]) == ('"CDT"', '"CST"')
    assert (row["mean"].value, row["mean"].number_format) == (pytest.approx(2281 / 3, abs=1e-12), "0.0")
    assert [row[name].value for name in ("cause", "note", "action", "by")] == [
        "Process problem",
        NOTE,
        ACTION,
        "+eng",
    ]
    assert {row[name].data_type for name in ("note", "action", "by")} <= {"s", "inlineStr"}
    assert sheet.freeze_panes == "A2"


def test_a_report_has_a_sheet_for_each_section_and_no_formula(db, cpms, tmp_path):
    cpms("report", "--db", db, "--from", "2026-11-01", "--to", "2026-11-01", "-o", "out.xlsx")
    book = openpyxl.load_workbook(tmp_path / "out.xlsx")
    assert {"Report", "Summary", "Deviations", "Outages", "Periods", "Limits", "Journals"} <= {
        *book.sheetnames
    }
    assert {sheet.freeze_panes for sheet in book} == {"A2"}
    [episode], [period], [summary] = (table(book[name]) for name in ("Deviations", "Periods", "Summary"))
    assert [episode[name].value for name in ("Hours", "What happened", "Note")] == [
        *(3, "The temperature averaged 760.3 °C. It must be at least 787.0 °C.", NOTE)
    ]
    assert (period["Value"].value, period["Limit"].value) == (pytest.approx(2281 / 3, abs=1e-12), 787)
    assert (summary["Operating hours"].value, summary["Deviations"].value) == (
        6,
        1,
    )  # the last hour is still open
    assert "cannot state that there were no other" in book["Report"]["B2"].value
    with zipfile.ZipFile(tmp_path / "out.xlsx") as parts:
        assert not any(b"<f>" in parts.read(name) for name in parts.namelist())


def test_csv_and_json_keep_their_fields_and_gain_the_cause_and_local_time(db, cpms):
    released = "monitor,check,start,end,mean,limit,unit,operating_hours,valid_hours,verdict,reason,baseline,grade,seq"
    text = cpms("export", "deviations", "--db", db).stdout
    assert text.splitlines()[0] == f"{released},replaces,cause,note,action,by"
    [row] = csv.DictReader(text.splitlines())
    assert (row["start"], row["cause"], row["note"]) == ("2026-11-01T06:00:00Z", "process", f"'{NOTE}")
    hours = json.loads(cpms("export", "hours", "--db", db, "--format", "json", "--local-time").stdout)
    assert [each["start"][11:] for each in hours[3:5]] == ["01:00:00-05:00", "01:00:00-06:00"]
    report = json.loads(cpms("report", "--db", db, "--format", "json", "--local-time").stdout)
    assert report["monitors"][0]["deviations"][0]["end"] == "2026-11-01T03:00:00-06:00"


def test_more_rows_than_a_sheet_holds_are_refused_and_never_cut_off(db, monkeypatch):
    monkeypatch.setattr("edge.reports.workbook.MOST_ROWS", 71)  # 36 scans of two channels
    with pytest.raises(InputError, match="Choose fewer days or channels"):
        export_workbook([db], [], "readings")


def test_an_export_never_overwrites_a_journal(db, cpms):
    assert (
        "ends in .xlsx" in cpms("export", "hours", "--db", db, "--format", "xlsx", "-o", db, status=2).stderr
    )


@pytest.mark.parametrize(
    ("compared", "shown"),
    [
        ([(760.333, 787), (700, 787)], ["760.3 °C", "700.0 °C"]),
        ([(786.996, 787), (700, 787)], ["786.996 °C", "700.000 °C"]),  # never 787.0 against a limit of 787.0
        ([(0.00612, 0.007)], ["0.00612 °C"]),
    ],
)
def test_a_quantity_has_the_same_decimals_throughout_and_enough_to_show_its_deviation(compared, shown):
    decimals = Decimals(("degC", *each) for each in compared)
    assert [decimals.amount(value, "degC") for value, _ in compared] == shown


@pytest.mark.parametrize(
    ("value", "shown"), [(6.475, "6.48"), (2.125, "2.13"), (-0.001, "0.00"), (1e4, "10,000.00")]
)
def test_a_half_is_rounded_up_on_the_page_as_a_spreadsheet_does(value, shown):
    assert Decimals([("g/tire", value, 9.3)]).amount(value, "g/tire") == f"{shown} g/tire"
