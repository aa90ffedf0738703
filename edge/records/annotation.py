"""What a person states about a span of time."""

from datetime import datetime

from edge.records.base import Record


class Annotation(Record, frozen=True, kw_only=True):
    """With `process_off`, minutes of the span that hold no scan stop being operating time."""

    kind = "annotation"

    start: datetime
    end: datetime
    by: str
    monitor: str | None = None  # None: every monitor
    process_off: bool = False
    replaces: int | None = None  # an earlier annotation of this journal, which no longer holds
