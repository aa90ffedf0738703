"""A long journal of 8 channels at 1 Hz, made by the real recorder: its size, and memory along the way.

python -m benchmarks.history [--days 30] [--keep FOLDER]
"""

import argparse
import random
import tempfile
from collections.abc import Callable
from datetime import datetime
from pathlib import Path

from edge import times
from edge.config.device import load
from edge.journal.writer import JournalWriter, first_row
from edge.recorder.pipeline import Recorder
from edge.records.batch import Batch
from edge.rules.periods import floor

# Each channel's usual temperature.
CHANNELS = {
    "firebox": 815,
    "firebox_spare": 812,
    "bed_inlet": 320,
    "bed_outlet": 395,
    "exchanger_hot": 540,
    "exchanger_cold": 61,
    "stack": 152,
    "ambient": 23,
}


def configuration(modbus_port: int = 5020, broker_url: str | None = None) -> str:
    channels = "".join(
        f'[channels.{name}]\nsensor = "modbus"\nurl = "tcp://127.0.0.1:{modbus_port}"\nregister = {register}\n'
        'scale = 0.1\nunit = "degC"\ndecimals = 1\n'
        for register, name in enumerate(CHANNELS)
    )
    return (
        'site = "bench"\ndevice = "rto"\ntimezone = "America/Chicago"\nsample_period = "1s"\n'
        + (f'[mqtt]\nurl = "{broker_url}"\n' if broker_url else "")
        + channels
        + '[monitors.rto]\nrule = "bbb-thermal"\ntemperature = "firebox"\nbaseline = { temperature = 815.0 }\n'
    )


def build(folder: Path, days: int, each_day: Callable[[int], None] = lambda _: None) -> Path:
    """Readings in 0.1 degree steps with a noise of 0.5, up to now. Every tenth day has a three-hour upset."""
    path = folder / "journal.db"
    (folder / "cpms.toml").write_text(configuration())
    config, dice = load(folder / "cpms.toml"), random.Random(1)
    noise = [dice.gauss(0, 0.5) for _ in range(10_000)]
    start: datetime = floor(times.now(), times.HOUR) - days * times.DAY
    with JournalWriter.take(path, first_row(config.site, config.device, "live", start)) as journal:
        journal.skip_syncs()
        recorder = Recorder(config, journal)
        recorder.start(start, config.setup(start))
        for hour in range(days * 24):
            first_ms = times.to_ms(start + hour * times.HOUR)
            values: dict[str, list[float | None]] = {
                name: [level + each for each in dice.choices(noise, k=3600)]
                for name, level in CHANNELS.items()
            }
            if hour % 240 in (100, 101, 102):
                values["firebox"] = [value and value - 70 for value in values["firebox"]]
            recorder.record(Batch(list(range(first_ms, first_ms + 3_600_000, 1000)), values, {}))
            recorder.save()
            if hour % 24 == 23:
                each_day(hour // 24 + 1)
        recorder.seal()
        recorder.save()
    return path


def resident_mib(pid: int | str = "self") -> float:
    status = Path(f"/proc/{pid}/status").read_text()
    return int(status.partition("VmRSS:")[2].split()[0]) / 1024


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=30)
    parser.add_argument("--keep", type=Path, help="build the journal in this folder, and leave it there")
    arguments = parser.parse_args()
    memory: dict[int, float] = {}
    with tempfile.TemporaryDirectory() as scratch:
        folder = arguments.keep or Path(scratch)
        folder.mkdir(parents=True, exist_ok=True)
        size = build(folder, arguments.days, lambda day: memory.update({day: resident_mib()})).stat().st_size
    a_reading = size / (arguments.days * 86_400 * len(CHANNELS))
    print(
        f"On disk: {a_reading:.2f} bytes a reading, {size / arguments.days * 1826 / 1e9:.2f} GB in five years"
    )
    print(f"Resident: {memory[1]:.1f} MiB after a day, {memory[arguments.days]:.1f} after {arguments.days}")


if __name__ == "__main__":
    main()
