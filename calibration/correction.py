"""From what a sensor gives to what it should have given."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise

# Between two points, a sound sensor's response is never this far from the reference's.
_GAINS = (0.75, 1.25)


class Refused(ValueError):
    """A correction that would cover up a fault."""


@dataclass(frozen=True)
class Curve:
    """Straight lines through `(uncorrected, true)` knots, which ascend. One knot is an offset.

    Past the outer knots a line goes on for its own length, and from there its offset holds: two points close
    together must not swing a reading that is far from both.
    """

    knots: tuple[tuple[float, float], ...]

    def __call__(self, uncorrected: float) -> float:
        knots = self.knots
        if len(knots) == 1:
            return uncorrected + knots[0][1] - knots[0][0]
        upper = min(max(bisect_left(knots, (uncorrected,)), 1), len(knots) - 1)
        (x0, y0), (x1, y1) = knots[upper - 1], knots[upper]
        along = min(max((uncorrected - x0) / (x1 - x0), -1.0), 2.0)
        return uncorrected + (y0 - x0) * (1 - along) + (y1 - x1) * along

    def stored(self, uncorrected: float, decimals: int) -> float:
        scale = 10.0**decimals
        return round(self(uncorrected) * scale) / scale


def fit(points: Iterable[tuple[Fraction, Fraction]], largest: Callable[[Fraction], Fraction]) -> Curve:
    """The curve through `(reference, uncorrected)` points. Those with one reference are averaged.

    The size is judged from the uncorrected signal, so that small steps cannot add up to a large one.
    """
    given: dict[Fraction, list[Fraction]] = defaultdict(list)
    for reference, uncorrected in points:
        if abs(uncorrected - reference) > largest(reference):
            raise Refused(
                f"At {float(reference):g} the sensor itself gives {float(uncorrected):g}, and the most that may be "
                f"corrected there is {float(largest(reference)):g}. That points to a broken probe or the wrong "
                "type. Check the type, the wiring and the reference, or replace the sensor."
            )
        given[reference].append(uncorrected)
    knots = tuple(
        (float(sum(given[reference]) / len(given[reference])), float(reference))
        for reference in sorted(given)
    )
    for (x0, y0), (x1, y1) in pairwise(knots):
        if not _GAINS[0] <= (x1 - x0) / (y1 - y0) <= _GAINS[1]:
            raise Refused(
                f"From {y0:g} to {y1:g} the sensor moved by {x1 - x0:g}, so it does not follow the reference. "
                "Use points further apart, or a single one. If they are far apart, replace the sensor."
            )
    return Curve(knots)
