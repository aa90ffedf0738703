"""The trend charts of a report."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache

from edge.errors import DamagedJournal
from edge.journal.reader import Journal
from edge.journal.recovered import RecoveredJournal
from edge.records import Check, Setup
from edge.reports.charts import Course, Trend, check_trend, courses, legend, svg
from edge.reports.model import Chart
from edge.reports.time_accounting import TimeAccount
from edge.store.journal_set import JournalSet

_WIDTH_PX, _HEIGHT_PX = 680, 190


def charts_of(journal_set: JournalSet, accounts: Sequence[TimeAccount]) -> Iterator[Chart]:
    """Over the part of the dates that the record covers, so that a day in a half year is not a sliver."""
    every = [volume.journal for volume in journal_set.recorded]
    sound = [each for each in every if not isinstance(each, RecoveredJournal)]
    known = {check.key for each in sound for setup in each.walk(Setup) for check in setup.data.checks}
    wanted = [check.key for account in accounts for check in account.checks.values() if check.key in known]
    fared = cache(lambda start, end: courses(sound, wanted, start, end, journal_set.offices))
    for account in (each for each in accounts if each.covered):
        for check in account.checks.values():
            course = fared(account.covered.start, account.covered.end).get(check.key, Course([], []))
            try:
                trend = _trend(every, account, check, course)
            except DamagedJournal:
                if check.key not in known:
                    continue
                trend = _trend(sound, account, check, course)
            yield Chart(
                monitor=account.name,
                check=check.name,
                start=trend.start,
                end=trend.end,
                svg=svg(trend, journal_set.zone, _HEIGHT_PX, _WIDTH_PX),
                legend=legend(trend),
            )


def _trend(journals: Sequence[Journal], account: TimeAccount, check: Check, course: Course) -> Trend:
    """Shutdowns are as the tables have them, and so are the deviations that a damaged journal still shows."""
    damaged = (each for each in account.histories if isinstance(each, RecoveredJournal))
    salvaged = [entry.data for each in damaged for entry in account.notable.get((each, check.name), [])]
    course = course._replace(
        periods=[*salvaged, *course.periods],
        shutdowns=[(first * 60.0, stop * 60.0) for first, stop in account.covered - account.operating],
    )
    trend = check_trend(journals, check.key, account.covered.start, account.covered.end, course)
    if not trend.outer_bounds:
        return trend
    # On paper, bounds that no reading came near would pass for readings.
    return replace(
        trend, runs=[[each._replace(low=each.mean, high=each.mean) for each in run] for run in trend.runs]
    )
