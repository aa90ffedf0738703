"""A regenerative adsorber whose bed needs 900 kg of steam, 105 degC after it and 40 degC after cooling."""

import tempfile
from itertools import pairwise
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from edge.actions.status import snapshot
from edge.records import Annotation, Baseline, Calibration, Deviation
from edge.rules import phrases
from edge.rules.baseline_runs import BaselineRuns
from tests.conftest import ROOT
from tests.rig import Rig, at

BED = (ROOT / "examples/regenerative.toml").read_text().replace('"5s"', '"1min"').replace('"8h"', '"2h"')
RESTING = {"steam": 0, "bed": 32, "steam_valve": 0, "cooling_fan": 0}
OK = ["ok"] * 3


def hold(rig, start, end, every_s=60, **readings):
    rig.hold(at(0, start), at(0, end), every_s, **(RESTING | readings))


def cycle(rig, start=0, *, steam=1800, hot=105, cooled=40, during=lambda: None, resume=75):
    """An hour in service, 30 minutes of steam, 10 of cooling and 20 more in service."""
    hold(rig, start, start + 60)
    hold(rig, start + 60, start + 75, steam_valve=1, steam=1800, bed=80)
    during()
    hold(rig, start + resume, start + 90, steam_valve=1, steam=steam, bed=110)
    hold(rig, start + 90, start + 91, cooling_fan=1, bed=hot)
    hold(rig, start + 91, start + 100, cooling_fan=1, bed=60)
    hold(rig, start + 100, start + 114, bed=45)
    hold(rig, start + 114, start + 115, bed=cooled)  # 15 minutes after the last scan of cooling
    hold(rig, start + 115, start + 120, bed=30)


def verdicts(rig):
    return [each.verdict for each in rig.averages()]


def test_a_cycle_on_its_three_limits_passes_and_the_next_period_adjoins_it(tmp_path):
    rig = Rig(tmp_path, BED)
    cycle(rig)
    cycle(rig, 120)
    assert [(each.check, each.mean, each.unit, each.verdict) for each in rig.averages()] == 2 * [
        ("regeneration_flow", 900, "kg", "ok"),
        ("regenerated_temperature", 105, "degC", "ok"),
        ("cooled_temperature", 40, "degC", "ok"),
    ]
    flows = rig.averages("regeneration_flow")
    assert [(each.start, each.cycle.began, each.end) for each in flows] == [
        (at(0), at(1), at(1, 55)),
        (at(1, 55), at(3), at(3, 55)),
    ]
    assert [
        (each.operating_minutes, each.valid, each.unit) for each in rig.hours("regeneration_flow")
    ] == 4 * [(60, True, "kg/h")]


@pytest.mark.parametrize(
    ("change", "check", "mean"),
    [
        ({"steam": 1799}, "regeneration_flow", 899.75),
        ({"hot": 104.9}, "regenerated_temperature", 104.9),
        ({"cooled": 40.1}, "cooled_temperature", 40.1),
    ],
)
def test_one_step_past_a_limit_is_warned_of_and_deviates(tmp_path, change, check, mean):
    rig = Rig(tmp_path, BED)
    cycle(rig, **change)
    with rig.read() as journal:
        assert [(each.data.check, each.data.mean) for each in journal.walk(Deviation)] == [(check, mean)]
        assert [each.check for each in snapshot(journal, at(2)).standing.deviations] == [check]
    assert [event.check for event in rig.events("early_warning")].count(check) == 1


@pytest.mark.parametrize("cleanly", [True, False])
def test_a_restart_in_mid_cycle_loses_nothing(tmp_path, cleanly):
    rig = Rig(tmp_path, BED)
    cycle(rig, during=lambda: rig.stop(cleanly=cleanly))
    assert [(each.mean, each.verdict) for each in rig.averages()] == [(900, "ok"), (105, "ok"), (40, "ok")]


@pytest.mark.parametrize(
    ("steam", "total", "verdict"), [(2000 - 1, 883.116667, "insufficient"), (900, 645, "deviation")]
)
def test_unmeasured_flow_adds_nothing_and_saves_no_cycle_that_fails_even_with_it(
    tmp_path, steam, total, verdict
):
    rig = Rig(tmp_path, BED)
    cycle(rig, steam=steam, during=rig.stop, resume=77)
    assert [(each.mean, each.verdict) for each in rig.averages("regeneration_flow")] == [(total, verdict)]


def test_a_short_pause_in_the_steam_is_one_regeneration(tmp_path):
    rig = Rig(tmp_path, BED)
    cycle(rig, steam=1950, during=lambda: hold(rig, 75, 76, bed=70), resume=76)
    assert [(each.mean, each.verdict) for each in rig.averages()] == [(905, "ok"), (105, "ok"), (40, "ok")]


def test_a_regeneration_on_the_heels_of_the_last_is_judged_on_its_own(tmp_path):
    rig = Rig(tmp_path, BED)
    hold(rig, 0, 5)
    for start, steam in ((5, 1800), (50, 1000)):
        hold(rig, start, start + 30, steam_valve=1, steam=steam, bed=110)
        hold(rig, start + 30, start + 40, cooling_fan=1, bed=110)
        hold(rig, start + 40, start + 45)
    hold(rig, 95, 110)
    flows = [(each.start, each.mean, each.verdict) for each in rig.averages("regeneration_flow")]
    assert flows == [(at(0), 900, "ok"), (at(0, 50), 500, "deviation")]


def test_a_bed_that_never_regenerates_is_warned_of_and_deviates_again_and_again(tmp_path):
    rig = Rig(tmp_path, BED)
    hold(rig, 0, 250)
    assert verdicts(rig) == 2 * ["deviation", "insufficient", "insufficient"]
    assert "bed-a was not regenerated in time" in phrases.deviation(rig.averages()[0], rig.config.zone)
    assert (
        rig.events("early_warning")[0].message
        == "bed-a must begin a regeneration by 21:00 CDT if it stays in service."
    )


def test_time_while_the_process_is_off_does_not_make_a_bed_overdue(tmp_path):
    rig = Rig(tmp_path, BED.replace('"1min"', '"15min"'))
    hold(rig, 0, 1440 + 60, 900, running=0)
    hold(rig, 1500, 1560, 900)
    hold(rig, 1560, 3000, 900, running=0)
    assert verdicts(rig) == ["idle"] * 3


@pytest.mark.parametrize("signal", ["steam_valve", "cooling_fan"])
def test_a_dead_cycle_signal_is_downtime_and_never_ok(tmp_path, signal):
    rig = Rig(tmp_path, BED)
    hold(rig, 0, 130, **{signal: "timeout"})
    assert verdicts(rig) == ["insufficient"] * 3
    assert [each.valid for each in rig.hours()] == [False] * 6
    assert len(rig.events("insufficient_data")) == 3


@pytest.mark.parametrize("stuck", [{"steam_valve": 1}, {"cooling_fan": 1}])
def test_a_stuck_cycle_signal_is_never_ok_throughout(tmp_path, stuck):
    rig = Rig(tmp_path, BED)
    hold(rig, 0, 5)
    hold(rig, 5, 40, steam_valve=1, steam=1800, bed=110)
    hold(rig, 40, 400, steam=1800, bed=30, **stuck)
    assert [each.verdict for each in rig.averages("cooled_temperature")] == ["insufficient"]


def test_an_outage_that_could_hide_a_cycle_is_short_of_data_unless_the_process_was_off(tmp_path):
    rig = Rig(tmp_path, BED)
    hold(rig, 0, 10)
    rig.stop()
    cycle(rig, 40)
    cycle(rig, 160)
    assert verdicts(rig) == ["insufficient"] * 3 + OK
    rig.enter(at(5), Annotation(start=at(0, 10), end=at(0, 40), by="op-3", process_off=True))
    assert verdicts(rig) == OK * 2


def test_a_failed_check_entered_late_voids_the_cycle_and_a_late_baseline_judges_it_again(tmp_path):
    rig = Rig(tmp_path, BED)
    cycle(rig)
    rig.enter(
        at(2),
        Baseline(
            monitor="bed-a", check="regeneration_flow", value=2000, unit="lb", effective=at(0), by="eng-1"
        ),
    )
    assert verdicts(rig) == ["ok", "ok", "deviation"]
    rig.enter(at(2), Calibration(channel="bed", at=at(1, 10), by="tech-12", passed=False))
    assert {each.check: each.verdict for each in rig.averages()} == {
        "regeneration_flow": "deviation",
        "regenerated_temperature": "insufficient",
        "cooled_temperature": "insufficient",
    }


def test_dropping_the_monitor_closes_its_open_period(tmp_path):
    rig = Rig(tmp_path, BED)
    hold(rig, 0, 30)
    rig.stop(reconfigure=BED.replace("bed-a", "bed-b"))
    cycle(rig, 30)
    assert [(each.monitor, each.start, each.verdict) for each in rig.averages("regeneration_flow")] == [
        ("bed-a", at(0), "insufficient"),
        ("bed-b", at(0, 30), "ok"),
    ]


def test_a_jump_of_years_gets_a_few_periods_at_each_end(tmp_path):
    rig = Rig(tmp_path, BED.replace('"2h"', '"3d"'))
    hold(rig, 0, 10)
    rig.stop()
    hold(rig, 5_000_000, 5_000_010)
    assert verdicts(rig) == ["insufficient"] * 9


def test_the_runs_of_a_test_give_the_means_of_their_cycles(tmp_path):
    rig = Rig(tmp_path, BED)
    for start, steam in ((0, 1800), (120, 1840), (240, 1960)):
        cycle(rig, start, steam=steam)
    with rig.read() as journal:
        test, windows = BaselineRuns(journal, journal.setup()), [(at(h), at(h + 2)) for h in (0, 2, 4)]
        assert [run.level for run in test.runs(rig.config.checks[0], windows)] == [900, 910, 940]


steps = st.tuples(
    st.sampled_from([0] * 8 + [45, 200, 1000, 9000, -30, -400, -3000]),  # the clock jumps by this first
    st.sampled_from([20, 60, 60, 110]),
    st.integers(1, 25),
    st.sampled_from([(0, 0), (0, 0), (1, 0), (1, 0), (0, 1), (0, 1), ("timeout", 0), (1, 1)]),
    st.sampled_from([1900, 1900, 300, "open"]),
    st.sampled_from([1, 1, 0]),
    st.sampled_from([None, None, "clean", "cut", "annotation"]),
)


@settings(max_examples=30)
@given(st.lists(steps, min_size=6, max_size=16))
def test_verify_agrees_whatever_the_signals_restarts_and_clock_do(recording):
    with tempfile.TemporaryDirectory() as folder:
        rig, second = Rig(Path(folder), BED.replace('"2h"', '"40min"')), 0
        for jump, spacing, count, (valve, fan), steam, running, then in recording:
            second += jump
            for _ in range(count):
                rig.scan(
                    at(seconds=second),
                    steam=steam,
                    bed=38,
                    steam_valve=valve,
                    cooling_fan=fan,
                    running=running,
                )
                second += spacing
            if then == "annotation":
                rig.enter(
                    at(seconds=second), Annotation(start=at(-2), end=at(-1), by="op-3", process_off=True)
                )
                rig.enter(
                    at(seconds=second),
                    Annotation(start=at(-1), end=at(9), by="op-3", monitor="other", process_off=True),
                )
            elif then:
                rig.stop(cleanly=then == "clean")
        periods = rig.averages("regeneration_flow")
        if rig.recorder:
            rig.stop()
    if all(step[0] >= 0 for step in recording):
        assert all(first.end == then.start for first, then in pairwise(periods))
        assert all(period.replaces is None for period in periods)  # measuring again changed nothing
