import sqlite3
from contextlib import closing

import pytest

from edge.errors import JournalError
from edge.journal.reader import Journal
from edge.journal.writer import JournalWriter, first_row
from edge.records import Readings
from tests.rig import Rig, at


def recorded(tmp_path, minutes=5):
    rig = Rig(tmp_path)
    rig.hold(at(0), at(0, minutes), firebox=800)
    return rig


@pytest.mark.parametrize("opener", [Journal.open, JournalWriter.take])
def test_a_newer_format_is_refused_untouched(tmp_path, opener):
    rig = recorded(tmp_path)
    rig.stop()
    with closing(sqlite3.connect(rig.path)) as db:
        db.execute("PRAGMA user_version = 99")
    before = rig.path.read_bytes()
    with pytest.raises(JournalError, match=r"format 99.*Upgrade cpms"):
        opener(rig.path)
    assert rig.path.read_bytes() == before


@pytest.mark.parametrize("kind", ["text", "database"])
def test_someone_elses_file_is_refused_untouched(tmp_path, kind):
    path = tmp_path / "other.db"
    if kind == "text":
        path.write_text("time,firebox\n" * 100)
    else:
        with closing(sqlite3.connect(path)) as db:
            db.execute("CREATE TABLE records (x)")
    before = path.read_bytes()
    with pytest.raises(JournalError, match="not a cpms journal"):
        JournalWriter.take(path, first_row("s", "d", "live", at(0)))
    assert (path.read_bytes(), [each.name for each in tmp_path.iterdir()]) == (before, ["other.db"])


def test_a_journal_that_fails_to_be_built_leaves_nothing(tmp_path):
    with (
        pytest.raises(KeyboardInterrupt),
        JournalWriter.build(tmp_path / "new.db", first_row("s", "d", "replay", at(0))),
    ):
        raise KeyboardInterrupt
    assert list(tmp_path.iterdir()) == []


def test_the_log_of_a_removed_journal_is_kept_but_not_played_into_a_new_one(tmp_path):
    rig = recorded(tmp_path)
    rig.recorder.save()
    log = (tmp_path / "journal.db-wal").read_bytes()
    rig.stop()
    rig.path.unlink()
    (tmp_path / "journal.db-wal").write_bytes(log)
    with JournalWriter.take(rig.path, first_row("s", "d", "live", at(0))) as journal:
        assert journal.head() == 1
    assert [each.read_bytes() for each in tmp_path.glob("*orphan*")] == [log]


def test_a_slow_reader_sees_one_moment_and_does_not_hold_back_the_log(tmp_path):
    rig = recorded(tmp_path, minutes=50)
    with rig.read() as journal:
        minutes = journal.entries(Readings)
        next(minutes)
        rig.hold(at(0, 50), at(0, 55), firebox=800)
        rig.recorder.save()
        assert rig.journal.query("PRAGMA wal_checkpoint(TRUNCATE)") == [(0, 0, 0)]
        assert len(list(minutes)) == 49


def test_a_path_with_uri_characters_stays_a_path(tmp_path):
    path = tmp_path / "a b?mode=memory#%41.db"
    JournalWriter.take(path, first_row("s", "d", "live", at(0))).close()
    with Journal.open(path) as journal:
        assert (journal.origin.site, path.stat().st_size > 0) == ("s", True)
