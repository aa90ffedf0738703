"""How fast `cpms replay` turns a wide CSV file into a finished journal, and in how much memory.

python benchmarks/replay.py [--rows 100000] [--period 1] [--european]
"""

import argparse
import os
import random
import subprocess
import sys
import tempfile
import time
from datetime import UTC, datetime, timedelta
from pathlib import Path

TEMPERATURES = ["firebox", *(f"zone{number}" for number in range(1, 7))]
CHANNELS = len(TEMPERATURES) + 1
CONFIG = """
site = "bench"
device = "rto"
timezone = "America/Chicago"
sample_period = "{period}s"
{channels}
[channels.running]
unit = "state"
[monitors.rto]
rule = "bbb-thermal"
temperature = "firebox"
operating = "running"
baseline = {{ temperature = 815.0 }}
"""


def write_log(path: Path, rows: int, period_s: int, european: bool) -> None:
    """Noisy readings in 0.1 degree steps, with one cell in 5,000 a fault."""
    chance = random.Random(1)
    start = datetime(2026, 3, 14, tzinfo=UTC)
    form, marks = ("%d.%m.%Y %H:%M:%S", {44: ";", 46: ","}) if european else ("%Y-%m-%d %H:%M:%S", {})
    with path.open("w") as file:
        file.write(",".join(["time", *TEMPERATURES, "running\n"]).translate(marks))
        for row in range(rows):
            cells = [f"{chance.gauss(820, 2):.1f}" if chance.random() > 2e-4 else "Bad" for _ in TEMPERATURES]
            moment = start + timedelta(seconds=row * period_s)
            file.write(moment.strftime(form) + f",{','.join(cells)},1\n".translate(marks))


def measure(folder: Path, rows: int, period_s: int, european: bool) -> None:
    log, config, journal = folder / "log.csv", folder / "cpms.toml", folder / f"{rows}.db"
    write_log(log, rows, period_s, european)
    channels = "".join(f'[channels.{name}]\nunit = "degC"\ndecimals = 1\n' for name in TEMPERATURES)
    config.write_text(CONFIG.format(period=period_s, channels=channels))
    cpms = Path(sys.executable).with_name("cpms")
    command = [cpms, "replay", log, "--config", config, "--db", journal, "--tz", "UTC-06:00"]
    started = time.perf_counter()
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True)
    assert process.stderr
    messages = process.stderr.read()
    _, status, usage = os.wait4(process.pid, 0)
    elapsed_s, cpu_s = time.perf_counter() - started, usage.ru_utime + usage.ru_stime
    if status:
        sys.exit(messages)
    readings = rows * CHANNELS
    print(
        f"{readings:>11,} readings in {elapsed_s:5.1f} s: {readings / elapsed_s:9,.0f} a second, "
        f"{readings / cpu_s:9,.0f} a CPU second, peak {usage.ru_maxrss / 1024:.0f} MiB"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--rows", type=int, default=100_000, help="in the smaller file; the other has ten times"
    )
    parser.add_argument("--period", type=int, default=1, help="seconds between rows")
    parser.add_argument("--european", action="store_true", help="semicolons, decimal commas and day first")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        for rows in (arguments.rows, 10 * arguments.rows):
            measure(Path(folder), rows, arguments.period, arguments.european)


if __name__ == "__main__":
    main()
