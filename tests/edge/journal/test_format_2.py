"""A journal as format 2 wrote it. Every later version must pass this with this very file."""

import json
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

HEAD = "3db4166ec5bcfd9a49adb0f13e3b513c86e01966cf837afc1afa4a949009037b"
MEANS = [700, 701, 702, None, 820, 830, 888.8, 888.8, 888.8, 888.8, 810, 820]


def test_packed_hourly_means_and_their_cautions_are_read_and_verify(cpms, tmp_path):
    db = shutil.copy(Path(__file__).with_name("format-2") / "means.db", tmp_path)
    assert HEAD in cpms("verify", "--db", db).stdout
    readings = json.loads(cpms("export", "readings", "--db", db, "--format", "json").stdout)
    assert [each["value"] for each in readings] == MEANS
    with closing(sqlite3.connect(db)) as plain:
        assert [mean for (mean,) in plain.execute("SELECT mean FROM minutes ORDER BY time")] == MEANS
    day = ("--from", "2026-03-17", "--to", "2026-03-17")
    report = json.loads(cpms("report", "--db", db, *day, "--format", "json").stdout)
    assert [each["code"] for each in report["cautions"]] == ["means_on_trust", "unmoving_value"]
