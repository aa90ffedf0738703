"""Operating time, deviation time and downtime of one journal."""

import csv
import json
import tempfile
from datetime import UTC, date, datetime
from fractions import Fraction
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from edge.journal.reader import Journal
from edge.records import Baseline, Calibration
from edge.reports.formatting import percent
from edge.reports.periodic import build_report, half_year
from tests.conftest import ROOT
from tests.reporting import COLD, GOOD, QUARTERLY, codes, figures, record, report
from tests.rig import THERMAL, Rig, at

OFF = {"firebox": 20, "running": 0}
ROLLING = QUARTERLY + 'averaging = "rolling"\n'
CATALYTIC = (ROOT / "examples/catalytic.toml").read_text().replace('"5s"', '"15min"')
CATALYTIC = CATALYTIC.replace("America/Chicago", "UTC")
NORMAL = {"bed_inlet": 320, "bed_outlet": 395, "pressure_in": 10, "pressure_out": 5}


def test_only_a_whole_and_wholly_judged_day_says_that_there_were_none(tmp_path):
    made = report(record(tmp_path, (0, 25, GOOD)))
    assert figures(made) == (24, 0, 0)
    assert (made.complete, made.statement) == (True, "There were no deviations and no monitor downtime.")


def test_a_day_without_a_baseline_is_no_clean_bill(tmp_path):
    made = report(record(tmp_path, (0, 25, COLD), text=QUARTERLY.replace("baseline =", "# ")))
    assert figures(made) == (24, 0, 0)
    [run] = made.monitors[0].unjudged
    assert (run.hours, run.periods, run.reason) == (24, 8, "cannot judge: no baseline")
    assert codes(made) == ["not_judged"]
    assert "cannot state that there were no deviations" in made.statement


def test_a_cold_hour_in_a_period_that_is_short_of_data_stays_on_show(tmp_path):
    made = report(record(tmp_path, (0, 1, COLD), (1, 5, "open"), (5, 25, GOOD)))
    [run] = made.monitors[0].unjudged
    assert (figures(made), run.periods, run.past_limit) == ((24, 0, 4), 2, 1)
    assert not made.complete


def test_time_outside_a_replay_is_not_operating_time_and_is_stated(tmp_path):
    made = report(record(tmp_path, (6, 12, GOOD), source="replay"))
    assert figures(made) == (6, 0, 0)
    assert [(each.start, each.end) for each in made.not_covered] == [(at(0), at(6)), (at(12), at(24))]
    assert (made.complete, made.monitors[0].not_covered_hours) == (False, 18)


def test_a_live_record_is_not_covered_after_its_last_closed_hour_nor_in_the_future(tmp_path):
    made = report(record(tmp_path, (0, 10.5, GOOD)), now=at(15))
    assert figures(made) == (10, 0, 0)
    assert [(each.start, each.hours) for each in made.not_covered] == [(at(10), 5), (at(15), 9)]
    assert [(each.start, each.hours) for each in made.monitors[0].unjudged] == [(at(9), 1)]
    assert codes(made) == ["not_covered", "not_ended", "not_judged"]


@pytest.mark.parametrize("first", [-30, 30])
def test_dates_that_the_record_does_not_reach_name_the_monitor_and_show_nothing(tmp_path, first):
    made = report(record(tmp_path, (0, 4, GOOD)), first=first, charts=True)
    assert (figures(made), codes(made), made.not_covered[0].hours) == ((0, 0, 0), ["not_covered"], 24)


def test_deviation_time_is_the_operating_time_of_the_period(tmp_path):
    made = report(record(tmp_path, (0, 1.25, OFF), (1.25, 3, COLD), (3, 25, GOOD), text=THERMAL))
    assert figures(made) == (22.75, 1.75, 0)
    [period] = made.monitors[0].deviations[0].periods
    assert (period.mean, period.limit, period.baseline, period.hours) == (700, 787, 815, 1.75)


def test_rolling_periods_count_once_and_are_clipped_to_the_dates(tmp_path):
    path = record(tmp_path, (0, 23, GOOD), (23, 24, COLD), (24, 49, GOOD), text=ROLLING)
    # The three periods that hold the cold hour span 21:00 to 02:00.
    assert [figures(report(path, **dates))[1] for dates in ({}, {"first": 1}, {"days": 2})] == [3, 2, 5]
    [excursion] = report(path).monitors[0].deviations
    assert [each.hours for each in excursion.periods] == [3, 2, 1]


@pytest.mark.parametrize(
    ("upset", "hours", "operating", "required"),
    [(COLD, 3, 300, True), (COLD, 3, 300.25, False), ("open", 1, 20, True), ("open", 1, 20.25, False)],
)
def test_exactly_one_or_five_percent_needs_the_full_report(tmp_path, upset, hours, operating, required):
    path = record(tmp_path, (0, hours, upset), (hours, operating, GOOD), source="replay")
    [monitor] = report(path, days=13).monitors
    assert (monitor.operating_hours, monitor.full_report_required) == (operating, required)


def test_a_share_is_never_rounded_up_to_its_threshold_or_down_to_nothing():
    shown = [percent(minutes, 260_640, Fraction(1, 100)) for minutes in (2606, 2607, 1, 0)]
    assert shown == ["0.9998 %", "1.00 %", "0.0004 %", "0.00 %"]


def test_checks_count_once_and_one_without_a_limit_is_shown_apart(tmp_path):
    stretches = [
        (0, 3, NORMAL | {"bed_inlet": 200, "bed_outlet": 210}),
        (3, 4, NORMAL | {"bed_outlet": "open"}),
        (4, 6, NORMAL | {"pressure_in": "timeout"}),
        (6, 7, NORMAL | {"bed_inlet": "short"}),
        (7, 25, NORMAL),
    ]
    made = report(record(tmp_path, *stretches, text=CATALYTIC))
    [monitor] = made.monitors
    assert figures(made) == (24, 3, 2)
    assert len(monitor.deviations[0].periods) == 2
    assert [each.downtime_hours for each in monitor.checks] == [1, 2, 2, 0]
    assert [(each.checks, each.hours) for each in monitor.unlimited_outages] == [(("inlet_pressure",), 2)]
    assert made.complete


def test_a_beds_period_counts_from_its_own_minute(tmp_path):
    text = (
        (ROOT / "examples/regenerative.toml")
        .read_text()
        .replace('"5s"', '"1min"')
        .replace('"8h"', '"100min"')
    )
    resting = {"steam": 0, "bed": 32, "steam_valve": 0, "cooling_fan": 0}
    [monitor] = report(record(tmp_path, (6.5, 9.25, resting), text=text)).monitors
    [period] = monitor.deviations[0].periods
    assert (period.start, period.measure, period.reason) == (at(6.5), "total", "not regenerated in time")
    assert monitor.deviation_minutes == (period.end - period.start).seconds // 60
    assert 100 <= monitor.deviation_minutes <= 101


def test_the_record_gives_the_causes_that_it_shows(tmp_path):
    rig = Rig(tmp_path, QUARTERLY)
    for start, end, firebox in [(0, 1, GOOD), (1, 2, "open"), (2, 3, GOOD), (3, 5, "missing"), (5, 7, GOOD)]:
        rig.hold(at(start), at(end), 900, firebox=firebox)
    rig.hold(at(11), at(25), 900, firebox=GOOD)
    for hour, passed in ((13, False), (21, True)):
        rig.enter(at(25), Calibration(channel="firebox", at=at(hour), by="tech-12", passed=passed))
    rig.enter(at(25), Calibration(channel="firebox", at=at(22), by="", activity="above_rated", passed=None))
    rig.stop()
    made = report(rig.path)
    [monitor] = made.monitors
    assert {cause: hours for cause, hours in monitor.downtime_hours_by_cause.items() if hours} == {
        "monitor_fault": 1 + 8,
        "unknown": 2 + 4,
    }
    assert [(each.start, bool(each.off_command)) for each in made.unexplained] == [
        (at(3), False),
        (at(7), True),
    ]
    assert [(each.start, each.end) for each in made.out_of_control] == [(at(13), at(21))]
    assert (monitor.instruments[0].last_audit, monitor.instruments[0].last_audit_passed) == (at(21), True)


def test_a_gap_too_long_to_fill_with_hours_is_all_downtime(tmp_path):
    made = report(record(tmp_path, (0, 3, GOOD), (1203, 1225, GOOD)), days=51)
    assert figures(made) == (1224, 0, 1200)
    assert len(made.monitors[0].outages) == 1


def test_changes_and_baselines_are_listed_and_a_dropped_monitor_is_not_covered(tmp_path):
    rig = Rig(tmp_path, QUARTERLY + '[mqtt]\nurl = "mqtt://127.0.0.1"\n')
    rig.hold(at(0), at(12), 900, firebox=GOOD)
    tested = Baseline(monitor="rto", check="temperature", value=820, unit="degC", effective=at(6), by="eng-1")
    rig.enter(at(12), tested)
    rig.stop(reconfigure=QUARTERLY.replace("monitors.rto", "monitors.new"))
    rig.hold(at(12), at(25), 900, firebox=GOOD)
    rig.stop()
    made = report(rig.path)
    assert [(each.operating_hours, each.not_covered_hours) for each in made.monitors] == [(12, 12)] * 2
    assert [each.limit for each in made.monitors[0].checks[0].limits] == [787, 792]
    assert [each.baseline for each in made.baselines] == [tested]
    assert {each.key.rpartition(".")[0] for each in made.changes} == {
        f"monitors.{name}{part}" for name in ("rto", "new") for part in ("", ".baseline")
    }
    assert not made.complete


def test_a_day_is_the_sites_and_may_last_23_hours(tmp_path):
    rig = Rig(tmp_path, QUARTERLY.replace('"UTC"', '"America/Chicago"'))
    rig.hold(datetime(2026, 3, 8, tzinfo=UTC), datetime(2026, 3, 10, tzinfo=UTC), 900, firebox=GOOD)
    with rig.read() as journal:
        made = build_report([journal], date(2026, 3, 8), date(2026, 3, 8), at())
    rig.stop()
    assert (made.start, figures(made)) == (datetime(2026, 3, 8, 6, tzinfo=UTC), (23, 0, 0))


@pytest.mark.parametrize(
    ("rule", "half", "due"),
    [
        ("bbb", 1, "2026-07-30"),
        ("bbb", 2, "2027-01-30"),
        ("xxxx", 1, "2026-07-31"),
        ("xxxx", 2, "2027-01-31"),
    ],
)
def test_a_half_year_has_its_due_date(tmp_path, rule, half, due):
    with Journal.open(record(tmp_path, (0, 1, GOOD), text=QUARTERLY.replace("bbb", rule))) as journal:
        assert [str(each.date) for each in build_report([journal], *half_year(2026, half), at()).due] == [due]


@settings(max_examples=15)
@given(
    st.lists(st.sampled_from(["good", "cold", "open", "off", "gap"]), min_size=22, max_size=22), st.booleans()
)
def test_the_figures_are_those_of_counting_hour_by_hour(middle, rolling):
    kinds = ["good", *middle, "good"]
    readings = {"good": GOOD, "cold": COLD, "open": "open", "off": OFF}
    stretches = [(hour, hour + 1, readings[kind]) for hour, kind in enumerate(kinds) if kind != "gap"]
    deviating = set()
    for end in range(1, 25) if rolling else range(3, 25, 3):
        operating = [hour for hour in range(max(end - 3, 0), end) if kinds[hour] != "off"]
        valid = [readings[kinds[hour]] for hour in operating if kinds[hour] in ("good", "cold")]
        judged = operating and len(valid) >= min(2, len(operating)) and (not rolling or end - 1 in operating)
        if judged and sum(valid) < 787 * len(valid):
            deviating |= set(operating)
    with tempfile.TemporaryDirectory() as folder:
        made = report(
            record(Path(folder), *stretches, text=ROLLING if rolling else QUARTERLY, source="replay")
        )
    assert figures(made) == (
        24 - kinds.count("off"),
        len(deviating),
        kinds.count("open") + kinds.count("gap"),
    )


def test_a_real_kilns_report_lists_the_expected_deviations_in_few_rows(cpms, real_data):
    cpms("replay", real_data / "kiln.csv", "--config", real_data / "kiln.toml", "--db", "kiln.db")
    made = cpms("report", "--db", "kiln.db", "--from", "2019-02-03", "--to", "2019-12-12", "--format", "json")
    [monitor] = json.loads(made.stdout)["monitors"]
    with (real_data / "kiln.expected.csv").open() as file:
        expected = [row for row in csv.DictReader(file) if "2019-02-03" <= row["start"] < "2019-12-13"]
    deviating = [row["start"] for row in expected if row["verdict"] == "deviation"]
    assert [period["start"] for each in monitor["deviations"] for period in each["periods"]] == deviating
    assert monitor["deviation_hours"] == 3 * len(deviating)
    assert monitor["downtime_hours"] == sum(3 - int(row["valid_hours"]) for row in expected)
    assert sum(each["periods"] for each in monitor["unjudged"]) > 2400 > 20 > len(monitor["unjudged"])
