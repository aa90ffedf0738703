"""The periodic report of a device or a site, in each of its forms."""

import re
from collections.abc import Sequence
from datetime import date, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any

import msgspec

from edge import times
from edge.actions import fields
from edge.actions.scope import Progress, Scope, unheard
from edge.config.device import KEYS
from edge.config.particulars import KEY, read_particulars
from edge.config.toml_table import Table
from edge.errors import FieldError
from edge.reports.model import Report
from edge.reports.periodic import device_reports, half_year
from edge.reports.site_report import merged
from edge.store.journal_set import JournalSet

if TYPE_CHECKING:
    from edge.reports.render import Signing

Days = tuple[date, date]  # the first and the last

FORMS = ("html", "pdf", "xlsx", "json", "csv")


def report(
    scope: Scope,
    now: datetime,
    *,
    start: str | None = None,
    end: str | None = None,
    half: str | None = None,
    charts: bool = False,
) -> Report:
    """For whole days, or a half year such as "2026-H1" or "last". Without either, every day of the record."""
    with scope.open() as sets:
        return as_one(scope, reports_of(scope, sets, _days(sets, start, end, half, now), now, charts=charts))


def report_file(
    scope: Scope,
    days: Days,
    now: datetime,
    form: str,
    *,
    local_time: bool = False,
    progress: Progress = unheard,
) -> bytes:
    progress("Making the report", None)
    made = report(scope, now, start=str(days[0]), end=str(days[1]), charts=has_charts(form))
    return as_file(made, form, local_time=local_time, progress=progress)


def reports_of(
    scope: Scope, sets: Sequence[JournalSet], days: Days, now: datetime, *, charts: bool = False
) -> list[Report]:
    """One for each device."""
    return device_reports(sets, scope.dbs, *days, now, named_settings(scope.config), charts=charts)


def as_one(scope: Scope, reports: Sequence[Report]) -> Report:
    return merged(reports, scope.absent) if scope.whole_site else reports[0]


def has_charts(form: str) -> bool:
    return form in ("html", "pdf")


def as_file(
    made: Report,
    form: str,
    *,
    local_time: bool = False,
    signing: "Signing | None" = None,
    progress: Progress = unheard,
) -> bytes:
    """`form` is one of FORMS. Only JSON and CSV can have their times in UTC, and they do unless told otherwise."""
    from edge.reports import render

    if form == "xlsx":
        from edge.reports.report_sheets import as_workbook

        return as_workbook(made)
    if form == "pdf":
        from edge.reports.pdf import as_pdf

        progress("Laying out the pages", None)
        return as_pdf(render.as_html(made, signing), lambda page: progress(f"Laying out page {page}", None))
    if form == "html":
        return render.as_html(made, signing).encode()
    return (render.as_json if form == "json" else render.as_csv)(made, local_time=local_time).encode()


def named_settings(path: Path | None) -> dict[str, Any]:
    """What a report takes from a configuration: the plant's particulars, and which facilities owe months."""
    if path is None:
        return {}
    root = Table.read(path)
    root.allow(KEYS)
    particulars = {KEY: msgspec.to_builtins(read_particulars(root))} if KEY in root.values else {}
    return particulars | {"facilities": root.table("facilities").values}


def recorded_days(sets: Sequence[JournalSet]) -> Days | None:
    if not (reaches := [each.reach for each in sets if each.reach]):
        return None
    first, last = min(each[0] for each in reaches), max(each[1] for each in reaches)
    return first.astimezone(sets[0].zone).date(), max(first, last - times.SECOND).astimezone(
        sets[0].zone
    ).date()


def half_year_of(day: date) -> Days:
    return half_year(day.year, 1 if day.month <= 6 else 2)


def day(text: str) -> date:
    return fields.day(text, "A report covers whole days: write 2026-06-30.")


def _days(
    sets: Sequence[JournalSet], first: str | None, last: str | None, half: str | None, now: datetime
) -> Days:
    if half is not None and (first is not None or last is not None):
        raise FieldError("half", "Give {half}, or {start} and {end}, but not both.")
    if half == "last":
        return half_year_of(half_year_of(now.astimezone(sets[0].zone).date())[0] - times.DAY)
    if half is not None:
        if not (match := re.fullmatch(r"([12][0-9]{3})-?H([12])", half.strip().upper())):
            raise FieldError(
                "half", "{given!r} is not a half year. Write 2026-H1, 2026-H2 or last.", given=half[:40]
            )
        return half_year(int(match[1]), int(match[2]))
    if first is not None and last is not None:
        return day(first), day(last)
    if (recorded := recorded_days(sets)) is None:
        raise FieldError(
            "half", "These journals hold no scans to take the dates from. Give {half}, or {start} and {end}."
        )
    if first is not None:
        return day(first), max(day(first), recorded[1])
    return recorded if last is None else (min(recorded[0], day(last)), day(last))
