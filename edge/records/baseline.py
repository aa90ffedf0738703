"""What a performance test establishes, and which grade's levels apply."""

from datetime import datetime
from typing import Literal

import msgspec

from edge.records.base import Record


class Run(msgspec.Struct, frozen=True, kw_only=True):
    """One run of a test, over `[start, end)`."""

    start: datetime
    end: datetime
    count: int  # of readings, or of regeneration cycles
    mean: float
    level: float  # what it gives toward the baseline: its mean, or its lowest or highest reading


class Baseline(Record, frozen=True, kw_only=True):
    """The tested level of one check. It applies to periods that start at or after `effective`."""

    kind = "baseline"

    monitor: str
    check: str
    value: float
    unit: str
    effective: datetime
    by: str
    grade: str | None = None
    note: str = ""
    runs: tuple[Run, ...] = ()  # none if it was entered from a report
    as_of: int | None = None  # the runs were computed from this journal as it stood at that record
    replaces: int | None = None  # a mistaken baseline of this journal, which no longer holds
    carried_from: str | None = None  # the id of the journal in which it was first recorded
    tested: datetime | None = (
        None  # when the test of an entered baseline ended, if that was after `effective`
    )
    mean_of: Literal["runs", "readings"] = "runs"  # whether each run weighs the same, or each reading
    logged_in: bool = False

    @property
    def test_end(self) -> datetime:
        """It loosens no limit of a period that starts before this."""
        return max([self.tested or self.effective, *(run.end for run in self.runs)])


class Grade(Record, frozen=True, kw_only=True):
    """The grade of rubber that a stripper handles from `effective` on."""

    kind = "grade"

    monitor: str
    grade: str
    effective: datetime
    by: str
    replaces: int | None = None  # a mistaken grade record of this journal, which no longer holds
    carried_from: str | None = None


class Withdrawal(Record, frozen=True, kw_only=True):
    """A baseline or grade record of this journal was a mistake, and nothing takes its place."""

    kind = "withdrawal"

    replaces: int
    by: str
    note: str = ""
    logged_in: bool = False
