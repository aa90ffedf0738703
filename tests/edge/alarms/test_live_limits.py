"""The limit is 787 degC, the delay 60 s, and the deadband 0.5 % of the limit: 3.935 degrees."""

import pytest

from tests.edge.alarms.parts import PLANT, Watched
from tests.edge.web.parts import Visitor
from tests.rig import at

PAST = "reading_past_limit"
RAISED = [(PAST, "unacknowledged")]
OWN = (
    PLANT
    + '[channels.bed]\nunit = "degC"\nunmoving_after = "never"\nalarm_high = "1202 degF"\nalarm_low = 300\n'
)


def test_a_cold_firebox_alarms_after_the_delay_with_value_limit_and_minutes_left(tmp_path):
    rig = Watched(tmp_path)
    rig.go(30, firebox=850)
    assert rig.go(seconds=60, firebox=700) == []
    assert Visitor(rig.path, rig.now).headline() == "Past its limit"  # the page does not wait
    assert rig.go(seconds=10, firebox=700) == RAISED
    alarm = rig.alarm(PAST)
    assert (alarm.since, alarm.value, alarm.limit, alarm.level) == (at(0, 30), 700, 787, "alarm")
    # With the rest at the baseline, 30 x 850 + t x 700 + (150 - t) x 815 = 180 x 787 gives t = 52.96. One has gone.
    assert alarm.minutes_left == 51
    assert "is too low: 700 °C, and its limit is 787 °C. At this level, 51 minutes remain" in alarm.message
    assert (rig.lit, rig.horn) == ("alarm", True)
    rig.go(10, firebox=700)
    assert rig.alarm(PAST).minutes_left == 41
    assert rig.changes(PAST) == ["raised"]


@pytest.mark.parametrize(("firebox", "expected"), [(787, []), (786.9, RAISED)])
def test_a_reading_at_its_limit_is_not_past_it(tmp_path, firebox, expected):
    rig = Watched(tmp_path)
    rig.go(5)
    assert rig.go(2, firebox=firebox) == expected


def test_dips_shorter_than_the_delay_and_a_process_that_is_off_raise_nothing(tmp_path):
    rig = Watched(tmp_path, PLANT + '[alarms]\ndelay = "2min"\n')
    for _ in range(3):
        rig.go(5, firebox=900)
        rig.go(seconds=110, firebox=780)
    rig.go(1)
    assert rig.go(5, firebox=20, running=0) == []
    assert rig.changes(PAST) == []


def test_a_reading_that_hovers_at_its_limit_alarms_once(tmp_path):
    rig = Watched(tmp_path)
    rig.go(10)
    for _ in range(5):
        rig.go(2, firebox=786)
        rig.go(2, firebox=790.9)
    assert rig.changes(PAST) == ["raised"]
    assert "only just back within its limit" in rig.alarm(PAST).message
    assert rig.go(seconds=10, firebox=791) == [(PAST, "cleared")]


def test_a_reading_that_stays_inside_the_deadband_clears_after_a_quarter_hour(tmp_path):
    rig = Watched(tmp_path)
    rig.go(10)
    rig.go(2, firebox=786)
    assert rig.go(15, firebox=788) == RAISED
    assert rig.go(1, firebox=788) == [(PAST, "cleared")]


@pytest.mark.parametrize("reading", ["open", (900, "calibration"), (900, "implausible")])
def test_a_reading_that_does_not_count_does_not_clear_it(tmp_path, reading):
    rig = Watched(tmp_path)
    rig.go(2, firebox=700)
    assert (PAST, "unacknowledged") in rig.go(3, firebox=reading)


def test_a_lost_run_signal_neither_clears_nor_prevents_it(tmp_path):
    rig = Watched(tmp_path)
    assert (PAST, "unacknowledged") in rig.go(2, firebox=700, running="timeout")
    assert (PAST, "cleared") in rig.go(seconds=10, firebox=700, running=0)


def test_a_channel_has_a_high_and_a_low_alarm_of_its_own(tmp_path):
    rig = Watched(tmp_path, OWN)
    assert rig.go(2, bed=650) == []  # 1202 degF
    assert rig.go(2, bed=651, running=0) == [("reading_high", "unacknowledged")]
    assert rig.alarm("reading_high").message == "bed is too high: 651 °C, and its limit is 650 °C."
    assert rig.go(2, bed=299) == [("reading_low", "unacknowledged"), ("reading_high", "cleared")]
    assert rig.alarm("reading_low").channel == "bed"


def test_a_restart_keeps_the_alarm_and_its_answer(tmp_path):
    rig = Watched(tmp_path)
    rig.go(2, firebox=700)
    rig.answer(PAST)
    before = rig.alarm(PAST)
    rig.stop(cleanly=False)
    assert rig.go(seconds=10, firebox=700) == [(PAST, "acknowledged")]
    assert (rig.alarm(PAST).id, rig.alarm(PAST).since, rig.horn) == (before.id, before.since, False)
    assert rig.changes(PAST) == ["raised", "acknowledged"]
