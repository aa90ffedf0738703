"""A chart as a page shows it: the drawing, its legend, and what the pointer reads from it."""

from dataclasses import dataclass
from datetime import tzinfo
from itertools import pairwise

import msgspec
from markupsafe import Markup

from edge.reports import charts
from edge.units import STATE, symbol


@dataclass(frozen=True)
class Figure:
    """A chart, ready for a template."""

    trend: charts.Trend
    svg: Markup
    legend: Markup
    readout: str  # JSON for the page's script


def figure(trend: charts.Trend, zone: tzinfo, height_px: int = 260) -> Figure:
    """The chart's own code escapes every name in it."""
    drawing = charts.svg(trend, zone, 120 if trend.unit == STATE else height_px)
    return Figure(trend, Markup(drawing), Markup(charts.legend(trend)), _readout(trend, zone))


def _short(value: float | None) -> float:
    return round((value or 0) * 1e6) / 1e6


def _readout(trend: charts.Trend, zone: tzinfo) -> str:
    points = [
        (each.first_s, each.last_s, _short(each.mean), _short(each.low), _short(each.high))
        for run in trend.runs
        for each in run
    ]
    content = {
        "from": trend.start.timestamp(),
        "to": trend.end.timestamp(),
        "zone": str(zone),
        "unit": symbol(trend.unit),
        "state": trend.unit == STATE,
        "points": points,
        "reach": max((b.first_s - a.last_s for run in trend.runs for a, b in pairwise(run)), default=0) / 2,
        "means": trend.means,
        "limits": trend.limits,
    }
    return msgspec.json.encode(content).decode()
