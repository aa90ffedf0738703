import json
import subprocess
from decimal import Decimal

import pytest

from calibration.work import Point
from edge.errors import ConfigError
from edge.records import Baseline, Calibration
from tests.conftest import CPMS
from tests.mosquitto import Listener, Mosquitto, wait_for
from tests.rig import EMULATED, THERMAL, Rig, Running, at, configure

RENAMED = THERMAL.replace("firebox", "chamber")
IN_DEGF = THERMAL.replace('"degC"', '"degF"')
CHANGES = {
    "renamed": (RENAMED, {"chamber": 300}),
    "in another unit": (IN_DEGF.replace("815.0", "1499.0"), {"firebox": 572}),
    "in another unit, with the bare baseline left": (IN_DEGF, {"firebox": 572}),
    "with a lower baseline": (THERMAL.replace("815.0", "500.0"), {"firebox": 300}),
    "with a wider allowance": (THERMAL + "allowance = 400", {"firebox": 300}),
}


@pytest.mark.parametrize(("changed", "reading"), CHANGES.values(), ids=CHANGES)
def test_a_change_at_five_to_three_does_not_save_the_period(tmp_path, changed, reading):
    rig = Rig(tmp_path)
    rig.hold(at(0), at(2), firebox=800)
    rig.hold(at(2), at(2, 55), firebox=300)
    rig.stop(reconfigure=changed)
    rig.hold(at(2, 55), at(3), **reading)
    [period] = rig.averages()
    in_degc = (lambda value: (value - 32) / 1.8) if period.unit == "degF" else float
    assert (period.verdict, period.valid_hours) == ("deviation", 3)
    assert (in_degc(period.mean), in_degc(period.limit)) == pytest.approx((1900 / 3, 787))


def test_a_new_limit_applies_from_the_next_period_and_the_outlook_shows_the_old_until_then(tmp_path):
    rig = Rig(tmp_path)
    rig.hold(at(0), at(1), firebox=700)
    rig.stop(reconfigure=THERMAL.replace("815.0", "700.0"))
    rig.hold(at(1), at(2), firebox=700)
    assert [each.limit for each in rig.recorder.early_warnings.outlooks] == [787]
    rig.hold(at(2), at(6), firebox=700)
    assert [(each.limit, each.verdict) for each in rig.averages()] == [(787, "deviation"), (672, "ok")]


def test_a_mean_on_its_limit_stays_ok_across_a_change_of_unit(tmp_path):
    rig = Rig(tmp_path)
    rig.hold(at(0), at(1, 30), firebox=787)
    rig.stop(reconfigure=IN_DEGF.replace("815.0", '"815 degC"'))
    rig.hold(at(1, 30), at(6), firebox=1448.6)
    assert [each.verdict for each in rig.averages()] == ["ok", "ok"]
    assert rig.events("limit_loosened") == []


def test_a_monitor_that_is_taken_out_for_a_cold_hour_and_put_back_is_not_ok(tmp_path):
    rig = Rig(tmp_path)
    rig.hold(at(0), at(1), firebox=820)
    rig.stop(reconfigure=THERMAL.partition("[monitors")[0])
    rig.hold(at(1), at(2), firebox=300)
    rig.stop(reconfigure=THERMAL)
    rig.hold(at(2), at(3), firebox=820)
    assert [(each.verdict, each.why) for each in rig.averages()] == [("insufficient", "reconfigured")]


def test_asking_for_fewer_valid_hours_does_not_reach_back(tmp_path):
    rig = Rig(tmp_path)
    rig.hold(at(0), at(2), firebox="open")
    rig.stop(reconfigure=THERMAL + "min_valid_hours = 1")
    rig.hold(at(2), at(3), firebox=820)
    assert [each.verdict for each in rig.averages()] == ["insufficient"]


def test_another_name_does_not_put_a_sensor_back_in_control(tmp_path):
    rig = Rig(tmp_path)
    rig.hold(at(0), at(1), firebox=820)
    point = Point(reference=Decimal(800), reading=Decimal(890), error=Decimal(90), allowance=8, passed=False)
    rig.enter(at(1), Calibration(channel="firebox", at=at(1), by="tech-12", passed=False, points=(point,)))
    rig.stop(reconfigure=RENAMED)
    rig.hold(at(1), at(6), chamber=820)
    assert [each.verdict for each in rig.averages()] == ["insufficient"] * 2


LAXER = {
    IN_DEGF: "had to be at least 787 °C, and now only at least 764.6 °F (407 °C)",
    THERMAL.replace("815.0", "814.9"): "now only at least 786.9 °C",
    THERMAL.replace("baseline", "# baseline"): "now has no such limit",
    THERMAL.partition("[monitors")[0]: "now has no such limit",
    THERMAL.replace("rto]", "other]").replace("815.0", "700.0"): "now only at least 672 °C",
    THERMAL + "min_valid_hours = 1": "now needs less data",
    THERMAL.replace("815.0", "816.0"): None,
    THERMAL.replace("rto]", "other]"): None,
    RENAMED: None,
}


@pytest.mark.parametrize(("changed", "words"), LAXER.items(), ids=range(len(LAXER)))
def test_a_change_raises_an_alarm_only_if_it_is_laxer(tmp_path, changed, words):
    rig = Rig(tmp_path)
    rig.scan(at(0), firebox=820)
    rig.stop(reconfigure=changed)
    rig.start(at(1))
    assert [words in each.message for each in rig.events("limit_loosened")] == [True] * bool(words)


def test_a_baseline_in_the_file_that_a_record_supersedes_loosens_nothing(tmp_path):
    rig = Rig(tmp_path)
    rig.scan(at(0), firebox=820)
    rig.enter(
        at(0), Baseline(monitor="rto", check="temperature", value=850, unit="degC", effective=at(0), by="e")
    )
    rig.stop(reconfigure=IN_DEGF)
    rig.start(at(1))
    assert rig.events("limit_loosened") == []


def test_every_quantity_takes_a_unit(tmp_path):
    keys = """range = ["32 degF", "2192 °F"]
        design = "1112 degF"
        rated_max = "1373.15 K"
        max_correction = "9 degF"
        accuracy = { absolute = "3.6 degF" }
        partner = "second"
        partner_tolerance = "18 degF"
        [channels.second]
        unit = "degC"
        [channels.hot]
        sensor = "threshold"
        source = "second"
        above = "212degF"
        """
    text = (
        THERMAL.replace('"degC"\n', f'"degC"\n{keys}').replace("815.0", '"1500 degF"')
        + 'allowance = "45 degF"'
    )
    config = configure(tmp_path, text)
    box, [check] = config.channels["firebox"], config.checks
    assert (box.range, box.design, box.rated_max) == ((0, 1200), 600, 1100)
    assert (box.max_correction, box.accuracy.absolute, box.partner_tolerance) == (5, 2, 10)
    assert (config.thresholds["hot"].above, check.offset, check.exact_baseline) == (100, -25, "7340/9")


def test_a_rise_is_a_difference(tmp_path):
    text = THERMAL.partition("[monitors")[0] + (
        '[channels.outlet]\nunit = "degC"\n[monitors.cat]\nrule = "bbb-catalytic"\ninlet = "firebox"\n'
        'outlet = "outlet"\nbaseline = { inlet_temperature = "572 degF", temperature_rise = "90 degF" }'
    )
    assert [check.baseline for check in configure(tmp_path, text).checks] == [300, 50]


@pytest.mark.parametrize(
    ("given", "words"),
    [("1500 F", "'F'"), ("5 psi", "'psi'"), ("hot", "a number"), ("1,500 degF", "a number")],
)
def test_a_wrong_unit_is_refused_with_its_key(tmp_path, given, words):
    with pytest.raises(ConfigError, match=f"monitors.rto.baseline.temperature: .*{words}"):
        configure(tmp_path, THERMAL.replace("815.0", f'"{given}"'))


@pytest.mark.parametrize("part", ["a", ' "a.b" ', "'a'"])
@pytest.mark.parametrize("form", ["{} = 1", "[{}]", "x = {{ {} = 1 }}"])
def test_a_key_of_very_many_parts_is_refused_unread(tmp_path, part, form):
    with pytest.raises(ConfigError, match="line 2 has a key of over 32 parts"):
        configure(tmp_path, "\n" + form.format(".".join([part] * 100_000)))


def concerns(cpms):
    standing = json.loads(cpms("status", "--db", "journal.db", "--format", "json").stdout)["standing"]
    return {each["code"]: each for each in standing["concerns"]}


def test_on_the_real_command_a_bare_baseline_in_degf_is_an_alarm_and_doctor_spells_it_out(tmp_path, cpms):
    with Running(tmp_path) as recorder:
        recorder.stop()
    with Running(tmp_path, EMULATED.replace('"degC"', '"degF"')) as recorder:
        assert concerns(cpms)["limit_loosened"]["level"] == "alarm"
        doctor = [CPMS, "doctor", "--config", recorder.config, "--db", recorder.db]
        said = " ".join(subprocess.run(doctor, capture_output=True, text=True).stdout.split())
        assert "rto temperature must be at least 764.6 °F" in said
        cpms("acknowledge", "--db", recorder.db, "--by", "eng-1")
        assert "limit_loosened" not in concerns(cpms)


@pytest.mark.parametrize(
    "broken", ["site = ", EMULATED.replace("max31856", "max1"), EMULATED + "[mqtt]\nurl = 'x'"]
)
def test_a_configuration_that_does_not_load_gives_way_to_the_last_good_one(tmp_path, cpms, broken):
    with Running(tmp_path) as recorder:
        recorder.stop()
    with Running(tmp_path, broken, flags=["--fall-back"]) as recorder:
        assert "cpms.toml" in concerns(cpms)["configuration_refused"]["message"]
        assert recorder.glance().live.channels["firebox"].value == pytest.approx(820, abs=0.2)
        recorder.stop()
    cpms("run", "--config", recorder.config, "--db", recorder.db, status=2)
    with Running(tmp_path, flags=["--fall-back"]):
        assert "configuration_refused" not in concerns(cpms)


def test_with_no_journal_only_a_bad_link_can_be_left_out(tmp_path, cpms):
    (tmp_path / "bad.toml").write_text("site = ")
    cpms("run", "--config", "bad.toml", "--db", "journal.db", "--fall-back", status=2)
    with Running(tmp_path, EMULATED + "[mqtt]\nurl = 'x'", flags=["--fall-back"]):
        assert "without publishing" in concerns(cpms)["configuration_refused"]["message"]


def test_a_missing_password_file_stops_only_the_link_and_only_until_it_is_there(tmp_path, cpms, tool):
    with Mosquitto(tool("mosquitto"), tmp_path) as broker, Listener(broker.port) as heard:
        link = f'[mqtt]\nurl = "{broker.url}"\nusername = "rto-1"\npassword_file = "secret"'
        with Running(tmp_path, EMULATED + link):
            assert "password_file" in concerns(cpms)["link_unusable"]["message"]
            (tmp_path / "secret").write_text("word")
            wait_for(lambda: heard.payloads("/records/journal") and "link_unusable" not in concerns(cpms), 90)
