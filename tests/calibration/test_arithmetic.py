import math
from datetime import UTC, datetime, timedelta
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from calibration.correction import Curve, Refused, fit
from calibration.drift import Error, Visit, trend
from calibration.schedule import Interval, stage
from calibration.stability import Settling

NEW_YEAR = datetime(2026, 1, 1, tzinfo=UTC)


def fitted(*points, largest=40):
    return fit([(Fraction(a), Fraction(b)) for a, b in points], lambda _: Fraction(largest))


@pytest.mark.parametrize(
    ("points", "given_", "true"),
    [
        ([(800, 812)], 20, 8),
        ([(800, 811), (800, 813)], 812, 800),
        ([(100, 102), (500, 510)], 306, 300),
        ([(100, 102), (500, 510)], 816, 800),
        ([(900, 900), (100, 100), (500, 510)], 305, 300),
        ([(900, 900), (100, 100), (500, 510)], 705, 700),
        ([(800, 800), (810, 812)], 20, 22),  # the line would give 150
    ],
)
def test_a_correction_is_an_offset_a_line_or_a_line_from_point_to_point(points, given_, true):
    assert fitted(*points)(given_) == pytest.approx(true)


@given(st.lists(st.integers(-10, 10), min_size=1, max_size=8), st.floats(-2000, 3000), st.floats(0.01, 100))
def test_a_correction_keeps_order_and_stays_bounded(errors, value, rise):
    curve = fitted(*((100 * index, 100 * index + error) for index, error in enumerate(errors)))
    assert curve(value) < curve(value + rise)
    assert abs(curve(value) - value) <= 3 * max(map(abs, errors)) + 1e-9


def test_a_correction_is_refused_just_past_its_largest():
    assert fitted((800, 840)) == Curve(((840, 800),))
    with pytest.raises(Refused, match="broken probe or the wrong type"):
        fitted((800, "840.1"))


@pytest.mark.parametrize("second", [800, 790, 830])
def test_a_sensor_that_does_not_follow_the_reference_is_not_corrected(second):
    with pytest.raises(Refused, match="does not follow"):
        fitted((800, 800), (820, second))


def test_a_probe_closing_in_on_a_dry_block_is_stable_only_near_the_end():
    settling = Settling(30, band=4, step=0.1)
    for second in range(1000):
        settling.add(second, 800 - 300 * math.exp(-second / 60))
        if settling.mean is not None:
            break
    assert 798 < settling.mean < 800


def test_noise_within_the_band_is_stable_and_a_fault_starts_the_wait_again():
    settling = Settling(3, band=1, step=0.1)
    for second, value in enumerate([99.6, 100.4, 100.4, 99.6]):
        assert settling.mean is None
        settling.add(second, value)
    assert settling.mean == pytest.approx(100)
    settling.add(4, None)
    settling.add(5, 100)
    assert settling.mean is None


def test_one_scan_seen_many_times_is_not_stability():
    settling = Settling(0, band=1, step=0.1)
    for _ in range(9):
        settling.add(7, 100)
    assert settling.mean is None


@pytest.mark.parametrize(
    ("text", "last", "due"),
    [
        ("6mo", "2026-08-31", "2027-02-28"),
        ("1 month", "2026-12-15", "2027-01-15"),
        ("90d", "2026-01-01", "2026-04-01"),
    ],
)
def test_months_are_calendar_months(text, last, due):
    assert Interval.parse(text).after(datetime.fromisoformat(last)) == datetime.fromisoformat(due)


def test_a_check_comes_due_and_then_overdue():
    stages = [stage(NEW_YEAR, timedelta(days=14), NEW_YEAR + timedelta(days=days)) for days in (-15, -14, 0)]
    assert stages == ["ok", "due", "overdue"]


def visit(day, error, reference=800, **more):
    return Visit(NEW_YEAR + timedelta(days=day), [Error(reference, error, 8)], **more)


@pytest.mark.parametrize("sign", [1, -1])
def test_drift_goes_on_through_an_adjustment(sign):
    visits = [visit(0, 0), visit(100, sign * 5), visit(100, 0, adjusted=True), visit(160, sign * 3)]
    found = trend(visits)
    assert found.per_30_days == pytest.approx(sign * 1.5)
    assert found.reaches_limit == NEW_YEAR + timedelta(days=260)


def test_a_retest_or_another_level_is_not_drift_and_a_steady_sensor_reaches_no_limit():
    assert trend([visit(0, 9), visit(0.01, 0)]) is None
    assert trend([visit(0, 1, reference=100), visit(90, 5)]) is None
    assert trend([visit(0, 2), visit(90, 2)]).reaches_limit is None
