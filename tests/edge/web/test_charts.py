import re
from datetime import UTC, datetime, timedelta
from xml.etree import ElementTree
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given
from hypothesis import strategies as st

from edge.journal.downsampling import Quantity, buckets
from edge.journal.reader import Journal
from edge.reports.charts import channel_trend, check_trend, courses, svg
from edge.reports.charts.scales import time_ticks, value_scale
from tests.rig import DEVICE, THERMAL, Rig, at

KEY = ("rto", "temperature")
CATALYTIC = (
    DEVICE
    + """
[channels.inlet]
unit = "degC"
decimals = 1
[channels.outlet]
unit = "degC"
[channels.duct]
unit = "inH2O"
design = 4.0
[monitors.cat]
rule = "bbb-catalytic"
inlet = "inlet"
outlet = "outlet"
baseline = { inlet_temperature = 320, temperature_rise = 100 }
"""
)
# Spans that are read from the scans, from the minutes and from the hours.
SPANS = [(at(0), at(1)), (at(0), at(24)), (at(-24 * 300), at(24))]


def seconds(*times):
    return tuple(time.timestamp() for time in times)


def marks(drawing, name):
    return "".join(
        each.get("d") for each in ElementTree.fromstring(drawing).iterfind(f".//*[@class='mark-{name}']")
    )


@pytest.mark.parametrize("span", SPANS)
def test_one_low_scan_survives_and_a_flagged_one_never_shows(tmp_path, span):
    rig = Rig(tmp_path, THERMAL.replace('"1min"', '"10s"'))
    odd = {100: 400.25, 200: (1372, "open"), 300: 900}
    for number in range(360):
        rig.scan(at(seconds=10 * number), firebox=odd.get(number, 800))
    rig.stop()
    with rig.read() as journal:
        found = buckets(journal, Quantity("firebox", "degC"), *span)
    usable = [each for each in found if each.usable]
    assert (min(each.low for each in usable), max(each.high for each in usable)) == (400.25, 900)
    assert (sum(each.scans for each in found), sum(each.usable for each in found)) == (360, 359)
    assert sum(each.mean * each.usable for each in usable) == pytest.approx(357 * 800 + 400.25 + 900)


@pytest.mark.parametrize("span", SPANS)
def test_an_outage_is_marked_however_far_out_and_no_line_crosses_one_that_can_be_seen(tmp_path, span):
    rig = Rig(tmp_path)
    rig.hold(at(0), at(0, 20), firebox=800)
    rig.stop()
    rig.hold(at(0, 40), at(1), firebox=800)
    rig.stop()
    with rig.read() as journal:
        trend = channel_trend([journal], "firebox", *span)
    assert any(
        first <= at(0, 21).timestamp() and last >= at(0, 40).timestamp() for first, last in trend.missing
    )
    assert not any(first <= at(0, 10).timestamp() <= last for first, last in trend.missing)
    assert marks(svg(trend, UTC), "readings").count("M") == (1 if span == SPANS[2] else 2)


@pytest.mark.parametrize("span", SPANS)
def test_a_rise_is_the_difference_of_two_channels(tmp_path, span):
    rig = Rig(tmp_path, CATALYTIC)
    for minute in range(60):
        rig.scan(at(0, minute), inlet=320.5, outlet=360.75 if minute == 30 else 420.75, duct=4)
    rig.stop()
    with rig.read() as journal:
        [run] = check_trend([journal], ("cat", "temperature_rise"), *span).runs
    assert (min(each.low for each in run), max(each.high for each in run)) == pytest.approx((40.25, 100.25))
    assert sum(each.mean * each.usable for each in run) / 60 == pytest.approx(99.25)


@pytest.mark.parametrize("reading", [4.1, 0.3, 11, -2])
def test_the_design_pressure_is_at_midscale(tmp_path, reading):
    rig = Rig(tmp_path, CATALYTIC)
    rig.hold(at(0), at(0, 5), inlet=320, outlet=420, duct=reading)
    with rig.read() as journal:
        drawing = svg(channel_trend([journal], "duct", at(0), at(0, 5)), UTC)
    height = float(re.search(r'viewBox="0 0 \d+ (\d+)"', drawing)[1])
    assert float(re.fullmatch(r"M0 (\S+)H\d+", marks(drawing, "design"))[1]) == height / 2
    assert 0 < float(marks(drawing, "readings").split()[1]) < height


def test_a_checks_trend_holds_its_limit_means_deviation_shutdown_and_calibration(day):
    with Journal.open(day) as journal:
        trend = check_trend([journal], KEY, at(0), at(12))
    assert trend.limits == [(*seconds(at(0), at(12)), 787)]
    assert [each.value for each in trend.means] == [820, 771, 820, 820]
    assert (trend.deviations, trend.shutdowns) == ([seconds(at(3), at(6))], [seconds(at(2), at(3))])
    assert trend.missing == [seconds(at(6), at(8))]
    assert [each.at for each in trend.calibrations] == [at(10)]
    # The furnace stood at 100 degC while it was off, which must not flatten the rest.
    labels = [each.text for each in ElementTree.fromstring(svg(trend, UTC)).iterfind("{*}text")]
    assert min(int(label) for label in labels if label.isdigit()) >= 740


def test_checks_that_are_read_together_each_keep_their_own_periods_and_shutdowns(tmp_path):
    second = '[monitors.always]\nrule = "bbb-thermal"\ntemperature = "firebox"\nbaseline = { temperature = 815.0 }\n'
    rig, other = Rig(tmp_path, THERMAL + second), ("always", "temperature")
    rig.hold(at(0), at(2), firebox=820)
    rig.hold(at(2), at(3), firebox=100, running=0)
    rig.hold(at(3), at(4), firebox=820)
    with rig.read() as journal:
        found = courses([journal], [KEY, other], at(1), at(4) + timedelta(microseconds=1))
    assert [[each.mean for each in found[key].periods] for key in (KEY, other)] == [[820], [580]]
    assert (found[KEY].shutdowns, found[other].shutdowns) == ([seconds(at(2), at(3))], [])


def test_the_open_period_has_its_limit_and_its_shutdown(tmp_path):
    rig = Rig(tmp_path)
    rig.hold(at(0), at(0, 10), firebox=800)
    rig.hold(at(0, 10), at(0, 20), firebox=700, running=0)
    with rig.read() as journal:
        trend = check_trend([journal], KEY, at(0), at(1))
    assert trend.limits == [(*seconds(at(0), at(0, 20)), 787)]
    assert trend.shutdowns == [seconds(at(0, 10), at(0, 20))]


def test_successive_journals_are_drawn_in_the_last_ones_unit(tmp_path):
    (tmp_path / "next").mkdir()
    old, new = Rig(tmp_path), Rig(tmp_path / "next", THERMAL.replace("degC", "degF").replace("815.0", "1499"))
    old.hold(at(0), at(3), firebox=800)
    new.hold(at(6), at(9), firebox=1500)
    with old.read() as first, new.read() as second:
        trend = check_trend([first, second], KEY, at(0), at(9))
    assert [run[0].mean for run in trend.runs] == pytest.approx([1472, 1500])
    assert [each.value for each in trend.means] == [1472, 1500]
    assert trend.missing == [seconds(at(3), at(6))]


@given(st.lists(st.floats(-1e9, 1e9).map(lambda value: round(value, 6)), min_size=1, max_size=4))
def test_a_scale_holds_every_value_and_has_a_few_distinct_labels(values):
    scale = value_scale(values, None)
    assert scale.low < min(values) <= max(values) < scale.high
    assert 2 <= len({label for _, label in scale.ticks}) == len(scale.ticks) <= 7


def test_the_time_axis_skips_the_hour_that_the_clock_skips():
    start = datetime(2026, 3, 8, 6, tzinfo=UTC)
    ticks = time_ticks(start, start + timedelta(hours=4), ZoneInfo("America/Chicago"))
    assert [label for _, label in ticks] == ["Mar 8", "01:00", "03:00", "04:00", "05:00"]
    assert [time.timestamp() - start.timestamp() for time, _ in ticks] == [0, 3600, 7200, 10800, 14400]
