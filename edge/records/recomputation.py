"""A person's request to judge a span again by today's method."""

from datetime import datetime

from edge.records.base import Record


class Recomputation(Record, frozen=True, kw_only=True):
    """The figures that touch `[start, end)` are worked out again. Those that change follow this record."""

    kind = "recomputation"

    start: datetime
    end: datetime
    by: str
    note: str = ""
    clock: bool = False  # the span holds readings on a clock that was found wrong, so none of it can be ok
