"""What the device computes from the readings."""

from datetime import datetime
from typing import Literal

import msgspec

from edge.records.base import Record
from edge.records.check import Bound, Measure
from edge.records.reasons import code_of

METHOD = 2  # the version of the method that writes figures today

Verdict = Literal["ok", "deviation", "insufficient", "idle"]

# The letters of `Hour.minutes`. Capitals are operating time.
RUNNING = "R"
NO_SCAN = "G"
OFF = "o"
STATED_OFF = "a"
OUTSIDE = "-"

UNKNOWN_GRADE = ""


class Figure(Record, frozen=True, kw_only=True):
    """A result for one check over `[start, end)`. A later one for the same span names this in `replaces`."""

    monitor: str
    check: str
    start: datetime
    end: datetime
    unit: str
    mean: float | None
    reason: str | None  # why it is not valid, or not judged
    configuration: int  # the configuration record that it was computed under
    replaces: int | None = None
    reason_code: str | None = None  # programs go by this, since the wording of `reason` may change
    method: int = 1  # the version of the method that computed it

    @property
    def why(self) -> str | None:
        """The code of its reason, also if it was written before there were codes."""
        return self.reason_code or code_of(self.reason)

    @property
    def key(self) -> tuple[str, str]:
        return self.monitor, self.check


class Hour(Figure, frozen=True, kw_only=True):
    """The exact mean is `sum / count`; `mean` is the float nearest to it."""

    kind = "hour"

    operating: bool
    valid: bool
    sum: str
    count: int
    scans: int
    operating_minutes: int
    minutes: str  # a letter a minute: R running, G no scan, o off, a stated off, - outside the record
    excluded: dict[str, int]  # readings of operating scans that did not count, by flag
    until: datetime | None = None  # where the record ended, if within this hour
    grades: tuple[str, ...] = ()  # that a grade channel showed; "" for an unknown code or none


class Regeneration(msgspec.Struct, frozen=True, kw_only=True):
    """What lies behind the figure of a carbon bed's period, whose `mean` is a total or a single reading."""

    measure: Measure
    operated: bool
    began: datetime | None  # the first scan of the regeneration
    cooled: datetime | None  # the last scan of the cooling
    best: float | None  # the figure at its best, given what was not measured; None if that cannot be told
    flaw: str | None  # why the figure cannot show compliance


class Period(Figure, frozen=True, kw_only=True):
    """What the verdict on a period and the record of its deviation share."""

    verdict: Verdict
    bound: Bound | None
    limit: float | None
    baseline: float | None
    baseline_record: int | None  # None when the baseline is the configuration's
    operating_hours: int
    valid_hours: int
    grade: str | None = None  # whose baseline applied
    cycle: Regeneration | None = None
    excused_hours: int = 0  # left out of subpart U's data test


class Average(Period, frozen=True, kw_only=True):
    """The verdict on a period."""

    kind = "average"


class Deviation(Period, frozen=True, kw_only=True):
    """Follows each average whose verdict is a deviation, so that a subscriber can listen for these alone."""

    kind = "deviation"
