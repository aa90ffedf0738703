import json

import pytest
from msgspec.structs import replace

from edge import times
from edge.actions.baseline_register import BaselineHeading, BaselineRegister
from edge.errors import DamagedJournal, InputError
from edge.journal.reader import Journal
from edge.journal.verify import verify
from edge.records import Average, Baseline, Calibration
from edge.rules.carry_over import carried_levels
from edge.store.entering import enter
from tests.conftest import ROOT
from tests.mosquitto import Listener, Mosquitto, wait_for
from tests.rig import EMULATED, THERMAL, Rig, Running, at

RUNS = [(at(0), at(1)), (at(1), at(2)), (at(2), at(4))]
RUN_FLAGS = [word for start, end in RUNS for word in ("--run", times.iso(start), times.iso(end))]
WHO = ("--db", "journal.db", "--by", "eng-1")
TEST = BaselineHeading("rto", "eng-1", at(4))


def record_a_test(folder, text=THERMAL):
    """The runs' means are 840, 850 and 866, and their minima 830, 850 and 866. Then 820 until 09:00.

    The last run is twice as long, so all their readings average (840 + 850 + 2 x 866) / 4 = 855.5.
    """
    rig = Rig(folder, text)
    for start, end, firebox in ((0, 0.5, 830), (0.5, 2, 850), (2, 4, 866), (4, 9, 820)):
        rig.hold(at(start), at(end), firebox=firebox)
    rig.stop()
    return rig


def listed(cpms):
    return json.loads(cpms("baseline", "list", "--db", "journal.db", "--format", "json").stdout)


def compute(rig, runs=RUNS):
    with rig.read() as journal:
        [baseline] = BaselineRegister(journal).computed(TEST, runs)
    return baseline


def test_a_computed_baseline_is_shown_then_recorded_and_revises_the_periods_after_it(tmp_path, cpms):
    rig = record_a_test(tmp_path)
    shown = cpms("baseline", "compute", "rto", *RUN_FLAGS, *WHO, input="n\n").stdout
    assert "baseline 855.5 °C (was 815 °C)" in shown and "The limit is 827.5 °C" in shown
    assert "1 period would be revised: 1 from ok to deviation" in shown and "Nothing was recorded" in shown
    assert [each.verdict for each in rig.averages()] == ["ok"] * 3
    assert "1 period was revised" in cpms("baseline", "compute", "rto", *RUN_FLAGS, *WHO, input="y\n").stdout
    assert [(each.limit, each.verdict) for each in rig.averages()] == [
        (787, "ok"),
        (787, "ok"),
        (827.5, "deviation"),
    ]
    configured, computed = listed(cpms)
    assert (configured["state"], computed["state"], computed["by"]) == ("superseded", "in force", "eng-1")
    assert [(run["count"], run["mean"]) for run in computed["runs"]] == [(60, 840), (60, 850), (120, 866)]


def test_a_mistaken_entry_is_replaced_or_withdrawn_and_stays_on_record(tmp_path, cpms):
    rig = record_a_test(tmp_path)
    cpms("baseline", "enter", "rto", "temperature=1652°F", "--effective", "2026-06-01", *WHO, "--yes")
    assert [each.limit for each in rig.averages()] == [872] * 3
    wrong = listed(cpms)[1]["record"]
    cpms(
        "baseline",
        "enter",
        "rto",
        "temperature=850",
        "--effective",
        "2026-06-01T06:00",
        "--replaces",
        wrong,
        *WHO,
        "-y",
    )
    assert [each.limit for each in rig.averages()] == [787, 787, 822]
    cpms("baseline", "withdraw", listed(cpms)[2]["record"], *WHO, "--yes")
    assert [each.limit for each in rig.averages()] == [787] * 3
    assert [each["state"] for each in listed(cpms)] == ["in force", "withdrawn", "withdrawn"]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("enter rot temperature=800 --effective 2026-06-01 -y", "has no monitor 'rot'"),
        ("enter rto temprature=800 --effective 2026-06-01 -y", "Did you mean 'temperature'?"),
        ("enter rto temperature=1,500 --effective 2026-06-01 -y", "is not CHECK=VALUE"),
        ("enter rto temperature=800ppm --effective 2026-06-01 -y", "cannot be given in 'ppm'"),
        ("enter rto temperature=800 --effective 2026-06-01 --replaces 1 -y", "Record 1 is not a baseline"),
        ("enter rto temperature=800 --effective 2026-06-01", "In a script, give --yes"),
    ],
)
def test_bad_input_is_refused_and_records_nothing(tmp_path, cpms, words, message):
    rig = Rig(tmp_path)
    rig.hold(at(0), at(0, 1), firebox=800)
    rig.stop()
    assert message in cpms("baseline", *words.split(), *WHO, status=2, input="").stderr
    with rig.read() as journal:
        assert not list(journal.walk(Baseline))


def test_subpart_u_takes_the_mean_of_the_runs_minima(tmp_path):
    baseline = compute(record_a_test(tmp_path, THERMAL.replace("bbb-", "u-")))
    assert baseline.value == pytest.approx((830 + 850 + 866) / 3)


@pytest.mark.parametrize(
    ("runs", "message"),
    [
        (RUNS[:2], "has 3 runs"),
        ([*RUNS[:2], (at(2), at(2, 59))], "must last from 1 h"),
        ([*RUNS[:2], (at(1, 59), at(3))], "overlap"),
        ([*RUNS[:2], (at(9), at(10))], "reaches past the last recorded minute"),
        ([(at(-1), at(0)), *RUNS[1:]], "has no valid reading"),
    ],
)
def test_runs_that_the_rule_would_not_accept_are_refused(tmp_path, runs, message):
    with pytest.raises(InputError, match=message):
        compute(record_a_test(tmp_path), runs)


@pytest.mark.parametrize(
    "lost", [{"firebox": "open"}, {"firebox": (0, "under_range")}, {"firebox": 20, "running": 0}]
)
def test_a_run_needs_a_valid_reading_every_15_minutes(tmp_path, lost):
    rig = Rig(tmp_path)
    for hour, minutes in enumerate((14, 0, 0, 0, 15)):
        rig.hold(at(hour), at(hour, 10), firebox=800)
        rig.hold(at(hour, 10), at(hour, 10 + minutes), **lost)
        rig.hold(at(hour, 10 + minutes), at(hour + 1), firebox=800)
    assert compute(rig).value == 800
    with pytest.raises(InputError, match="over 2026-06-01 04:09 to 04:25 UTC"):
        compute(rig, [*RUNS[1:], (at(4), at(5))])


def test_verify_recomputes_a_baseline_from_the_journal_as_it_stood(tmp_path):
    rig = record_a_test(tmp_path)
    baseline = compute(rig)
    enter(rig.path, [Calibration(channel="firebox", at=at(1, 30), by="tech-12", passed=False), baseline])
    rig.read().close()
    with pytest.raises(InputError, match="has no valid reading"):
        compute(rig)
    runs = tuple(replace(run, mean=run.mean - 9, level=run.level - 9) for run in baseline.runs)
    enter(rig.path, [replace(baseline, runs=runs, value=843)])
    with pytest.raises(DamagedJournal, match=r"its value is 843\.0 .* give 855\.5"):
        rig.read()


def test_a_computed_baseline_verifies_in_the_journal_that_it_is_carried_to(tmp_path):
    rig = record_a_test(tmp_path)
    enter(rig.path, [compute(rig)])
    with rig.read() as journal:
        enter(tmp_path / "new.db", carried_levels(journal, at(9)), rig.config)
    with Journal.open(tmp_path / "new.db") as journal:
        verify(journal)
        assert [(each.data.value, len(each.data.runs)) for each in journal.walk(Baseline)] == [(855.5, 3)]


def test_a_replayed_stripper_takes_its_grade_and_its_levels_afterwards(tmp_path, cpms):
    rows = "".join(
        f"{times.iso(at(0, minute))},{2900 + minute // 60},9000,1\n" for minute in range(0, 240, 5)
    )
    (tmp_path / "log.csv").write_text(f"time,steam,feed,running\n{rows}")
    cpms("replay", "log.csv", "--config", ROOT / "examples/stripper.toml", "--db", "journal.db")
    stated = cpms("grade", "stripper", "SBR-1502", "--effective", times.iso(at(0)), *WHO, "-y").stdout
    assert "4 from insufficient to deviation" in stated
    assert (
        "another grade"
        in cpms("baseline", "compute", "stripper", "--grade", "SBR-1712", *RUN_FLAGS, *WHO, status=2).stderr
    )
    cpms(
        "baseline",
        "compute",
        "stripper",
        "--grade",
        "SBR-1502",
        *RUN_FLAGS,
        "--effective",
        "2026-05-01",
        *WHO,
        "-y",
    )
    with Journal.open(tmp_path / "journal.db") as journal:
        verify(journal)
        steam = [each.data for each in journal.figures(Average, key=("stripper", "steam"))]
    assert [(each.limit, each.verdict) for each in steam] == [(3000, "deviation")] * 4
    assert 2901 in [each["value"] for each in listed(cpms) if each["state"] == "in force"]


def test_beside_a_running_recorder_it_takes_effect_and_reaches_a_subscriber(tmp_path, cpms, tool):
    with Mosquitto(tool("mosquitto"), tmp_path) as broker, Listener(broker.port) as heard:
        text = EMULATED.replace("bbb-", "xxxx-") + f'[mqtt]\nurl = "{broker.url}"\n'
        with Running(tmp_path, text) as recorder:
            cpms("baseline", "enter", "rto", "temperature=810", "--effective", "2020-01-01", *WHO, "--yes")
            assert wait_for(lambda: heard.payloads("/records/baseline"))[0]["data"]["value"] == 810
            recorder.stop()
    assert "at least 810 °C" in cpms("status", "--db", "journal.db").stdout
    cpms("verify", "--db", "journal.db")


def test_runs_of_unequal_length_give_the_mean_of_all_their_readings(tmp_path):
    rig = Rig(tmp_path)
    rig.hold(at(0), at(2), firebox=800)
    rig.hold(at(2), at(6), firebox=860)
    assert compute(rig, [(at(0), at(1)), (at(1), at(2)), (at(2), at(6))]).value == 840


LATER_RUNS = [word for hour in (6, 7, 8) for word in ("--run", times.iso(at(hour)), times.iso(at(hour + 1)))]


@pytest.mark.parametrize(
    "words",
    [("compute", "rto", *LATER_RUNS), ("enter", "rto", "temperature=700", "--tested", times.iso(at(9)))],
)
@pytest.mark.parametrize(
    ("baseline", "verdicts"),
    [
        ("baseline = { temperature = 815.0 }", ["deviation"] * 3 + ["ok"]),
        ("", ["ok"] * 4),
    ],
)
def test_a_later_test_excuses_nothing_but_judges_what_had_no_baseline(
    tmp_path, cpms, words, baseline, verdicts
):
    rig = Rig(tmp_path, THERMAL.replace("baseline = { temperature = 815.0 }", baseline))
    rig.hold(at(0), at(12), firebox=700)
    rig.stop()
    said = cpms("baseline", *words, "--effective", "2026-01-01", *WHO, "-y").stdout
    assert "keep their limit" in said
    assert [each.verdict for each in rig.averages()] == verdicts


def test_page_one_lists_what_a_baseline_withdrew_with_who_and_why(tmp_path, cpms):
    rig = Rig(tmp_path)
    rig.hold(at(0), at(24), firebox=700)
    rig.stop()
    flags = ("--effective", "2026-01-01", "--note", "Report <b>26-114", *WHO, "-y")
    assert "first page of the report" in cpms("baseline", "enter", "rto", "temperature=700", *flags).stdout
    day = ("report", "--db", "journal.db", "--from", "2026-06-01", "--to", "2026-06-01")
    report = json.loads(cpms(*day, "--format", "json").stdout)
    assert report["statement"] == "No deviation stands now. 1 deviation that had been recorded was withdrawn."
    assert {(each["by"], each["limit"], each["verdict"]) for each in report["withdrawn"]} == {
        ("eng-1", 787, "ok")
    }
    first_page = cpms(*day, "--format", "html").stdout.partition("<h2>Certification")[0]
    assert all(
        words in first_page for words in ("1 deviation:", "by eng-1", "set to 700 °C", "&lt;b&gt;26-114")
    )
    assert cpms(*day, "--format", "csv").stdout.count("\nwithdrawn,") == 8
    cpms("baseline", "withdraw", listed(cpms)[1]["record"], *WHO, "-y")
    assert json.loads(cpms(*day, "--format", "json").stdout)["withdrawn"] == []
