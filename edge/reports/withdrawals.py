"""The deviations that were once on record and no longer stand, each with who withdrew it and why."""

from collections.abc import Iterator, Sequence
from datetime import date, datetime
from itertools import pairwise
from typing import NamedTuple

from edge.errors import DamagedJournal
from edge.journal.recovered import RecoveredJournal
from edge.monthly.changes import why_revised, withdrawn
from edge.monthly.stored import versions
from edge.records import Annotation, Average, Baseline, Calibration, Deviation, Entry, Record
from edge.records.baseline import Grade, Withdrawal
from edge.records.calibration import Voiding
from edge.records.clock import ClockStatement
from edge.records.monthly import Monthly, Result
from edge.records.recomputation import Recomputation
from edge.reports.minutes import Minutes
from edge.reports.model import Withdrawn
from edge.reports.time_accounting import TimeAccount
from edge.rules.carbon_bed import LONGEST_PERIOD
from edge.rules.history import History
from edge.rules.phrases import amount
from edge.store.journal_set import JournalSet

_REVISING: tuple[type[Record], ...] = (
    Baseline,
    Grade,
    Withdrawal,
    Calibration,
    Voiding,
    Annotation,
    Recomputation,
    ClockStatement,
)


def of_periods(accounts: Sequence[TimeAccount], start: datetime, end: datetime) -> Iterator[Withdrawn]:
    for account in accounts:
        for (journal, check), periods in account.notable.items():
            history = account.histories[journal]
            if not (
                revised := [
                    each for each in periods if each.data.replaces and each.data.verdict != "deviation"
                ]
            ):
                continue
            once = history.figures(Deviation, start - LONGEST_PERIOD, end, (account.name, check))
            deviated = {each.data.start for each in once}
            entered = [entry for kind in _REVISING for entry in history.walk(kind)]
            try:
                for standing in (each for each in revised if each.data.start in deviated):
                    yield from _of_period(history, standing, entered)
            except DamagedJournal:
                if not isinstance(journal, RecoveredJournal):  # which is a concern of its own
                    raise


def _of_period(
    history: History, standing: Entry[Average], entered: Sequence[Entry[Record]]
) -> Iterator[Withdrawn]:
    revision = standing
    while seq := revision.data.replaces:
        if (earlier := history.get(Average, seq)).data.verdict == "deviation":
            # A revision bears the time of the record that it follows from.
            causes = (each for each in entered if each.seq < revision.seq and each.time == revision.time)
            cause = max(causes, key=lambda each: each.seq, default=None)
            old = earlier.data
            yield Withdrawn(
                monitor=old.monitor,
                check=old.check,
                start=old.start,
                end=old.end,
                value=old.mean,
                limit=old.limit,
                unit=old.unit,
                verdict=standing.data.verdict,
                entered=revision.time,
                by=getattr(cause.data, "by", None) if cause else None,
                why=_why(cause.data if cause else None),
            )
            return
        revision = earlier


def _why(cause: Record | None) -> str:
    match cause:
        case Baseline():
            verb = "corrected to" if cause.replaces else "set to"
            words = (
                f"The baseline was {verb} {amount(cause.value, cause.unit)}, for time that had already run."
            )
        case Grade():
            words = f"The grade was stated to have been {cause.grade}."
        case Withdrawal():
            words = "A baseline or grade was withdrawn as a mistake."
        case Calibration():
            words = f"A {'passed' if cause.passed else 'failed'} check of {cause.channel} changed which readings count."
        case Voiding():
            words = (
                f"A check of {cause.channel} was voided, which changed which readings count. {cause.reason}"
            )
        case Annotation():
            words = (
                "The process was stated to have been off."
                if cause.process_off
                else "A statement was changed."
            )
        case Recomputation():
            words = "It was judged again by today's method."
        case _:
            words = "Readings moved to their true time, after the clock was set right."
    return f"{words} {getattr(cause, 'note', '')}".strip()


def of_months(journal_set: JournalSet, first: date, last: date) -> Iterator[Withdrawn]:
    for stored in versions(journal_set.of_site):
        standing = stored[-1].data
        found: dict[str, tuple[Result, Monthly, Entry[Monthly]]] = {}
        if standing.inputs.first_day > last or standing.inputs.dates[-1] < first:
            continue
        for earlier, later in pairwise(stored):
            found |= {each.name: (each, earlier.data, later) for each in withdrawn(earlier.data, later.data)}
        verdicts = {each.name: each.verdict for each in standing.results}
        for name, (result, before, after) in found.items():
            if verdicts.get(name) != "deviation":
                yield Withdrawn(
                    monitor=standing.facility,
                    check=name,
                    start=before.start,
                    end=before.end,
                    value=result.value,
                    limit=result.limit,
                    unit=result.unit,
                    verdict=verdicts.get(name),
                    entered=after.time,
                    by=after.data.by,
                    why=why_revised(before, after.data),
                )


class Withdrawing(NamedTuple):
    """What one entry withdrew of one check."""

    first: Withdrawn
    deviations: int
    spans: list[Minutes]  # periods that adjoin make one


def by_entry(found: Sequence[Withdrawn]) -> list[Withdrawing]:
    groups: dict[tuple[object, ...], list[Withdrawn]] = {}
    for each in found:
        groups.setdefault((each.monitor, each.check, each.entered, each.by, each.why), []).append(each)
    return [
        Withdrawing(
            own[0], len(own), Minutes.union(Minutes.between(each.start, each.end) for each in own).stretches()
        )
        for own in groups.values()
    ]
