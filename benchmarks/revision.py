"""How long a late baseline keeps a recorder from scanning, and how long the engine takes to start.

python benchmarks/revision.py [--days 180]
"""

import argparse
import tempfile
import time
from datetime import UTC, datetime, timedelta
from pathlib import Path

from edge.config.device import load
from edge.importing.batch import Batch
from edge.journal.writer import JournalWriter
from edge.recorder.replay import replay
from edge.recorder.scribe import Scribe
from edge.records import Baseline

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
            scribe = Scribe(journal)
            print(f"start: {time.process_time() - began:.3f} s of processor time")
            for value, what in ((816.0, "no verdict changes"), (900.0, "every period becomes a deviation")):
                baseline = Baseline(
                    monitor="rto", check="temperature", value=value, unit="degC", effective=START, by="eng-1"
                )
                head, began = journal.head(), time.process_time()
                scribe.post(START + timedelta(days=days), baseline)
                scribe.commit()
                spent = time.process_time() - began
                print(f"{what}: {journal.head() - head:,} records in {spent:.2f} s of processor time")


if __name__ == "__main__":
    main()
