"""What is known of the clock. No record is ever given another time: these say how its time is to be taken."""

from datetime import datetime
from typing import Literal

from edge.records.base import Record

Standing = Literal["doubted", "believed", "moved", "void"]


class Timestamps(Record, frozen=True, kw_only=True):
    """How the times of records `first` to `last` stand. Where several of these cover a record, the latest holds.

    Readings that are `doubted` or `void` count nowhere. Those that are `moved` count `shift_s` later than they say.
    One that is `believed` only ends the record that it replaces.
    """

    kind = "timestamps"

    standing: Standing
    first: int
    last: int  # below `first` when only the clock itself is in doubt
    start: datetime | None = None  # the readings concerned lie from here to `end`; None if there are none
    end: datetime | None = None
    shift_s: int = 0
    taken_within: tuple[datetime, datetime] | None = (
        None  # all that is known of when void readings were taken
    )
    replaces: int | None = None
    by: str | None = None  # None: cpms, on a step of the clock or on a time server's word


class ClockStatement(Record, frozen=True, kw_only=True):
    """A person says that the device's clock is right now, or with `keeps` that it was right earlier."""

    kind = "clock_statement"

    by: str
    note: str = ""
    keeps: int | None = None  # a `timestamps` record whose readings were stamped rightly after all
