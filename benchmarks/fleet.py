"""What a large fleet costs a real `cpms collect`, its page, and `cpms mirror` with a real PostgreSQL, on loopback.

python -m benchmarks.fleet [collector | mirror] [--devices N] [--minutes N]

One connection speaks for all the devices. Each sends a minute of 8 channels at 1 Hz and two statuses every minute,
as a recorder does, and their turns are spread over that minute.
"""

import argparse
import json
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack
from datetime import timedelta
from pathlib import Path

import msgspec

from benchmarks.delivery import CONFIG, cpu_s, memory_mib, record_the_past, report
from benchmarks.web import fetch_s
from edge import times
from edge.journal import envelope
from edge.journal.reader import Journal
from edge.journal.writer import first_row
from edge.records import Readings, Setup
from tests.conftest import CPMS
from tests.edge.collector.parts import Collecting
from tests.mosquitto import Listener, Mosquitto, wait_for
from tests.postgres import Postgres, query
from tests.rig import Running

BROKER = "allow_anonymous true\nmax_queued_messages 50000\nset_tcp_nodelay true"


class Devices:
    """Journals that exist only as their last hash."""

    def __init__(self, folder: Path, broker: Mosquitto, speaker: Listener, count: int) -> None:
        record_the_past(folder, 1)
        with Journal.open(folder / "journal.db") as journal:
            setup = msgspec.json.encode(next(journal.walk(Setup)).data)
            self._minutes = [entry.data for entry in journal.walk(Readings)]
        text = f'{CONFIG}[mqtt]\nurl = "{broker.url}"\ntopic_prefix = "sample"\n'
        with Listener(broker.port, "sample/cpms/+/+/status") as heard, Running(folder, text):
            self._status = wait_for(
                lambda: [each for each in heard.payloads("/status") if each.get("open_periods")]
            )[0]
        self._speaker, self._confirmed, self.record_bytes = speaker, {}, 0
        speaker.client.on_message = lambda _, __, ack: self._confirmed.update(
            {ack.topic: json.loads(ack.payload)["seq"]}
        )
        self._start = times.now().replace(second=0)
        self._last = [
            first_row(f"site-{n // 10}", f"rto-{n % 10}", "simulated", self._start) for n in range(count)
        ]
        self._origins = [row.entry().data for row in self._last]
        for number, row in enumerate(self._last):
            self._publish(number, row, envelope.NO_HASH)
            self._add(number, Setup.kind, setup)
            if number % 100 == 99 or number == count - 1:
                self.wait_for_acks(number + 1)

    def send_minute(self, over_s: float) -> None:
        began, minute = time.monotonic(), self._last[0].seq - 2
        start = self._start + timedelta(minutes=minute)
        readings = self._minutes[minute % len(self._minutes)]
        data = msgspec.json.encode(msgspec.structs.replace(readings, start=start, end=start + times.MINUTE))
        for number in range(len(self._origins)):
            time.sleep(max(began + over_s * number / len(self._origins) - time.monotonic(), 0))
            self._add(number, Readings.kind, data, start)
            # One status goes with the record, and another once its figures have settled.
            for whose in (number, number - len(self._origins) // 30):
                origin, head = self._origins[whose], self._last[whose].seq
                figures = {
                    "journal": origin.id,
                    "head": head,
                    "broker": head,
                    "collector": head,
                    "backlog": 0,
                }
                status = json.dumps(self._status | figures | {"time": times.iso(times.now())})
                self._speaker.client.publish(
                    f"cpms/{origin.site}/{origin.device}/status", status, 1, retain=True
                )

    def wait_for_acks(self, count: int | None = None) -> float:
        began, head = time.monotonic(), self._last[0].seq
        wanted = count or len(self._origins)
        wait_for(lambda: sum(seq >= head for seq in list(self._confirmed.values())) >= wanted, 600)
        return time.monotonic() - began

    def _add(self, number: int, kind: str, data: bytes, at=None) -> None:
        last, stamp = self._last[number], times.iso(at or self._start)
        self._last[number] = envelope.seal(self._origins[number], last.seq + 1, kind, stamp, data, last.hash)
        self._publish(number, self._last[number], last.hash)

    def _publish(self, number: int, row: envelope.Row, prev: bytes) -> None:
        origin = self._origins[number]
        self.record_bytes += len(payload := envelope.payload(origin, row, prev))
        self._speaker.client.publish(f"cpms/{origin.site}/{origin.device}/records/{row.kind}", payload, 1)


def written_bytes(process: subprocess.Popen[bytes]) -> int:
    """As the kernel charges them, also those of a file that is removed before they reach the disk."""
    return int(Path(f"/proc/{process.pid}/io").read_text().split("\nwrite_bytes:")[1].split()[0])


def server_cpu_s(server: Postgres) -> float:
    """Of the server and its processes, living and ended."""
    time.sleep(0.2)  # for the process of the last query to end
    pid = server.process.pid
    pids = [pid, *Path(f"/proc/{pid}/task/{pid}/children").read_text().split()]
    fields = (Path(f"/proc/{each}/stat").read_text().rpartition(")")[2].split()[11:15] for each in pids)
    return sum(int(ticks) for each in fields for ticks in each) / 100


def collector(devices: Devices, collecting: Collecting, count: int, minutes: int) -> None:
    process = collecting.process
    for minute in range(1, minutes + 1):
        before = cpu_s(process), written_bytes(process), devices.record_bytes
        devices.send_minute(60)
        late_s = devices.wait_for_acks()
        used_s, written, sent = (
            cpu_s(process) - before[0],
            written_bytes(process) - before[1],
            devices.record_bytes - before[2],
        )
        report(
            f"Minute {minute} of {count:,} devices: {used_s / 60:.0%} of a core; {written / 1e6:.0f} MB written for "
            f"{sent / 1e6:.1f} MB of records, {written / sent:.1f} times; the last ack took {late_s:.2f} s"
        )
    report(f"The collector peaked at {memory_mib(process):.0f} MiB")
    with subprocess.Popen(
        [CPMS, "web", "--dir", collecting.root, "--port", "0"], stdout=subprocess.PIPE, text=True
    ) as web:
        try:
            url = web.stdout.readline().split()[1]
            first, *rest = (fetch_s(url) for _ in range(10))
            device_s = fetch_s(f"{url}devices/site-0/rto-1/")
        finally:
            web.terminate()
    report(
        f"The fleet page took {statistics.median(rest):.2f} s, and {first:.2f} s at first; a device's {device_s:.2f} s"
    )
    began = time.monotonic()
    listed = subprocess.run(
        [CPMS, "status", "--dir", collecting.root], capture_output=True, text=True, check=True
    )
    report(f"status --dir took {time.monotonic() - began:.1f} s: {listed.stdout.splitlines()[0]}")
    began = time.monotonic()
    process.terminate()
    process.wait()
    report(f"Stopping, with the spool written into the copies, took {time.monotonic() - began:.0f} s")


def mirror(devices: Devices, collecting: Collecting, count: int, minutes: int) -> None:
    with Postgres() as server:
        url = server.new_database()

        def wait_to_hold(minute: int) -> float:
            began, held = time.monotonic(), "SELECT sum(head) FROM cpms.journals"
            wait_for(lambda: time.sleep(0.2) or query(url, "SELECT to_regclass('cpms.journals')")[0][0])
            wait_for(lambda: time.sleep(0.2) or query(url, held)[0][0] == count * (2 + minute))
            return time.monotonic() - began

        with subprocess.Popen([CPMS, "mirror", "--dir", collecting.root, "--to", url]) as process:
            try:
                wait_to_hold(0)
                for minute in range(1, minutes + 1):
                    before = cpu_s(process), server_cpu_s(server)
                    devices.send_minute(60)
                    late_s = wait_to_hold(minute)
                    own, theirs = (cpu_s(process) - before[0]) / 60, (server_cpu_s(server) - before[1]) / 60
                    report(
                        f"Minute {minute} of {count:,} devices: the mirror took {own:.0%} of a core and PostgreSQL "
                        f"{theirs:.0%}; the last record was there {late_s:.1f} s after it was sent"
                    )
            finally:
                process.terminate()
        for flag, together in (("--readings", 1), ("--no-readings", 1), ("--no-readings", 4)):
            url = server.new_database()
            command = [CPMS, "mirror", "--dir", collecting.root, "--to", url, "--once", flag]
            before_s, began = server_cpu_s(server), time.monotonic()
            for each in [subprocess.Popen(command, stdout=subprocess.DEVNULL) for _ in range(together)]:
                assert each.wait() == 0
            took_s, used_s = time.monotonic() - began, server_cpu_s(server) - before_s
            sizes = (
                "SELECT sum(pg_total_relation_size(relid)) FROM pg_stat_user_tables WHERE schemaname = 'cpms'"
            )
            [(size,)], [(stored,)] = (
                query(url, sizes),
                query(url, "SELECT count(*) FROM cpms.records WHERE kind = 'readings'"),
            )
            report(
                f"{together} at once, {flag}: {stored:,} minutes in {took_s:.1f} s; for each, PostgreSQL took "
                f"{1000 * used_s / stored:.2f} ms and {size / stored / 1000:.1f} kB"
            )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", nargs="?", choices=["collector", "mirror"], help="both, unless one is named")
    parser.add_argument("--devices", type=int, help="5,000 for the collector and 500 for the mirror")
    parser.add_argument(
        "--minutes", type=int, help="16 for the collector, so that its spool fills, and 4 for the mirror"
    )
    arguments = parser.parse_args()
    program = (
        shutil.which("mosquitto")
        or shutil.which("mosquitto", path="/usr/sbin")
        or sys.exit("Install mosquitto.")
    )
    for measure, count, minutes in ((collector, 5000, 16), (mirror, 500, 4)):
        if arguments.part in (None, measure.__name__):
            with ExitStack() as stack:
                folder, count = (
                    Path(stack.enter_context(tempfile.TemporaryDirectory())),
                    arguments.devices or count,
                )
                broker = stack.enter_context(Mosquitto(program, folder, BROKER))
                collecting = stack.enter_context(
                    Collecting(folder, broker.url, prefix=["prlimit", "--nofile=1024"])
                )
                speaker, began = stack.enter_context(Listener(broker.port, "cpms/+/+/ack")), time.monotonic()
                devices = Devices(folder, broker, speaker, count)
                report(f"{count:,} new devices had their first acks in {time.monotonic() - began:.0f} s")
                measure(devices, collecting, count, arguments.minutes or minutes)


if __name__ == "__main__":
    main()
