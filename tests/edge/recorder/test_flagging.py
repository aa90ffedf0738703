import random

import pytest

from edge.errors import ConfigError
from edge.reports.export import READINGS_IN_FULL, Selection
from tests.rig import DEVICE, THERMAL, Rig, at, configure


def with_firebox(more, rest=""):
    return THERMAL.replace('unit = "degC"', f'unit = "degC"\n{more}') + rest


def stored(rig, channel="firebox"):
    with rig.read() as journal:
        rows = READINGS_IN_FULL.rows(journal, Selection(channels=[channel]))
        return [(value, flag, given) for _, _, value, flag, _, given in rows]


def codes(rig):
    return [event.code for event in rig.events() if event.channel]


def test_a_flagged_reading_keeps_the_way_back_to_what_the_sensor_gave(tmp_path):
    rig = Rig(tmp_path, with_firebox("range = [0, 1200]\nrated_max = 1100"))
    for minute, reading in enumerate([800.004, 1100, 1100.5, 1372, 9999, 1e300, "open"]):
        rig.scan(at(0, minute), firebox=reading)
    assert stored(rig) == [
        (800, "ok", 800),
        (1100, "ok", 1100),
        (1100.5, "above_rated", 1100.5),
        (1200, "over_range", 1372),
        (9999, "implausible", 9999),
        (None, "implausible", None),
        (None, "open", None),
    ]


def test_a_fault_is_one_event_at_each_end_even_across_a_restart(tmp_path):
    rig = Rig(tmp_path)
    rig.hold(at(0), at(0, 5), firebox=800)
    rig.hold(at(0, 5), at(0, 20), firebox="open")
    rig.stop()
    rig.hold(at(0, 20), at(0, 30), firebox="timeout")
    rig.hold(at(0, 30), at(0, 40), firebox=800)
    began, ended = rig.events("fault", "fault_ended")
    assert (began.flag, began.level, ended.start, ended.end) == ("open", "alarm", at(0, 5), at(0, 30))


def test_a_flapping_sensor_floods_nothing_and_every_scan_is_still_flagged(tmp_path):
    rig, dice = Rig(tmp_path), random.Random(3)
    readings = [dice.choice([800, "open"]) for _ in range(3600)]
    for second, reading in enumerate(readings):
        rig.scan(at(seconds=second), firebox=reading)
    rig.hold(at(1), at(1, 20), firebox=800)
    assert 2 <= len(codes(rig)) <= 8
    assert codes(rig)[-1] == "fault_ended"
    assert "came and went" in rig.events("fault_ended")[-1].message
    assert [flag for _, flag, _ in stored(rig)].count("open") == readings.count("open")


def test_an_unmoving_value_draws_a_warning_and_still_counts(tmp_path):
    rig = Rig(tmp_path)
    rig.hold(at(0), at(3), firebox=700)
    rig.scan(at(3), firebox=700.001)
    assert [flag for _, flag, _ in stored(rig)] == ["ok"] * 60 + ["unmoving"] * 120 + ["ok"]
    assert codes(rig) == ["unmoving", "unmoving_ended"]
    assert [(each.verdict, each.valid_hours) for each in rig.averages()] == [("deviation", 3)]


def test_the_unmoving_warning_can_be_turned_off(tmp_path):
    rig = Rig(tmp_path, with_firebox('unmoving_after = "never"'))
    rig.hold(at(0), at(2), firebox=800)
    assert codes(rig) == []


def test_partners_may_differ_by_16_7_degrees_and_a_dead_partner_is_no_witness(tmp_path):
    rig = Rig(tmp_path, with_firebox('partner = "spare"', '[channels.spare]\nunit = "degC"'))
    for minute, spare in enumerate([816.7, 816.71, "open", 800]):
        rig.scan(at(0, minute), firebox=800, spare=spare)
    assert [flag for _, flag, _ in stored(rig)] == ["ok", "disagrees", "ok", "ok"]
    assert "spare by more than 16.7 °C" in rig.events("disagrees")[0].message


def test_a_threshold_says_off_only_on_a_reading_that_counts(tmp_path):
    fan = '[channels.fan]\nunit = "A"\nrange = [0, 50]\n[channels.on]\nsensor = "threshold"\nsource = "fan"\nabove = 5'
    rig = Rig(tmp_path, DEVICE + fan)
    for minute, amps in enumerate([20, 5, "timeout", "under_range", "over_range"]):
        rig.scan(at(0, minute), fan=amps)
    assert [value for value, _, _ in stored(rig, "on")] == [1, 0, None, None, 1]


def test_a_run_signal_taken_from_the_judged_channel_is_refused(tmp_path):
    text = THERMAL.replace('unit = "state"', 'sensor = "threshold"\nsource = "firebox"\nabove = 600')
    with pytest.raises(ConfigError, match="an upset would pass for a shutdown"):
        configure(tmp_path, text)
