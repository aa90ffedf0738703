"""Months in a journal: storing them, and finding those that still stand."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from pathlib import Path

from msgspec.structs import replace

from edge.errors import JournalError
from edge.journal.reader import Journal
from edge.journal.writer import is_vacant
from edge.monthly.changes import changed_settings, why_revised, withdrawn
from edge.records import Deviation, Entry, Event, Record
from edge.records.event import DEVIATION_WITHDRAWN
from edge.records.monthly import Monthly
from edge.records.plant import PlantSettings
from edge.rules.monthly.judging import IN_PROGRESS, deviations, discrepancy
from edge.store.entering import enter
from edge.store.office import open_office
from edge.store.session import refuse_copy
from edge.times import EPOCH

DATE_IT = "A new test or choice of standard does not apply to earlier months, so give it its date."


@dataclass
class Stored:
    """What became of the months that were offered to a journal."""

    added: list[int] = field(default_factory=list)  # record numbers
    new: int = 0
    replaced: int = 0
    unchanged: int = 0
    held_back: list[tuple[Monthly, str]] = field(default_factory=list)  # with the reason
    withdrawals: list[Event] = field(default_factory=list)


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


def versions(journals: Iterable[Journal]) -> list[list[Entry[Monthly]]]:
    """Of each month that any of the journals stores, oldest first. The last one stands."""
    found = []
    for journal in journals:
        stored = EPOCH
        for entry in journal.walk(Monthly):
            stored = max(stored, entry.time)  # a clock that went back cannot reorder them
            found.append((stored, entry))
    months: dict[tuple[date, str, int], list[Entry[Monthly]]] = defaultdict(list)
    for _, entry in sorted(found, key=lambda each: each[0]):
        months[_key(entry.data)].append(entry)
    return [months[key] for key in sorted(months)]


def standing_deviations(
    journal: Journal, start: datetime | None = None, end: datetime | None = None
) -> Iterator[tuple[Entry[Monthly], Deviation]]:
    """Each deviating result of the latest months, in the form of a period's deviation."""
    for entry in latest(journal, start, end):
        yield from ((entry, deviation) for deviation in deviations(entry))


def store(
    path: Path,
    months: Sequence[Monthly],
    site: str,
    device: str,
    settings: PlantSettings,
    *,
    dry_run: bool = False,
) -> Stored:
    """Add what is new, all of it or none. A journal that does not exist yet becomes an office's."""
    simulated = any(month.inputs.simulated for month in months)
    if simulated and is_vacant(path):
        raise _mixing(path)
    with open_office(path, site, device) as journal:
        _require_own(journal, site)
        if simulated and journal.origin.source != "simulated":
            raise _mixing(path)
        standing = {_key(entry.data): entry for entry in latest(journal)}
        known = next((entry.data for entry in journal.walk(PlantSettings, backward=True)), None)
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
            events = _withdrawals(earlier.data, month) if earlier else []
            records += events
            stored.withdrawals += events
            stored.new, stored.replaced = stored.new + (not earlier), stored.replaced + bool(earlier)
    records += [settings] * (settings != known)
    if dry_run or not records:
        return stored
    numbers = enter(path, records)
    stored.added = [seq for seq, record in zip(numbers, records, strict=True) if isinstance(record, Monthly)]
    return stored


def _key(month: Monthly) -> tuple[date, str, int]:
    return month.inputs.first_day, month.facility, month.inputs.days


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
    if withdrawn(earlier.data, month) and not month.by:
        for change in changed_settings(earlier.data.inputs, month.inputs):
            return f"{change}, which would withdraw a deviation. {DATE_IT} To correct a mistake, add --by"
    return None


def _withdrawals(earlier: Monthly, month: Monthly) -> list[Event]:
    return [
        Event(
            code=DEVIATION_WITHDRAWN,
            level="info",
            message=f"{month.facility} {gone.name} from {month.inputs.first_day} is no longer a deviation. "
            f"{why_revised(earlier, month)}",
            monitor=month.facility,
            check=gone.name,
            start=earlier.start,
            end=earlier.end,
        )
        for gone in withdrawn(earlier, month)
    ]
