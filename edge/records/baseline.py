"""What a performance test establishes."""

from datetime import datetime

from edge.records.base import Record


class Baseline(Record, frozen=True, kw_only=True):
    """The tested level of one check. It applies to periods that start at or after `effective`."""

    kind = "baseline"

    monitor: str
    check: str
    value: float
    unit: str
    effective: datetime
    by: str
