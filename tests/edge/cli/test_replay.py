import html
import json
import re
import subprocess

import pytest

from tests.conftest import CPMS

CONFIG = """
site = "plant-1"
device = "rto-1"
timezone = "America/Chicago"
[channels.firebox]
unit = "degC"
[channels.running]
unit = "state"
"""


@pytest.fixture
def replay(cpms, save):
    def run(content, *flags, status=0):
        config = save(CONFIG.encode("utf-16"), "cpms.toml")
        return cpms("replay", save(content), "--config", config, "--db", "out.db", *flags, status=status)

    return run


def test_the_flags_reach_the_journal_and_the_summary_counts_each_flag(replay, cpms):
    content = "When;TT-1\n03/04/2026 10:00;1.472\n03/04/2026 10:01;I/O Timeout\n03/04/2026 10:02;2.500\n?;1\n"
    flags = "--map firebox=TT-1 --without running --unit firebox=°F --date-order mdy --decimal comma"
    done = replay(content, *flags.split(), "--marker=2500=over_range", "--tz=UTC-05:00", "--skip-bad-rows")
    assert "1 bad, 1 over_range" in done.stdout
    assert "converted from °F to °C" in done.stderr
    rows = json.loads(cpms("export", "readings", "--db", "out.db", "--format", "json").stdout)
    assert [(row["time"], row["value"], row["quality"]) for row in rows if row["channel"] == "firebox"] == [
        ("2026-03-04T15:00:00Z", 800, "ok"),
        ("2026-03-04T15:01:00Z", None, "bad"),
        ("2026-03-04T15:02:00Z", None, "over_range"),
    ]
    assert {row["quality"] for row in rows if row["channel"] == "running"} == {"missing"}


def test_a_fault_in_the_last_row_leaves_nothing_behind(replay, tmp_path):
    rows = "".join(f"2026-03-14 10:{n // 60:02}:{n % 60:02},800,1\n" for n in range(3000))
    done = replay(f"time,firebox,running\n{rows}2062-03-14 11:00:00,800,1\n", status=2)
    assert "line 3002" in done.stderr
    assert sorted(path.name for path in tmp_path.iterdir()) == ["cpms.toml", "log.csv"]


def test_text_from_a_file_cannot_steer_the_terminal(replay):
    done = replay("time,firebox,running\n2026-03-14 10:00,[red]\x1b[2J,1\n")
    assert "[red]\\x1b[2J" in done.stderr
    assert "Every reading of firebox is flagged" in done.stdout


@pytest.mark.parametrize(
    ("flag", "message"),
    [
        ("--map=firebx=a", "Did you mean 'firebox'"),
        ("--map=firebox", "write CHANNEL=COLUMN"),
        ("--tz=Chicago", "there is no zone 'Chicago'"),
        ("--unit=firebox=Pa", "'Pa' cannot feed channel firebox"),
    ],
)
def test_a_mistaken_flag_is_explained(replay, flag, message):
    assert message in replay("time,firebox,running\n2026-03-14 10:00,800,1\n", flag, status=2).stderr


MONITOR = """
[monitors.rto]
rule = "bbb-thermal"
temperature = "firebox"
operating = "running"
baseline = { temperature = 815.0 }
"""
TRUST = "the source's own averaging was taken on trust"


def hourly(values, form="2026-03-17T{:02}:00-06:00"):
    """A value of None leaves its hour out, and one of 0 is an hour in which the process was off."""
    rows = (
        f"{form.format(hour)},{value},{int(value > 0)}\n"
        for hour, value in enumerate(values)
        if value is not None
    )
    return "time,firebox,running\n" + "".join(rows)


@pytest.fixture
def judged(cpms, save):
    def run(content, *flags, status=0, more=""):
        config = save(CONFIG + MONITOR + more, "cpms.toml")
        return cpms("replay", save(content), "--config", config, "--db", "out.db", *flags, status=status)

    return run


def exported(cpms, what):
    return json.loads(cpms("export", what, "--db", "out.db", "--format", "json").stdout)


def test_hourly_means_are_judged_and_every_output_says_that_they_were_trusted(judged, cpms, tmp_path):
    values = [700, 701, 702, 820, None, 830, 0, 0, 0, 810, None, None, 790, 0, 780]
    assert TRUST in judged(hourly(values), "--means", "1h").stdout
    periods = exported(cpms, "averages")
    assert [(row["verdict"], row["mean"], row["operating_hours"], row["valid_hours"]) for row in periods] == [
        ("deviation", 701, 3, 3),
        ("ok", 825, 3, 2),
        ("idle", None, 0, 0),
        ("insufficient", 810, 3, 1),
        ("deviation", 785, 2, 2),
    ]
    assert {row["reason"] for row in periods if row["verdict"] in ("ok", "deviation")} == {TRUST}
    assert {(row["reason"], row["operating_minutes"]) for row in exported(cpms, "hours") if row["valid"]} == {
        (TRUST, 60)
    }
    dates = ("--from", "2026-03-17", "--to", "2026-03-17")
    for command in (["verify"], ["status"], ["export", "readings"], ["report", *dates, "--format", "csv"]):
        done = subprocess.run(
            [CPMS, *command, "--db", "out.db"], cwd=tmp_path, capture_output=True, text=True
        )
        assert TRUST in (done.stderr if "export" in command else done.stdout), command
    cpms("report", "--db", "out.db", *dates, "-o", "report.html")
    assert TRUST in html.unescape((tmp_path / "report.html").read_text())
    [monitor] = json.loads(cpms("report", "--db", "out.db", *dates, "--format", "json").stdout)["monitors"]
    assert (monitor["operating_hours"], monitor["deviation_hours"], monitor["downtime_hours"]) == (11, 5, 3)


@pytest.mark.parametrize(
    ("means", "form", "message"),
    [
        ("3h", "2026-03-17 {:02}:00", "--means cannot be '3h'"),
        (
            "1h",
            "2026-03-17 {:02}:30",
            "A row is of 2026-03-17 00:30 CDT, but with --means each must begin a whole 1 h",
        ),
    ],
)
def test_means_that_are_not_of_the_sites_hours_are_refused(judged, tmp_path, means, form, message):
    assert message in judged(hourly([800, 801], form), "--means", means, status=2).stderr
    assert not (tmp_path / "out.db").exists()


def test_a_value_that_never_moves_is_named_as_it_was_written_in_the_summary_and_on_the_report(judged, cpms):
    rows = (f"2026-03-17 {n // 6:02}:{n % 6}0,{1888.8 if n < 18 else 70},{int(n < 18)}\n" for n in range(36))
    content = "time,firebox (°F),running\n" + "".join(rows)
    words = "Channel firebox stood at exactly 1888.8 for 3 h"
    assert words not in judged(content, "--preview", "--marker", "1888.8=ok").stdout
    assert "18 bad" in judged(content, "--preview", "--marker", "1888.8=bad").stdout
    summary = judged(content).stdout
    assert words in summary and "--marker 1888.8=bad" in summary and "exactly 70" not in summary
    for day, expected in (("2026-03-17", [words]), ("2026-03-18", [])):
        report = json.loads(
            cpms("report", "--db", "out.db", "--from", day, "--to", day, "--format", "json").stdout
        )
        assert [each["message"][: len(words)] for each in report["cautions"]] == expected


def test_a_preview_records_nothing_and_the_settings_that_it_prints_replace_the_flags(judged, cpms, tmp_path):
    rows = (f"17/03/2026 10:0{n // 2};OX-{n % 2};{1472 + 9 * n};{n % 3}\n" for n in range(6))
    content = "When;Unit ID;TT-1;Q\n" + "".join(rows)
    assert (
        "--where 'Unit ID=OX-0'"
        in judged(content, "--preview", "--map=firebox=TT-1", "--without=running", status=2).stderr
    )
    flags = "--map=firebox=TT-1 --without=running --unit=firebox=F --quality-column=Q --good-quality=0 --good-quality=1"
    shown = judged(content, "--preview", *flags.split(), "--where", "Unit ID=OX-0", "--tz", "UTC").stdout
    assert re.search(r"2026-03-17 05:00:00 CDT +800.00 +missing\s+2026-03-17 05:01:00 CDT +bad", shown)
    assert "do not count where column 'Q' is '2'" in shown
    assert sorted(path.name for path in tmp_path.iterdir()) == ["cpms.toml", "log.csv"]
    judged(content, "--where", "Unit ID=OX-1", more=shown[shown.index("[replay]") :].split("\n\n")[0])
    assert [row["value"] for row in exported(cpms, "readings") if row["channel"] == "firebox"] == [
        805,
        815,
        None,
    ]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ('mean = "1h"', "replay.mean: unknown key. Did you mean 'means'?"),
        ('tz = "Chicago"', "replay.tz: there is no zone 'Chicago'"),
        ('marker = { E1 = "broken" }', "replay.marker: cannot be"),
    ],
)
def test_a_mistaken_setting_is_explained(judged, line, message):
    assert message in judged(hourly([800]), status=2, more=f"[replay]\n{line}").stderr


def test_only_a_long_export_shows_progress(judged, cpms):
    start = 1_773_792_000
    judged("time,firebox,running\n" + "".join(f"{start + n},{800 + n % 9},1\n" for n in range(60_000)))
    done = cpms("export", "readings", "--db", "out.db")
    assert len(done.stdout.splitlines()) == 120_001
    assert re.fullmatch(r"(Exporting: \d+%\n){2,}Exporting: 100%\n", done.stderr)
    assert not cpms("export", "readings", "--db", "out.db", "--to", "2026-03-18T01:00Z").stderr
