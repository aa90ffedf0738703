"""Which clock is believed: the real loop on a scripted clock, and the real command under libfaketime."""

import json
import os
from datetime import datetime, timedelta
from pathlib import Path

import pytest

from edge.actions.status import snapshot
from edge.errors import InputError
from edge.journal import downsampling
from edge.journal.reader import Journal
from edge.journal.verify import verify
from edge.records import Average
from edge.records.batch import Batch
from edge.records.clock import ClockStatement, Timestamps
from edge.rules.timeline import Timeline
from edge.store.clock_watch import Boot
from edge.times import DAY, EPOCH, HOUR, SECOND
from tests.mosquitto import wait_for
from tests.reporting import figures, report
from tests.rig import EMULATED, THERMAL, Rig, Running, at, configure
from tests.simulated import ScriptedClock, run


class Script(ScriptedClock):
    """At each of its minutes, it takes a step, a new temperature, a time server's word or a person's."""

    def __init__(self, start, minutes, script):
        super().__init__(start, minutes, {}, script.get(0) == "server")
        self.script, self.heat = dict(script), 820

    def wait(self, seconds, jobs):
        self.elapsed_s += seconds if seconds < 5 else 60 - self.now_s() % 60
        if self.elapsed_s >= self.end_s:
            self.service.stop()
        job = None
        for minute in [minute for minute in self.script if minute * 60 <= self.elapsed_s]:
            for act in (lambda acts: acts if isinstance(acts, tuple) else [acts])(self.script.pop(minute)):
                if isinstance(act, timedelta):
                    self.start_s, self.synchronized = self.start_s + act.total_seconds(), False
                elif isinstance(act, int):
                    self.heat = act
                elif act == "server":
                    self.synchronized = True
                else:
                    job = lambda said=act: self.service._enter([("clock_statement", {"by": "op-1", **said})])  # noqa: E731
        self.board.set("firebox", self.heat)
        return job


PERSON = {}


@pytest.fixture
def device(tmp_path):
    class Device:
        db, boots = tmp_path / "journal.db", 0

        def boot(self, start, hours, script=(), battery=False):
            configure(tmp_path, EMULATED.replace('"1s"', '"5min"'))
            self.boots += 1
            run(tmp_path, Script(start, hours * 60 + 0.5, dict(script)), boot=Boot(str(self.boots), battery))

        def verdicts(self):
            """By the hour at which each period starts, leaving out those that never held anything."""
            with Journal.open(self.db) as journal:
                verify(journal)
                periods = [entry.data for entry in journal.figures(Average)]
            return {
                (each.start - at(0)) // HOUR: each.verdict for each in periods if each.why != "too_few_hours"
            }

        def concerns(self, now):
            with Journal.open(self.db) as journal:
                return {each.code: each.message for each in snapshot(journal, now).standing.concerns}

        def timestamps(self):
            with Journal.open(self.db) as journal:
                return [entry for entry in Timeline(journal).holding.values() if entry.data.start]

    return Device()


def test_a_day_ahead_does_not_stand_in_for_the_day_that_follows(device):
    device.boot(at(0), 30, {0: "server", 179.5: DAY, 359.5: -DAY, 1600: 500})
    verdicts = device.verdicts()
    assert (verdicts[0], verdicts[6], verdicts[27]) == ("ok", "ok", "deviation")
    assert 3 not in verdicts
    assert "`cpms clock confirm --by NAME`" in device.concerns(at(30))["clock_doubt"]


@pytest.mark.parametrize("witness", ["server", PERSON], ids=["time server", "person"])
def test_once_the_clock_is_known_readings_count_at_their_true_time(device, witness):
    device.boot(at(0), 9, {0: "server", 179.5: (DAY, 700), 359.5: (-DAY, 820), 400: witness})
    assert {hour: verdict for hour, verdict in device.verdicts().items() if verdict != "insufficient"} == {
        0: "ok",
        3: "deviation",
        6: "ok",
    }
    assert "clock_doubt" not in device.concerns(at(9))
    with Journal.open(device.db) as journal:
        for days in (0.05, 2, 30):  # from scans, minutes and hours
            found = downsampling.buckets(
                journal, downsampling.Quantity("firebox", "degC"), at(4), at(4) + days * DAY
            )
            cold = [each for each in found if each.low is not None and each.low < 710]
            assert cold and max(each.first_s for each in cold) < at(6).timestamp()


def test_a_boot_at_the_last_saved_time_is_not_compliance_for_the_outage(device):
    device.boot(at(-3), 3)
    device.boot(at(0, 1), 4, {180: 9 * HOUR})
    assert device.verdicts() == {-3: "ok", 0: "insufficient"}
    assert "stamped 2026-06-01 00:01 to 03:0" in device.concerns(at(13))["clock_doubt"]


def test_a_time_server_moves_them_and_says_that_a_verdict_has_gone(device):
    device.boot(at(-3), 3)
    device.boot(at(0, 1), 4, {180: (9 * HOUR, "server")})
    assert device.verdicts() == {-3: "ok", 9: "ok"}
    assert "9 h behind" in device.concerns(at(13))["clock_corrected"]


def test_the_usual_step_just_after_a_boot_needs_nobody(device):
    device.boot(at(-3), 3)
    device.boot(at(-0.5), 4, {1: (9.5 * HOUR, "server")})
    assert device.verdicts() == {-3: "ok", 9: "ok"}
    assert not {"clock_corrected", "clock_doubt", "clock_wrong"} & device.concerns(at(13)).keys()


def test_a_period_that_a_short_jump_closed_early_is_open_again_and_needs_no_attention(device):
    device.boot(at(0), 1, {0: "server", 20: DAY, 30: (-DAY, "server")})
    assert not {"insufficient", "short_of_data", "cannot_judge"} & device.concerns(at(1)).keys()
    device.boot(at(1, 1), 2, {0: "server"})
    assert device.verdicts()[0] == "ok"


def test_hours_that_a_jump_closed_ahead_of_time_are_not_downtime_in_a_report(device):
    device.boot(at(0), 6.5, {0: "server", 200: DAY, 230: (-DAY, "server")})
    assert figures(report(device.db)) == (6, 0, 0)


def test_status_does_not_call_an_open_period_compliant_that_cannot_be_ok(device):
    device.boot(at(-1), 1, {0: "server"})
    device.boot(at(0, 1), 0.2)
    device.boot(at(0, 45), 1, {0: "server"})
    with Journal.open(device.db) as journal:
        [outlook] = snapshot(journal, at(1, 45)).standing.open_periods
    assert outlook.mean == pytest.approx(820, abs=0.1) and "clock was wrong" in outlook.withheld


def test_a_battery_clock_is_believed_through_a_step_forward(device):
    device.boot(at(0), 4, {185: 9 * HOUR}, battery=True)
    assert device.verdicts() == {0: "ok"}


def test_a_step_of_ten_minutes_doubts_nothing(device):
    device.boot(at(0), 4, {185: timedelta(minutes=10)})
    assert (device.verdicts(), device.timestamps()) == ({0: "ok"}, [])


def test_doubt_never_removes_a_deviation_nor_does_a_time_that_stays_unknown(device):
    device.boot(at(-3), 3, {0: "server"})
    device.boot(at(0, 1), 3.2, {1: 500, 185: 9 * HOUR})
    assert device.verdicts()[0] == "deviation"
    device.boot(at(20), 1, {0: "server"})
    assert device.verdicts()[0] == "deviation"
    assert {each.data.standing for each in device.timestamps()} == {"void"}


def test_readings_of_an_earlier_boot_count_nowhere_unless_a_person_keeps_them(device):
    device.boot(at(-3), 3, {0: "server"})
    device.boot(at(0, 1), 3)
    device.boot(at(12), 3, {0: "server"})
    [void] = device.timestamps()
    assert (device.verdicts()[0], device.verdicts()[12]) == ("insufficient", "ok")
    assert f"`cpms clock keep {void.seq} --by NAME`" in device.concerns(at(15))["clock_corrected"]
    device.boot(at(15, 1), 1, {0: "server", 5: {"keeps": void.seq}})
    assert device.verdicts() == {-3: "ok", 0: "ok", 12: "ok"}


def test_readings_from_the_future_cannot_be_kept(device):
    device.boot(at(0), 4, {0: "server", 1: DAY, 200: -DAY})
    [doubt] = device.timestamps()
    with pytest.raises(InputError, match="both cannot be right"):
        device.boot(at(4, 1), 1, {5: {"keeps": doubt.seq}})


def test_a_saturated_reading_on_a_wrong_clock_is_still_saturated_at_its_true_time(tmp_path):
    rig = Rig(tmp_path, THERMAL.replace('"degC"', '"degC"\nrange = [0, 1200]'))
    rig.start(at(0))
    rig.recorder.record(
        Batch([0, 1000], {"firebox": [820.0, 1300.0], "running": [1.0, 1.0]}, {}), clock="wrong"
    )
    rig.recorder.seal()
    head, shift_s = rig.recorder.session.pending.head, int(at(0, 0, 59).timestamp())
    moved = Timestamps(standing="moved", first=1, last=head, start=EPOCH, end=EPOCH + SECOND, shift_s=shift_s)
    rig.recorder.session.post(at(1), moved)
    assert [(each.count, each.excluded) for each in rig.hours()] == [(1, {"over_range": 1})]


def test_scans_dated_2037_do_not_keep_the_journal_from_real_time(device):
    device.boot(at(0), 1, {50: 4000 * DAY})
    device.boot(at(2), 1)
    assert "`cpms clock confirm --by NAME`" in device.concerns(at(3))["clock_wrong"]
    device.boot(at(3), 6, {1: PERSON})
    assert [hour for hour, verdict in device.verdicts().items() if verdict == "ok"] == [3, 6]


class Faked:
    """The environment for commands whose clock this test sets. The monotonic clock stays real."""

    def __init__(self, folder):
        found = sorted(Path("/usr/lib").glob("*/faketime/libfaketimeMT.so.1"))
        if not found:
            pytest.skip("libfaketime is not installed")
        self._file = folder / "faketime"
        self.env = os.environ | {"LD_PRELOAD": str(found[0]), "FAKETIME_TIMESTAMP_FILE": str(self._file)}
        self.env |= {
            "FAKETIME_NO_CACHE": "1",
            "FAKETIME_DONT_FAKE_MONOTONIC": "1",
            "FAKETIME_FORCE_MONOTONIC_FIX": "0",
        }
        # libfaketime 0.9.10 breaks the system call behind Python's sleep, so another one stands in.
        (folder / "sitecustomize.py").write_text(
            "import select, time\ntime.sleep = lambda s: select.select([], [], [], s)"
        )
        self.env["PYTHONPATH"] = str(folder)
        self.set(0)

    def set(self, days):
        self._file.with_suffix(".new").write_text(f"{days * 86_400:+}")
        self._file.with_suffix(".new").rename(self._file)


@pytest.mark.parametrize("years", [11, 240])
def test_the_real_command_takes_a_jump_of_years_and_a_person_settles_it(tmp_path, cpms, years):
    faked = Faked(tmp_path)
    with Running(tmp_path, env=faked.env) as recorder:
        this_year = recorder.glance().live.time.year
        faked.set(366 * years)
        wait_for(lambda: recorder.glance().live.time.year > this_year + 1, explain=recorder.log)
        assert "cpms clock confirm" in cpms("status", "--db", recorder.db, env=faked.env).stdout.replace(
            "\n", " "
        )
        faked.set(0)
        wait_for(lambda: recorder.glance().live.time.year <= this_year + 1, explain=recorder.log)
        assert "Recorded as record" in cpms("clock", "confirm", "--db", recorder.db, "--by", "op-1").stdout
        recorder.wait_for_quality("firebox", "ok")
        recorder.stop()
    rows = json.loads(cpms("export", "readings", "--db", recorder.db, "--format", "json").stdout)
    times = [datetime.fromisoformat(row["time"]) for row in rows]
    assert {row["quality"] for row in rows} == {"ok"} and max(times) - min(times) < HOUR
    assert "earlier" in cpms("clock", "--db", recorder.db).stdout
    cpms("verify", "--db", recorder.db)


def test_the_clock_can_be_confirmed_while_no_recorder_runs(tmp_path, cpms):
    rig = Rig(tmp_path, EMULATED, source="simulated")
    rig.hold(at(24 * 4000), at(24 * 4000 + 3), firebox=820)
    rig.stop()
    assert "nowhere" in cpms("clock", "--db", rig.path, "confirm", "--by", "op-1").stdout
    with Running(tmp_path) as recorder:
        assert recorder.glance().live.channels["firebox"].quality == "ok"
    assert "ok" not in [each.verdict for each in rig.averages()]
    with rig.read() as journal:
        assert [entry.data.by for entry in journal.walk(ClockStatement)] == ["op-1"]
