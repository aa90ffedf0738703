"""The trend charts of a report."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from edge.errors import DamagedJournal
from edge.journal.reader import Journal
from edge.journal.salvage import Salvage
from edge.records import Check
from edge.reports.charts import Course, Trend, check_trend, legend, svg
from edge.reports.model import Chart
from edge.reports.time_accounting import Sheet
from edge.store.journal_set import Archive

_HEIGHT_PX = 190


def charts_of(archive: Archive, sheet: Sheet) -> Iterator[Chart]:
    """Over the part of the dates that the record covers, so that a day in a half year is not a sliver."""
    every = [volume.journal for volume in archive.volumes]
    for check in sheet.checks.values() if sheet.covered else ():
        try:
            trend = _trend(every, sheet, check)
        except DamagedJournal:
            sound = [each for each in every if not isinstance(each, Salvage)]
            if not any(setup.check(check.key) for each in sound if (setup := each.setup())):
                continue
            trend = _trend(sound, sheet, check)
        yield Chart(
            monitor=sheet.name,
            check=check.name,
            start=trend.start,
            end=trend.end,
            svg=svg(trend, archive.zone, _HEIGHT_PX),
            legend=legend(trend),
        )


def _trend(journals: Sequence[Journal], sheet: Sheet, check: Check) -> Trend:
    """Periods and shutdowns are as the tables have them, which may rest on what another journal states."""
    course = Course(
        [entry.data for journal in journals for entry in sheet.periods.get((journal, check.name), [])],
        [(first * 60.0, stop * 60.0) for first, stop in sheet.covered - sheet.operating],
    )
    trend = check_trend(journals, check.key, sheet.covered.start, sheet.covered.end, course)
    if not trend.outer_bounds:
        return trend
    # On paper, bounds that no reading came near would pass for readings.
    return replace(
        trend, runs=[[each._replace(low=each.mean, high=each.mean) for each in run] for run in trend.runs]
    )
