"""A trend as SVG.

Only the plot stretches with the page: text is placed by percentages and keeps its size on a phone. Everything is
styled by attributes, which a Content-Security-Policy allows, and each mark differs in shape as well as colour.
"""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import tzinfo
from html import escape
from itertools import chain

from calibration.wording import NAMES, RESULTS
from edge.journal.downsampling import Bucket
from edge.reports.charts.scales import ON_OFF, Scale, time_ticks, value_scale
from edge.reports.charts.trend import Level, Stretch, Trend
from edge.rules import phrases
from edge.times import local, local_span
from edge.units import STATE, symbol

_LEFT_PERCENT, _WIDE_PERCENT = 8, 91
_TOP_PX, _BOTTOM_PX = 24, 32
_WIDE = 1000  # of the plot, in its own units
_NARROWEST = 4  # so that the shortest span still shows

_INK, _FAINT, _RED, _BLUE = "#17212b", "#566270", "#b3261e", "#1f62a8"
_LINE = 'fill="none" vector-effect="non-scaling-stroke" stroke-linejoin="round"'
_HALO = 'stroke="#fff" stroke-width="3" paint-order="stroke"'
_PAINT = {
    "shutdown": 'fill="#e1e5ea"',
    "deviation": 'fill="#fbe0dd"',
    "deviation-bar": f'fill="{_RED}"',
    "missing": 'fill="#c77700"',
    "grid": f'{_LINE} stroke="#17212b" stroke-opacity=".1"',
    "range": f'fill="{_BLUE}" fill-opacity=".2" stroke="{_BLUE}" stroke-opacity=".35" stroke-width=".7" '
    'vector-effect="non-scaling-stroke" stroke-linejoin="round"',
    "readings": f'{_LINE} stroke="{_BLUE}" stroke-width="1.5" stroke-linecap="round"',
    "design": f'{_LINE} stroke="{_FAINT}" stroke-width="1.5" stroke-dasharray="2 3"',
    "limit": f'{_LINE} stroke="{_RED}" stroke-width="1.5" stroke-dasharray="7 4"',
    "means": f'{_LINE} stroke="{_INK}" stroke-width="2.5" stroke-linecap="round"',
    "calibration": 'fill="#6b3fa0"',
}
_DIAMOND = "M0 -6l5 6l-5 6l-5 -6z"


@dataclass(frozen=True)
class _Plot:
    first_s: float
    last_s: float
    scale: Scale
    high_px: int

    def x(self, time_s: float) -> float:
        share = min(max((time_s - self.first_s) / (self.last_s - self.first_s), 0), 1)
        return round(share * _WIDE * 10) / 10  # several times quicker than round(..., 1)

    def percent(self, time_s: float) -> str:
        return f"{_LEFT_PERCENT + self.x(time_s) / _WIDE * _WIDE_PERCENT:.2f}%"

    def y(self, value: float) -> float:
        return round((self.scale.high - value) / (self.scale.high - self.scale.low) * self.high_px * 10) / 10

    def bands(self, stretches: Iterable[Stretch], top: float, high: float) -> str:
        shapes = []
        for first_s, last_s in stretches:
            if last_s >= self.first_s and first_s < self.last_s:
                wide = max(self.x(last_s) - self.x(first_s), _NARROWEST)
                shapes.append(f"M{min(self.x(first_s), _WIDE - wide):g} {top}h{wide:g}v{high}h-{wide:g}z")
        return "".join(shapes)

    def levels(self, levels: Iterable[Level]) -> str:
        """Each mark once, and of those at one place only the highest and the lowest. A year has thousands."""
        marks: dict[tuple[int, int], set[float]] = defaultdict(set)
        for first_s, last_s, value in levels:
            marks[round(self.x(first_s) / 2) * 2, round(self.x(last_s) / 2) * 2].add(value)
        ends = ((*place, self.y(pick(values))) for place, values in marks.items() for pick in (min, max))
        return "".join([f"M{left} {y:g}H{right}" for left, right, y in dict.fromkeys(ends)])


def svg(trend: Trend, zone: tzinfo, height_px: int = 240, width_px: int | None = None) -> str:
    """As wide as whatever holds it, unless it is given a width."""
    plot = _Plot(
        trend.start.timestamp(), trend.end.timestamp(), _scale(trend), height_px - _TOP_PX - _BOTTOM_PX
    )
    times = [(time.timestamp(), label) for time, label in time_ticks(trend.start, trend.end, zone)]
    behind, lines = (
        "".join(_path(name, shape) for name, shape in shapes if shape)
        for shapes in (_background(trend, plot, times), _lines(trend, plot))
    )
    # At a fixed width no label runs into the plot, and a PDF would paint a halo over its own text.
    width, halo = (width_px, "") if width_px else ("100%", _HALO)
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" class="chart" width="{width}" height="{height_px}" role="img" '
        f'aria-label="{escape(_description(trend, zone))}" font-family="system-ui, sans-serif" font-size="12" '
        f'fill="{_FAINT}"><svg class="plot" x="{_LEFT_PERCENT}%" y="{_TOP_PX}" width="{_WIDE_PERCENT}%" '
        f'height="{plot.high_px}" viewBox="0 0 {_WIDE} {plot.high_px}" preserveAspectRatio="none" '
        f'overflow="visible"><rect class="area" width="{_WIDE}" height="{plot.high_px}" fill="#fff"/>{behind}'
        # This cuts off what is off the scale. It is wider than the plot, so that the newest reading shows whole.
        f'<svg x="-9" width="{_WIDE + 18}" height="{plot.high_px}" viewBox="-9 0 {_WIDE + 18} {plot.high_px}">'
        f"{lines}</svg></svg>"
        f"{''.join(_labels(trend, plot, times, halo))}{''.join(_calibrations(trend, plot, zone))}</svg>"
    )


def legend(trend: Trend) -> str:
    """HTML that names the marks which this chart has, and wraps like text."""
    line, block = "M1 7H21", "M1 1h20v12h-20z"
    entries = (
        (trend.runs, "Readings", [("readings", line)]),
        (
            any(each.low != each.high for run in trend.runs for each in run),
            "Outer bounds" if trend.outer_bounds else "Lowest to highest",
            [("range", block)],
        ),
        (trend.means, "Cycle's figure" if trend.cycles else "Period mean", [("means", line)]),
        (trend.limits, "Lower limit" if trend.bound == "min" else "Upper limit", [("limit", line)]),
        (trend.design is not None, "Design", [("design", line)]),
        (trend.deviations, "Deviation", [("deviation", block), ("deviation-bar", "M1 1h20v4h-20z")]),
        (trend.shutdowns, "Not operating", [("shutdown", block)]),
        (trend.missing, "Missing or flagged", [("missing", "M1 9h20v4h-20z")]),
        (trend.calibrations, "Calibration", [("calibration", "M11 1l5 6l-5 6l-5 -6z")]),
    )
    items = (
        f'<span><svg width="22" height="14" aria-hidden="true">{"".join(_path(*mark) for mark in marks)}</svg>'
        f"&nbsp;{escape(words).replace(' ', '&nbsp;')}&emsp;</span>"
        for shown, words, marks in entries
        if shown
    )
    return f'<p class="legend">{" ".join(items)}</p>'


def _path(name: str, shape: str) -> str:
    return f'<path class="mark-{name}" {_PAINT[name]} d="{shape}"/>'


def _extremes(buckets: Iterable[Bucket]) -> list[float]:
    return [value for each in buckets for value in (each.low, each.high) if value is not None]


def _scale(trend: Trend) -> Scale:
    """It holds every operating reading. A furnace that cools during a shutdown would flatten them all."""
    if trend.unit == STATE:
        return ON_OFF
    every = list(chain(*trend.runs))
    operating = [each for each in every if not _lies_within(each, trend.shutdowns)]
    levels = (each.value for each in (*trend.means, *trend.limits))
    return value_scale([*_extremes(every if trend.cycles else operating or every), *levels], trend.design)


def _lies_within(bucket: Bucket, stretches: Sequence[Stretch]) -> bool:
    before = bisect_right(stretches, bucket.first_s, key=lambda stretch: stretch[0])
    if not before:
        return False
    end_s = stretches[before - 1][1]
    return bucket.first_s < end_s and bucket.last_s <= end_s


def _background(trend: Trend, plot: _Plot, times: Sequence[tuple[float, str]]) -> Iterator[tuple[str, str]]:
    yield "shutdown", plot.bands(trend.shutdowns, 0, plot.high_px)
    yield "deviation", plot.bands(trend.deviations, 0, plot.high_px)
    yield "deviation-bar", plot.bands(trend.deviations, 0, 4)
    across = "".join(f"M0 {y:g}H{_WIDE}" for y in (plot.high_px, *(plot.y(v) for v, _ in plot.scale.ticks)))
    yield "grid", across + "".join(f"M{plot.x(time_s):g} 0V{plot.high_px}" for time_s, _ in times)
    yield "missing", plot.bands(trend.missing, plot.high_px + 2, 4)


def _lines(trend: Trend, plot: _Plot) -> Iterator[tuple[str, str]]:
    """From back to front."""
    ranges, lines = [], []
    for run in trend.runs:
        xs = [f"{plot.x((each.first_s + each.last_s) / 2):g}" for each in run]
        lows, highs, means = (
            [f"{x} {plot.y(getattr(each, field)):g}" for x, each in zip(xs, run, strict=True)]
            for field in ("low", "high", "mean")
        )
        if lows != highs:
            ranges.append(f"M{' '.join(highs)} {' '.join(reversed(lows))}z")
        lines.append(f"M{' '.join(means)}h0")  # so that a lone reading is a dot
    yield "range", "".join(ranges)
    yield "readings", "".join(lines)
    if trend.design is not None:
        yield "design", f"M0 {plot.y(trend.design):g}H{_WIDE}"
    yield "limit", plot.levels(trend.limits)
    yield "means", plot.levels(trend.means)


def _labels(trend: Trend, plot: _Plot, times: Sequence[tuple[float, str]], halo: str) -> Iterator[str]:
    # On a phone a long label has no room beside the plot. It runs into it, where its halo keeps it legible.
    beside, running_in = f'x="{_LEFT_PERCENT}%" dx="-4" text-anchor="end"', 'x="5%" dx="-15"'
    place = beside if not halo or all(len(label) <= 3 for _, label in plot.scale.ticks) else running_in
    yield f'<text {running_in} y="12" font-weight="600">{escape(symbol(trend.unit))}</text>'
    for value, label in plot.scale.ticks:
        yield f'<text {place} y="{_TOP_PX + plot.y(value) + 4:g}" {halo}>{label}</text>'
    for time_s, label in times:
        if plot.x(time_s) < 0.93 * _WIDE:  # or it would be cut off
            y = _TOP_PX + plot.high_px + 22
            yield f'<text x="{plot.percent(time_s)}" y="{y}" text-anchor="middle">{label}</text>'
    if not (trend.runs or trend.means):
        y, words = _TOP_PX + plot.high_px // 2, "No finished cycle" if trend.cycles else "No data"
        yield f'<text x="54%" y="{y}" text-anchor="middle" font-size="14" {halo}>{words} in this span</text>'


def _calibrations(trend: Trend, plot: _Plot, zone: tzinfo) -> Iterator[str]:
    for work in trend.calibrations:
        words = f"{work.channel} {NAMES.get(work.activity, work.activity)} {RESULTS[work.passed]}"
        yield (
            f'<svg x="{plot.percent(work.at.timestamp())}" y="{_TOP_PX - 7}" overflow="visible">'
            f"<title>{escape(words.strip())}, {local(work.at, zone)}</title>{_path('calibration', _DIAMOND)}</svg>"
        )


def _description(trend: Trend, zone: tzinfo) -> str:
    values, span = _extremes(chain(*trend.runs)), local_span(trend.start, trend.end, zone)
    if not values:
        return f"{trend.title}, {span}"
    low, high = (phrases.amount(pick(values), trend.unit) for pick in (min, max))
    return f"{trend.title}, {span}: between {low} and {high}"
