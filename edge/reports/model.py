"""A periodic report as values. These field names are its JSON, so none may change or go."""

from datetime import date, datetime
from typing import Any, Literal

from msgspec import Struct

from calibration.downtime import ServiceSpan
from edge.config.particulars import Particulars
from edge.records import Baseline, Calibration, Source
from edge.records.annotation import Subject
from edge.records.caution import Caution
from edge.records.check import Bound
from edge.store.annotations import StoredAnnotation


class Stretch(Struct, frozen=True, kw_only=True):
    """`hours` is the time within `[start, end)` that is meant, which may be less than all of it."""

    start: datetime
    end: datetime
    hours: float


class Uncovered(Stretch, frozen=True, kw_only=True):
    """Time within the report's dates that the record does not reach, and why."""

    reason: str


class Explanation(Stretch, frozen=True, kw_only=True):
    """The cause of one stretch of a deviation or an outage, and who gave it."""

    cause: str | None  # None: nobody has given one, and it counts as unknown
    note: str = ""
    action: str = ""
    by: str | None = None  # None: the record itself shows the cause
    annotation: str | None = None
    during: str | None = None  # a key of CONDITIONS
    excess: str = ""


class DeviatingPeriod(Stretch, frozen=True, kw_only=True):
    """The whole period, with its operating time inside the report's dates as `hours`."""

    check: str
    mean: float | None
    limit: float | None
    bound: Bound | None
    baseline: float | None
    unit: str
    grade: str | None
    measure: str  # "mean"; for a carbon bed, "total", "after_regeneration" or "after_cooling"
    reason: str | None
    journal: str
    seq: int | None  # None: revised by an annotation of another journal


class Excursion(Stretch, frozen=True, kw_only=True):
    """Deviating periods that adjoin or overlap."""

    periods: tuple[DeviatingPeriod, ...]
    causes: tuple[Explanation, ...]


class Outage(Stretch, frozen=True, kw_only=True):
    """Downtime with no valid operating time in between."""

    checks: tuple[str, ...]
    reasons: tuple[str, ...]
    gaps: tuple[Stretch, ...]  # without scans
    causes: tuple[Explanation, ...]


class Unjudged(Stretch, frozen=True, kw_only=True):
    """Operating time without a verdict, and why."""

    checks: tuple[str, ...]
    reason: str
    periods: int
    past_limit: int  # those of the periods in which the mean of what there is would deviate


class Limit(Struct, frozen=True, kw_only=True):
    """The baseline and the limit that held over one span."""

    start: datetime
    end: datetime
    baseline: float | None
    limit: float | None
    unit: str
    grade: str | None


class CheckSummary(Struct, frozen=True, kw_only=True):
    """What one check requires, under which rule, and how long it was down."""

    check: str
    unit: str
    bound: Bound | None
    requirement: str
    citation: str
    limits: tuple[Limit, ...]
    downtime_hours: float


class Instrument(Struct, frozen=True, kw_only=True):
    """A channel's sensor and its last audit, as they stood at the report's end."""

    channel: str
    description: str
    make: str
    model: str
    serial: str
    last_audit: datetime | None
    last_audit_passed: bool | None


class MonitorSummary(Struct, frozen=True, kw_only=True):
    """One monitor's summary under 40 CFR 60.7(d), and the lists behind it."""

    monitor: str
    operating_hours: float
    deviation_hours: float
    downtime_hours: float
    full_report_required: bool
    operating_minutes: int
    deviation_minutes: int
    downtime_minutes: int
    deviation_percent: float | None
    downtime_percent: float | None
    deviation_threshold_reached: bool
    downtime_threshold_reached: bool
    deviation_hours_by_cause: dict[str, float]
    downtime_hours_by_cause: dict[str, float]
    unjudged_hours: float
    stated_off_hours: float
    not_covered_hours: float
    rule: str
    title: str
    description: str
    pollutant: str
    checks: tuple[CheckSummary, ...]
    instruments: tuple[Instrument, ...]
    deviations: tuple[Excursion, ...]
    outages: tuple[Outage, ...]
    unlimited_outages: tuple[Outage, ...]  # of checks that have no limit; no part of the downtime
    unjudged: tuple[Unjudged, ...]
    choices: tuple[str, ...]
    summary_test_applies: bool = True  # the 1 % and 5 % test, which subpart U does not have


class Voided(Struct, frozen=True, kw_only=True):
    """Work that was entered by mistake, with who voided it, when and why."""

    work: Calibration
    entered: datetime
    by: str
    reason: str


class Withdrawn(Struct, frozen=True, kw_only=True):
    """A period or a month that was once a deviation. A facility stands as the monitor."""

    monitor: str
    check: str
    start: datetime
    end: datetime
    value: float | None
    limit: float | None
    unit: str
    verdict: str | None  # now; None if the month no longer has such a result
    entered: datetime
    by: str | None
    why: str


FailureKind = Literal["limit", "data", "monthly", "inspection_failed", "inspection_missed", "check_overdue"]
LAPSES = ("inspection_failed", "inspection_missed", "check_overdue")


class Failure(Stretch, frozen=True, kw_only=True):
    """A deviation or an excursion under part 63, with the particulars that its report must give."""

    subpart: str
    source: str  # a monitor or a facility
    term: Literal["deviation", "excursion"]
    kind: FailureKind
    what: str
    causes: tuple[Explanation, ...]
    excess: str | None  # what was emitted over the limit, with the method; None if nothing here can tell
    excess_kg: float | None = None
    excused: bool = False


class Allowance(Struct, frozen=True, kw_only=True):
    """A control device's excursions in one of subpart U's half years, and how many the rule excuses."""

    monitor: str
    first_day: date
    last_day: date
    excursions: int
    excused: int
    quarterly_reports: bool


class SourceOptions(Struct, frozen=True, kw_only=True):
    """How a subpart XXXX source complies."""

    facility: str
    first_day: date
    last_day: date
    option: str
    alternative: str
    capture_monitoring: dict[str, str]  # the plant's statements, by control
    materials: tuple[str, ...]  # under the purchase alternative, as the one below
    materials_comply: bool | None


class Concern(Struct, frozen=True):
    """Why the report cannot show compliance by itself. Programs go by `code`."""

    code: Literal[
        "not_covered",
        "not_ended",
        "not_judged",
        "no_monitors",
        "missing_journal",
        "damaged_journal",
        "overlapping_journals",
        "months_missing",
        "method_changed",
        "clock_doubt",
    ]
    message: str


class Unexplained(Stretch, frozen=True, kw_only=True):
    """A stretch that has no cause yet, with the command that gives it one."""

    subject: Subject
    monitor: str
    command: str
    off_command: str | None = None  # for its longest gap, if the process was in fact off


class Due(Struct, frozen=True):
    """When the report must be sent under one rule."""

    rule: str
    date: date


class BaselineEntry(Struct, frozen=True, kw_only=True):
    """A baseline, with when it was entered and whether it was withdrawn."""

    entered: datetime
    withdrawn: bool
    baseline: Baseline


class Change(Struct, frozen=True, kw_only=True):
    """One key of the configuration that changed."""

    time: datetime
    key: str
    before: str | None
    after: str | None


class Happening(Struct, frozen=True, kw_only=True):
    """An event that bears on how far the record can be trusted, or that a rule makes reportable."""

    time: datetime
    code: str
    message: str


class JournalHead(Struct, frozen=True, kw_only=True):
    """One journal that the report was made from, and how far it reached."""

    id: str
    source: Source
    files: tuple[str, ...]
    first_scan: datetime | None
    last_scan: datetime | None
    head: int
    hash: str
    damaged: bool
    device: str | None = None  # None: the office's


class Chart(Struct, frozen=True, kw_only=True):
    """One check's trend, drawn."""

    monitor: str
    check: str
    start: datetime
    end: datetime
    svg: str
    legend: str  # HTML


class Report(Struct, frozen=True, kw_only=True):
    """The whole periodic report of one device, or of all those of a site."""

    site: str
    device: str
    simulated: bool
    first_day: date
    last_day: date
    start: datetime
    end: datetime
    timezone: str
    generated: datetime
    software: str
    due: tuple[Due, ...]
    plant: Particulars
    statement: str
    complete: bool  # there is no concern
    concerns: tuple[Concern, ...]
    monitors: tuple[MonitorSummary, ...]
    not_covered: tuple[Uncovered, ...]
    out_of_control: tuple[ServiceSpan, ...]
    holds: tuple[ServiceSpan, ...]
    calibrations: tuple[Calibration, ...]
    baselines: tuple[BaselineEntry, ...]
    changes: tuple[Change, ...]
    events: tuple[Happening, ...]
    monthly: tuple[dict[str, Any], ...]  # the rows of `cpms monthly`
    annotations: tuple[StoredAnnotation, ...]
    unexplained: tuple[Unexplained, ...]
    journals: tuple[JournalHead, ...]
    withdrawn: tuple[Withdrawn, ...] = ()
    voided: tuple[Voided, ...] = ()
    failures: tuple[Failure, ...] = ()
    allowances: tuple[Allowance, ...] = ()
    sources: tuple[SourceOptions, ...] = ()
    out_of_control_statement: str = ""
    filing: str = ""  # how a report under part 63 is filed; empty if none of this one is
    devices: tuple[str, ...] = ()
    whole_site: bool = False  # each monitor and channel is then named DEVICE/NAME
    cautions: tuple[Caution, ...] = ()  # of the logger files behind a replay
    charts: tuple[Chart, ...] = ()  # left out of the JSON
