"""The trend charts of a report."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from edge.errors import DamagedJournal
from edge.journal.salvage import Salvage
from edge.reports.archive import Archive
from edge.reports.charts import check_trend, legend, svg
from edge.reports.minutes import Minutes
from edge.reports.model import Chart
from edge.reports.timesheet import Sheet

_HEIGHT_PX = 190


def charts_of(archive: Archive, sheet: Sheet) -> Iterator[Chart]:
    """Over the part of the dates that the record covers, so that a day in a half year is not a sliver."""
    if not sheet.covered:
        return
    start, end = sheet.covered.start, sheet.covered.end
    every = [volume.journal for volume in archive.volumes]
    for name in sheet.checks:
        try:
            trend = check_trend(every, (sheet.name, name), start, end)
        except DamagedJournal:
            sound = [each for each in every if not isinstance(each, Salvage)]
            if not any(setup.check((sheet.name, name)) for each in sound if (setup := each.setup())):
                continue
            trend = check_trend(sound, (sheet.name, name), start, end)
        # As the tables have them, which may rest on what another journal states.
        trend = replace(trend, shutdowns=_seconds(sheet.covered - sheet.operating))
        if trend.outer_bounds:  # on paper, bounds that no reading came near would pass for readings
            runs = [[each._replace(low=each.mean, high=each.mean) for each in run] for run in trend.runs]
            trend = replace(trend, runs=runs)
        drawing = svg(trend, archive.zone, _HEIGHT_PX)
        yield Chart(monitor=sheet.name, check=name, start=start, end=end, svg=drawing, legend=legend(trend))


def _seconds(minutes: Minutes) -> Sequence[tuple[float, float]]:
    return [(first * 60.0, stop * 60.0) for first, stop in minutes]
