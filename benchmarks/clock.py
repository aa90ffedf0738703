"""How long a recorder is kept from scanning when a time server shows that days of readings were stamped wrongly.

python -m benchmarks.clock [--days 7]
"""

import argparse
import tempfile
import time
from pathlib import Path

from benchmarks.delivery import CHANNELS, CONFIG
from edge.records.batch import Batch
from edge.store.clock_watch import Boot, ClockWatch
from edge.times import HOUR, to_ms
from tests.rig import Rig, at

BEHIND_S = 9 * 3600 + 17


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=7)
    hours = 24 * parser.parse_args().days
    with tempfile.TemporaryDirectory() as folder:
        rig = Rig(Path(folder), CONFIG, source="simulated")
        rig.start(at(0))
        watch = ClockWatch(rig.recorder.session, rig.config.zone)
        watch.start(at(0), 0, Boot("only"), synchronized=False)
        for hour in range(hours):
            times = list(range(to_ms(at(hour)), to_ms(at(hour) + HOUR), 1000))
            values = {name: [820 + second % 17 / 10 for second in range(3600)] for name in CHANNELS}
            rig.recorder.record(Batch(times, values, {}))
            rig.recorder.save()
        rig.recorder.seal()
        began = time.process_time()
        watch.step(at(hours, 0, BEHIND_S), BEHIND_S, synchronized=True)
        rig.recorder.save()
        print(
            f"Moving {hours} h of {len(CHANNELS)} channels at 1 Hz took {time.process_time() - began:.1f} s of CPU"
        )
        print(f"{sum(each.verdict == 'ok' for each in rig.averages())} periods are ok at their true time")


if __name__ == "__main__":
    main()
