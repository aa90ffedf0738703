"""The periodic report of one device, for a half year or any other dates."""

from collections.abc import Iterator, Sequence
from datetime import UTC, date, datetime, time
from typing import Any

import msgspec

from edge import __version__, quality
from edge.config import particulars
from edge.config.particulars import Particulars
from edge.errors import InputError
from edge.journal.predecessors import head_hash
from edge.journal.reader import Journal
from edge.journal.recovered import RecoveredJournal
from edge.monthly.rows import rows
from edge.records.monthly import Monthly
from edge.reports import caveats, maintenance
from edge.reports.minutes import Minutes
from edge.reports.missing_causes import unexplained
from edge.reports.model import Due, JournalHead, MonitorSummary, Report
from edge.reports.report_charts import charts_of
from edge.reports.summary import summarize
from edge.reports.time_accounting import time_accounts
from edge.rules.calibration_state import service_spans
from edge.rules.catalog import RULES
from edge.rules.monthly.operations import OPERATIONS
from edge.store.annotations import StoredAnnotation, annotations_in_force, causes_of_months
from edge.store.journal_set import JournalSet, gathered
from edge.times import DAY

__all__ = ["Report", "annotations_in_force", "build_report", "half_year"]

_YEARS = range(1970, 2200)


def half_year(year: int, half: int) -> tuple[date, date]:
    return (date(year, 1, 1), date(year, 6, 30)) if half == 1 else (date(year, 7, 1), date(year, 12, 31))


def build_report(
    journals: Sequence[Journal],
    first: date,
    last: date,
    now: datetime,
    *,
    plant: Particulars | None = None,
    charts: bool = True,
) -> Report:
    """Both dates are included, in the site's zone. Give one device's journals and any office's.

    Open them without `follow`. Predecessors that lie beside them are read too.
    """
    if last < first:
        raise InputError(f"The last day, {last}, comes before the first, {first}. Swap them.")
    if first.year not in _YEARS or last.year not in _YEARS:
        raise InputError(
            f"A report's dates lie in the years {_YEARS[0]} to {_YEARS[-1]}. Check them for a slip."
        )
    with gathered(journals) as journal_set:
        return _report(journal_set, journals, first, last, now, plant or _particulars(journal_set), charts)


def _report(
    journal_set: JournalSet,
    given: Sequence[Journal],
    first: date,
    last: date,
    now: datetime,
    plant: Particulars,
    charts: bool,
) -> Report:
    zone = journal_set.zone
    start, end = (datetime.combine(day, time(), zone).astimezone(UTC) for day in (first, last + DAY))
    window, accounts = Minutes.between(start, end), time_accounts(journal_set, start, end, now)
    stated, work = (
        annotations_in_force(journal_set.journals, start, end),
        maintenance.calibrations(journal_set),
    )
    monitors = [
        summarize(
            account,
            window,
            stated,
            list(maintenance.instruments(journal_set, account, work, end)),
            journal_set.heads,
        )
        for account in accounts
    ]
    months, outside = (
        maintenance.months(journal_set, first, last),
        caveats.uncovered(journal_set, window, now),
    )
    cause_of = causes_of_months(journal_set.journals)
    caused = [(month, cause_of(month.facility, month.start, month.end)) for month in months]
    uncaused = [month for month, cause in caused if cause is None and maintenance.deviates(month)]
    facilities = list(journal_set.setups[-1][1].settings.get("facilities", ())) if journal_set.setups else []
    found = (
        *caveats.of_time(outside, monitors, zone),
        *caveats.of_journals(journal_set, accounts, window),
        *caveats.of_methods_and_clocks(journal_set, window),
        *caveats.of_months(facilities, months, first, min(last, now.astimezone(zone).date() - DAY)),
    )
    service = [
        span
        for span in dict.fromkeys(service_spans(*(volume.journal for volume in journal_set.recorded)))
        if span.start < end and (span.end is None or span.end > start)
    ]
    return Report(
        site=journal_set.origin.site,
        device=journal_set.origin.device,
        simulated=journal_set.origin.source == "simulated" or any(month.inputs.simulated for month in months),
        first_day=first,
        last_day=last,
        start=start,
        end=end,
        timezone=zone.key,
        generated=now,
        software=f"cpms {__version__}",
        due=tuple(_due(monitors, months, first, last)),
        plant=plant,
        statement=caveats.statement(monitors, months, complete=not found),
        complete=not found,
        concerns=found,
        monitors=tuple(monitors),
        not_covered=tuple(outside),
        out_of_control=tuple(span for span in service if span.flag == quality.OUT_OF_CONTROL),
        holds=tuple(span for span in service if span.flag != quality.OUT_OF_CONTROL),
        calibrations=tuple(each for each in work if start <= each.at < end),
        baselines=tuple(maintenance.baselines(journal_set, start, end)),
        changes=tuple(maintenance.changes(journal_set, start, end)),
        events=tuple(maintenance.happenings(journal_set, start, end)),
        monthly=tuple(row for each in caused for row in _monthly(*each)),
        annotations=tuple(stated),
        unexplained=tuple(unexplained(journal_set, given, monitors, uncaused)),
        journals=tuple(_heads(journal_set)),
        charts=tuple(chart for account in accounts if charts for chart in charts_of(journal_set, account)),
    )


def _monthly(month: Monthly, stated: StoredAnnotation | None) -> Iterator[dict[str, Any]]:
    for row in rows([month]):
        said = stated.annotation if stated and row["verdict"] == "deviation" else None
        yield row | {
            "first_day": month.inputs.first_day,
            **{key: getattr(said, key) if said else None for key in ("cause", "note", "action", "by")},
            "annotation": stated.label if stated and said else None,
        }


def _particulars(journal_set: JournalSet) -> Particulars:
    settings = journal_set.setups[-1][1].settings if journal_set.setups else {}
    return msgspec.convert(settings.get(particulars.KEY, {}), Particulars)


def _due(
    monitors: Sequence[MonitorSummary], months: Sequence[Monthly], first: date, last: date
) -> Iterator[Due]:
    """Only a calendar half year has a date that follows from the rules. Any other is the permit's."""
    if (first, last) not in (half_year(first.year, 1), half_year(first.year, 2)):
        return
    subparts: set[str | None] = {RULES[each.rule].subpart for each in monitors if each.rule in RULES}
    subparts |= {OPERATIONS[month.inputs.facility.operation].subpart for month in months}
    if "BBB" in subparts:
        yield Due("40 CFR part 60", last + 30 * DAY)  # 60.7(c)
    if "XXXX" in subparts:
        yield Due("40 CFR part 63 subpart XXXX", last + 31 * DAY)  # 31 July and 31 January


def _heads(journal_set: JournalSet) -> Iterator[JournalHead]:
    scans = [(volume.begins, volume.last_scan) for volume in journal_set.recorded] + [(None, None)] * len(
        journal_set.offices
    )
    for journal, (first_scan, last_scan) in zip(journal_set.journals, scans, strict=True):
        yield JournalHead(
            id=journal.origin.id,
            source=journal.origin.source,
            files=journal.origin.files,
            first_scan=first_scan,
            last_scan=last_scan,
            head=journal.head(),
            hash=head_hash(journal),
            damaged=isinstance(journal, RecoveredJournal),
        )
