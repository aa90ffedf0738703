import json

import pytest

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
