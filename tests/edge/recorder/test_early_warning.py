import pytest

from tests.conftest import ROOT
from tests.rig import THERMAL, Rig, at


def test_it_comes_once_with_the_mean_that_would_just_save_the_period(tmp_path):
    rig = Rig(tmp_path)
    rig.hold(at(0), at(1), firebox=790)
    rig.hold(at(1), at(1, 30), firebox=700)
    rig.stop()
    rig.hold(at(1, 30), at(3), firebox=700)
    [warning] = rig.events("early_warning")
    # After one cold minute the last ten average 781. The other 119 minutes must make up 180 x 787.
    assert warning.needed_mean == pytest.approx((180 * 787 - 60 * 790 - 700) / 119)
    assert (warning.start, warning.end, warning.limit) == (at(0), at(3), 787)
    assert "Hold 786.22 °C or more until 03:00" in warning.message


@pytest.mark.parametrize(("level", "verdict"), [(794.92, "ok"), (794.9, "deviation")])
def test_holding_the_needed_mean_prevents_the_deviation(tmp_path, level, verdict):
    rig = Rig(tmp_path)
    rig.hold(at(0), at(0, 5), firebox=510)
    [warning] = rig.events("early_warning")
    assert 794.9 < warning.needed_mean < 794.92  # (180 x 787 - 5 x 510) / 175
    rig.hold(at(0, 5), at(3), firebox=level)
    assert [each.verdict for each in rig.averages()] == [verdict]


@pytest.mark.parametrize("averaging", ["block", "rolling"])
def test_a_process_on_its_limit_a_short_dip_and_a_shutdown_draw_none(tmp_path, averaging):
    rig = Rig(tmp_path, THERMAL.replace("815.0", "815.1") + f'averaging = "{averaging}"')
    rig.hold(at(0), at(3), firebox=787.1)
    rig.hold(at(3), at(4), firebox=820)
    rig.hold(at(4), at(4, 2), firebox=720)
    rig.hold(at(4, 2), at(5), firebox=820)
    rig.hold(at(5), at(7), firebox=100, running=0)
    assert rig.events("early_warning") == []


def test_a_rolling_period_is_warned_of_before_its_last_hour(tmp_path):
    rig = Rig(tmp_path, THERMAL + 'averaging = "rolling"')
    rig.hold(at(0), at(2, 45), firebox=820)
    rig.hold(at(2, 45), at(3), firebox=740)
    assert at(5) in [warning.end for warning in rig.events("early_warning")]
    assert {each.verdict for each in rig.averages()} == {"ok"}


def test_a_maximum_is_warned_of_from_below(tmp_path):
    rig = Rig(tmp_path, (ROOT / "examples/adsorber.toml").read_text())
    rig.hold(at(0), at(0, 30), organics=89)
    [warning] = rig.events("early_warning")
    assert warning.needed_mean == pytest.approx(53)  # (180 x 54 - 5 x 89) / 175
    assert "Hold 53 ppm or less" in warning.message
