import pytest

from edge.records import Average, Baseline, Deviation
from tests.conftest import ROOT
from tests.rig import THERMAL, Rig, at

UNJUDGED = THERMAL.replace("baseline = { temperature = 815.0 }", "")


@pytest.mark.parametrize(
    ("unit", "baseline", "more", "limit"),
    [("degC", 815.1, "", 787.1), ("degF", 1500, "", 1449.6), ("degF", 1500, "allowance = 50", 1450)],
)
def test_a_mean_on_the_limit_passes_and_one_step_under_it_does_not(tmp_path, unit, baseline, more, limit):
    rig = Rig(tmp_path, THERMAL.replace("degC", unit).replace("815.0", str(baseline)) + more)
    rig.hold(at(0), at(5, 59), firebox=limit)
    rig.hold(at(5, 59), at(6), firebox=limit - 0.01)
    assert [(each.limit, each.verdict) for each in rig.averages()] == [(limit, "ok"), (limit, "deviation")]


def test_a_period_weighs_its_hours_alike(tmp_path):
    rig = Rig(tmp_path)
    rig.hold(at(0), at(2), firebox=800)
    rig.hold(at(2), at(2, 1), firebox=500)
    rig.hold(at(2, 1), at(3), firebox=500, running=0)
    assert [(each.mean, each.verdict) for each in rig.averages()] == [(700, "deviation")]


@pytest.mark.parametrize(("setting", "verdict"), [("", "ok"), ("min_valid_hours = 3", "insufficient")])
def test_two_valid_hours_suffice_unless_a_permit_asks_for_three(tmp_path, setting, verdict):
    rig = Rig(tmp_path, THERMAL + setting)
    rig.hold(at(0), at(2), firebox=800)
    rig.hold(at(2), at(3), firebox="open")
    assert [(each.mean, each.verdict) for each in rig.averages()] == [(800, verdict)]


def test_a_catalyst_is_judged_on_inlet_and_rise_and_its_pressures_are_averaged(tmp_path):
    rig = Rig(tmp_path, (ROOT / "examples/catalytic.toml").read_text())
    rig.hold(at(0), at(3), bed_inlet=300, bed_outlet=355.9, pressure_in=10.25, pressure_out="open")
    assert [(each.check, each.mean, each.limit, each.verdict) for each in rig.averages()] == [
        ("inlet_temperature", 300, 287, "ok"),
        ("temperature_rise", 55.9, 56, "deviation"),
        ("inlet_pressure", 10.25, None, "ok"),
        ("outlet_pressure", None, None, "insufficient"),
    ]


def test_without_a_baseline_a_period_is_averaged_but_never_ok(tmp_path):
    rig = Rig(tmp_path, UNJUDGED)
    rig.hold(at(0), at(3), firebox=800)
    [period] = rig.averages()
    assert (period.mean, period.limit, period.verdict) == (800, None, "insufficient")
    assert period.reason == "cannot judge: no baseline"
    assert "cannot judge" in rig.events("no_baseline")[0].message


def test_a_late_baseline_revises_from_its_effective_date_and_keeps_the_old_verdicts(tmp_path):
    rig = Rig(tmp_path)
    rig.hold(at(0), at(6), firebox=780)
    tested = Baseline(
        monitor="rto", check="temperature", value=1472, unit="degF", effective=at(3), by="eng-1"
    )
    rig.enter(at(6), tested)
    assert [(each.limit, each.verdict) for each in rig.averages()] == [(787, "deviation"), (772, "ok")]
    with rig.read() as journal:
        _, old, new = journal.walk(Average)
        assert (old.data.verdict, new.data.replaces) == ("deviation", old.seq)
        assert len(list(journal.walk(Deviation))) == 2
    assert [event.start for event in rig.events("deviation_withdrawn")] == [at(3)]


def test_dropping_a_monitor_does_not_lose_its_open_period(tmp_path):
    rig = Rig(tmp_path)
    rig.hold(at(0), at(2, 50), firebox=700)
    rig.stop(reconfigure=THERMAL.replace("monitors.rto", "monitors.other"))
    rig.hold(at(2, 50), at(3), firebox=700)
    dropped = [each for each in rig.averages() if each.monitor == "rto"]
    assert [(each.verdict, each.valid_hours) for each in dropped] == [("deviation", 3)]


def test_hours_missed_while_off_close_under_the_configuration_they_had(tmp_path):
    rig = Rig(tmp_path)
    rig.hold(at(0), at(2, 50), firebox=700)
    rig.stop(reconfigure=THERMAL.replace("815.0", "700.0"))
    rig.hold(at(3), at(6), firebox=700)
    assert [(each.limit, each.verdict) for each in rig.averages()] == [(787, "deviation"), (672, "ok")]


def test_a_change_of_unit_in_mid_period_converts_the_closed_hours(tmp_path):
    rig = Rig(tmp_path)
    rig.hold(at(0), at(2), firebox=800)
    rig.stop(reconfigure=THERMAL.replace("degC", "degF").replace("815.0", "1499"))
    rig.hold(at(2), at(3), firebox=1475)
    assert [(each.mean, each.unit) for each in rig.averages()] == [(1473, "degF")]  # 1472, 1472, 1475
