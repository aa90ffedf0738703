"""The time that a half-year report takes, and the memory of exports, each as a whole command.

python -m benchmarks.report [FOLDER]

FOLDER holds the journal of `python -m benchmarks.history --days 365 --keep FOLDER`, which is only read.
Without it, a shorter one is made. A year of 8 rolling monitors is made beside it, unless it is there already.
"""

import argparse
import os
import random
import statistics
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from datetime import date
from pathlib import Path

from benchmarks import history
from edge import times
from edge.config.device import load
from edge.journal.downsampling import extent
from edge.journal.reader import Journal
from edge.journal.writer import JournalWriter, first_row
from edge.recorder.pipeline import Recorder
from edge.records.batch import Batch
from edge.rules.periods import floor

CPMS = Path(sys.executable).with_name("cpms")
HALF_YEAR_DAYS = 184
RUNS = 3


@dataclass(frozen=True)
class Cost:
    """What one command took."""

    wall_s: float
    cpu_s: float
    peak_mib: float
    output_mb: float


def run(*arguments: object) -> Cost:
    """A child's peak in `wait4` includes that of the process that it was forked from, so /proc is read."""
    began, size, peak_kib = time.perf_counter(), 0, 0
    with subprocess.Popen(
        [CPMS, *map(str, arguments)], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
    ) as child:
        assert child.stdout
        while chunk := child.stdout.read(2**16):
            size += len(chunk)
            if peak := Path(f"/proc/{child.pid}/status").read_text().partition("VmHWM:")[2]:
                peak_kib = int(peak.split()[0])
        _, status, usage = os.wait4(child.pid, 0)
    if status:
        raise SystemExit(f"cpms {' '.join(map(str, arguments))} failed.")
    return Cost(time.perf_counter() - began, usage.ru_utime + usage.ru_stime, peak_kib / 1024, size / 1e6)


def build_rolling(folder: Path) -> Path:
    """A year with a rolling monitor on each of 8 channels, and an upset and a fault of each every ten days.

    A report reads hours, periods and an index of hours, so scanning each 5 minutes makes it no lighter.
    """
    if (folder / "rolling.db").exists():
        return folder / "rolling.db"
    monitors = "".join(
        f'[monitors.{name}]\nrule = "bbb-thermal"\ntemperature = "{name}"\naveraging = "rolling"\n'
        f"baseline = {{ temperature = {level} }}\n"
        for name, level in history.CHANNELS.items()
    )
    text = history.configuration().partition("[monitors")[0].replace('"1s"', '"5min"')
    (folder / "rolling.toml").write_text(text + monitors)
    config, dice, path = load(folder / "rolling.toml"), random.Random(1), folder / "rolling.db"
    start = floor(times.now(), times.HOUR) - 365 * times.DAY
    with JournalWriter.take(path, first_row(config.site, config.device, "live", start)) as journal:
        journal.skip_syncs()
        recorder = Recorder(config, journal)
        recorder.start(start, config.setup(start))
        for hour in range(365 * 24):
            first_ms, drop = times.to_ms(start + hour * times.HOUR), 70 * (hour % 240 in (100, 101, 102))
            values: dict[str, list[float | None]] = {
                name: [dice.gauss(level - drop, 0.5) for _ in range(12)]
                for name, level in history.CHANNELS.items()
            }
            flags = {name: ["timeout"] * 12 for name in values if hour % 240 in (200, 201)}
            recorder.record(Batch(list(range(first_ms, first_ms + 3_600_000, 300_000)), values, flags))
            recorder.save()
    return path


def whole_days(path: Path) -> tuple[date, date]:
    with Journal.open(path) as journal:
        recorded = extent(journal)
    assert recorded
    return recorded[0].date() + times.DAY, recorded[1].date() - 2 * times.DAY


def time_reports(title: str, path: Path) -> None:
    first, last = whole_days(path)
    first = max(first, last - (HALF_YEAR_DAYS - 1) * times.DAY)
    for form in ("html", "json", "xlsx", "pdf"):
        with tempfile.TemporaryDirectory() as scratch:
            output = Path(scratch, f"report.{form}")
            dates = ("--from", first, "--to", last)
            costs = [run("report", "--db", path, *dates, "-o", output) for _ in range(RUNS)]
            size_mb = output.stat().st_size / 1e6
        wall_s, cpu_s = (
            statistics.median(getattr(each, name) for each in costs) for name in ("wall_s", "cpu_s")
        )
        print(
            f"Report of {(last - first).days + 1} days, {title}, {form}: {wall_s:.2f} s ({cpu_s:.2f} s of CPU), "
            f"{size_mb:.2f} MB; the median of {RUNS}"
        )


def weigh_exports(path: Path) -> None:
    first, last = whole_days(path)
    held = (last - first).days + 1
    for what, form, days in (
        *(("readings", form, days) for form in ("csv", "json") for days in (1, min(10, held))),
        *(("hours", "json", days) for days in (min(30, held), held)),
    ):
        until = first + (days - 1) * times.DAY
        cost = run("export", what, "--db", path, "--from", first, "--to", until, "--format", form)
        print(
            f"Export of {what}, {days} d, {form}: {cost.output_mb:,.1f} MB at a peak of {cost.peak_mib:.1f} MiB"
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, nargs="?")
    folder = parser.parse_args().folder
    with tempfile.TemporaryDirectory() as scratch:
        path = folder / "journal.db" if folder else history.build(Path(scratch), 14)
        time_reports("8 channels at 1 Hz and one monitor", path)
        time_reports("8 rolling monitors", build_rolling(folder or Path(scratch)))
        weigh_exports(path)


if __name__ == "__main__":
    main()
