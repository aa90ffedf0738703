"""The live trace of a reading as it settles, in the coordinates of its drawing."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import groupby

from edge.actions.reading_watch import Seen

WIDTH, HEIGHT = 300, 160
_REACH = 2.5  # allowances above and below the reference. A reading that is further off runs along the edge


@dataclass(frozen=True)
class Trace:
    """The band of the allowance is always in the middle, and the present at the right edge."""

    lines: list[str]  # the points of each unbroken stretch
    end: tuple[float, float] | None
    span_s: int
    band_top: float = HEIGHT / 2 * (1 - 1 / _REACH)
    band_height: float = HEIGHT / _REACH


def trace(
    readings: Sequence[Seen],
    curve: Callable[[float], float],
    reference: float,
    allowance: float,
    steady_s: float,
) -> Trace:
    span_s, reach = round(max(4 * steady_s, 30)), _REACH * (allowance or 1e-9)

    def place(time_s: float, value: float) -> tuple[float, float]:
        height = min(max((curve(value) - reference) / reach, -0.96), 0.96)
        return round((WIDTH - 5) * (1 - (readings[-1].time_s - time_s) / span_s), 1), round(
            HEIGHT / 2 * (1 - height), 1
        )

    places = [
        None if each.value is None else place(each.time_s, each.value)
        for each in readings
        if 0 <= readings[-1].time_s - each.time_s <= span_s
    ]
    stretches = (list(filter(None, run)) for _, run in groupby(places, bool))
    lines = [" ".join(f"{x},{y}" for x, y in each) for each in stretches if each]
    return Trace(lines, places[-1] if places else None, span_s)
