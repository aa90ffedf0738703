"""A plant whose true history is known, with the real recorder in it and one misfortune after another."""

import logging
import random
import shutil
from collections import Counter
from contextlib import ExitStack
from datetime import timedelta
from decimal import Decimal
from fractions import Fraction
from unittest.mock import patch

import msgspec

import hal
from calibration.work import Point
from edge.errors import DamagedJournal
from edge.journal.connection import DiskTrouble
from edge.journal.reader import STAGING, Journal
from edge.journal.writer import JournalWriter
from edge.recorder import runner
from edge.recorder.sensors import Sensors
from edge.records import Calibration, Readings
from edge.records.clock import ClockStatement
from edge.store.clock_watch import Boot
from edge.times import EPOCH
from tests.campaign.truth import Truth
from tests.rig import MIDNIGHT, configure

CONFIG = """
site = "plant-1"
device = "rto-1"
timezone = "UTC"
sample_period = "5min"
board = "emulated"
[channels.{name}]
sensor = "max31856"
cs_pin = 5
unit = "{unit}"
[channels.serial]
sensor = "ads1115"
input = 0
unit = "scans"
range = [0, 1000000]
[monitors.rto]
rule = "bbb-thermal"
temperature = "{name}"
averaging = "{averaging}"
baseline = {{ temperature = "{baseline} degC" }}
"""
# Every third plant has these too: a daily mean, and a carbon bed that is regenerated every four hours.
MORE = """
[channels.steam]
sensor = "ads1115"
input = 1
unit = "kg/h"
range = [0, 5000]
[channels.valve]
sensor = "gpio"
pin = 17
[channels.fan]
sensor = "gpio"
pin = 27
[monitors.daily]
rule = "xxxx-thermal"
temperature = "{name}"
baseline = {{ temperature = "700 degC" }}
[monitors.bed]
rule = "xxxx-adsorber"
flow = "steam"
temperature = "{name}"
regenerating = "valve"
cooling = "fan"
regenerate_within = "6h"
baseline = {{ regeneration_flow = 400, regenerated_temperature = "400 degC", cooled_temperature = "900 degC" }}
"""
CYCLE_S, REGENERATION_S = 4 * 3600, 1800
# Every error of the clock is a multiple of this, so that none is under the 10 minutes that cpms lets pass.
UNIT_S = 11 * 60
FAULTS = {
    "outage": 5,
    "wrong step": 3,
    "wrong step while stopped": 1,
    "time server": 3,
    "set by hand": 2,
    "configuration": 4,
    "calibration": 3,
    "full disk": 2,
    "failed reads": 2,
    "log removed": 1,
    "journal removed": 0.3,
    "journal damaged": 0.3,
    "old copy put back": 0.4,
}


class PowerCut(BaseException):
    pass


class Plant:
    """It is also the recorder's clock, through which it gets its turns."""

    def __init__(self, folder, seed, faults):
        self.folder, self.db, self.chance = folder, folder / "journal.db", random.Random(seed)
        chance = self.chance
        self.true_s = MIDNIGHT.timestamp() + chance.randrange(86_400)
        self.error_s, self.booted_s, self.boots = 0, self.true_s - 30, 1
        self.battery, self.synchronized = chance.random() < 0.25, chance.random() < 0.5
        self.known = self.synchronized
        self.settings = {"name": "firebox", "unit": "degC", "baseline": 815}
        self.settings["averaging"] = chance.choice(["block", "rolling"])
        self.truth, self.story, self.counts = Truth(self.settings["averaging"]), [], Counter()
        self.script = [*chance.choices(list(FAULTS), list(FAULTS.values()), k=faults), "time server", "end"]
        self.due_s, self.heat, self.heat_until_s = self.true_s + self._pause_s(), 820, 0
        self.refuse_until_s, self.failing_reads, self.good_reads = 0, 0, 0
        self.between_runs, self.jobs, self.old_copy = None, [], None
        self.text = CONFIG + MORE * (seed % 3 == 2)
        self.alarms_owed, self.ended = [], False

    def live(self):
        store, query = JournalWriter.store, Journal.query
        with ExitStack() as patches:
            patches.enter_context(patch.object(runner, "Sensors", lambda config: _Probes(config, self)))
            patches.enter_context(patch.object(JournalWriter, "store", lambda *a: self._store(store, *a)))
            patches.enter_context(patch.object(Journal, "query", lambda *a: self._query(query, *a)))
            patches.enter_context(patch.object(logging.getLogger("cpms"), "disabled", True))
            while not self.ended:
                self._run()
                self.refuse_until_s = self.failing_reads = 0
                self.between_runs, happen = None, self.between_runs
                if happen:
                    happen()

    def _run(self):
        config = configure(self.folder, self.text.format(**self.settings))
        self.runner = runner.RecorderRunner(config, self.db, self, Boot(f"boot {self.boots}", self.battery))
        self.truth.started(self.true_s, self.settings["baseline"])
        try:
            self.runner.run()
        except PowerCut:
            self.truth.forget_uncommitted()

    def now_s(self):
        return self.true_s + self.error_s

    def monotonic_s(self):
        return self.true_s - self.booted_s

    def is_synchronized(self):
        return self.synchronized

    def wait(self, seconds, jobs):
        """The loop asks for 5 s at most, but has nothing to do before the next minute."""
        self.true_s += max(1, round(seconds)) if seconds < 5 else 60 - self.now_s() % 60
        loop = self.runner._service
        if loop is None or jobs is not loop._jobs or self.between_runs or self.failing_reads:
            return None
        if self.jobs and self.true_s > self.refuse_until_s:
            return self.jobs.pop(0)
        if self.true_s >= self.due_s and not self.jobs:
            fault = self.script.pop(0)
            self.due_s = self.true_s + (5 * 3600 if self.script == ["end"] else self._pause_s())
            self.counts[fault] += 1
            self.story.append(
                f"{_at(self.true_s):%d %H:%M:%S}, clock off by {self.error_s / 60:g} min: {fault}"
            )
            getattr(self, "_" + fault.replace(" ", "_"))()
        return None

    def temperature(self):
        if self.true_s >= self.heat_until_s:
            self.heat = self.chance.choice([830, 820, 800, 790, 787, 770, 500])
            self.heat_until_s = self.true_s + self.chance.randrange(600, 9000)
        return self.heat

    def _pause_s(self):
        return self.chance.choice([70, 600, 2400, 5000, 12_000]) + self.chance.randrange(600)

    def _store(self, store, journal, rows, state={}, *decoded):  # noqa: B006
        if self.true_s < self.refuse_until_s and STAGING in state:
            raise DiskTrouble("database or disk is full.")
        store(journal, rows, state, *decoded)
        records = [row.entry().data for row in rows if row.kind in (Readings.kind, Calibration.kind)]
        for record in filter(None, (*records, state.get(STAGING))):
            self.truth.commit(record)

    def _query(self, query, journal, *arguments):
        if self.failing_reads:
            self.good_reads -= 1
            if self.good_reads < 0:
                self.failing_reads -= 1
                raise self.chance.choice([DamagedJournal, DiskTrouble])("disk I/O error.")
        return query(journal, *arguments)

    def _stop(self, then=lambda: None):
        self.between_runs, self.refuse_until_s = then, 0
        self.runner.stop()

    def _enter(self, record_at):
        def job():
            record = record_at(_at(self.now_s()))
            if isinstance(record, Calibration):
                self.truth.checked(self.true_s, record.passed, record.note)
            self.runner._service._enter([(record.kind, msgspec.to_builtins(record))])

        self.jobs.append(job)

    def _outage(self):
        def boot():
            dark_s = UNIT_S * self.chance.choice([1, 2, 5, 16, 50, 200])
            self.true_s += dark_s
            self.due_s += dark_s
            self.booted_s, self.boots, self.synchronized, self.known = (
                self.true_s - 30,
                self.boots + 1,
                False,
                False,
            )
            if not self.battery:  # it boots at its last saved time
                self.error_s -= dark_s + UNIT_S * self.chance.choice([0, 0, 1, 4])
            if self.chance.random() < 0.25:
                self._time_server()

        self.between_runs = boot
        raise PowerCut

    def _wrong_step(self):
        steps = self.chance.choice([1, 2, 4, 9, 30, 131, 131, 50_000, 530_000, 2_700_000])
        self.error_s += UNIT_S * steps * self.chance.choice([1, -1])
        self.synchronized = self.known = False

    def _wrong_step_while_stopped(self):
        """With no confirmed clock before it, nothing could tell this from a correction."""
        self._stop(self._wrong_step) if self.known else self._wrong_step()

    def _time_server(self):
        self.error_s, self.synchronized, self.known = 0, True, True

    def _set_by_hand(self):
        self.synchronized, self.error_s = self.synchronized and not self.error_s, 0
        self.known = True
        self._enter(lambda _: ClockStatement(by="operator"))

    def _configuration(self):
        key, values = self.chance.choice(
            [("name", ["firebox", "chamber"]), ("unit", ["degC", "degF", "K"]), ("baseline", [700, 815, 840])]
        )
        self._stop(lambda: self.settings.update({key: self.chance.choice(values)}))

    def _calibration(self):
        passed = self.chance.random() < 0.6
        number = f"check {len(self.story)}"
        self._enter(lambda now: _accuracy_check(self.settings, now, passed, number))

    def _full_disk(self):
        self.refuse_until_s = self.true_s + self.chance.randrange(60, 15_000)

    def _failed_reads(self):
        self.good_reads, self.failing_reads = self.chance.randrange(60), self.chance.choice([1, 1, 2])

    def _log_removed(self):
        for suffix in self.chance.choice([["-wal"], ["-wal", "-shm"]]):
            (self.folder / f"journal.db{suffix}").unlink(missing_ok=True)
        self.alarms_owed.append("log_removed")
        self.refuse_until_s, self.due_s = 0, self.due_s + 120

    def _journal_removed(self):
        self._stop(lambda: self._destroy("journal_lost", self.db.unlink))

    def _journal_damaged(self):
        self._stop(
            lambda: self._destroy("journal_damaged", lambda: self.db.write_bytes(self.db.read_bytes()[:3000]))
        )

    def _old_copy_put_back(self):
        """The first time, the copy is only made."""

        def swap():
            if self.old_copy is None:
                self.old_copy = (shutil.copy(self.db, self.folder / "old.copy"), set(self.truth.held))
                return
            (file, held), self.old_copy = self.old_copy, None
            shutil.copy(file, self.db)
            self.truth.held, self.alarms_owed = held, ["records_lost"]

        self._stop(swap)

    def _destroy(self, alarm, destroy):
        destroy()
        self.truth.held, self.alarms_owed, self.old_copy = set(), [alarm], None

    def _end(self):
        self.ended = True
        self._stop()


class _Probes(Sensors):
    """The second channel numbers the scans, so that each can be found again."""

    def __init__(self, config, plant):
        self._config, self._plant, self.board = config, plant, None

    def read(self):
        plant = self._plant
        number = plant.truth.scanned(plant.true_s, Fraction(heat := plant.temperature()))
        stage = plant.true_s % CYCLE_S // REGENERATION_S
        values = {
            plant.settings["name"]: heat,
            "serial": number,
            "steam": 1000,
            "valve": stage == 0,
            "fan": stage == 1,
        }
        return {name: hal.Sample(float(values[name])) for name in self._config.channels}

    def close(self):
        pass


def _accuracy_check(settings, now, passed, note):
    reference = Decimal(800)
    error = Decimal(0 if passed else 90)
    point = Point(reference=reference, reading=reference + error, error=error, allowance=2.0, passed=passed)
    channel, unit = settings["name"], settings["unit"]
    return Calibration(
        channel=channel, at=now, by="tech", passed=passed, unit=unit, points=(point,), note=note
    )


def _at(seconds):
    return EPOCH + timedelta(seconds=int(seconds))
