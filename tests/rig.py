"""A recorder on a real journal, fed by hand, and a real `cpms run` process."""

import json
import subprocess
from datetime import UTC, datetime, timedelta

from edge.config.device import load
from edge.errors import CpmsError
from edge.journal.reader import Journal
from edge.journal.verify import verify
from edge.journal.writer import JournalWriter, first_row
from edge.recorder.pipeline import Recorder
from edge.records import Average, Event, Hour
from edge.records.batch import Batch
from edge.store import control_socket
from edge.store.control_socket import GLANCE, RecorderState
from tests.conftest import CPMS
from tests.mosquitto import wait_for

MIDNIGHT = datetime(2026, 6, 1, tzinfo=UTC)

DEVICE = 'site = "plant-1"\ndevice = "rto-1"\ntimezone = "UTC"\nsample_period = "1min"\n'
THERMAL = (
    DEVICE
    + """
[channels.firebox]
unit = "degC"

[channels.running]
unit = "state"

[monitors.rto]
rule = "bbb-thermal"
temperature = "firebox"
operating = "running"
baseline = { temperature = 815.0 }
"""
)
EMULATED = """
site = "plant-1"
device = "rto-1"
timezone = "UTC"
sample_period = "1s"
board = "emulated"
bench_file = "bench.toml"

[channels.firebox]
sensor = "max31856"
cs_pin = 5
unit = "degC"
decimals = 1
emulate = 820

[monitors.rto]
rule = "bbb-thermal"
temperature = "firebox"
baseline = { temperature = 815.0 }
"""


def at(hours=0, minutes=0, seconds=0):
    return MIDNIGHT + timedelta(hours=hours, minutes=minutes, seconds=seconds)


def configure(folder, text):
    (folder / "cpms.toml").write_text(text)
    return load(folder / "cpms.toml")


class Rig:
    """A reading is a number, a flag, or a (number, flag) pair. A state channel that is not given is on."""

    def __init__(self, folder, text=THERMAL, source="live"):
        self.folder, self.path, self.source = folder, folder / "journal.db", source
        self.config = configure(folder, text)
        self.recorder = None

    def start(self, time):
        first = first_row(self.config.site, self.config.device, self.source, time)
        self.journal = JournalWriter.take(self.path, first)
        self.journal.skip_syncs()
        self.recorder = Recorder(self.config, self.journal)
        self.recorder.start(time, self.config.setup(time))

    def scan(self, time, **readings):
        if self.recorder is None:
            self.start(time)
        values, flags = {}, {}
        for name in self.config.channels.keys() - self.config.thresholds.keys():
            reading = readings.get(name, 1) if self.config.channels[name].unit == "state" else readings[name]
            value, flag = (None, reading) if isinstance(reading, str) else (reading, None)
            value, flag = reading if isinstance(reading, tuple) else (value, flag)
            values[name] = [None if value is None else float(value)]
            flags |= {name: [flag]} if flag else {}
        self.recorder.record(Batch([round(time.timestamp() * 1000)], values, flags))

    def hold(self, start, end, every_s=60, **readings):
        """The same readings at each scan of `[start, end)`."""
        while start < end:
            self.scan(start, **readings)
            start += timedelta(seconds=every_s)
        self.recorder.reach(end)

    def enter(self, time, record):
        return self.recorder.enter(time, record)

    def stop(self, *, cleanly=True, reconfigure=None):
        """The next scan starts it again. An unclean stop leaves the open minute staged, as a power cut does."""
        if cleanly:
            self.recorder.seal()
        self.recorder.save()
        self.journal.close()
        self.recorder = None
        if reconfigure:
            self.config = configure(self.folder, reconfigure)

    def read(self):
        """Everything so far, verified."""
        if self.recorder:
            self.recorder.save()
        journal = Journal.open(self.path)
        verify(journal)
        return journal

    def hours(self, check=None):
        return self._figures(Hour, check)

    def averages(self, check=None):
        return self._figures(Average, check)

    def events(self, *codes):
        with self.read() as journal:
            return [entry.data for entry in journal.walk(Event) if not codes or entry.data.code in codes]

    def _figures(self, kind, check):
        with self.read() as journal:
            return [entry.data for entry in journal.figures(kind) if check in (None, entry.data.check)]


class Running:
    """`with Running(folder, text) as recorder`: a `cpms run` process that has made its first scan."""

    def __init__(self, folder, text=EMULATED, *, prefix=(), env=None, program=CPMS, flags=()):
        self.folder, self.db, self.config = folder, folder / "journal.db", folder / "cpms.toml"
        self.config.write_text(text)
        self._command = [*prefix, program, "run", "--config", self.config, "--db", self.db, *flags]
        self._env = env

    def __enter__(self):
        with (self.folder / "run.log").open("a") as log:
            self.process = subprocess.Popen(self._command, stderr=log, env=self._env)
        try:
            wait_for(self._scanning, explain=self.log)
        except BaseException:
            self.kill()
            raise
        return self

    def __exit__(self, *_):
        self.kill()
        assert "Traceback" not in self.log(), self.log()

    def log(self):
        return (self.folder / "run.log").read_text()

    def glance(self):
        return control_socket.ask(self.db, GLANCE, None, RecorderState)

    def bench(self, **settings):
        """Set what emulated sensors see, or name a fault."""
        scratch = self.folder / "bench.new"
        scratch.write_text("".join(f"{name} = {json.dumps(value)}\n" for name, value in settings.items()))
        scratch.rename(self.folder / "bench.toml")

    def wait_for_quality(self, channel, flag):
        wait_for(lambda: self.glance().live.channels[channel].quality == flag, explain=self.log)

    def stop(self):
        self.process.terminate()
        assert self.process.wait(60) == 0, self.log()

    def kill(self):
        self.process.kill()
        self.process.wait(60)

    def _scanning(self):
        assert self.process.poll() is None, self.log()
        try:
            return self.glance().live
        except CpmsError:
            return None
