"""Replaying, verifying and exporting a wide CSV file of 8 channels, beside pandas reading and averaging it.

python -m benchmarks.replay [--days 180] [--period 60] [--monitors 1] [--european] [--pandas PYTHON]

It runs at a tenth of the days too, to show whether memory stays flat.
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

CHANNELS = ["firebox", *(f"zone{number}" for number in range(1, 8))]
CHANNEL = '[channels.{0}]\nunit = "degC"\ndecimals = 1\n'
MONITOR = '[monitors.{0}]\nrule = "bbb-thermal"\ntemperature = "{0}"\nbaseline = {{ temperature = 815.0 }}\n'
PANDAS = """
import sys, pandas
european = dict(sep=";", decimal=",", date_format="%d.%m.%Y %H:%M:%S") if sys.argv[2] == "True" else {}
table = pandas.read_csv(sys.argv[1], index_col=0, parse_dates=True, na_values=["Bad"], **european)
print((table.resample("1h").mean().resample("3h").mean() < 787).sum())
"""


def write_log(path: Path, rows: int, period_s: int, european: bool) -> None:
    """Noisy readings in 0.1 degree steps. One cell in 5,000 is a fault, and every tenth day has a three-hour upset."""
    chance = random.Random(1)
    start = datetime(2026, 1, 1, tzinfo=UTC)
    form, marks = ("%d.%m.%Y %H:%M:%S", {44: ";", 46: ","}) if european else ("%Y-%m-%d %H:%M:%S", {})
    with path.open("w") as file:
        file.write(f"time,{','.join(CHANNELS)}\n".translate(marks))
        for row in range(rows):
            moment = start + timedelta(seconds=row * period_s)
            level = 760 if moment.toordinal() % 10 == 0 and 9 <= moment.hour < 12 else 820
            cells = [f"{chance.gauss(level, 2):.1f}" if chance.random() > 2e-4 else "Bad" for _ in CHANNELS]
            file.write(moment.strftime(form) + f",{','.join(cells)}\n".translate(marks))


def timed(title: str, *command: str | Path) -> None:
    started = time.perf_counter()
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True)
    assert process.stderr
    messages = process.stderr.read()
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        print(f"  {title:20}failed: {messages.strip().splitlines()[-1]}")
    else:
        print(f"  {title:20}{time.perf_counter() - started:6.1f} s, peak {usage.ru_maxrss / 1024:3.0f} MiB")


def measure(folder: Path, days: float, arguments: argparse.Namespace) -> None:
    log, config, journal = folder / "log.csv", folder / "cpms.toml", folder / f"{days}.db"
    rows = round(days * 86_400 / arguments.period)
    write_log(log, rows, arguments.period, arguments.european)
    config.write_text(
        f'site = "bench"\ndevice = "rto"\ntimezone = "America/Chicago"\nsample_period = "{arguments.period}s"\n'
        + "".join([*map(CHANNEL.format, CHANNELS), *map(MONITOR.format, CHANNELS[: arguments.monitors])])
    )
    print(f"{days:g} days, {rows * len(CHANNELS):,} readings, in a file of {log.stat().st_size / 1e6:.1f} MB")
    cpms = arguments.cpms
    timed("Replay", cpms, "replay", log, "--config", config, "--db", journal, "--tz", "UTC-06:00")
    timed("verify", cpms, "verify", "--db", journal)
    timed("Export of readings", cpms, "export", "readings", "--db", journal)
    timed("pandas", arguments.pandas, "-c", PANDAS, log, str(arguments.european))
    print(f"  {'The journal':20}{journal.stat().st_size / 1e6:6.1f} MB")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=float, default=180)
    parser.add_argument("--period", type=int, default=60, help="seconds between rows")
    parser.add_argument("--monitors", type=int, default=1, help="each on a channel of its own")
    parser.add_argument("--european", action="store_true", help="semicolons, decimal commas and day first")
    parser.add_argument(
        "--pandas", default=sys.executable, metavar="PYTHON", help="one that has pandas 2 or later"
    )
    parser.add_argument(
        "--cpms", default=Path(sys.executable).with_name("cpms"), help="another release, to compare"
    )
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        for days in (arguments.days / 10, arguments.days):
            measure(Path(folder), days, arguments)


if __name__ == "__main__":
    main()
