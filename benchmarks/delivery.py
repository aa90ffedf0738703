"""How records get from `cpms run` through Mosquitto to `cpms collect`, on loopback.

python benchmarks/delivery.py [backlog | fleet | outages] [--days 30] [--devices 500]
"""

import argparse
import json
import os
import random
import resource
import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack
from datetime import datetime, timedelta
from itertools import pairwise
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parent.parent))  # for the tests' broker and processes

from edge import times
from edge.journal import envelope
from edge.journal.reader import Journal
from edge.journal.writer import JournalWriter, first_row
from edge.publishing.outbox import JournalOutbox
from edge.records import Annotation, Baseline, Readings
from edge.records.batch import Batch
from edge.store import control_socket
from edge.store.control_socket import ENTER
from mqtt.outbox import Cursor
from mqtt.publisher import Publisher
from mqtt.settings import BrokerSettings
from tests.conftest import CPMS
from tests.edge.collector.parts import Collecting
from tests.mosquitto import Listener, Mosquitto, Relay, wait_for
from tests.rig import Rig, Running

PINS = (5, 6, 12, 13, 16, 17, 22, 23)
CHANNELS = [f"zone{number}" for number in range(len(PINS))]
CONFIG = """
site = "bench"
device = "rto"
timezone = "UTC"
sample_period = "1s"
board = "emulated"
[monitors.rto]
rule = "bbb-thermal"
temperature = "zone0"
baseline = { temperature = 815.0 }
""" + "".join(
    f'[channels.{name}]\nsensor = "max31855"\ncs_pin = {pin}\nunit = "degC"\ndecimals = 1\nemulate = 820\n'
    for name, pin in zip(CHANNELS, PINS, strict=True)
)
OUTAGE_S = 9
ROUNDS, ROUND_S, CATCH_UP_RECORDS = 3, 10, 60


def report(text: str) -> None:
    print(f"{text} [load {os.getloadavg()[0]:.1f} on {os.cpu_count()} cores]", flush=True)


def memory_mib(process: subprocess.Popen[bytes], field: str = "VmHWM") -> float:
    return int(Path(f"/proc/{process.pid}/status").read_text().split(f"{field}:")[1].split()[0]) / 1024


def cpu_s(process: subprocess.Popen[bytes]) -> float:
    fields = Path(f"/proc/{process.pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def record_the_past(folder: Path, hours: int) -> None:
    """Noisy readings in 0.1 degree steps, up to a minute ago."""
    chance = random.Random(1)
    noise = [round(chance.gauss(820, 2), 1) for _ in range(100_000)]
    start = times.now().replace(second=0) - timedelta(hours=hours, minutes=1)
    rig = Rig(folder, CONFIG, "simulated")
    rig.start(start)
    for hour in range(hours):
        first_ms = times.to_ms(start) + hour * 3_600_000
        values = {name: noise[(at := chance.randrange(90_000)) : at + 3600] for name in CHANNELS}
        rig.recorder.record(Batch(list(range(first_ms, first_ms + 3_600_000, 1000)), values, {}))
        rig.recorder.save()
    rig.stop()


def deviation_delay_s(db: Path, heard: Listener, baseline: float) -> float:
    """A higher baseline turns the last period into a deviation. Timed from before its commit."""
    effective = times.now() - timedelta(hours=6)
    tested = Baseline(
        monitor="rto", check="temperature", value=baseline, unit="degC", effective=effective, by="bench"
    )
    began = time.monotonic()
    control_socket.ask(db, ENTER, [(tested.kind, tested)], list[int])
    found = wait_for(
        lambda: [m for m in heard.messages if json.loads(m.payload)["data"]["baseline"] == baseline]
    )
    return found[0].timestamp - began


def missed_scans(db: Path, since: datetime) -> tuple[int, int]:
    with Journal.open(db) as journal:
        minutes = [entry.data for entry in journal.entries(Readings, since.replace(second=0))]
    scans = [minute.scan_time(index) for minute in minutes for index in range(len(minute.offsets_ms))]
    return sum(round((b - a).total_seconds()) - 1 for a, b in pairwise(scans)), len(scans)


def backlog(folder: Path, broker: Mosquitto, days: int) -> None:
    config = f'{CONFIG}[mqtt]\nurl = "{broker.url}"\n'
    (idle := folder / "idle").mkdir()
    idler = Running(idle, config.replace('device = "rto"', 'device = "idle"'))
    with idler:  # Creating a journal takes memory that later starts do not need.
        idler.stop()
    with idler:
        record_the_past(folder, 24 * days)
        idle_mib = memory_mib(idler.process, "VmRSS")
    with (
        Collecting(folder, broker.url) as collector,
        Listener(broker.port, "cpms/+/+/records/deviation") as heard,
    ):
        with Journal.open(folder / "journal.db") as journal:
            records = journal.head()
        since, began = times.now(), time.monotonic()
        with Running(folder, config) as recorder:
            behind = []
            while recorder.glance().link.collector < records:
                behind.append(deviation_delay_s(recorder.db, heard, 900 + len(behind)))
                time.sleep(1)
            report(
                f"A backlog of {days} days, {records:,} records, was confirmed in {time.monotonic() - began:.0f} s"
            )
            report(
                f"The recorder peaked at {memory_mib(recorder.process):.1f} MiB; an idle one holds {idle_mib:.1f}"
            )
            current = [deviation_delay_s(recorder.db, heard, 2000 + number) for number in range(20)]
            recorder.stop()
        report("It missed {} of {} scans".format(*missed_scans(recorder.db, since)))
        for name, delays in (("during the backlog", behind), ("with no backlog", current)):
            report(
                f"The slowest of {len(delays)} deviations {name} arrived in {max(delays, default=0):.3f} s"
            )
        collector.wait_to_hold(recorder.db)


def clone(template: Journal, path: Path, device: str) -> Journal:
    """The same records as another device's, with all but the first three still out of sight."""
    with JournalWriter.build(path, first_row("fleet", device, "simulated", times.now())) as journal:
        rows = journal.rows()
        for row in template.rows(1):
            rows.append(envelope.seal(journal.origin, row.seq, row.kind, row.time, row.json(), rows[-1].hash))
        journal.store(rows[1:])
    copy = Journal.open(path)
    copy.upto = 3
    return copy


def release(devices: list[tuple[Journal, Publisher]], records: int) -> float:
    """Seconds from every device having this many more records until each has its ack."""
    began = time.monotonic()
    for journal, publisher in devices:
        journal.upto += records
        publisher.set_status({"time": times.now(), "source": "simulated", "concerns": [], "deviations": []})
        publisher.wake()
    wait_for(lambda: all(each.link().collector == journal.upto for journal, each in devices), 240)
    return time.monotonic() - began


def fleet(folder: Path, broker: Mosquitto, count: int) -> None:
    """Each device is a real publisher on a real journal, but all share this process."""
    record_the_past(folder, 2)
    with ExitStack() as stack:
        collector = stack.enter_context(Collecting(folder, broker.url, prefix=["prlimit", "--nofile=1024"]))
        template, devices = stack.enter_context(Journal.open(folder / "journal.db")), []
        template.upto = 3 + ROUNDS + CATCH_UP_RECORDS
        for name in (f"rto-{number}" for number in range(count)):
            journal = clone(template, folder / f"{name}.journal", name)
            publisher = Publisher(
                BrokerSettings(url=broker.url), "fleet", name, JournalOutbox(journal), Cursor()
            )
            stack.callback(publisher.stop, 0)
            devices.append((journal, publisher))
        for _, publisher in devices:
            publisher.start()
        report(f"{count} new devices had their first acks in {release(devices, 0):.1f} s")
        before_s, waits = cpu_s(collector.process), []
        for _ in range(ROUNDS):
            waits.append(release(devices, 1))
            time.sleep(max(ROUND_S - waits[-1], 3))
        share = (cpu_s(collector.process) - before_s) / ROUNDS / 60
        report(
            f"A minute from all at once was confirmed in {max(waits):.1f} s at most, for {share:.0%} of a core"
        )
        report(f"An hour's backlog from all was confirmed in {release(devices, CATCH_UP_RECORDS):.0f} s")
        descriptors = len(os.listdir(f"/proc/{collector.process.pid}/fd"))
        report(
            f"The collector peaked at {memory_mib(collector.process):.0f} MiB, with {descriptors} files open"
        )
        began = time.monotonic()
        listed = subprocess.run(
            [CPMS, "status", "--dir", collector.root], capture_output=True, text=True, check=True
        )
        report(f"status --dir took {time.monotonic() - began:.1f} s: {listed.stdout.splitlines()[0]}")


def outages(folder: Path, broker: Mosquitto, length_s: int) -> None:
    """With the default time-outs. A stalled connection stays dead, and so does one made during the stall."""
    with (
        Relay(broker.port) as uplink,
        Relay(broker.port) as downlink,
        Collecting(folder, downlink.url) as collector,
        Running(folder, f'{CONFIG}[mqtt]\nurl = "{uplink.url}"\n') as recorder,
    ):
        blows = {
            "the broker was killed": (broker.kill, broker.start),
            "the collector was killed": (collector.kill, collector.start),
            "the device's link stalled": (uplink.stall, uplink.resume),
            "the collector's link stalled": (downlink.stall, downlink.resume),
        }
        note = Annotation(start=times.now() - times.MINUTE, end=times.now(), process_off=True, by="bench")
        for name, (strike, mend) in blows.items():
            wait_for(lambda: (link := recorder.glance().link).collector == link.broker > 0)
            strike()
            [seq] = control_socket.ask(recorder.db, ENTER, [(note.kind, note)], list[int])
            time.sleep(length_s)
            mend()
            began = time.monotonic()
            wait_for(lambda seq=seq: recorder.glance().link.collector >= seq, 120)
            report(f"After {name} for {length_s} s, catching up took {time.monotonic() - began:.1f} s")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "part", nargs="?", choices=["backlog", "fleet", "outages"], help="all, unless one is named"
    )
    parser.add_argument("--days", type=int, default=30)
    parser.add_argument("--devices", type=int, default=500)
    arguments = parser.parse_args()
    program = (
        shutil.which("mosquitto")
        or shutil.which("mosquitto", path="/usr/sbin")
        or sys.exit("Install mosquitto.")
    )
    most_files = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    resource.setrlimit(resource.RLIMIT_NOFILE, (min(most_files, 65536), most_files))
    for measure, size in ((backlog, arguments.days), (fleet, arguments.devices), (outages, OUTAGE_S)):
        if arguments.part in (None, measure.__name__):
            with tempfile.TemporaryDirectory() as folder, Mosquitto(program, Path(folder)) as broker:
                measure(Path(folder), broker, size)


if __name__ == "__main__":
    main()
