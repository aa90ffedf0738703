"""What technicians establish, and the holds under which they work. Journals store these fields as they are."""

from datetime import date, datetime
from decimal import Decimal
from typing import Annotated, Literal

import msgspec

ACCURACY_CHECK = "check"
ADJUSTMENT = "adjustment"
VALIDATION = "validation"  # against a second sensor
COMPARISON = "comparison"  # of an enclosure's flow with Method 2
INSPECTION = "inspection"
REPLACEMENT = "replacement"
ABOVE_RATED = "above_rated"  # written by the recorder when a sensor passes its rated maximum

OUT_OF_CONTROL = "out_of_control"  # the flag on readings after a failed check

# Whether a check goes on to an adjustment. With "ask", the technician is asked if it fails.
Adjusting = Literal["always", "if_failed", "ask", "never"]


class Reference(msgspec.Struct, frozen=True, kw_only=True):
    """The instrument that a sensor is compared with."""

    id: str
    uncertainty: Decimal | None = None  # in the channel's unit
    expires: date | None = None  # the last day of its certificate


class Point(msgspec.Struct, frozen=True, kw_only=True):
    """Decimals are JSON strings, which keep every digit that was typed."""

    reference: Decimal
    reading: Decimal
    error: Decimal
    allowance: float
    passed: bool
    uncorrected: Decimal | None = None  # known when the recorder took the reading


class Sensor(msgspec.Struct, frozen=True, kw_only=True, omit_defaults=True):
    """Which sensor the work was done on."""

    signal: str = ""  # as in ChannelInfo
    make: str = ""
    model: str = ""
    serial: str = ""
    configured_serial: str = ""  # what the configuration still said after a replacement


class Correction(msgspec.Struct, frozen=True, kw_only=True):
    """`(uncorrected, true)` pairs, ascending. See `calibration.correction.Curve`."""

    knots: Annotated[tuple[tuple[float, float], ...], msgspec.Meta(min_length=1)]

    def __post_init__(self) -> None:
        given = [knot[0] for knot in self.knots]
        if given != sorted(set(given)):
            raise ValueError("the knots of a correction ascend")


class Doubt(msgspec.Struct, frozen=True):
    """Something that weakens a check without failing it."""

    code: str
    message: str


class ChecklistItem(msgspec.Struct, frozen=True):
    """One item of an inspection's checklist, and whether it was so."""

    statement: str
    is_so: bool


class Calibration(msgspec.Struct, frozen=True, kw_only=True):
    """Work on a channel, finished at `at`."""

    channel: str
    at: datetime
    by: str
    activity: str = ACCURACY_CHECK
    passed: bool | None
    unit: str = ""
    sensor: Sensor = Sensor()
    reference: Reference | None = None
    limit: str = ""  # in words
    points: tuple[Point, ...] = ()  # of an adjustment, as left
    as_found: tuple[Point, ...] = ()  # of an adjustment; they are also a check of their own, just before
    # What the points were read through. An adjustment that passes puts it in force.
    correction: Correction | None = None
    warnings: tuple[Doubt, ...] = ()
    note: str = ""
    carried_from: str | None = None  # the journal that first held this record
    checklist: tuple[ChecklistItem, ...] = ()  # of an inspection
    logged_in: bool = False  # `by` gave a password for this; otherwise the name was only typed

    @property
    def decides_control(self) -> bool:
        """Whether failing this puts the channel out of control, and passing it brings the channel back.

        A coarse comparison can show that a sensor is wrong, but not that it is accurate.
        """
        if self.activity in (VALIDATION, COMPARISON):
            return self.passed is False
        return self.activity in (ACCURACY_CHECK, ADJUSTMENT) and self.passed is not None


class Work(msgspec.Struct, frozen=True, kw_only=True):
    """How far a routine has come, so that another terminal can resume it."""

    reference: Reference
    unit: str
    sensor: Sensor
    limit: str
    adjust: Adjusting = "ask"
    points: tuple[Point, ...] = ()
    set_aside: tuple[Point, ...] = ()  # failed, and then measured again
    as_found: tuple[Point, ...] = ()  # once these are on record, `points` are as left
    note: str = ""

    @property
    def just_failed(self) -> Point | None:
        """The last point, if it failed. Only that one can still be set aside."""
        return self.points[-1] if self.points and not self.points[-1].passed else None


class Hold(msgspec.Struct, frozen=True, kw_only=True):
    """A channel is out of the averages from `since`. Its latest hold record says how that stands."""

    channel: str
    at: datetime
    by: str
    state: Literal["held", "unattended", "released"]
    purpose: Literal["calibration", "maintenance"]  # the flag on its readings
    reason: str
    since: datetime
    until: datetime  # the alarm is raised if it lasts longer; it never ends by itself
    terminal: str | None = None  # a random name for the routine that is working under it
    work: Work | None = None
    carried_from: str | None = None
    logged_in: bool = False
