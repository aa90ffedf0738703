"""Journals as format 1 wrote them. Every later version must pass this with these very files."""

import json
import shutil
from pathlib import Path

import pytest

from edge.journal.reader import Journal
from tests.rig import EMULATED, Running

FOLDER = Path(__file__).with_name("format-1")
HEADS = {
    "recorded.db": (330, "909e00304b1abe48648d49805cb0cbfc219022b8c9e2247a760746e34582621c"),
    "replayed.db": (92, "28da5cb6567ccbf38f26f8b6f6b2472ab23daa37d1858f94f569b3802e5761fd"),
}
KINDS = """journal configuration readings hour average deviation event calibration hold response baseline grade
    withdrawal annotation monthly notice acknowledgement pruning end"""


@pytest.fixture(autouse=True)
def journals(tmp_path):
    shutil.copytree(FOLDER, tmp_path, dirs_exist_ok=True)


def exported(cpms, what, name):
    return json.loads(cpms("export", what, "--db", name, "--format", "json").stdout)


def test_every_record_of_every_kind_is_read_and_verifies(cpms, tmp_path):
    kinds = set()
    for name, (records, head) in HEADS.items():
        said = cpms("verify", "--db", name).stdout
        assert f"{records} records are intact" in said
        assert head in said
        with Journal.open(tmp_path / name) as journal:
            kinds |= {row.entry().data.kind for row in journal.rows(0, records)}
    assert kinds == set(KINDS.split())


def test_the_readings_and_figures_are_those_that_went_in(cpms):
    firebox = [row for row in exported(cpms, "readings", "recorded.db") if row["channel"] == "firebox"]
    assert [(row["value"], row["quality"]) for row in firebox[:36:4]] == [
        *[(810, "ok"), (810, "unmoving"), (810, "unmoving")],
        *[(780, "ok"), (780, "unmoving"), (780, "unmoving")],
        *[(None, "open"), (1200, "over_range"), (100, "ok")],
    ]
    # 6,000 L at 800 g/L and 90 % VOC is 4,320 kg.
    deviations = [
        (row["monitor"], row["mean"], row["limit"]) for row in exported(cpms, "deviations", "recorded.db")
    ]
    assert deviations == [("undertread", 4320, 4280), ("rto", 780, 787)]
    [day] = [row for row in exported(cpms, "averages", "recorded.db") if row["valid_hours"] == 17]
    assert day["mean"] == pytest.approx((3 * 810 + 3 * 780 + 11 * 820) / 17)
    assert [row["mean"] for row in exported(cpms, "averages", "replayed.db")[:3]] == [1000, 110, 35]
    assert (
        "Valve freed" in cpms("report", "--db", "recorded.db", "--half", "2026-H1", "--format", "html").stdout
    )


def test_a_recorder_goes_on_in_it(cpms, tmp_path):
    (tmp_path / "recorded.db").rename(tmp_path / "journal.db")
    with Running(tmp_path, EMULATED) as recorder:
        recorder.stop()
    cpms(
        "verify",
        "--db",
        recorder.db,
        "--against",
        shutil.copy(FOLDER / "recorded.db", tmp_path / "before.db"),
    )
    assert json.loads(cpms("status", "--db", recorder.db, "--format", "json").stdout)["head"] > 330
