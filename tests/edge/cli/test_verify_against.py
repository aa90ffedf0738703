import shutil

import pytest

from edge.errors import DamagedJournal
from edge.journal.reader import Journal
from edge.journal.replica import compare
from tests.edge.collector.parts import history, published
from tests.rig import Rig, at


@pytest.fixture
def rig(tmp_path, desk):
    """Two hours, all in the copy, with a backup from after the first."""
    rig = Rig(tmp_path)
    rig.hold(at(0), at(1), firebox=820)
    rig.stop()
    shutil.copy(rig.path, tmp_path / "backup.db")
    rig.hold(at(1), at(2), firebox=700)
    rig.stop()
    desk.send(*published(rig.path))
    [rig.copy] = desk.root.rglob("*.db")
    return rig


def test_a_copy_that_lags_agrees(rig, cpms):
    held = len(published(rig.copy))
    rig.hold(at(2), at(2, 5), firebox=820)
    rig.stop()
    assert (
        f"Records 1 to {held} are the same" in cpms("verify", "--db", rig.path, "--against", rig.copy).stdout
    )


def test_a_history_rewritten_with_right_hashes_shows_only_against_the_copy(rig, cpms):
    shutil.copy(rig.folder / "backup.db", rig.path)
    shared = len(published(rig.path))
    rig.hold(at(1), at(2, 5), firebox=820)
    rig.stop()
    cpms("verify", "--db", rig.path)
    failed = cpms("verify", "--db", rig.path, "--against", rig.copy, status=1).stdout
    assert f"History was rewritten from record {shared + 1}" in failed


def test_a_lost_tail_shows_whichever_is_named_first(rig):
    with Journal.open(rig.folder / "backup.db") as cut, Journal.open(rig.copy) as copy:
        for pair in ((cut, copy), (copy, cut)):
            with pytest.raises(
                DamagedJournal, match=f"Record {cut.head() + 1} and those after it were removed"
            ):
                compare(*pair)


def test_another_journal_or_the_same_file_proves_nothing(rig, desk, cpms):
    desk.send(*history(2))
    assert (
        "may have been replaced" in cpms("verify", "--db", rig.path, "--against", desk.copy, status=1).stdout
    )
    assert "itself" in cpms("verify", "--db", rig.path, "--against", rig.path, status=2).stderr
