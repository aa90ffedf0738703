"""Trend charts as SVG that needs no style sheet, script or font.

trend = check_trend(journals, ("rto", "temperature"), start, end)
html = svg(trend, zone) + legend(trend)
"""

from edge.reports.charts.drawing import legend, svg
from edge.reports.charts.trend import Trend, channel_trend, check_trend

__all__ = ["Trend", "channel_trend", "check_trend", "legend", "svg"]
