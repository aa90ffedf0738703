"""Trend charts as SVG that needs no style sheet, script or font.

trend = check_trend(journals, ("rto", "temperature"), start, end)
html = svg(trend, zone) + legend(trend)
"""

from edge.reports.charts.drawing import legend, svg
from edge.reports.charts.trend import Course, Trend, channel_trend, check_trend, courses

__all__ = ["Course", "Trend", "channel_trend", "check_trend", "courses", "legend", "svg"]
