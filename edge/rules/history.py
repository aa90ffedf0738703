"""What the averaging engine needs of a journal."""

from collections.abc import Iterator
from datetime import datetime
from typing import Protocol, TypeVar

from edge.records import Entry, Figure, Record
from edge.records.base import R

F = TypeVar("F", bound=Figure)


class History(Protocol):
    """A journal's records, to be read."""

    def get(self, kind: type[R], seq: int) -> Entry[R]: ...

    def entries(
        self, kind: type[R], start: datetime | None = None, end: datetime | None = None
    ) -> Iterator[Entry[R]]:
        """Records whose time is in `[start, end)`, by time and then by number."""

    def walk(self, kind: type[R], *, backward: bool = False, after: int = 0) -> Iterator[Entry[R]]:
        """Records by number."""

    def figures(
        self,
        kind: type[F],
        start: datetime | None = None,
        end: datetime | None = None,
        key: tuple[str, str] | None = None,
    ) -> Iterator[Entry[F]]:
        """The latest revision of each figure that starts in `[start, end)`, in order of start."""


class Writer(Protocol):
    """Where the engine puts the figures that it computes."""

    def __call__(self, time: datetime, record: Record) -> int:
        """Add a record, which the history shows from then on, and return its number."""
