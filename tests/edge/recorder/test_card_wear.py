"""What each commit costs a card, counted in the pages that SQLite adds to its log."""

import random
import sqlite3
from contextlib import closing

from edge.journal.reader import Journal
from tests.rig import DEVICE, Rig, Running, at

NAMES = [f"zone{number}" for number in range(8)]
EIGHT = DEVICE.replace("1min", "1s") + "".join(
    f'[channels.{name}]\nunit = "degC"\ndecimals = 1\n' for name in NAMES
)
FRAME_BYTES = 24 + 1024


def test_the_open_minute_takes_one_or_two_pages_a_commit_and_reads_back_whole(tmp_path):
    rig, dice, pages = Rig(tmp_path, EIGHT), random.Random(1), []
    log = tmp_path / "journal.db-wal"
    for second in range(240):
        rig.scan(at(seconds=second), **{name: dice.gauss(800, 0.5) for name in NAMES})
        if second % 10 == 9:
            rig.recorder.reach(at(seconds=second + 1))
            before = log.stat().st_size
            rig.recorder.save()
            with Journal.open(rig.path) as journal:
                staged = journal.staged()
            assert (len(staged.offsets_ms) if staged else 0) == (second + 1) % 60
            if staged and second > 60:
                pages.append((log.stat().st_size - before) // FRAME_BYTES)
    assert min(pages) == 1 and max(pages) <= 3 and sum(pages) <= 1.5 * len(pages)


def test_the_log_has_its_length_from_the_start_and_a_stop_leaves_no_open_minute(tmp_path):
    with Running(tmp_path) as recorder:
        assert (tmp_path / "journal.db-wal").stat().st_size >= 1000 * FRAME_BYTES
        recorder.stop()
    with closing(sqlite3.connect(recorder.db)) as db:
        assert ("staging",) not in db.execute("SELECT key FROM state").fetchall()
