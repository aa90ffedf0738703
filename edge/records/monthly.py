"""A facility's month: the results, their working, and all that is needed to compute them again.

Decimals are stored as text, in the unit that they were entered in.
"""

from datetime import date, datetime, timedelta
from decimal import Decimal
from typing import Literal

from msgspec import Struct

from edge.records.averages import Verdict
from edge.records.base import Record
from edge.records.check import Bound
from edge.records.reasons import FIRST_WORDING, Reason

MONTHLY = FIRST_WORDING[Reason.MONTHLY]  # the `reason` of a deviation that is a month's

Evidence = Literal["device", "capture", "inspection"]


class Amount(Struct, frozen=True):
    """A number with its unit, as a table gave it."""

    value: Decimal
    unit: str


class ControlTest(Struct, frozen=True, kw_only=True):
    """What a performance test showed. It applies from its date until the next test's."""

    date: date
    capture_percent: Decimal
    efficiency_percent: Decimal

    @property
    def overall_percent(self) -> Decimal:
        return self.capture_percent * self.efficiency_percent / 100


class Control(Struct, frozen=True, kw_only=True):
    """A capture system and its device. With `tests`, the two percentages are those of the first of them."""

    name: str
    capture_percent: Decimal
    efficiency_percent: Decimal
    monitors: tuple[str, ...] = ()
    tests: tuple[
        ControlTest, ...
    ] = ()  # in order. A month holds those in force in it, or else the first to come
    capture_monitors: tuple[str, ...] = ()  # those of `monitors` that watch capture under a site's own plan
    capture_monitoring: str = ""  # how capture is monitored, where that is not by cpms


class Facility(Struct, frozen=True, kw_only=True, omit_defaults=True):
    """What has a monthly standard, as it was configured for this month."""

    name: str
    operation: str
    standard: str
    control: str | None = None
    recovery: bool = False
    low_voc_exemption: bool = False
    includes: tuple[str, ...] = ()  # facilities whose usage is this source's too
    limit_g_per_mg: Decimal | None = None
    listed_limit_g_per_mg: Decimal | None = None
    unlisted_limit_g_per_mg: Decimal | None = None
    source: Literal["existing", "new"] | None = None
    monitors: tuple[str, ...] = ()  # of its strippers
    grades_kg_per_mg: dict[str, Decimal] | None = None
    exclude_ssm_samples: bool = False
    affected_source: str = ""  # tells apart subpart U sources that make the same elastomer


class Use(Struct, frozen=True, kw_only=True, omit_defaults=True):
    """A material used, or solvent recovered."""

    day: date | None  # None: some time in the month
    material: str
    amount: Amount
    density: Amount | None = None  # None if the amount is a mass
    voc_fraction: Decimal | None = None
    share: Decimal = Decimal(1)  # of a shared supply
    operation: str | None = None
    control: str | None = None
    dilutes: str | None = None  # the material that this thins


class Output(Struct, frozen=True, kw_only=True, omit_defaults=True):
    """What was produced: a count under subpart BBB, a mass under the others."""

    day: date | None
    count: int = 0
    mass: Amount | None = None
    operation: str | None = None
    bead_diameter: Amount | None = None
    cross_section: Amount | None = None
    grade: str = ""
    batch: str = ""


class HapContent(Struct, frozen=True, kw_only=True, omit_defaults=True):
    """The share of one HAP in one material."""

    material: str
    hap: str
    fraction: Decimal
    listed: bool
    method_311: bool = False
    reacted: Decimal = Decimal(0)  # the share shown to react in a tire cord coating
    cas: str = ""


class Sample(Struct, frozen=True, kw_only=True, omit_defaults=True):
    """The residual HAP that was measured in one sample of elastomer."""

    day: date
    content: Amount
    mass: Amount | None = None  # that it represents
    grade: str = ""
    batch: str = ""
    ssm: bool = False  # taken in a start-up, shutdown or malfunction


class DayVerdict(Struct, frozen=True, kw_only=True, omit_defaults=True):
    """What the journals say of all the monitors of a control, or of a facility's strippers, on one day."""

    subject: str
    day: date
    verdict: Verdict
    reason: str | None = None
    short_of_data: bool = False  # which a deviation on the same day would hide
    grades: tuple[str, ...] = ()  # whose levels the monitors were held to
    evidence: tuple[Evidence, ...] = ()  # what the day has of that which subpart XXXX's credit takes


class OperatingDay(Struct, frozen=True, kw_only=True, omit_defaults=True):
    """What one monitor of a subpart U facility shows of one grade on one day, in quarter hours."""

    monitor: str
    day: date
    grade: str = ""  # "" for time in which it is not known
    operated: int = 0
    read: int = 0  # of those operated
    unrecorded: int = 0  # that no journal covers
    out_of_range: str | None = None  # in words, as the two below
    partly_out_of_range: str | None = None  # on the readings of an hour that is not valid
    unproven: str | None = None  # why readings could not be judged


class MonthInputs(Struct, frozen=True, kw_only=True, omit_defaults=True):
    """All that a month's results are computed from."""

    facility: Facility
    first_day: date
    days: int
    as_of: date | None = None  # set while the month has not ended
    controls: tuple[Control, ...] = ()
    usage: tuple[Use, ...] = ()
    unreported: tuple[str, ...] = ()  # included facilities that have no usage rows
    recovered: tuple[Use, ...] = ()
    production: tuple[Output, ...] = ()
    haps: tuple[HapContent, ...] = ()
    samples: tuple[Sample, ...] = ()
    verdicts: tuple[DayVerdict, ...] = ()
    journals: tuple[str, ...] = ()  # the ids of those that the verdicts come from
    simulated: bool = False  # whether any of them holds simulated readings
    earlier_months_within_cap: int = 0
    operating_days: tuple[OperatingDay, ...] = ()
    same_source: tuple["MonthInputs", ...] = ()  # the other facilities that share its subpart U mean
    move_refused: str = ""  # why it is still held to the reduction, though the cap was chosen
    move_unproven: bool = False  # for want of earlier months, which may yet allow the move

    @property
    def dates(self) -> list[date]:
        return [self.first_day + timedelta(days=number) for number in range(self.days)]


class Step(Struct, frozen=True):
    """A line of working. Its wording may change."""

    name: str
    formula: str
    value: float | None
    unit: str


class LostCredit(Struct, frozen=True, kw_only=True):
    """Material went to a control on this day and earned no credit."""

    day: date | None  # None: usage that is dated by month alone
    control: str
    reason: str
    cost_g: float
    cost_g_per_mg: float  # what it adds to the result


class Result(Struct, frozen=True, kw_only=True):
    """A month's figure and verdict under one standard."""

    standard: str
    part: str | None = None  # which of a month's several results: a HAP, a kind of spray
    value: float | None
    limit: float | None
    unit: str
    per: str | None = None
    bound: Bound = "max"
    verdict: Verdict
    reason: str | None = None
    citation: str
    remaining: float | None = None  # of a cap
    months_within_cap: int | None = None
    may_move_to_cap: bool | None = None
    lost_credit: tuple[LostCredit, ...] = ()
    notes: tuple[str, ...] = ()
    working: tuple[Step, ...] = ()

    @property
    def name(self) -> str:
        return f"{self.standard} {self.part}" if self.part else self.standard


class Monthly(Record, frozen=True, kw_only=True):
    """One facility over `[start, end)`. A later one for the same span names this in `replaces`."""

    kind = "monthly"

    facility: str
    start: datetime
    end: datetime
    results: tuple[Result, ...]
    inputs: MonthInputs
    by: str | None = None
    replaces: int | None = None
    method: int = 1  # the version of the method that computed it
    correction: str = ""  # why the month that it replaces was wrong
    logged_in: bool = False
