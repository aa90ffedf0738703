"""A replay's quick way must write what the recorder writes a minute at a time, in a form that can be checked."""

import hashlib
import json
import random
import shutil
import sqlite3
from contextlib import closing

import pytest

from edge.actions.replay import replay
from edge.errors import DamagedJournal
from edge.journal.backup import back_up
from edge.journal.downsampling import Quantity, buckets
from edge.journal.reader import Journal
from edge.journal.replica import compare
from edge.journal.verify import verify
from edge.records.batch import Batch
from edge.reports.export import READINGS_IN_FULL, Selection
from edge.times import to_ms
from tests.conftest import ROOT
from tests.rig import at, configure

CHANNELS = """
site = "plant-1"
device = "rto-1"
timezone = "{zone}"
[channels.'inlet "%s", °C']
unit = "degC"
decimals = 1
[channels.outlet]
unit = "degC"
range = [0, 830]
rated_max = 828
[channels.flow]
unit = "kg/h"
decimals = 0
[channels.running]
unit = "state"
[channels.hot]
unit = "state"
[channels.cooling]
unit = "state"
"""
INLET = 'inlet "%s", °C'
MONITORS = {
    "block": 'rule = "bbb-thermal"\ntemperature = "outlet"\nbaseline.temperature = 843',
    "rolling": 'rule = "bbb-thermal"\ntemperature = "outlet"\naveraging = "rolling"\nbaseline.temperature = 841',
    "difference": f"""rule = "bbb-catalytic"\ninlet = '{INLET}'\noutlet = "outlet"
        baseline = {{ inlet_temperature = 700, temperature_rise = 150 }}""",
    "daily": 'rule = "xxxx-thermal"\ntemperature = "outlet"\nbaseline.temperature = 815',
    "highest": 'rule = "bbb-adsorber"\nconcentration = "flow"\nbaseline.concentration = 83',
    "bed": """rule = "xxxx-adsorber"\nflow = "flow"\ntemperature = "outlet"\nregenerating = "hot"\ncooling = "cooling"
        regenerate_within = "4h"
        baseline = { regeneration_flow = 20, regenerated_temperature = 810, cooled_temperature = 820 }""",
}


def scans(seed, hours=14):
    """A process that wanders about its limits, with stops, faults, gaps and the odd extra row."""
    dice, time_ms = random.Random(seed), to_ms(at(0, 7))
    step_ms, level, running, rows = dice.choice([60_000, 60_000, 300_000]), 0.0, 1.0, []
    cycle = dice.choice([50, 200, 400])  # minutes from one regeneration to the next
    while time_ms < to_ms(at(hours)):
        level = dice.choice([-25, -3, 0, 3, 8]) if dice.random() < 0.02 * step_ms / 60_000 else level
        running = 1 - running if dice.random() < (0.01 if running else 0.05) else running
        phase = time_ms // 60_000 % cycle
        row = [dice.gauss(695, 1), dice.gauss(816 + level, 3), dice.gauss(100 - level, 3), running]
        row += [float(phase < 20), float(20 <= phase < 40)]
        rows.append(
            (
                time_ms,
                [
                    dice.choice(["bad", "missing", "over_range"]) if dice.random() < 0.01 else each
                    for each in row
                ],
            )
        )
        time_ms += dice.choices([step_ms, step_ms + 1500, 20_000, 4_000_000], [96, 2, 1.5, 0.3])[0]
    return step_ms, rows


def record(path, config, seed):
    step_ms, rows = scans(seed)
    batches = []
    for first in range(0, len(rows), 150):
        times, cells = zip(*rows[first : first + 150], strict=True)
        columns = dict(zip(config.channels, zip(*cells, strict=True), strict=True))
        values = {
            name: [None if isinstance(c, str) else c for c in column] for name, column in columns.items()
        }
        flags = {
            name: [c if isinstance(c, str) else "ok" for c in column] for name, column in columns.items()
        }
        batches.append(Batch(list(times), values, flags))
    replay(config, path, batches, spacing_s=step_ms / 1000)
    return path


def configured(folder, monitor, zone="UTC"):
    channels = CHANNELS.format(zone=zone).replace("kg/h", "ppm" if monitor == "highest" else "kg/h")
    return configure(folder, f'{channels}[monitors.one]\noperating = "running"\n{MONITORS[monitor]}')


def contents(path):
    with Journal.open(path) as journal:
        verify(journal)
        return {
            "records": [(row.seq, row.kind, row.time, row.json()) for row in journal.rows(1, 10**6)],
            "minutes": journal.query("SELECT * FROM minutes ORDER BY seq, channel"),
            "hours": journal.query("SELECT * FROM hour_index"),
            "export": list(READINGS_IN_FULL.rows(journal, Selection(at(1, 0, 1), at(9, 30)))),
            "chart": buckets(journal, Quantity("outlet", "degC", INLET), at(0), at(14), most=2000),
        }


@pytest.mark.parametrize(("seed", "zone"), [(110, "America/Chicago"), (2, "UTC"), (3, "Asia/Kolkata")])
@pytest.mark.parametrize("monitor", MONITORS)
def test_it_writes_the_same_records_as_a_minute_at_a_time(tmp_path, monkeypatch, monitor, seed, zone):
    config = configured(tmp_path, monitor, zone)
    packed = contents(record(tmp_path / "packed.db", config, seed))
    monkeypatch.setattr("edge.journal.writer.format_for", lambda source: 1)
    plain = contents(record(tmp_path / "plain.db", config, seed))
    assert len(plain["export"]) > 300
    assert packed == plain


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    folder = tmp_path_factory.mktemp("packed")
    return record(folder / "journal.db", configured(folder, "block"), seed=1)


@pytest.fixture
def db(original, tmp_path):
    with closing(sqlite3.connect(shutil.copy(original, tmp_path / "journal.db"), isolation_level=None)) as db:
        db.execute("DROP TRIGGER records_are_not_edited")
        yield db


def hashes(db):
    """By the manual's recipes."""
    manual = {}
    for block in (ROOT / "docs/journal.md").read_text().split("```python")[1:]:
        exec(block.split("```")[0], manual)
    origin, prev = json.loads(db.execute("SELECT data FROM records WHERE seq = 1").fetchone()[0]), "0" * 64
    series = db.execute("SELECT channel, unit, decimals FROM series ORDER BY id").fetchall()
    for seq, kind, time, data in db.execute(
        "SELECT seq, kind, time, data FROM records ORDER BY seq"
    ).fetchall():
        if kind == "readings":
            data = manual["expand"](time, data, series) if isinstance(data, str) else manual["unpack"](data)
        text = f'{{"journal":"{origin["id"]}","source":"replay","seq":{seq},"kind":"{kind}","time":"{time}",'
        prev = hashlib.sha256(f'{text}"data":{data},"prev":"{prev}"}}'.encode()).hexdigest()
        yield bytes.fromhex(prev), seq


def test_the_manual_is_enough_to_check_every_hash(db):
    packed = [
        data for (data,) in db.execute("SELECT data FROM records WHERE kind = 'readings' AND data LIKE '[%'")
    ]
    assert len(packed) > 500
    assert any('[null,"bad"]' in each for each in packed) and any('"over_range",-' in each for each in packed)
    assert list(hashes(db)) == db.execute("SELECT hash, seq FROM records ORDER BY seq").fetchall()


ONE = """seq = (SELECT seq FROM records WHERE kind = 'readings' AND data NOT LIKE '%"%' AND data LIKE '%1.0,0.0,0.0]'
    LIMIT 1 OFFSET 30)"""


@pytest.mark.parametrize(
    ("sql", "rechained", "message"),
    [
        (f"UPDATE records SET data = json_set(data, '$[2]', 700.0) WHERE {ONE}", False, "its hash is wrong"),
        (f"UPDATE records SET data = json_set(data, '$[2]', 700.0) WHERE {ONE}", True, "was wrongly computed"),
        (f"UPDATE records SET data = json_set(data, '$[3]', 7.0) WHERE {ONE}", True, "the chart index"),
        (f"UPDATE records SET data = json_set(data, '$[0]', 60000) WHERE {ONE}", True, "cannot be read"),
        (f"UPDATE records SET data = json_remove(data, '$[6]') WHERE {ONE}", False, "one cell for each channel"),
        (f"UPDATE records SET data = '' WHERE {ONE}", False, "cannot be read"),
        (f"UPDATE records SET time = 'noon' WHERE {ONE}", False, "does not begin a minute"),
        ("UPDATE series SET unit = 'degF' WHERE id = 2", False, "its hash is wrong"),
        ("UPDATE series SET id = 9 WHERE id = 6", False, "its hash is wrong"),
        (f"INSERT INTO minute_index SELECT seq, 2, 1, 1, 9, 9, 9 FROM records WHERE {ONE}", False, "a row was added"),
        ("UPDATE hour_index SET low = low + 1 WHERE series = 2", False, "the chart index"),
        ("PRAGMA user_version = 1", False, "`minutes` view was altered"),
    ],
)  # fmt: skip
def test_verify_finds_a_change(db, tmp_path, sql, rechained, message):
    db.execute(sql)
    if rechained:
        db.executemany("UPDATE records SET hash = ? WHERE seq = ?", list(hashes(db)))
    with Journal.open(tmp_path / "journal.db") as journal, pytest.raises(DamagedJournal, match=message):
        verify(journal)


def test_a_backup_holds_the_same_and_stays_packed(original, tmp_path):
    with Journal.open(original) as journal:
        back_up(journal, tmp_path / "backup.db")
        with Journal.open(tmp_path / "backup.db") as backup:
            assert (compare(journal, backup), backup.format) == (journal.head(), 2)
    assert contents(tmp_path / "backup.db") == contents(original)
