"""Setting and withdrawing baselines, and stating a stripper's grade.

These revise verdicts, so each gives a `Proposal` that shows what would change. `accept` records it.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path

from edge import times, units
from edge.actions import fields
from edge.actions.baseline_register import BaselineHeading, BaselineRegister, Listed, Revision, revisions
from edge.config.device import load
from edge.journal.reader import Journal
from edge.journal.writer import is_vacant
from edge.records.baseline import Baseline, Grade, Withdrawal
from edge.rules.baselines import Level
from edge.rules.phrases import amount
from edge.rules.verdict import limit_of
from edge.rules.wording import limit_in_words
from edge.store.entering import enter
from edge.store.entry_checks import LONGEST_NAME


@dataclass(frozen=True, kw_only=True)
class BaselineDetails:
    """What a person says of a test, besides its figures. Times are as typed, in the site's zone."""

    monitor: str
    by: str
    effective: str | None = None
    grade: str | None = None
    note: str = ""
    replaces: Sequence[int] = ()  # mistaken records
    tested: str | None = None  # when the test ended, if that was after `effective`


@dataclass(frozen=True)
class Proposal:
    """Records that have been checked but not entered, and the closed periods that they would judge again."""

    db: Path
    records: Sequence[Baseline | Grade | Withdrawal]
    revisions: Sequence[Revision]
    before: BaselineRegister


def compute_baselines(
    db: Path, test: BaselineDetails, runs: Sequence[tuple[str, str]], checks: Sequence[str] = ()
) -> Proposal:
    """From the readings of each run. Unless it says otherwise, they apply from the end of the last."""

    def prepare(register: BaselineRegister) -> list[Baseline]:
        windows = [
            (fields.moment(start, register.zone), fields.moment(end, register.zone)) for start, end in runs
        ]
        last_end = max((end for _, end in windows), default=times.now())
        return register.computed(_heading(register, test, last_end), windows, checks)

    return _propose(db, prepare)


def enter_baselines(
    db: Path, test: BaselineDetails, values: Mapping[str, tuple[float, str | None]]
) -> Proposal:
    """From a test's report: each check's level, and its unit if that is not the check's own."""
    return _propose(db, lambda register: register.entered(_heading(register, test, times.now()), values))


def state_grade(db: Path, details: BaselineDetails) -> Proposal:
    return _propose(db, lambda register: [register.grade(_heading(register, details, times.now()))])


def withdraw_baselines(db: Path, records: Sequence[int], *, by: str, note: str = "") -> Proposal:
    """Or grades. What held before them holds again."""
    by, note = fields.name("by", by), fields.words("note", note, LONGEST_NAME)
    return _propose(
        db, lambda _: [Withdrawal(replaces=seq, by=by, note=note) for seq in dict.fromkeys(records)]
    )


def accept(proposal: Proposal) -> list[int]:
    """Gives the numbers of the records."""
    return enter(proposal.db, proposal.records)


def describe(register: BaselineRegister, record: Baseline | Grade | Withdrawal) -> list[str]:
    """What a proposed record is, then for a baseline its limit, and then anything that may be a surprise."""
    zone = register.zone
    if isinstance(record, Withdrawal):
        old = register.levels.holding[record.replaces]
        what = (
            f"{old.check} {amount(old.value, old.unit)}"
            if isinstance(old, Baseline)
            else f"grade {old.grade}"
        )
        return [
            f"Withdrawing record {record.replaces}: {old.monitor} {what}, from {times.local(old.effective, zone)}"
        ]
    assert isinstance(record, Baseline)
    check = register.checks(record.monitor)[record.check]
    value = units.convert(units.exact(record.value), record.unit, check.unit, difference=bool(check.minus))
    limit, before = (
        limit_of(check, Level(value, None)),
        register.levels.level(check, record.effective, record.grade),
    )
    was = f"was {amount(float(before.value), check.unit)}" if before else "there was none"
    said = [
        f"{name_of(record)}: baseline {amount(float(value), check.unit)} ({was}), "
        f"from {times.local(record.effective, zone)}",
        f"{limit_in_words(check)} The limit is {amount(None if limit is None else float(limit), check.unit)}.",
    ]
    if record.effective < record.test_end:
        said.append(
            f"The test ended at {times.local(record.test_end, zone)}. Periods that began before then "
            "keep their limit, unless this one is stricter or they had none."
        )
    later = (
        seq
        for seq, other in register.levels.holding.items()
        if isinstance(other, Baseline) and name_of(other) == name_of(record)
        if other.effective > record.effective and seq != record.replaces
    )
    if seq := next(later, None):
        said.append(
            f"Record {seq} has a later effective time, and holds from then on. If it was a mistake, withdraw it."
        )
    return said


def name_of(baseline: Baseline | Listed) -> str:
    return f"{baseline.monitor} {baseline.check}{f' ({baseline.grade})' if baseline.grade else ''}"


def revised_by(db: Path, seq: int) -> list[Revision]:
    """What was judged again from a record on."""
    with Journal.open(db) as journal:
        return revisions(journal, seq)


def list_baselines(db: Path, monitor: str | None = None) -> tuple[list[Listed], list[str], BaselineRegister]:
    """Also names each check, and grade, that has none in force."""
    with Journal.open(db) as journal:
        register, now = BaselineRegister(journal), times.now()
        checks = list(register.checks(monitor).values()) if monitor else register.setup.checks
        listed = [each for each in register.listing(now) if monitor in (None, each.monitor)]
    lacking = [
        f"{check.monitor} {check.name}{f' ({grade})' if grade else ''}"
        for check in checks
        for grade in check.configured
        if check.takes_baseline and register.levels.level(check, now, grade) is None
    ]
    return listed, lacking, register


def begin_journal(db: Path, config_path: Path) -> None:
    """If there is none yet, so that baselines can be entered before the first recording."""
    if is_vacant(db):
        enter(db, [], load(config_path))


def _heading(register: BaselineRegister, test: BaselineDetails, by_default: datetime) -> BaselineHeading:
    effective = fields.moment(test.effective, register.zone) if test.effective else by_default
    test = replace(test, by=fields.name("by", test.by), note=fields.words("note", test.note, LONGEST_NAME))
    tested = fields.moment(test.tested, register.zone) if test.tested else None
    return BaselineHeading(test.monitor, test.by, effective, test.grade, test.note, test.replaces, tested)


def _propose(
    db: Path, prepare: Callable[[BaselineRegister], Sequence[Baseline | Grade | Withdrawal]]
) -> Proposal:
    with Journal.open(db) as journal:
        register = BaselineRegister(journal)
        records = prepare(register)
        return Proposal(db, records, register.preview(records, times.now()), register)
