"""The periodic report, and exports of a journal's contents."""

import re
from collections.abc import Collection, Iterator, Sequence
from datetime import UTC, date, datetime
from itertools import chain
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

from edge import times
from edge.actions import fields
from edge.config.device import KEYS
from edge.config.particulars import KEY, Particulars, read_particulars
from edge.config.toml_table import Table
from edge.errors import FieldError, InputError, suggest
from edge.journal.reader import Journal
from edge.records import Setup
from edge.records.monthly import Monthly
from edge.reports.export import EXPORTS, READINGS_IN_FULL, Selection
from edge.reports.model import Report
from edge.reports.periodic import build_report, half_year
from edge.store.journal_set import gathered


def report(
    journals: Sequence[Journal],
    now: datetime,
    *,
    start: str | None = None,
    end: str | None = None,
    half: str | None = None,
    config_path: Path | None = None,
    charts: bool = False,
) -> Report:
    """For whole days, or a half year such as "2026-H1" or "last". Without either, every day of the record.

    The plant's particulars come from the journal, unless a configuration is named.
    """
    days = _days(journals, start, end, half, now)
    return build_report(journals, *days, now, plant=_plant(config_path), charts=charts)


def export(
    journals: Sequence[Journal],
    what: str,
    *,
    start: str | None = None,
    end: str | None = None,
    channels: Sequence[str] = (),
    monitors: Sequence[str] = (),
    uncorrected: bool = False,
) -> tuple[Sequence[str], Iterator[Any]]:
    """The names of the fields, and the rows. Those are read as they are taken, so keep the journals open."""
    if what not in EXPORTS:
        raise FieldError(
            "what", "There is no export {given!r}. {remedy}", given=what[:40], remedy=suggest(what, EXPORTS)
        )
    for field, given, fits in (
        ("channels", channels, what in ("readings", "events")),
        ("monitors", monitors, what != "readings"),
        ("uncorrected", uncorrected, what == "readings"),
    ):
        if given and not fits:
            raise FieldError(field, f"{{{field}}} does not apply to {what}. Leave it out.")
    setups = [entry.data for journal in journals for entry in journal.walk(Setup)]
    _require_known("channel", channels, {name for setup in setups for name in setup.channels})
    facilities = {entry.data.facility for journal in journals if monitors for entry in journal.walk(Monthly)}
    _require_known(
        "monitor", monitors, facilities | {check.monitor for setup in setups for check in setup.checks}
    )
    zone = ZoneInfo(setups[-1].timezone) if setups else UTC
    first = None if start is None else times.parse_time(start, zone)
    last = None if end is None else times.parse_time(end, zone, whole_day=True)
    if first and last and last < first:
        raise FieldError("end", "{end} comes before {start}. Swap them.")
    chosen, selection = (
        READINGS_IN_FULL if uncorrected else EXPORTS[what],
        Selection(first, last, channels, monitors),
    )
    return chosen.fields, chain.from_iterable(chosen.rows(journal, selection) for journal in journals)


def _require_known(what: str, names: Collection[str], known: Collection[str]) -> None:
    for name in names:
        if name not in known:
            raise InputError(f"This journal has no {what} {name!r}. {suggest(name, sorted(known))}")


def _days(
    journals: Sequence[Journal], first: str | None, last: str | None, half: str | None, now: datetime
) -> tuple[date, date]:
    if half is not None and (first is not None or last is not None):
        raise FieldError("half", "Give {half}, or {start} and {end}, but not both.")
    if half is not None and half != "last":
        if not (match := re.fullmatch(r"([12][0-9]{3})-?H([12])", half.strip().upper())):
            raise FieldError(
                "half", "{given!r} is not a half year. Write 2026-H1, 2026-H2 or last.", given=half[:40]
            )
        return half_year(int(match[1]), int(match[2]))
    if first is not None and last is not None:
        return _day(first), _day(last)
    with gathered(journals) as journal_set:
        zone, reach = journal_set.zone, journal_set.reach
    today = now.astimezone(zone).date()
    if half:
        return half_year(today.year, 1) if today.month > 6 else half_year(today.year - 1, 2)
    if reach is None:
        raise FieldError(
            "half", "These journals hold no scans to take the dates from. Give {half}, or {start} and {end}."
        )
    begins, ends = (
        time.astimezone(zone).date() for time in (reach[0], max(reach[0], reach[1] - times.SECOND))
    )
    if first is not None:
        return _day(first), max(_day(first), ends)
    return (begins, ends) if last is None else (min(begins, _day(last)), _day(last))


def _day(text: str) -> date:
    return fields.day(text, "A report covers whole days: write 2026-06-30.")


def _plant(path: Path | None) -> Particulars | None:
    if path is None:
        return None
    root = Table.read(path)
    root.allow(KEYS)
    return read_particulars(root) if KEY in root.values else None
