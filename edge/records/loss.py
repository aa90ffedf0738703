"""What a journal says of records that were lost, and of those that were saved from a damaged one."""

from datetime import datetime

from edge.records.base import Record


class Loss(Record, frozen=True, kw_only=True):
    """They lie between a record of this journal and its next readings. No period that they may belong to is ok."""

    kind = "loss"

    after: int = 0  # the last readings record before them; 0 if they are those of an earlier journal
    since: datetime | None = None  # the end of that record


class Salvaged(Record, frozen=True, kw_only=True):
    """An intact record from beyond a hole in a damaged journal. No copy of that journal could chain it on."""

    kind = "salvaged"

    payload: str  # as it would have been published, with its own journal, number and hash
