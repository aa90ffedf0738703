"""How many decimals each quantity has in a report. It has the same number wherever it appears."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from edge.reports.formatting import rounded
from edge.reports.model import MonitorSummary
from edge.units import STATE, symbol

_FEWEST, _MOST, _USUAL = 1, 9, 2

Compared = tuple[str, float | None, float | None]  # a unit, a figure in it, and that figure's limit


class Decimals:
    """Enough that each limit shows three figures, and that no figure seems to equal a limit which it is past."""

    def __init__(self, compared: Iterable[Compared]) -> None:
        pairs: dict[str, list[tuple[float | None, float]]] = defaultdict(list)
        for unit, value, limit in compared:
            if limit is not None:
                scale = 100 if unit == STATE else 1
                pairs[unit].append((value and value * scale, limit * scale))
        self._places = {unit: _enough(own) for unit, own in pairs.items()}

    @classmethod
    def of(cls, monitors: Sequence[MonitorSummary], monthly: Sequence[Mapping[str, Any]]) -> "Decimals":
        return cls(
            [*_of_monitors(monitors), *((unit_of(row), row["value"], row["limit"]) for row in monthly)]
        )

    def places(self, unit: str) -> int:
        return self._places.get(unit, _USUAL)

    def amount(self, value: float | None, unit: str) -> str:
        if value is None:
            return "none"
        if unit == STATE:
            return f"on for {rounded(value * 100, self.places(unit)):f} %"
        return f"{rounded(value, self.places(unit)):z,f} {symbol(unit)}".rstrip()

    def requirement(self, bound: str | None, limit: float | None, unit: str) -> str:
        if limit is None:
            return "none"
        if unit == STATE:
            return "always on" if bound == "min" else "always off"
        return f"{'at least' if bound == 'min' else 'at most'} {self.amount(limit, unit)}"


def unit_of(row: Mapping[str, Any]) -> str:
    """Of a monthly result."""
    return f"{row['unit']}/{row['per']}" if row["per"] else str(row["unit"])


def _of_monitors(monitors: Sequence[MonitorSummary]) -> Iterator[Compared]:
    for monitor in monitors:
        yield from ((each.unit, None, each.limit) for check in monitor.checks for each in check.limits)
        yield from ((each.unit, each.mean, each.limit) for one in monitor.deviations for each in one.periods)


def _enough(pairs: Sequence[tuple[float | None, float]]) -> int:
    def tells_apart(value: float | None, limit: float, places: int) -> bool:
        if 0 < abs(limit) < 10.0 ** (2 - places):
            return False
        return value is None or value == limit or rounded(value, places) != rounded(limit, places)

    fitting = (n for n in range(_FEWEST, _MOST) if all(tells_apart(*pair, n) for pair in pairs))
    return next(fitting, _MOST)
