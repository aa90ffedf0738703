"""Months in a journal: storing them, and finding those that still stand."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path

from msgspec.structs import replace

from edge.errors import JournalError
from edge.journal.reader import Journal
from edge.journal.writer import is_vacant
from edge.records import Deviation, Entry, Event, Record
from edge.records.event import DEVIATION_WITHDRAWN
from edge.records.monthly import Monthly
from edge.rules.monthly.judging import IN_PROGRESS, deviations, discrepancy
from edge.store.entering import enter
from edge.store.office import open_office
from edge.store.session import refuse_copy


@dataclass
class Stored:
    """What became of the months that were offered to a journal."""

    added: list[int] = field(default_factory=list)  # record numbers
    replaced: int = 0
    unchanged: int = 0
    held_back: list[tuple[Monthly, str]] = field(default_factory=list)  # with the reason


def latest(
    journal: Journal, start: datetime | None = None, end: datetime | None = None
) -> list[Entry[Monthly]]:
    """The months that begin in `[start, end)`, each in its latest version, in order of time."""
    standing = {
        _key(entry.data): entry
        for entry in journal.walk(Monthly)
        if (start is None or entry.data.start >= start) and (end is None or entry.data.start < end)
    }
    return sorted(standing.values(), key=lambda entry: (entry.data.start, entry.data.facility))


def standing_deviations(
    journal: Journal, start: datetime | None = None, end: datetime | None = None
) -> Iterator[tuple[Entry[Monthly], Deviation]]:
    """Each deviating result of the latest months, in the form of a period's deviation."""
    for entry in latest(journal, start, end):
        yield from ((entry, deviation) for deviation in deviations(entry))


def store(path: Path, months: Sequence[Monthly], site: str, device: str) -> Stored:
    """Add what is new, all of it or none. A journal that does not exist yet becomes an office's."""
    simulated = any(month.inputs.simulated for month in months)
    if simulated and is_vacant(path):
        raise _mixing(path)
    with open_office(path, site, device) as journal:
        _require_own(journal, site)
        if simulated and journal.origin.source != "simulated":
            raise _mixing(path)
        standing = {_key(entry.data): entry for entry in latest(journal)}
    stored = Stored()
    records: list[Record] = []
    for month in months:
        earlier = standing.get(_key(month))
        if earlier and _same(earlier.data, month):
            stored.unchanged += 1
        elif reason := _reason_to_hold(month, earlier):
            stored.held_back.append((month, reason))
        else:
            records.append(replace(month, replaces=earlier.seq if earlier else None))
            records += _withdrawals(earlier, month) if earlier else []
            stored.replaced += bool(earlier)
    numbers = enter(path, records) if records else []
    stored.added = [seq for seq, record in zip(numbers, records, strict=True) if isinstance(record, Monthly)]
    return stored


def _key(month: Monthly) -> tuple[object, ...]:
    return month.facility, month.inputs.first_day, month.inputs.days


def _same(earlier: Monthly, month: Monthly) -> bool:
    """Another day gone by, another author or other wording is no reason for another record."""
    old, new = (
        (each.start, each.end, each.inputs.as_of is None, replace(each.inputs, as_of=None))
        for each in (earlier, month)
    )
    return old == new and discrepancy(earlier) is None


def _require_own(journal: Journal, site: str) -> None:
    refuse_copy(journal)
    if journal.origin.site != site:
        raise JournalError(
            f"{journal.path} belongs to {journal.origin.site}, not {site}. Name another --store."
        )


def _mixing(path: Path) -> JournalError:
    return JournalError(
        f"These results rest on simulated readings, so they cannot go into {path}. "
        "Store them in the simulated journal, or not at all."
    )


def _reason_to_hold(month: Monthly, earlier: Entry[Monthly] | None) -> str | None:
    if earlier is None:
        deviates = any(result.verdict == "deviation" for result in month.results)
        return IN_PROGRESS if month.inputs.as_of and not deviates else None
    # Leaving out a table or a journal must not undo what was stored with it.
    for part in ("usage", "production", "recovered", "samples", "journals"):
        if getattr(earlier.data.inputs, part) and not getattr(month.inputs, part):
            return f"record {earlier.seq} has {part} for it, and this run has none"
    return None


def _withdrawals(earlier: Entry[Monthly], month: Monthly) -> Iterable[Event]:
    still = {result.name for result in month.results if result.verdict == "deviation"}
    return [
        Event(
            code=DEVIATION_WITHDRAWN,
            level="info",
            message=f"{gone.monitor} {gone.check} from {month.inputs.first_day} is no longer a deviation.",
            monitor=gone.monitor,
            check=gone.check,
            start=gone.start,
            end=gone.end,
        )
        for gone in deviations(earlier)
        if gone.check not in still
    ]
