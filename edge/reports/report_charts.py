"""The trend charts of a report."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from edge.errors import DamagedJournal
from edge.journal.reader import Journal
from edge.journal.recovered import RecoveredJournal
from edge.records import Check
from edge.reports.charts import Course, Trend, check_trend, legend, svg
from edge.reports.model import Chart
from edge.reports.time_accounting import TimeAccount
from edge.store.journal_set import JournalSet

_HEIGHT_PX = 190


def charts_of(journal_set: JournalSet, account: TimeAccount) -> Iterator[Chart]:
    """Over the part of the dates that the record covers, so that a day in a half year is not a sliver."""
    every = [volume.journal for volume in journal_set.recorded]
    for check in account.checks.values() if account.covered else ():
        try:
            trend = _trend(every, account, check)
        except DamagedJournal:
            sound = [each for each in every if not isinstance(each, RecoveredJournal)]
            if not any(setup.check(check.key) for each in sound if (setup := each.setup())):
                continue
            trend = _trend(sound, account, check)
        yield Chart(
            monitor=account.name,
            check=check.name,
            start=trend.start,
            end=trend.end,
            svg=svg(trend, journal_set.zone, _HEIGHT_PX),
            legend=legend(trend),
        )


def _trend(journals: Sequence[Journal], account: TimeAccount, check: Check) -> Trend:
    """Periods and shutdowns are as the tables have them, which may rest on what another journal states."""
    course = Course(
        [entry.data for journal in journals for entry in account.periods.get((journal, check.name), [])],
        [(first * 60.0, stop * 60.0) for first, stop in account.covered - account.operating],
    )
    trend = check_trend(journals, check.key, account.covered.start, account.covered.end, course)
    if not trend.outer_bounds:
        return trend
    # On paper, bounds that no reading came near would pass for readings.
    return replace(
        trend, runs=[[each._replace(low=each.mean, high=each.mean) for each in run] for run in trend.runs]
    )
