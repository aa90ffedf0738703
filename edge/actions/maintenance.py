"""Looking after a journal: verifying, backing up, restoring and pruning it."""

from collections.abc import Callable
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from pathlib import Path

from msgspec.structs import replace

from edge import times
from edge.actions import fields
from edge.actions.fleet import contradiction
from edge.alarms.notices import backup_problem
from edge.errors import CpmsError, DamagedJournal, FieldError
from edge.journal import backup, lock, pruning
from edge.journal.reader import Journal
from edge.journal.replica import compare, distrusting
from edge.journal.second_opinion import MonthOpinion, SecondOpinion, month_opinions, second_opinions
from edge.journal.verify import Verified, verify
from edge.monthly.stored import latest
from edge.records import Event, Origin
from edge.records.backup import BackupResult
from edge.records.pruning import Pruning
from edge.store import recovery
from edge.store.entering import enter
from edge.store.entry_checks import LONGEST_NOTE
from edge.store.session import refuse_copy

Progress = Callable[[float], None]  # is told the fraction done


def _unwatched(_: float) -> None:
    pass


class NotVerified(DamagedJournal):
    """The journal failed its verification, so nothing was removed from it."""


@dataclass(frozen=True)
class Verification:
    """Of a journal that has passed. One that fails raises DamagedJournal."""

    origin: Origin
    verified: Verified
    shared: int | None  # how many records the other journal has too
    alarms: list[Event]  # of a collector that keeps evidence against either
    second_opinions: list[SecondOpinion]
    month_opinions: list[MonthOpinion]
    means_s: int | None = None


def verify_journal(db: Path, against: Path | None = None, progress: Progress = _unwatched) -> Verification:
    if against and db.exists() and against.exists() and db.samefile(against):
        raise FieldError(
            "against", "{against} names {path} itself. Name a copy that was kept elsewhere.", path=db
        )
    with ExitStack() as stack:
        other = stack.enter_context(Journal.open(against)) if against else None
        journal = stack.enter_context(Journal.open(db))
        with distrusting(journal):
            verified, opinions = verify(journal, progress), second_opinions(journal)
        alarms = [alarm for each in (journal, other) if each and (alarm := contradiction(each))]
        shared = compare(journal, other) if other else None
        return Verification(
            journal.origin, verified, shared, alarms, opinions, _month_opinions(journal), journal.means_s()
        )


def misjudged_months(db: Path) -> list[MonthOpinion]:
    with Journal.open(db) as journal:
        return _month_opinions(journal)


def _month_opinions(journal: Journal) -> list[MonthOpinion]:
    return month_opinions(entry.data for entry in latest(journal))


def back_up(db: Path, target: Path, progress: Progress = _unwatched) -> tuple[Path, int, int]:
    """To a file, or into a folder. Gives the file, how many records it holds, and how many of them are new."""
    try:
        with Journal.open(db) as journal:
            file = target / backup.backup_name(journal) if target.is_dir() else target
            made = file, journal.head(), backup.back_up(journal, file, progress)
    except (CpmsError, OSError) as error:
        note_backup(db, str(error))
        raise
    note_backup(db, None)
    return made


def note_backup(db: Path, problem: str | None) -> None:
    """Tell the lamp and MQTT, if this is news. Only a running recorder is told of a failure, since it may be damage."""
    problem = problem and "".join(each if each.isprintable() else " " for each in problem)[:LONGEST_NOTE]
    with suppress(CpmsError):
        with Journal.open(db) as journal:
            news = problem != backup_problem(journal)
        if news and (problem is None or lock.is_held(db)):
            enter(db, [BackupResult(problem=problem)])


def revise(db: Path, by: str, note: str = "", *, dry_run: bool = False) -> list[SecondOpinion]:
    """Judge again what an earlier method judged otherwise than today's does."""
    by, note = fields.name("by", by), fields.words("note", note, LONGEST_NOTE)
    with Journal.open(db) as journal:
        refuse_copy(journal)
        opinions = second_opinions(journal, by)
    if opinions and not dry_run:
        requests = dict.fromkeys(each.request for each in opinions)
        enter(db, [replace(request, note=note or request.note) for request in requests])
    return opinions


def restore(source: Path, db: Path) -> tuple[Path, int, str]:
    """Gives where the history now is, how many records it holds, and in words what was carried over."""
    with Journal.open(source) as journal:
        history, carried = recovery.restore(journal, db, times.now())
        return history, journal.head(), carried


def prune(
    db: Path,
    by: str,
    keep_years: int = pruning.KEEP_YEARS,
    *,
    dry_run: bool = False,
    progress: Progress = _unwatched,
) -> tuple[Pruning, int]:
    """Gives its extent and how many records went. Raises NothingToPrune, or NotVerified."""
    by = fields.name("by", by)
    if keep_years < pruning.KEEP_YEARS:
        raise FieldError(
            "keep_years", f"{{keep_years}} must be {pruning.KEEP_YEARS} or more, as the rules require."
        )
    with Journal.open(db) as journal:
        refuse_copy(journal)
        planned = pruning.plan(journal, times.now(), keep_years, by)
        if dry_run:
            return planned, 0
        try:
            verify(journal, lambda done: progress(0.75 * done))
        except DamagedJournal as damage:
            raise NotVerified(str(damage)) from None
        enter(db, [planned])
        return planned, pruning.remove(journal, planned, lambda done: progress(0.75 + done / 4))
