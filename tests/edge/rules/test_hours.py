import pytest

from edge.records import Annotation
from tests.rig import DEVICE, THERMAL, Rig, at

RANGED = THERMAL.replace('unit = "degC"', 'unit = "degC"\nrange = [0, 1200]')
ADSORBER = (
    DEVICE
    + """
[channels.organics]
unit = "ppm"
{range}
[monitors.bed]
rule = "bbb-adsorber"
concentration = "organics"
baseline = {{ concentration = 50 }}
"""
)


def test_an_hour_is_the_mean_of_its_readings_not_of_its_quarters(tmp_path):
    rig = Rig(tmp_path)
    rig.hold(at(0), at(0, 45), firebox=800)
    rig.scan(at(0, 50), firebox=846)
    rig.scan(at(1), firebox=800)
    [hour] = rig.hours()
    assert (hour.valid, hour.count, hour.sum, hour.mean) == (True, 46, "36846", 801)


def test_one_operated_quarter_without_a_reading_spoils_the_hour(tmp_path):
    rig = Rig(tmp_path)
    rig.hold(at(0), at(0, 45), firebox=800)
    rig.hold(at(0, 45), at(1), firebox="open")
    [hour] = rig.hours()
    assert (hour.operating, hour.valid, hour.excluded) == (True, False, {"open": 15})


def test_a_quarter_that_was_off_needs_no_reading_and_its_readings_do_not_count(tmp_path):
    rig = Rig(tmp_path)
    rig.hold(at(0), at(0, 20), firebox=800)
    rig.hold(at(0, 20), at(0, 45), firebox=100, running=0)
    rig.hold(at(0, 45), at(1), firebox="open", running=0)
    [hour] = rig.hours()
    assert (hour.valid, hour.mean, hour.operating_minutes) == (True, 800, 20)


@pytest.mark.parametrize("signal", ["timeout", (0, "maintenance")])
def test_a_run_signal_that_cannot_be_trusted_does_not_say_off(tmp_path, signal):
    rig = Rig(tmp_path)
    rig.hold(at(0), at(3), firebox=100, running=signal)
    assert [each.verdict for each in rig.averages()] == ["deviation"]


def test_an_outage_during_a_shutdown_is_operating_time(tmp_path):
    rig = Rig(tmp_path)
    rig.hold(at(0), at(0, 10), firebox=20, running=0)
    rig.stop()
    rig.hold(at(2, 50), at(3), firebox=20, running=0)
    assert [hour.operating_minutes for hour in rig.hours()] == [50, 60, 50]
    assert [each.verdict for each in rig.averages()] == ["insufficient"]


def test_the_run_state_holds_between_slow_scans_and_across_the_hour(tmp_path):
    rig = Rig(tmp_path, THERMAL.replace('"1min"', '"10min"'))
    rig.hold(at(0, 5), at(0, 35), every_s=600, firebox=800)
    rig.hold(at(0, 35), at(1, 15), every_s=600, firebox=800, running=0)
    rig.hold(at(1, 15), at(2, 15), every_s=600, firebox=800)
    assert [hour.minutes for hour in rig.hours()] == ["-" * 5 + "R" * 30 + "o" * 25, "o" * 15 + "R" * 45]


@pytest.mark.parametrize(
    ("config", "reading", "mean"),
    [
        (RANGED, 20, 20),  # a flameout
        (RANGED, (800, "unmoving"), 800),
        (RANGED, "under_range", 0),
        (RANGED, -40, 0),
        (RANGED, "over_range", None),  # a burnt-out probe driven upscale
        (RANGED, 1200, None),
        (THERMAL, "under_range", None),
        (THERMAL, -300, None),
        (THERMAL, 3276.7, None),
        (THERMAL, (800, "a_flag_from_the_future"), None),
    ],
)
def test_which_readings_count_toward_a_minimum(tmp_path, config, reading, mean):
    rig = Rig(tmp_path, config)
    rig.hold(at(0), at(1), every_s=900, firebox=reading)
    rig.scan(at(1), firebox=800)
    assert [(hour.valid, hour.mean) for hour in rig.hours()] == [(mean is not None, mean)]


@pytest.mark.parametrize(
    ("stated", "reading", "mean"),
    [
        ("range = [0, 100]", "over_range", 100),  # a pegged analyzer
        ("range = [0, 100]", 450, 100),
        ("range = [0, 100]", 0, 0),
        ("range = [0, 100]", -0.5, -0.5),
        ("range = [0, 100]", -20, None),
        ("", "over_range", None),
        ("", -9999, None),
    ],
)
def test_which_readings_count_toward_a_maximum(tmp_path, stated, reading, mean):
    rig = Rig(tmp_path, ADSORBER.format(range=stated))
    rig.hold(at(0), at(1), every_s=900, organics=reading)
    rig.scan(at(1), organics=1)
    assert [(hour.valid, hour.mean) for hour in rig.hours()] == [(mean is not None, mean)]


@pytest.mark.parametrize(("second", "valid"), [(15, True), (14, False)])
def test_an_hour_with_maintenance_needs_two_readings_15_minutes_apart(tmp_path, second, valid):
    rig = Rig(tmp_path)
    for minute in range(60):
        rig.scan(at(0, minute), firebox=800 if minute in (0, second) else (20, "maintenance"))
    rig.recorder.reach(at(1))
    assert [(hour.valid, hour.mean) for hour in rig.hours()] == [(valid, 800)]


def test_stating_that_the_process_was_off_revises_a_gap_and_can_be_taken_back(tmp_path):
    rig = Rig(tmp_path)
    rig.hold(at(0), at(1), firebox=800)
    rig.stop()
    rig.hold(at(3), at(3, 2), firebox=800)
    assert [each.verdict for each in rig.averages()] == ["insufficient"]
    stated = rig.enter(at(3, 2), Annotation(start=at(0, 30), end=at(3), by="eng-1", process_off=True))
    assert [(each.verdict, each.operating_hours) for each in rig.averages()] == [("ok", 1)]
    assert [hour.operating_minutes for hour in rig.hours()] == [60, 0, 0]  # scans outrank the statement
    rig.enter(at(3, 2), Annotation(start=at(0, 30), end=at(3), by="eng-1", replaces=stated))
    assert [each.verdict for each in rig.averages()] == ["insufficient"]
