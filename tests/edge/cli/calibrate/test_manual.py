"""The commands that need no recorder."""

import ctypes.util
import json
import re
import subprocess
from datetime import timedelta

import pytest
from click.testing import CliRunner

from edge import times
from edge.actions.status import snapshot
from edge.cli.calibrate import command
from edge.errors import ConfigError, CpmsError
from edge.journal.reader import Journal
from edge.journal.verify import verify
from edge.records import Calibration
from tests.rig import DEVICE, EMULATED, THERMAL, Rig, at, configure

WHO = ("--by", "tech-12", "--reference", "DB-7")


class Desk:
    def __init__(self, folder):
        self.folder, self.db = folder, folder / "journal.db"
        self.configure(THERMAL)

    def configure(self, text):
        (self.folder / "cpms.toml").write_text(text)

    def channel(self, keys):
        self.configure(f"{DEVICE}[channels.firebox]\n{keys}")

    def run(self, *arguments, status=0):
        env = {"CPMS_CONFIG": str(self.folder / "cpms.toml"), "CPMS_DB": str(self.db)}
        done = CliRunner().invoke(command, list(map(str, arguments)), env=env)
        if isinstance(done.exception, CpmsError):
            assert status == 2, done.exception
            return str(done.exception)
        assert isinstance(done.exception, SystemExit | None), done.exc_info
        assert done.exit_code == status, done.output
        return done.output

    def record(self, *points, more=(), status=0):
        flags = [part for point in points for part in ("--point", point)]
        return self.run("record", "firebox", *WHO, *flags, *more, status=status)

    def records(self):
        with Journal.open(self.db) as journal:
            verify(journal)
            return [entry.data for entry in journal.walk(Calibration)]

    def concerns(self):
        with Journal.open(self.db) as journal:
            return {each.code for each in snapshot(journal, times.now()).standing.concerns} - {"stale"}


@pytest.fixture
def desk(tmp_path):
    return Desk(tmp_path)


def ago(days):
    return ("--at", times.iso(times.now() - timedelta(days=days)))


@pytest.mark.parametrize(
    ("keys", "edge", "past"),
    [
        ('unit = "degC"', "815.3:823.453", "815.3:823.45300000000000000001"),
        ('unit = "degC"', "20.1:19.6", "20.1:19.59"),
        ('unit = "degC"', "-80:-80.8", "-80:-80.81"),
        ('unit = "degF"', "1472:1486.4", "1472:1486.41"),  # 800 °C; 1 % of 1472 would be 14.72
        ('unit = "degF"', "32:32.9", "32:32.91"),
        ('unit = "K"', "1073.15:1081.15", "1073.15:1081.16"),
        ('unit = "inH2O"', "-0.3:-0.4", "-0.3:-0.401"),
        ('unit = "Pa"', "0:24.908891", "0:24.908892"),
        ('unit = "lb/h"', "0.7:0.77", "0.7:0.629"),
        ('unit = "scfm"', "500:450", "500:550.1"),
        ('unit = "ppm"\nrange = [0, 200]\naccuracy = { percent_of_span = 2.5 }', "0:5", "160:154.9"),
        ('unit = "degC"\naccuracy = { percent = 0.75, absolute = 2.2 }', "800:806", "800:806.01"),
        ('unit = "degC"\naccuracy = { percent = 0.75, absolute = 2.2 }', "100:101", "100:101.01"),
    ],
)
def test_limits_are_exact_at_the_edge(desk, keys, edge, past):
    desk.channel(keys)
    desk.record(edge, past, status=1)
    assert [point.passed for point in desk.records()[0].points] == [True, False]


def test_the_installed_command_creates_the_journal_and_exits_1_on_a_failure(tmp_path, cpms):
    configure(tmp_path, THERMAL)
    flags = ("--config", "cpms.toml", "--db", "new.db", *WHO, "--point", "-10:-10.6")
    assert "FAILED" in cpms("calibrate", "record", "firebox", *flags, status=1).stdout
    assert "ALARM   firebox is out of control" in cpms("status", "--db", "new.db").stdout


@pytest.mark.parametrize(
    ("points", "more", "codes"),
    [
        (("700:700", "900:900"), ("--uncertainty", "1.75", "--expires", "2999-01-01"), []),
        (("700:700", "900:900"), ("--uncertainty", "1.76", "--expires", "2999-01-01"), ["reference_coarse"]),
        (("815:815",), ("--uncertainty", "1", "--expires", "2020-01-01"), ["reference_expired"]),
        (("700:700", "814:814"), (), ["reference_unstated", "not_bracketed"]),
    ],
)
def test_a_doubtful_check_passes_with_warnings_that_stay_on_record(desk, points, more, codes):
    said = desk.record(*points, more=more)
    [check] = desk.records()
    assert [warning.code for warning in check.warnings] == codes
    assert all(warning.message in said for warning in check.warnings)


def test_a_retest_that_avoids_the_failed_level_and_an_analyzer_without_zero_are_warned_of(desk):
    desk.channel('unit = "ppm"\nrange = [0, 200]\naccuracy = { absolute = 5 }')
    desk.record("0:9", "160:160", status=1)
    desk.record("160:160")
    first, second = ({warning.code for warning in check.warnings} for check in desk.records())
    assert second - first == {"failure_not_retested", "no_zero_and_span"}


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("firebox", "--point", "800"), "the reference and the reading"),
        (("firebox", "--point", "1,200:801"), "could mean 1200 or 1.200"),
        (("firebox", "--point", "nan:1"), "not a usable number"),
        (("firebox", "--point", "1:1e9"), "not a usable number"),
        (("firebox", "--point", "-300:-300"), "absolute zero"),
        (("firebox", *["--point", "1:1"] * 21), "at most 20"),
        (("firebox", "--point", "1:1", "--at", "2999-01-01T00:00"), "in the future"),
        (("firebox", "--point", "1:1", "--at", "2026-01-01"), "time of day"),
        (("firebox", "--point", "1:1", "--by", " "), "printable"),
        (("firebx", "--point", "1:1"), "Did you mean 'firebox'"),
        (("running", "--point", "1:1"), "on/off"),
    ],
)
def test_a_mistake_is_explained_and_nothing_is_written(desk, arguments, words):
    assert words in desk.run("record", *WHO, *arguments, status=2)
    assert not desk.db.exists()


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ("accuracy = { percent = 2, absolute = 1 }", "accuracy: is looser than the rule"),
        ("accuracy = 0.5", "accuracy: is a table"),
        ("accuracy = {}", "accuracy: is empty"),
        ("accuracy = { percnt = 1 }", "Did you mean 'percent'"),
        ("accuracy = { absolute = -1 }", "above 0"),
        ("accuracy = { percent_of_span = 1 }", "needs the channel's range"),
        ('check_every = "6m"', "check_every: cannot be '6m'"),
    ],
)
def test_a_mistake_in_the_plan_names_its_key(tmp_path, keys, words):
    with pytest.raises(ConfigError, match=words):
        configure(tmp_path, f'{DEVICE}[channels.firebox]\nunit = "degC"\n{keys}')


def test_an_analyzer_needs_its_limit_and_a_live_check_its_recorder(desk):
    assert "No recorder is running" in desk.run("check", "firebox", *WHO, "--point", 800, status=2)
    desk.channel('unit = "ppm"')
    assert "accuracy = {" in desk.record("0:0", status=2)


def test_a_second_sensor_can_put_a_channel_out_of_control_but_not_bring_it_back(desk):
    desk.channel('unit = "degF"')
    desk.run("validate", "firebox", *WHO, "--point", "1500:1530.06")  # 16.7 °C is 30.06 °F
    assert "out_of_control" not in desk.concerns()
    desk.run("validate", "firebox", *WHO, "--point", "1500:1530.07", status=1)
    desk.run("validate", "firebox", *WHO, "--point", "1500:1500")
    assert "out_of_control" in desk.concerns()
    assert "back in control" in desk.record("1500:1500")
    assert desk.concerns() == set()


def test_an_enclosure_past_ten_percent_of_method_2_needs_recalibrating(desk):
    desk.channel('unit = "fpm"')
    desk.run("compare", "firebox", *WHO, "--point", "210:231")
    desk.run("compare", "firebox", *WHO, "--point", "210:231.1", status=1)
    assert "out_of_control" in desk.concerns()


def test_an_enclosure_watched_by_its_pressure_is_compared_in_velocity(desk):
    desk.channel(
        'unit = "inH2O"\ndecimals = 5\n[monitors.booth]\nrule = "xxxx-enclosure"\npressure = "firebox"'
    )
    assert "both face velocities" in desk.run("compare", "firebox", *WHO, "--point", "210", status=2)
    assert "ft/min" in desk.run("compare", "firebox", *WHO, "--point", "210:231")
    states = {row["activity"]: row["state"] for row in json.loads(desk.run("due", "--format", "json"))}
    assert states == {"comparison": "ok", "inspection": "never"}


def test_a_failed_inspection_needs_words_and_warns_until_one_passes(desk):
    assert "--note" in desk.run("inspect", "firebox", "--by", "tech-12", "--fail", status=2)
    desk.run("inspect", "firebox", "--by", "tech-12", "--fail", "--note", "corroded lug", status=1)
    assert desk.concerns() == {"inspection_failed", "never_checked"}
    desk.run("inspect", "firebox", "--by", "tech-12", "--pass")
    assert desk.concerns() == {"never_checked"}


def test_a_maintenance_hold_needs_a_reason_and_lasts_until_released(desk):
    assert "--reason" in desk.run("hold", "firebox", "--by", "tech-12", status=2)
    desk.run("hold", "firebox", "--by", "tech-12", "--reason", "new thermowell")
    assert "on_hold" in desk.concerns()
    desk.run("release", "firebox", "--by", "tech-7")
    assert "on_hold" not in desk.concerns()
    assert "not on hold" in desk.run("release", "firebox", "--by", "tech-7", status=2)


def test_history_shows_drift_and_when_it_would_reach_the_limit_until_the_sensor_is_replaced(desk):
    desk.record("800:804", more=ago(10))
    desk.record("800:801", more=ago(100))  # found in a drawer, and entered last
    [past] = json.loads(desk.run("history", "firebox", "--format", "json"))
    assert [each["drift"] for each in past["records"]] == [None, 3]
    assert past["trend"]["per_30_days"] == pytest.approx(1, rel=1e-3)
    ahead = times.parse_time(past["trend"]["reaches_limit"], None) - times.now()
    assert ahead / times.DAY == pytest.approx(110, abs=0.1)
    assert "drifts +1 °C in 30 days" in desk.run("history")
    desk.run("replace", "firebox", "--by", "tech-12", "--serial", "B200")
    [due] = json.loads(desk.run("due", "--format", "json"))
    assert (due["state"], due["why"]) == ("overdue", "the sensor was replaced")
    desk.record("800:799")
    assert json.loads(desk.run("history", "firebox", "--format", "json"))[0]["trend"] is None
    assert desk.records()[-1].sensor.serial == "B200"
    assert "every 12 months" in desk.run("due")
    desk.record("800:803", more=ago(40))
    assert desk.records()[-1].sensor.serial == ""


def test_a_certificate_stands_alone_and_keeps_text_as_text(desk):
    desk.record("700.0:707.10", "900:900", more=("--note", "<i>bent</i> {{ 1 + 1 }}"), status=1)
    page = desk.run("certificate", "firebox")
    with Journal.open(desk.db) as journal:
        digest = journal.hash_at(next(journal.walk(Calibration)).seq).hex()
    for words in (
        "707.10",
        "+7.10",
        "±7<",
        "FAIL",
        "tech-12",
        "DB-7",
        digest,
        "&lt;i&gt;bent&lt;/i&gt; {{ 1 + 1 }}",
    ):
        assert words in page
    assert not re.search(r"src=|href=|url\(", page)
    assert "already exists" in desk.run("certificate", "firebox", "--output", desk.db, status=2)
    assert "no check numbered 1" in desk.run("certificate", "firebox", "--record", 1, status=2)


def test_a_late_failure_says_which_verdicts_it_took_away(desk):
    rig = Rig(desk.folder)
    rig.hold(at(0), at(3), firebox=700)
    rig.stop()
    said = desk.record("800:809", more=("--at", times.iso(at(1, 30))), status=1)
    assert "1 period was revised: 1 from deviation to insufficient." in said


def test_a_time_that_the_clocks_repeat_needs_its_offset(desk):
    desk.configure(THERMAL.replace("UTC", "America/Chicago"))
    assert "not one moment" in desk.record("800:801", more=("--at", "2025-11-02T01:30"), status=2)
    desk.record("800:801", more=("--at", "2025-11-02T01:30-06:00"))
    assert [times.iso(each.at) for each in desk.records()] == ["2025-11-02T07:30:00Z"]


def test_a_certificate_named_pdf_is_one(tmp_path, cpms, tool):
    pdftotext = tool("pdftotext")
    if not ctypes.util.find_library("pangoft2-1.0"):
        pytest.skip("Pango is not installed")
    (tmp_path / "cpms.toml").write_text(EMULATED)
    places = ("firebox", "--db", "j.db")
    cpms(
        "calibrate",
        "record",
        *places,
        "--config",
        "cpms.toml",
        "--by",
        "<tech-12>",
        "--reference",
        "DB-7",
        "--point",
        "1292 F:1301 F",
    )
    cpms("calibrate", "certificate", *places, "--output", "x.PDF")
    text = " ".join(
        subprocess.check_output([pdftotext, "-layout", tmp_path / "x.PDF", "-"], text=True).split()
    )
    assert "700 705 +5 ±7 pass" in text
    assert "<tech-12> (name as typed)" in text
    assert (
        "cannot be a .docx"
        in cpms("calibrate", "certificate", *places, "--output", "x.docx", status=2).stderr
    )
