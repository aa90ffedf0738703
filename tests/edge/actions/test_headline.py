"""The rig holds the journal's lock, as a recorder does. The limit is 787 degC."""

from types import SimpleNamespace

import pytest

from edge.actions.status import status
from edge.recorder.alarm_panel import AlarmPanel
from edge.recorder.minute import OpenMinute
from edge.recorder.status_output import StatusOutput
from edge.records import Calibration
from edge.times import to_ms
from tests.conftest import ROOT
from tests.edge.web.parts import Visitor
from tests.rig import DEVICE, THERMAL, Rig, at

SPARE = (THERMAL + '[channels.stack]\nunit = "degC"\n').replace('"degC"', '"degC"\nunmoving_after = "never"')
HEALTHS = {"In compliance": "ok", "Not operating": "ok", "Deviation": "alarm", "Sensor fault": "alarm"}
WELL = {"firebox": 820, "stack": 150}


def visit(folder, *stretches, text=SPARE, source="live"):
    """Each stretch is the minute at which it ends, and how its readings differ from healthy ones."""
    rig, minute = Rig(folder, text, source), 0
    for end, readings in stretches:
        rig.hold(at(0, minute), at(0, end), **(WELL | readings))
        minute = end
    rig.recorder.save()
    return rig, Visitor(rig.path, at(0, minute, 5))


def healths(rig, now):
    """As `cpms status` gives it, and as the recorder lights its lamp."""
    lamps = []
    pins = SimpleNamespace(lamp=lamps.append, announce=lambda **_: None)
    output = StatusOutput(rig.recorder, pins, AlarmPanel(rig.recorder))
    rig.recorder.minute = OpenMinute(to_ms(now), "ok", rig.config.channels)
    output.show_scan(now, {})
    output.show_standing(now, [])
    return status(rig.path, now).standing.health, lamps[-1].replace("off", "ok")


def test_a_healthy_device_shows_its_mean_limit_margin_and_age(tmp_path):
    _, visitor = visit(tmp_path, (60, {"firebox": 800}), (120, {"firebox": 830}))
    assert visitor.headline() == "In compliance"
    page = visitor.read("/")
    for expected in (
        "815 °C Now 830 °C Limit at least 787 °C",
        "28 °C to spare",
        "830 °C sensor ok 1 min 5 s ago",
    ):
        assert expected in page
    assert "SIMULATED" not in page


@pytest.mark.parametrize(
    ("stretches", "expected"),
    [
        ([(180, {"firebox": 786.99}), (190, {})], "Deviation"),
        ([(180, {"firebox": 787}), (190, {})], "In compliance"),
        ([(180, {})], "In compliance"),  # the next period has no scan yet
        ([(30, {}), (31, {"firebox": "open"})], "Sensor fault"),
        ([(30, {}), (31, {"stack": "timeout"})], "Sensor fault"),
        ([(30, {"firebox": 700})], "Heading for a deviation"),
        ([(20, {"firebox": 700}), (40, {})], "Heading for a deviation"),  # recovering, but still below
        ([(30, {}), (31, {"firebox": (820, "calibration")})], "Cannot be judged"),
        ([(20, {"firebox": "open"}), (40, {})], "Cannot be judged"),  # this hour lost a quarter
        ([(120, {"firebox": "open"}), (150, {})], "Cannot be judged"),  # one hour cannot save the period
        ([(60, {"firebox": "open"}), (90, {})], "In compliance"),  # two can
        ([(120, {"firebox": "open"}), (200, {})], "Cannot be judged"),  # the last period had no verdict
        ([(30, {}), (31, {"stack": (150, "unmoving")})], "Reading stuck"),
        ([(30, {"firebox": 20, "running": 0})], "Not operating"),
    ],
)
def test_the_headline_is_the_worst_that_is_true(tmp_path, stretches, expected):
    rig, visitor = visit(tmp_path, *stretches)
    assert visitor.headline() == expected
    assert ("in compliance" in visitor.read("/").lower()) == (expected == "In compliance")
    assert {*healths(rig, visitor.now)} == {HEALTHS.get(expected, "warning")}


@pytest.mark.parametrize(
    "text",
    [SPARE.replace("baseline = { temperature = 815.0 }", ""), DEVICE + '[channels.firebox]\nunit = "degC"\n'],
)
def test_without_a_limit_there_is_no_compliance(tmp_path, text):
    rig, visitor = visit(tmp_path, (30, {}), text=text)
    assert visitor.headline() == "Cannot be judged"
    assert {*healths(rig, visitor.now)} == {"warning"}


def test_a_channel_that_is_out_of_control_is_not_in_compliance(tmp_path):
    rig, visitor = visit(tmp_path, (90, {}))
    rig.enter(at(0, 90), Calibration(channel="firebox", at=at(0, 90), by="tech-12", passed=False))
    rig.recorder.save()
    assert visitor.headline() == "Sensor failed its check"
    assert "firebox is out of control" in visitor.read("/")


def test_old_readings_a_clock_behind_them_and_a_stopped_recorder_are_all_stale(tmp_path):
    rig, visitor = visit(tmp_path, (30, {}))
    fresh = visitor.now
    for visitor.now in (at(0, 35), at(0, 20)):
        assert visitor.headline() == "No current data"
    visitor.now = fresh
    assert visitor.headline() == "In compliance"
    rig.stop()
    assert visitor.headline() == "No current data"
    page = visitor.read("/")
    assert "820 °C Stale, was ok" in page
    assert "Within limit" not in page


def test_a_replay_says_so_and_opens_its_trends_on_what_it_covers(tmp_path):
    _, visitor = visit(tmp_path, (30, {}), source="replay")
    assert visitor.headline() == "A past record"
    visitor.now = at(hours=9000)
    page = visitor.read("/trends")
    assert "REPLAY" in page
    assert "2026-06-01 00:00 to 00:30 UTC" in page


def test_a_carbon_bed_shows_its_cycle_and_links_to_a_period_that_starts_off_the_hour(tmp_path):
    rig = Rig(tmp_path, (ROOT / "examples/regenerative.toml").read_text().replace('"5s"', '"1min"'))
    resting = {"steam": 0, "bed": 32, "steam_valve": 0, "cooling_fan": 0}
    for start, steam in ((0, 1800), (100, 1000)):  # for half an hour, where 900 kg are needed
        rig.hold(at(0, start), at(0, start + 30), **resting)
        rig.hold(at(0, start + 30), at(0, start + 60), **resting | {"steam_valve": 1, "steam": steam})
        rig.hold(at(0, start + 60), at(0, start + 70), **resting | {"cooling_fan": 1, "bed": 110})
        rig.hold(at(0, start + 70), at(0, start + 100), **resting)
        rig.recorder.save()
        visitor = Visitor(rig.path, at(0, start + 100))
        assert visitor.headline() == ("In compliance" if steam == 1800 else "Deviation")
    [link] = visitor.links("/deviations", "/period")
    assert "Total of the regeneration 500 kg Limit at least 900 kg" in visitor.read(link)
    assert "Cycle's figure" in visitor.read("/trends")
