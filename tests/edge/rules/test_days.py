"""Subparts XXXX and U by the day, enclosures, flares and site-specific monitors."""

import pytest

from edge import times
from edge.actions.status import snapshot
from tests.conftest import ROOT
from tests.mosquitto import Listener, Mosquitto, wait_for
from tests.rig import EMULATED, THERMAL, Rig, Running, at

SLOW = THERMAL.replace('"1min"', '"15min"')
XXXX, U = (SLOW.replace("bbb-thermal", rule) for rule in ("xxxx-thermal", "u-thermal"))


def hold(rig, start, end, **readings):
    rig.hold(at(start), at(end), 900, **readings)


def days(rig, end=24):
    rig.hold(at(end), at(end, 1), firebox=0)
    return [(each.mean, each.operating_hours, each.valid_hours, each.verdict) for each in rig.averages()]


def example(name):
    return (ROOT / f"examples/{name}.toml").read_text().replace("America/Chicago", "UTC")


@pytest.mark.parametrize("text", [XXXX, U])
@pytest.mark.parametrize(("last", "verdict"), [(815, "ok"), (814.99, "deviation")])
def test_a_day_holds_the_baseline_itself(tmp_path, text, last, verdict):
    rig = Rig(tmp_path, text)
    hold(rig, 0, 23.75, firebox=815)
    hold(rig, 23.75, 24, firebox=last)
    assert [day[-1] for day in days(rig)] == [verdict]


@pytest.mark.parametrize(
    ("off", "dead", "verdict"), [(0, 6, "ok"), (0, 7, "insufficient"), (20, 1, "ok"), (21, 1, "insufficient")]
)
def test_an_xxxx_day_needs_three_quarters_of_its_operating_hours(tmp_path, off, dead, verdict):
    rig = Rig(tmp_path, XXXX)
    hold(rig, 0, dead, firebox="open")
    hold(rig, dead, 24 - off, firebox=820)
    hold(rig, 24 - off, 24, firebox=20, running=0)
    assert days(rig) == [(820, 24 - off, 24 - off - dead, verdict)]


def test_an_xxxx_hour_with_calibration_in_it_still_needs_four_quarters(tmp_path):
    rig = Rig(tmp_path, XXXX)
    hold(rig, 0, 0.25, firebox=(820, "calibration"))
    hold(rig, 0.25, 24, firebox=820)
    assert days(rig) == [(820, 24, 23, "ok")]


def test_days_short_of_data_raise_one_alarm_and_show_in_status(tmp_path):
    rig = Rig(tmp_path, XXXX)
    hold(rig, 0, 1, firebox=820)
    rig.stop()
    hold(rig, 73, 74, firebox=820)
    [event] = rig.events("insufficient_data")
    assert (event.level, event.start, event.end, event.check) == ("alarm", at(0), at(72), "temperature")
    with rig.read() as journal:
        concerns = snapshot(journal, at(74)).standing.concerns
    assert (at(48), at(72)) in [(each.start, each.end) for each in concerns if each.code == "insufficient"]


def test_a_day_short_of_data_reaches_a_subscriber(tmp_path, tool):
    with Mosquitto(tool("mosquitto"), tmp_path) as broker, Listener(broker.port) as heard:
        text = EMULATED.replace("bbb-", "xxxx-") + f'[mqtt]\nurl = "{broker.url}"\n'
        rig = Rig(tmp_path, text, "simulated")
        rig.scan(times.now() - 2 * times.DAY, firebox=820)
        rig.stop()
        with Running(tmp_path, text):
            wait_for(
                lambda: (
                    "insufficient_data" in [each["data"]["code"] for each in heard.payloads("/records/event")]
                )
            )
            wait_for(
                lambda: (
                    "insufficient" in [each["data"]["verdict"] for each in heard.payloads("/records/average")]
                )
            )


def test_a_day_starts_at_the_same_standard_time_across_a_change_of_clocks(tmp_path):
    rig = Rig(tmp_path, XXXX.replace('"UTC"', '"America/Chicago"') + 'day_start = "06:00"')
    noon = 24 * 152 + 12  # 31 October, 06:00 standard time; the clocks go back that night
    hold(rig, noon, noon + 48.25, firebox=820)
    assert [(each.start, each.end) for each in rig.averages()] == [
        (at(noon), at(noon + 24)),
        (at(noon + 24), at(noon + 48)),
    ]


@pytest.mark.parametrize(("text", "mean"), [(XXXX, 850), (U, 820)])
def test_xxxx_weighs_hours_alike_and_subpart_u_weighs_readings_alike(tmp_path, text, mean):
    rig = Rig(tmp_path, text)
    hold(rig, 0, 1, firebox=800)
    hold(rig, 1, 1.25, firebox=900)
    hold(rig, 1.25, 24, firebox=20, running=0)
    assert days(rig) == [(mean, 2, 2, "ok")]


@pytest.mark.parametrize(
    ("operating", "lost", "flag", "setting", "verdict"),
    [
        (3, 2, "missing", "", "ok"),
        (3, 3, "missing", "", "insufficient"),
        (4, 1, "missing", "", "ok"),
        (4, 2, "missing", "", "insufficient"),
        (24, 7, "missing", "", "insufficient"),
        (24, 7, (820, "out_of_control"), "", "insufficient"),
        (24, 7, "open", "", "ok"),
        (24, 24, "open", "", "insufficient"),
        (24, 7, "open", "excuse_breakdowns = false", "insufficient"),
        (24, 7, (820, "maintenance"), "excuse_breakdowns = false", "ok"),
    ],
)
def test_subpart_u_has_its_own_data_test(tmp_path, operating, lost, flag, setting, verdict):
    rig = Rig(tmp_path, U + setting)
    hold(rig, 0, lost, firebox=flag)
    hold(rig, lost, operating, firebox=820)
    hold(rig, operating, 24, firebox=20, running=0)
    assert [day[-1] for day in days(rig)] == [verdict]


@pytest.mark.parametrize("text", [XXXX, U])
def test_a_day_is_warned_of_with_the_mean_that_would_save_it(tmp_path, text):
    rig = Rig(tmp_path, text.replace('"15min"', '"1min"'))
    rig.hold(at(0), at(2), firebox=815)
    rig.hold(at(2), at(2, 20), firebox=700)
    [warning] = rig.events("early_warning")
    assert (warning.end, warning.needed_mean) == (at(24), pytest.approx(815 + 115 / (1440 - 121)))


@pytest.mark.parametrize(
    ("reference", "pascals", "fpm", "verdict"),
    [
        ("", (6.97, 6.97), 399.87, "ok"),  # 200 x sqrt(6.97 / 1.7436)
        ("reference = { pressure = 2, velocity = 210 }", (2, 2), 210, "ok"),
        ("reference = { pressure = 2, velocity = 210 }", (0.5, 3.92), 199.5, "deviation"),  # 105 and 294
        ("reference = { pressure = 2, velocity = 210 }", (-8, -8), -420, "deviation"),  # air flows out
        ("reference = { pressure = -2, velocity = 210 }", (-8, -8), 420, "ok"),
    ],
)
def test_face_velocity_is_derived_reading_by_reading(tmp_path, reference, pascals, fpm, verdict):
    rig = Rig(tmp_path, example("enclosure") + reference)
    hold(rig, 0, 12, draft=pascals[0])
    hold(rig, 12, 24.25, draft=pascals[1])
    assert [(each.mean, each.unit, each.verdict) for each in rig.averages()] == [(fpm, "fpm", verdict)]


def test_a_measured_face_velocity_keeps_its_unit(tmp_path):
    text = SLOW.replace("bbb-thermal", "xxxx-enclosure").replace("degC", "m/s")
    rig = Rig(
        tmp_path,
        text.replace("{ temperature = 815.0", "{ face_velocity = 1.02").replace(
            "temperature =", "velocity ="
        ),
    )
    hold(rig, 0, 24, firebox=1.01)
    assert days(rig) == [(1.01, 24, 24, "deviation")]


def test_one_reading_without_a_pilot_flame_is_a_deviation_and_a_dead_relay_is_not_ok(tmp_path):
    rig, others = Rig(tmp_path, example("elastomer")), {"firebox": 800, "condenser_exit": 4}
    rig.hold(at(0), at(1, 30), **others)
    rig.hold(at(1, 30), at(1, 31), pilot=0, **others)
    rig.hold(at(1, 31), at(2), **others)
    rig.hold(at(2), at(3), pilot="timeout", **others)
    rig.hold(at(3), at(4), pilot=0, running=0, **others)
    assert [each.verdict for each in rig.averages("pilot")] == ["ok", "deviation", "insufficient", "idle"]
    [warning] = rig.events("early_warning")
    assert warning.message == "flare pilot has been off while operating; it must be always on."


@pytest.mark.parametrize(("period", "count"), [("1h", 24), ("3h", 8), ("24h", 1)])
def test_a_site_specific_monitor_takes_any_channel_bound_and_period(tmp_path, period, count):
    rig = Rig(tmp_path, example("absorber").replace('period = "3h"', f'period = "{period}"'))
    hold(rig, 0, 23.75, liquid=90, bypass=0)
    hold(rig, 23.75, 24.25, liquid=89.9, bypass=1)
    assert [each.verdict for each in rig.averages("liquid")] == ["ok"] * (count - 1) + ["deviation"]
    assert [each.verdict for each in rig.averages("bypass")] == ["ok"] * 23 + ["deviation"]


@pytest.mark.parametrize(("step", "verdict"), [(0, "ok"), (0.1, "deviation")])
def test_subpart_u_holds_a_catalyst_and_a_condenser_to_their_baselines_themselves(tmp_path, step, verdict):
    text = example("catalytic").replace("bbb-catalytic", "u-catalytic")
    text = "\n".join(line for line in text.splitlines() if "_pressure =" not in line)
    condenser = '\n[monitors.condenser]\nrule = "u-control"\nmaximum = "exit"\nbaseline = { exit = 7.5 }'
    rig = Rig(tmp_path, f'{text}{condenser}\n[channels.exit]\nunit = "degC"')
    readings = {"bed_inlet": 315 - step, "bed_outlet": 385 - 2 * step, "exit": 7.5 + step}
    hold(rig, 0, 24.25, pressure_in=10, pressure_out=5, **readings)
    assert [(each.check, each.limit, each.verdict) for each in rig.averages()] == [
        ("inlet_temperature", 315, verdict),
        ("temperature_rise", 70, verdict),
        ("exit", 7.5, verdict),
    ]
