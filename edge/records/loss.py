"""That readings were recorded which this journal does not hold."""

from datetime import datetime

from edge.records.base import Record


class Loss(Record, frozen=True, kw_only=True):
    """They lie between a record of this journal and its next readings. No period that they may belong to is ok."""

    kind = "loss"

    after: int = 0  # the last readings record before them; 0 if they are those of an earlier journal
    since: datetime | None = None  # the end of that record
