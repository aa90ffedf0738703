"""What `cpms run` costs with 8 Modbus channels at 1 Hz and MQTT on, beside collectd doing the same.

python -m benchmarks.recorder [--seconds 600] [--writeback 35] [--long FOLDER]

Needs Debian's mosquitto, collectd-core and libmodbus5. --long names a folder made by benchmarks.history --keep.
"""

import argparse
import asyncio
import multiprocessing
import os
import random
import shutil
import statistics
import subprocess
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

from pymodbus.server import ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

from benchmarks.history import CHANNELS, configuration, resident_mib
from edge.errors import CpmsError
from edge.store import control_socket
from edge.store.control_socket import GLANCE, RecorderState
from tests.conftest import CPMS
from tests.mosquitto import Listener, Mosquitto, free_port, wait_for

WARM_UP_S = 65

COLLECTD = """
Hostname "bench"
BaseDir "{folder}"
PIDFile "{folder}/collectd.pid"
TypesDB "/usr/share/collectd/types.db"
Interval 1
LoadPlugin modbus
LoadPlugin csv
LoadPlugin mqtt
<Plugin csv>
  DataDir "{folder}/csv"
</Plugin>
<Plugin mqtt>
  <Publish "broker">
    Host "127.0.0.1"
    Port {broker_port}
    QoS 1
  </Publish>
</Plugin>
<Plugin modbus>
{data}
  <Host "bench">
    Address "127.0.0.1"
    Port "{modbus_port}"
    <Slave 1>
{collect}
    </Slave>
  </Host>
</Plugin>
"""
COLLECTD_DATA = """<Data "{name}">
RegisterBase {register}
RegisterType Int16
RegisterCmd ReadHolding
Type temperature
Instance "{name}"
Scale 0.1
</Data>"""


class Usage(NamedTuple):
    """What the kernel has counted against a process so far."""

    cpu_s: float
    written_bytes: int


def usage(pid: int) -> Usage:
    on_cpu_ns = 0
    for thread in Path(f"/proc/{pid}/task").iterdir():
        with suppress(OSError):
            on_cpu_ns += int((thread / "schedstat").read_text().split()[0])
    written = Path(f"/proc/{pid}/io").read_text().partition("\nwrite_bytes:")[2].split()[0]
    return Usage(on_cpu_ns / 1e9, int(written))


def serve_registers(port: int) -> None:
    async def noisy(
        _function: int, _start: int, _address: int, _count: int, registers: Any, _new: Any
    ) -> None:
        registers[: len(CHANNELS)] = [round(random.gauss(level * 10, 5)) for level in CHANNELS.values()]

    async def serve() -> None:
        device = SimDevice(1, [SimData(0, count=16, values=0, datatype=DataType.REGISTERS)], action=noisy)
        await ModbusTcpServer(device, address=("127.0.0.1", port)).serve_forever()

    asyncio.run(serve())


@contextmanager
def running(*command: str | Path) -> Iterator[subprocess.Popen[bytes]]:
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    try:
        yield process
    finally:
        process.terminate()
        process.wait(30)


def has_scanned(db: Path) -> bool:
    with suppress(CpmsError):
        return control_socket.ask(db, GLANCE, None, RecorderState).live is not None
    return False


def first_scan_s(config: Path, db: Path) -> float:
    began = time.monotonic()
    with running(CPMS, "run", "--config", config, "--db", db):
        wait_for(lambda: has_scanned(db))
        elapsed_s = time.monotonic() - began
    time.sleep(1)
    return elapsed_s


def collectd_file(folder: Path, modbus_port: int, broker_port: int) -> Path:
    data = "\n".join(COLLECTD_DATA.format(name=name, register=n) for n, name in enumerate(CHANNELS))
    collect = "\n".join(f'Collect "{name}"' for name in CHANNELS)
    text = COLLECTD.format(
        folder=folder, data=data, collect=collect, modbus_port=modbus_port, broker_port=broker_port
    )
    (folder / "collectd.conf").write_text(text)
    return folder / "collectd.conf"


def wait(folder: Path, seconds: int, writeback_s: int | None) -> None:
    """A page counts each time that it is changed after being written out, so how often that happens matters."""
    for done in range(0, seconds, writeback_s or seconds):
        time.sleep(min(writeback_s or seconds, seconds - done))
        for path in filter(Path.is_file, folder.rglob("*") if writeback_s else ()):
            with suppress(OSError), path.open("rb") as file:
                os.fdatasync(file)


def compare(folder: Path, modbus_port: int, broker: Mosquitto, seconds: int, writeback_s: int | None) -> None:
    with (
        Listener(broker.port, "#") as heard,
        running(CPMS, "run", "--config", folder / "cpms.toml", "--db", folder / "journal.db") as ours,
        running(program("collectd"), "-f", "-C", collectd_file(folder, modbus_port, broker.port)) as theirs,
    ):
        time.sleep(WARM_UP_S)
        before = [usage(process.pid) for process in (ours, theirs)]
        wait(folder, seconds, writeback_s)
        figures = [
            (
                (usage(process.pid).cpu_s - start.cpu_s) / seconds * 100,
                resident_mib(process.pid),
                (usage(process.pid).written_bytes - start.written_bytes) / seconds * 86_400 / 1e6,
            )
            for process, start in zip((ours, theirs), before, strict=True)
        ]
    good = sum(
        len(each["data"]["offsets_ms"])
        for each in heard.payloads("/records/readings")
        if "flags" not in str(each)
    )
    published = sum(message.topic.startswith("collectd/") for message in heard.messages) // len(CHANNELS)
    print(f"Good scans published in {seconds + WARM_UP_S} s: cpms {good}, collectd {published}")
    print(f"{'':24}{'cpms':>10}{'collectd':>10}{'ratio':>8}")
    for title, mine, other in zip(
        ("CPU, % of a core", "Resident, MiB", "Written a day, MB"), *figures, strict=True
    ):
        print(f"{title:24}{mine:10.2f}{other:10.2f}{mine / other if other else float('nan'):8.1f}")


def program(name: str) -> str:
    if found := shutil.which(name) or shutil.which(name, path="/usr/sbin"):
        return found
    raise SystemExit(f"{name} is not installed. Install mosquitto, collectd-core and libmodbus5.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=int, default=600)
    parser.add_argument("--writeback", type=int, metavar="SECONDS", help="write out changed files this often")
    parser.add_argument(
        "--long", type=Path, help="also time the first scan on a copy of this folder's journal"
    )
    arguments = parser.parse_args()
    port = free_port()
    multiprocessing.Process(target=serve_registers, args=(port,), daemon=True).start()
    # Not in /tmp, which may be memory, where nothing counts as written.
    with (
        tempfile.TemporaryDirectory(dir="/var/tmp") as name,
        Mosquitto(program("mosquitto"), Path(name)) as broker,
    ):
        folder, config = Path(name), Path(name, "cpms.toml")
        config.write_text(configuration(port, broker.url))
        fresh = statistics.median(first_scan_s(config, folder / f"new-{n}.db") for n in range(3))
        print(f"First scan with no journal: {fresh:.2f} s")
        if arguments.long:
            db = Path(shutil.copy(arguments.long / "journal.db", folder / "long.db"))
            long = statistics.median(first_scan_s(config, db) for _ in range(3))
            print(f"First scan with {db.stat().st_size / 1e6:.0f} MB of journal: {long:.2f} s")
        compare(folder, port, broker, arguments.seconds, arguments.writeback)


if __name__ == "__main__":
    main()
