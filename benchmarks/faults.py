"""The whole campaign of outages, clock errors, configuration changes, calibrations and disk faults.

python -m benchmarks.faults [--faults 10000] [--first SEED]

It exits 1 if it finds anything, and prints what led there.
"""

import argparse
import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

from tests.campaign.audit import FAULTS_IN_A_MIX, audit

MEMORY = Path("/dev/shm")  # spares the disk a million synced commits


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--faults", type=int, default=10_000)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    arguments = parser.parse_args()
    seeds = range(arguments.first, arguments.first + arguments.faults // FAULTS_IN_A_MIX)
    counts: Counter[str] = Counter()
    with ProcessPoolExecutor() as pool:
        mixes = pool.map(partial(audit, memory=MEMORY if MEMORY.is_dir() else None), seeds)
        for seed, (found, story, counted) in zip(seeds, mixes, strict=True):
            counts += counted + Counter({"mixes with a finding": bool(found)})
            if found:
                print(f"Seed {seed}:", *story, *found[:3], sep="\n  ", flush=True)
    print(
        f"{len(seeds):,} mixes of {FAULTS_IN_A_MIX} faults; {counts['mixes with a finding']} with a finding"
    )
    for name, count in sorted(counts.items()):
        print(f"{count:>10,}  {name}")
    sys.exit(bool(counts["mixes with a finding"]))


if __name__ == "__main__":
    main()
