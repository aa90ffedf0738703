"""Listing what the plant owes, and marking an item done."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime
from pathlib import Path

from edge import times
from edge.actions import fields
from edge.actions.annotations import reading, writable
from edge.config.device import KEYS
from edge.config.facilities import read_plant
from edge.config.particulars import read_particulars
from edge.config.toml_table import Table
from edge.errors import FieldError, InputError, suggest
from edge.importing.dates import YEARS
from edge.records.plant import Completion
from edge.reports.compliance_calendar import Calendar, Duty
from edge.store.entering import enter
from edge.store.entry_checks import LONGEST_NOTE
from edge.store.journal_set import JournalSet
from edge.store.office import open_office


@dataclass(frozen=True)
class Owed:
    """The calendar of one device and its office."""

    whose: str
    today: date
    duties: list[Duty]


def list_duties(dbs: Sequence[Path], now: datetime, config_path: Path | None = None) -> Owed:
    """The plant's settings come from the journals, unless a configuration is named."""
    with reading(dbs, None) as journal_set:
        return _owed(journal_set, now, config_path)


def mark_done(
    dbs: Sequence[Path],
    item: str,
    *,
    by: str,
    on: str | None = None,
    note: str = "",
    undo: bool = False,
    store: Path | None = None,
    config_path: Path | None = None,
) -> tuple[Duty, Path]:
    """Done today, unless `on` says otherwise. Gives the item, and the journal that now holds the statement."""
    by, note = fields.name("by", by), fields.words("note", note, LONGEST_NOTE)
    with reading(dbs, store) as journal_set:
        owed, origin = _owed(journal_set, times.now(), config_path), journal_set.origin
        duties, store = {each.id: each for each in owed.duties}, store or writable(journal_set)
    if (duty := duties.get(item)) is None:
        raise InputError(f"The calendar has no item {item[:80]!r}. {suggest(item, duties)}")
    if duty.how:
        raise InputError(f"{item} is done once its record exists, and cannot be ticked off. {duty.how}")
    day = fields.day(on, "Write it like 2026-07-28.") if on else owed.today
    if day > owed.today or day.year not in YEARS:
        raise FieldError("on", "{on} must be today or an earlier day. Check it for a slip.")
    open_office(store, origin.site, origin.device).close()
    enter(store, [Completion(item=item, on=None if undo else day, by=by, note=note)])
    return duty, store


def _owed(journal_set: JournalSet, now: datetime, config_path: Path | None) -> Owed:
    root = (
        Table.read(config_path)
        if config_path
        else Table(journal_set.journals[-1].path, (), journal_set.settings)
    )
    root.allow(KEYS if config_path else root.values)
    calendar, origin = (
        Calendar(journal_set, read_plant(root), read_particulars(root), now),
        journal_set.origin,
    )
    return Owed(f"{origin.site}/{origin.device}", now.astimezone(journal_set.zone).date(), calendar.duties())
