"""How long a late baseline keeps a recorder from scanning, and how long the engine takes to start.

A carbon bed starts slowest after a long shutdown, when it must read its open period of nearly seven days.

python benchmarks/revision.py [--days 180]
"""

import argparse
import tempfile
import time
from datetime import UTC, datetime, timedelta
from pathlib import Path

from edge.actions.replay import replay
from edge.config.device import load
from edge.journal.writer import JournalWriter, first_row
from edge.recorder.pipeline import Recorder
from edge.records import Baseline
from edge.records.batch import Batch
from edge.rules.forecast import Forecaster
from edge.store.session import JournalSession

CONFIG = """
site = "bench"
device = "rto"
timezone = "UTC"
sample_period = "15min"
[channels.firebox]
unit = "degC"
[monitors.rto]
rule = "bbb-thermal"
temperature = "firebox"
averaging = "rolling"
baseline = { temperature = 815.0 }
"""
START = datetime(2026, 1, 1, tzinfo=UTC)


def start_a_bed(folder: Path) -> None:
    config, path = load(Path(__file__).parent.parent / "examples/regenerative.toml"), folder / "bed.db"
    with JournalWriter.take(path, first_row(config.site, config.device, config.source, START)) as journal:
        recorder = Recorder(config, journal)
        recorder.start(START, config.setup(START))
        for hour in range(7 * 24 - 1):
            times = [(int(START.timestamp()) + 3600 * hour + second) * 1000 for second in range(3600)]
            levels = {"steam": 0, "bed": 30, "steam_valve": 0, "cooling_fan": 0, "running": hour == 0}
            recorder.record(Batch(times, {name: [float(level)] * 3600 for name, level in levels.items()}, {}))
            recorder.save()
        began = time.process_time()
        Forecaster(JournalSession(journal).engine).outlooks()
        print(f"start of a bed, 5 channels at 1 Hz: {time.process_time() - began:.2f} s of processor time")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=180)
    days = parser.parse_args().days
    times = [(int(START.timestamp()) + 900 * quarter) * 1000 for quarter in range(days * 96)]
    with tempfile.TemporaryDirectory() as folder:
        config, path = Path(folder, "cpms.toml"), Path(folder, "journal.db")
        config.write_text(CONFIG)
        replay(load(config), path, [Batch(times, {"firebox": [820.0] * len(times)}, {})], spacing_s=900)
        with JournalWriter.take(path) as journal:
            began = time.process_time()
            session = JournalSession(journal)
            print(f"start: {time.process_time() - began:.3f} s of processor time")
            for value, what in ((816.0, "no verdict changes"), (900.0, "every period becomes a deviation")):
                baseline = Baseline(
                    monitor="rto", check="temperature", value=value, unit="degC", effective=START, by="eng-1"
                )
                head, began = journal.head(), time.process_time()
                session.post(START + timedelta(days=days), baseline)
                session.commit()
                spent = time.process_time() - began
                print(f"{what}: {journal.head() - head:,} records in {spent:.2f} s of processor time")
        start_a_bed(Path(folder))


if __name__ == "__main__":
    main()
