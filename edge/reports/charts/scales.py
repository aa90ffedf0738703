"""Round values and round times for a chart's axes."""

import math
from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta, tzinfo
from itertools import count, takewhile
from typing import NamedTuple

from edge.times import DAY, HOUR, MINUTE, SECOND

# As many labels as fit side by side on a phone.
_MOST_TIMES = 6
_CLOCK_STEPS = (
    *(each * SECOND for each in (10, 30)),
    *(each * MINUTE for each in (1, 2, 5, 10, 15, 30)),
    *(each * HOUR for each in (1, 2, 3, 4, 6, 12)),
    *(each * DAY for each in (1, 2, 4, 7, 14)),
)
_MONTH = 30.5 * DAY


class Scale(NamedTuple):
    """The ends of a value axis, and where its ticks fall."""

    low: float
    high: float
    ticks: Sequence[tuple[float, str]]


ON_OFF = Scale(-0.15, 1.15, ((0, "off"), (1, "on")))


def value_scale(values: Sequence[float], design: float | None) -> Scale:
    """Holds every value. A design value stands at midscale, on a scale that reaches zero."""
    low, high = min(values, default=design or 0.0), max(values, default=design or 1.0)
    if design is not None:
        reach = max(abs(design), 1.05 * (high - design), 1.05 * (design - low)) or 1.0
        low, high = design - reach, design + reach
    else:
        margin = max(0.08 * (high - low), 0.002 * abs(high)) or 1.0
        low, high = low - margin, high + margin
    power = math.floor(math.log10((high - low) / 6))
    step = next(each * 10.0**power for each in (1, 2, 5, 10) if (high - low) / (each * 10.0**power) <= 6)
    decimals = max(0, -math.floor(math.log10(step) + 1e-9))
    marks = (index * step for index in range(math.ceil(low / step), math.floor(high / step) + 1))
    return Scale(low, high, [(mark, f"{mark:.{decimals}f}") for mark in marks])


def time_ticks(start: datetime, end: datetime, zone: tzinfo) -> list[tuple[datetime, str]]:
    """Round times on the site's clock."""
    least = (end - start) / _MOST_TIMES
    midnight = start.astimezone(zone).replace(hour=0, minute=0, second=0, microsecond=0)
    if step := next((each for each in _CLOCK_STEPS if each >= least), None):
        marks = _on_the_clock(midnight, step)
    else:
        months = next((each for each in (1, 2, 3, 6) if each * _MONTH >= least), 0)
        marks = _on_the_calendar(midnight, months or 12 * math.ceil(least / (12 * _MONTH)))
    return [mark for mark in takewhile(lambda mark: mark[0] <= end, marks) if mark[0] >= start]


def _on_the_clock(midnight: datetime, step: timedelta) -> Iterator[tuple[datetime, str]]:
    for index in count():
        time = midnight + index * step
        if time.timetz() == midnight.timetz():
            yield time, f"{time:%b} {time.day}"
        elif datetime.fromtimestamp(time.timestamp(), time.tzinfo).hour == time.hour:  # else it was skipped
            yield time, f"{time:%H:%M:%S}" if step < MINUTE else f"{time:%H:%M}"


def _on_the_calendar(midnight: datetime, months: int) -> Iterator[tuple[datetime, str]]:
    for index in takewhile(lambda index: midnight.year + index // 12 <= 9999, count(0, months)):
        time = midnight.replace(year=midnight.year + index // 12, month=index % 12 + 1, day=1)
        yield time, f"{time:%Y}" if time.month == 1 else f"{time:%b}"
