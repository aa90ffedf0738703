"""The trend charts of a report."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from edge.errors import DamagedJournal
from edge.journal.bulk import Recalled
from edge.journal.reader import Journal
from edge.journal.salvage import Salvage
from edge.records import Average, Check
from edge.reports.archive import Archive
from edge.reports.charts import Trend, channel_trend, check_trend, legend, svg
from edge.reports.charts.trend import Level, Stretch
from edge.reports.minutes import Minutes
from edge.reports.model import Chart
from edge.reports.timesheet import Sheet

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
        # As the tables have them, which may rest on what another journal states.
        trend = replace(trend, shutdowns=_seconds(sheet.covered - sheet.operating))
        yield Chart(
            monitor=sheet.name,
            check=check.name,
            start=trend.start,
            end=trend.end,
            svg=svg(trend, archive.zone, _HEIGHT_PX),
            legend=legend(trend),
        )


def _trend(journals: Sequence[Journal], sheet: Sheet, check: Check) -> Trend:
    """The figures are those that the report has read already: reading them again would double its time."""
    span = sheet.covered.start, sheet.covered.end
    read = {journal: sheet.periods.get((journal, check.name), []) for journal in journals}
    periods = [entry.data for entries in read.values() for entry in entries]
    if not (check.minus or check.channel_unit or check.cycle):
        trend = channel_trend(journals, check.channel, *span)
        if trend.unit == check.unit and all(each.unit == check.unit for each in periods):
            return _judged(trend, sheet, check, periods)
    views = [each if isinstance(each, Salvage) else Recalled(each, read[each]) for each in journals]
    trend = check_trend(views, check.key, *span)
    if not trend.outer_bounds:
        return trend
    # On paper, bounds that no reading came near would pass for readings.
    return replace(
        trend, runs=[[each._replace(low=each.mean, high=each.mean) for each in run] for run in trend.runs]
    )


def _judged(trend: Trend, sheet: Sheet, check: Check, periods: Sequence[Average]) -> Trend:
    """Rolling periods overlap, so each is drawn over its last hour."""
    ends = ((each, each.end.timestamp()) for each in periods)
    limits = [
        Level(*run, level.limit)
        for level, minutes in sheet.levels.get(check.name, {}).items()
        if level.limit is not None
        for run in _seconds(minutes)
    ]
    deviating = (Minutes.between(each.start, each.end) for each in periods if each.verdict == "deviation")
    return replace(
        trend,
        title=f"{check.monitor} {check.name}",
        bound=check.bound,
        means=[
            Level(end_s - 3600 if check.rolling else each.start.timestamp(), end_s, each.mean)
            for each, end_s in ends
            if each.mean is not None
        ],
        limits=sorted(limits),
        deviations=_seconds(Minutes.union(deviating)),
    )


def _seconds(minutes: Minutes) -> list[Stretch]:
    return [(first * 60.0, stop * 60.0) for first, stop in minutes]
