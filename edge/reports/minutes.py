"""Sets of whole minutes, in which all of a report's time is counted, so that nothing counts twice."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator
from datetime import datetime

from edge.times import EPOCH, MINUTE

Run = tuple[int, int]  # `[first, stop)`, in minutes since 1970


def minute_from(time: datetime) -> int:
    """The first minute that starts at or after this time. A minute belongs to the span that holds its start."""
    return -int(-time.timestamp() // 60)


def time_of(minute: int) -> datetime:
    return EPOCH + minute * MINUTE


class Minutes:
    """Immutable. Its length is the number of minutes, and it iterates over its unbroken runs."""

    def __init__(self, runs: Iterable[Run] = ()) -> None:
        edges: list[int] = []
        for first, stop in sorted(runs):
            if first >= stop:
                continue
            if edges and first <= edges[-1]:
                edges[-1] = max(edges[-1], stop)
            else:
                edges += (first, stop)
        self._edges = edges

    @classmethod
    def between(cls, start: datetime, end: datetime) -> "Minutes":
        return cls([(minute_from(start), minute_from(end))])

    @classmethod
    def union(cls, sets: Iterable["Minutes"]) -> "Minutes":
        return cls(run for each in sets for run in each)

    @property
    def start(self) -> datetime:
        return time_of(self._edges[0])

    @property
    def end(self) -> datetime:
        return time_of(self._edges[-1])

    @property
    def hours(self) -> float:
        return len(self) / 60

    def __iter__(self) -> Iterator[Run]:
        return zip(self._edges[::2], self._edges[1::2], strict=True)

    def __len__(self) -> int:
        return sum(self._edges[1::2]) - sum(self._edges[::2])

    def __bool__(self) -> bool:
        return bool(self._edges)

    def __or__(self, other: "Minutes") -> "Minutes":
        return Minutes([*self, *other])

    def __and__(self, other: "Minutes") -> "Minutes":
        few, many = sorted((self, other), key=lambda each: len(each._edges))
        return Minutes(piece for run in few for piece in many._pieces(run, inside=True))

    def __sub__(self, other: "Minutes") -> "Minutes":
        return Minutes(piece for run in self for piece in other._pieces(run, inside=False))

    def stretches(self, breaks: "Minutes | None" = None) -> list["Minutes"]:
        """Its runs in groups that no minute of `breaks` comes between. Without `breaks`, each by itself."""
        groups: list[list[Run]] = []
        for run in self:
            if groups and breaks is not None and not breaks & Minutes([(groups[-1][-1][1], run[0])]):
                groups[-1].append(run)
            else:
                groups.append([run])
        return [Minutes(group) for group in groups]

    def _pieces(self, run: Run, *, inside: bool) -> Iterator[Run]:
        low, high = bisect_right(self._edges, run[0]), bisect_left(self._edges, run[1])
        cuts = [run[0], *self._edges[low:high], run[1]]
        skip = int(bool(low % 2) != inside)
        return zip(cuts[skip::2], cuts[skip + 1 :: 2], strict=False)
