"""The record that old readings were removed on purpose."""

from datetime import datetime

from edge.records.base import Record


class Pruning(Record, frozen=True, kw_only=True):
    """The readings records numbered up to `through` are gone from the device. Every other record stays."""

    kind = "pruning"

    by: str
    through: int
    through_hash: str  # of that record, from which the chain goes on
    kept_hash: str  # of the records up to there that stay, since they no longer form a chain
    readings_from: datetime  # where the readings that stay begin
    settled_before: datetime  # earlier hours are no longer recomputed or revised
