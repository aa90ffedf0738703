"""What may be signed, what a signature keeps, and when an amended report is due."""

import hashlib
import shutil
import sqlite3
from contextlib import closing
from datetime import date

import pytest
from msgspec.structs import replace

from edge import times
from edge.actions import annotations, baselines, signing
from edge.actions.annotations import When
from edge.actions.baselines import BaselineDetails
from edge.actions.causes import Said, give_causes
from edge.actions.particulars import enter_particulars
from edge.actions.scope import Scope
from edge.actions.worklist import usual_dates, worklist
from edge.errors import DamagedJournal, InputError
from edge.journal.reader import Journal
from edge.journal.verify import verify
from edge.records import Calibration
from edge.store.entering import as_logged_in, enter
from tests.rig import Rig, at

JUNE_1 = (date(2026, 6, 1),) * 2


def recorded(folder, source="live"):
    """Two days, each with a deviation from 03:00 to 06:00."""
    rig = Rig(folder, source=source)
    for day in (0, 24):
        for first, last, level in ((0, 3, 820), (3, 6, 760), (6, 24, 820)):
            rig.hold(at(day + first), at(day + last), 300, firebox=level)
    rig.stop()
    return Scope([rig.path], store=rig.path)


def explain(scope, days=JUNE_1):
    waiting = {each.id: None for each in worklist(scope, days, times.now()).open_episodes}
    give_causes(scope, days, dict.fromkeys(waiting, Said("process")), by="op-1", seen=waiting)


def heads(scope):
    return {each.id: each.head for each in worklist(scope, JUNE_1, times.now()).report.journals}


def sign(scope, days=JUNE_1, seen=None, knows_incomplete=False):
    with as_logged_in("eng-1"):
        return signing.sign(
            scope, days, by="eng-1", seen=seen or heads(scope), knows_incomplete=knows_incomplete
        )


@pytest.fixture(scope="module")
def _signed(tmp_path_factory):
    explain(scope := recorded(tmp_path_factory.mktemp("signed")))
    return scope.store, sign(scope)


@pytest.fixture
def scope(_signed, tmp_path):
    for file in _signed[0].parent.glob("journal.db*"):
        shutil.copy(file, tmp_path)
    return Scope([tmp_path / "journal.db"], store=tmp_path / "journal.db")


def test_the_journal_keeps_who_the_hash_the_head_and_the_file(scope):
    [found] = signing.list_signed(scope)
    signature, content = signing.fetch_signed(scope, found.signature.sha256[:8])
    assert content.startswith(b"%PDF") and hashlib.sha256(content).hexdigest() == signature.sha256
    assert (signature.by, signature.logged_in, found.changes, found.doubts) == ("eng-1", True, [], [])
    with closing(sqlite3.connect(scope.store)) as db:
        last = db.execute("SELECT seq, lower(hex(hash)) FROM records WHERE kind = 'annotation'").fetchall()
    assert [(each.seq, each.hash) for each in signature.heads] == last
    with Journal.open(scope.store) as journal:
        assert verify(journal).records == signature.parts[-1] + 1


def test_a_signed_file_that_was_altered_is_never_handed_out(scope, _signed):
    with closing(sqlite3.connect(scope.store)) as db:
        db.executescript(
            """DROP TRIGGER records_are_not_edited;
            UPDATE records SET data = replace(data, '"content":"JVBE', '"content":"AAAA') WHERE kind = 'file_part'"""
        )
    with pytest.raises(DamagedJournal, match="no longer has its hash"):
        signing.fetch_signed(scope, _signed[1].sha256)


def baseline(effective):
    details = BaselineDetails(monitor="rto", by="eng-2", effective=effective)
    return lambda db: baselines.accept(baselines.enter_baselines(db, details, {"temperature": (860, None)}))


def cause(moment):
    return lambda db: annotations.give_cause([db], "deviation", When(at=moment), cause="unknown", by="eng-2")


def inspection(hour):
    work = Calibration(channel="firebox", activity="inspection", at=at(hour), by="eng-2", passed=True)
    return lambda db: enter(db, [work])


@pytest.mark.parametrize(
    ("entry", "words"),
    [
        (cause("2026-06-01T04:00"), "eng-2 gave a cause for rto, 2026-06-01 03:00 to 06:00 UTC."),
        (baseline("2026-06-01T12:00"), "4 averages of rto-1 changed"),
        (inspection(20), "eng-2 entered an earlier inspection of firebox"),
        (cause("2026-06-02T04:00"), None),
        (baseline("2026-06-02T00:00"), None),
        (inspection(30), None),
    ],
)
def test_an_amendment_is_due_just_when_a_later_entry_changes_the_signed_dates(scope, entry, words):
    entry(scope.store)
    [found] = signing.list_signed(scope)
    assert words in " ".join(found.changes) if words else found.changes == []


def test_nothing_is_signed_that_the_person_was_not_shown(scope):
    seen = heads(scope)
    enter_particulars(scope, {"company": "Another Company"}, by="eng-2")
    with pytest.raises(InputError, match="eng-2 changed the particulars"):
        sign(scope, seen=seen)
    seen = heads(scope)
    cause("2026-06-01T04:00")(scope.store)
    with pytest.raises(InputError, match=r"has changed since it was shown.*eng-2 gave a cause"):
        sign(scope, seen=seen)
    seen = heads(scope)
    amended = sign(scope, seen=seen)
    with pytest.raises(InputError, match="eng-1 has just signed it"):  # a second click
        sign(scope, seen=seen)
    new, old = signing.list_signed(scope)
    assert (new.signature.amends, new.changes, old.replaced) == (old.signature.sha256, [], True)
    assert new.signature.sha256 == amended.sha256


@pytest.mark.parametrize(
    ("days", "words"),
    [
        ((date(2026, 6, 1), date(2026, 6, 2)), "no cause yet"),
        ((date(2026, 5, 31), date(2026, 6, 1)), "The record is incomplete"),
        ((date(2026, 6, 3), date(2099, 1, 1)), "is not over"),
    ],
)
def test_a_report_that_is_not_ready_is_not_signed(scope, days, words):
    with pytest.raises(InputError, match=words):
        sign(scope, days)
    assert len(signing.list_signed(scope)) == 1


def test_neither_simulated_readings_nor_a_typed_name_give_a_signature(scope, _signed, tmp_path_factory):
    explain(simulated := recorded(tmp_path_factory.mktemp("simulated"), "simulated"))
    with pytest.raises(InputError, match="simulated"):
        sign(simulated)
    with pytest.raises(InputError, match="who gives their password"):
        enter(scope.store, [replace(_signed[1], logged_in=True)])


def test_the_worklist_opens_on_the_half_year_that_is_owed_until_it_is_signed(scope):
    first_half, now = (date(2026, 1, 1), date(2026, 6, 30)), at(24 * 40)
    rig = Rig(scope.store.parent)
    rig.hold(now, now + times.HOUR, 900, firebox=820)
    rig.stop()
    assert usual_dates(scope, now)[0] == first_half
    explain(scope, (date(2026, 6, 2), date(2026, 6, 2)))
    outage = {each.id: None for each in worklist(scope, first_half, times.now()).open_episodes}
    give_causes(scope, first_half, dict.fromkeys(outage, Said("other_equipment")), by="op-1", seen=outage)
    sign(scope, first_half, knows_incomplete=True)
    assert usual_dates(scope, now)[0] == (date(2026, 7, 1), date(2026, 12, 31))
