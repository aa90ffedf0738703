"""`misjudged.db` was written by the first release, which called three of its periods ok that were not.

00:00  Two hours at 800 °C and one at 300. The channel is renamed at 02:55.
03:00  700 °C. The baseline is lowered from 815 to 600 at 05:55.
06:00  820 °C, rightly ok.
09:00  Three hours on an unconfirmed clock, which is then set nine hours forward.
"""

import json
import shutil
from pathlib import Path

import pytest

from edge.errors import DamagedJournal, JournalError
from edge.journal.reader import Journal
from edge.journal.verify import verify
from edge.records import Average, Hour, reasons
from edge.rules import method
from edge.rules.engine import AveragingEngine
from edge.rules.superseded.periods import METHODS
from edge.store import session
from tests.rig import EMULATED, Rig, at

STORED = ["ok", "ok", "ok", "ok"]
TODAY = ["deviation", "deviation", "ok", "insufficient"]


@pytest.fixture
def db(tmp_path):
    return Path(shutil.copy(Path(__file__).with_name("format-1") / "misjudged.db", tmp_path / "journal.db"))


def verdicts(cpms, db):
    return [
        row["verdict"]
        for row in json.loads(cpms("export", "averages", "--db", db, "--format", "json").stdout)
    ][:4]


def test_verify_and_the_report_say_where_todays_method_differs_and_change_nothing(cpms, db):
    before = db.read_bytes()
    said = cpms("verify", "--db", db).stdout
    assert said.startswith("OK.") and "another verdict to 3 periods" in said
    assert [line.split()[-1] for line in said.splitlines() if line.lstrip().startswith("rto")] == [
        *("deviation", "deviation", "insufficient")
    ]
    report = json.loads(cpms("report", "--db", db, "--half", "2026-H1", "--format", "json").stdout)
    assert [each["code"] for each in report["concerns"]].count("method_changed") == 3
    assert "Nothing was recorded" in cpms("revise", "--db", db, "--by", "eng-1").stdout
    assert (db.read_bytes(), verdicts(cpms, db)) == (before, STORED)


def test_a_person_revises_them(cpms, db):
    cpms("revise", "--db", db, "--by", "eng-1", "--yes")
    assert verdicts(cpms, db) == TODAY
    assert "another verdict" not in cpms("verify", "--db", db).stdout
    assert "agrees with every" in cpms("revise", "--db", db, "--by", "eng-1").stdout


def test_a_recorder_goes_on_under_the_new_method_and_rewrites_nothing(cpms, db, tmp_path):
    rig = Rig(tmp_path, EMULATED.replace('"1s"', '"10min"'), source="simulated")
    rig.hold(at(22), at(28), every_s=600, firebox=820)
    rig.stop()
    assert [each.method for each in rig.averages()] == [1] * 7 + [2] * 2
    assert [each.why for each in rig.averages()][4:7] == ["too_few_hours"] * 3
    assert verdicts(cpms, db) == STORED


def test_a_journal_still_verifies_after_an_earlier_release_has_written_to_it_again(tmp_path, monkeypatch):
    rig = Rig(tmp_path)
    for hour, version in enumerate([2, 1, 2]):
        engine = lambda *given, version=version: AveragingEngine(*given, method=METHODS[version])  # noqa: E731
        monkeypatch.setattr(session, "AveragingEngine", engine)
        rig.hold(at(hour), at(hour + 1), firebox="open")
        rig.stop()
    assert [(each.method, each.reason_code) for each in rig.hours()] == [
        *((2, "empty_quarter"), (1, None), (2, "empty_quarter"))
    ]


def test_the_wording_of_a_reason_is_free_but_its_code_is_not(tmp_path, monkeypatch):
    rig = Rig(tmp_path)
    rig.hold(at(0), at(3), firebox="open")
    rig.stop()
    monkeypatch.setitem(reasons._WORDING, reasons.Reason.TOO_FEW_HOURS, "better words")
    assert [each.reason for each in rig.averages()] == ["too few valid hours"]
    monkeypatch.setattr("edge.rules.verdict.TOO_FEW_HOURS", reasons.Reason.NO_GRADE)
    with pytest.raises(DamagedJournal, match="reason_code is too_few_hours"):
        rig.read()


def test_a_figure_of_a_later_method_asks_for_an_upgrade_and_is_not_called_damage(tmp_path, monkeypatch):
    rig = Rig(tmp_path)
    with monkeypatch.context() as later:
        later.setattr(method, "METHOD", 3)
        rig.hold(at(0), at(3), firebox=820)
        rig.stop()
    with Journal.open(rig.path) as journal, pytest.raises(JournalError, match="Upgrade") as caught:
        assert {entry.data.method for kind in (Hour, Average) for entry in journal.walk(kind)} == {3}
        verify(journal)
    assert not isinstance(caught.value, DamagedJournal)


@pytest.fixture
def excused(tmp_path):
    """The first release passed all of 1 April and four of its months. See the test for what is wrong with each."""
    return Path(shutil.copy(Path(__file__).with_name("format-1") / "excused.db", tmp_path / "journal.db"))


def test_months_and_baselines_of_the_first_release_verify_and_get_a_second_opinion(cpms, excused):
    said = " ".join(cpms("verify", "--db", excused).stdout.split())
    assert said.startswith("OK.") and "another verdict to 9 periods" in said and "to 4 months" in said
    for line in (
        "inc temperature 2026-04-01T00:00:00Z ok insufficient",  # 23 hours of the word Bad
        "rto temperature 2026-04-01T00:00:00Z ok deviation",  # excused by a test that began at 06:00
        "rto temperature 2026-04-01T21:00:00Z ok deviation",  # 800 °C; the test's readings averaged 840, not 820
        "ut 2026-04-01 cap ok reduction deviation",  # a month after a reduction that was not met
        "per-unit inside-spray deviation",  # with no credit for recovery
        "sampling deviation",  # by the weight of the lots
        "hap-constituent hexane ok hap-constituent hexane insufficient",  # credit from a subpart BBB monitor
    ):
        assert line in said
    report = json.loads(cpms("report", "--db", excused, "--half", "2026-H1", "--format", "json").stdout)
    assert [each["code"] for each in report["concerns"]].count("method_changed") == 13
    cpms("revise", "--db", excused, "--by", "eng-1", "--yes")
    said = cpms("verify", "--db", excused).stdout
    assert "periods that an earlier" not in said and "to 4 months" in said
