"""How long each page of a real `cpms web` takes on a long journal, and its memory during a download.

python -m benchmarks.history --days 365 --keep FOLDER
python -m benchmarks.web FOLDER
"""

import argparse
import html
import re
import statistics
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from urllib.request import ProxyHandler, build_opener

from benchmarks.history import resident_mib
from benchmarks.report import build_rolling
from edge.journal.downsampling import extent
from edge.journal.reader import Journal
from edge.times import DAY, MINUTE, iso
from edge.web.trends import SPANS

TARGET_S = 0.5
_open = build_opener(ProxyHandler({})).open


def addresses(db: Path, url: str) -> Iterator[tuple[str, str]]:
    with Journal.open(db) as journal:
        recorded = extent(journal)
    assert recorded, f"{db} holds no readings"
    last = recorded[1]
    print(f"{(last - recorded[0]) / DAY:.0f} days of readings")
    yield "status", ""
    yield from ((f"trends, {words}", f"trends?span={name}") for name, (words, _) in SPANS.items())
    for words, length in (("most scans", 90 * MINUTE), ("most minutes", 4 * DAY)):
        yield f"trends, {words}", f"trends?from={iso(last - length)}&to={iso(last)}"
    yield from ((name, name) for name in ("deviations", "events", "calibrations", "readings", "downloads"))
    yield from ((name, name) for name in ("worklist", "sign", "baselines", "monthly", "particulars"))
    with _open(url + "deviations") as response:
        if link := re.search(r'href="/([^"]*/period[^"]*)"', response.read().decode()):
            yield "a deviation", html.unescape(link[1])


def fetch_s(url: str) -> float:
    began = time.perf_counter()
    with _open(url) as response:
        response.read()
    return time.perf_counter() - began


def download(url: str, pid: int, most_mb: int) -> None:
    sizes = [resident_mib(pid)]
    with _open(url + "export?what=readings") as response:
        while len(sizes) <= most_mb and response.read(10**6):
            sizes.append(resident_mib(pid))
        status_s = fetch_s(url)
    print(
        f"CSV of {len(sizes) - 1} MB: {sizes[0]:.0f} MiB resident before, at most {max(sizes):.0f} during; "
        f"the status page took {status_s:.2f} s meanwhile"
    )


def slowest_page_s(db: Path, repeats: int, download_mb: int) -> float:
    """Of a server that has just started. A page's first request counts."""
    command = [str(Path(sys.executable).with_name("cpms")), "web", "--db", str(db), "--port", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            assert server.stdout
            url, slowest = server.stdout.readline().split()[1], 0.0
            for name, address in addresses(db, url):
                first, *rest = (fetch_s(url + address) for _ in range(repeats + 1))
                slowest = max(slowest, first, statistics.median(rest))
                print(f"{name:22}{statistics.median(rest):6.3f} s   (first {first:.3f} s)")
            download(url, server.pid, download_mb)
        finally:
            server.terminate()
    return slowest


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="as benchmarks.history --keep left it")
    parser.add_argument("--repeats", type=int, default=5)
    parser.add_argument("--download-mb", type=int, default=100)
    arguments = parser.parse_args()
    journals = {
        "8 channels at 1 Hz": arguments.folder / "journal.db",
        "8 rolling monitors": build_rolling(arguments.folder),
    }
    slowest = 0.0
    for title, db in journals.items():
        print(f"{title}: ", end="")
        slowest = max(slowest, slowest_page_s(db, arguments.repeats, arguments.download_mb))
    print(f"The slowest request takes {slowest:.2f} s; the target is {TARGET_S} s.")
    sys.exit(slowest >= TARGET_S)


if __name__ == "__main__":
    main()
