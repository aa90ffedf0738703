"""A periodic report as values. These field names are its JSON, so none may change or go."""

from datetime import date, datetime
from typing import Any, Literal

from msgspec import Struct

from calibration.downtime import ServiceSpan
from edge.config.particulars import Particulars
from edge.records import Baseline, Calibration, Source
from edge.records.annotation import Subject
from edge.records.check import Bound
from edge.store.annotations import StoredAnnotation


class Stretch(Struct, frozen=True, kw_only=True):
    """`hours` is the time within `[start, end)` that is meant, which may be less than all of it."""

    start: datetime
    end: datetime
    hours: float


class Uncovered(Stretch, frozen=True, kw_only=True):
    reason: str


class Explanation(Stretch, frozen=True, kw_only=True):
    cause: str | None  # None: nobody has given one, and it counts as unknown
    note: str = ""
    action: str = ""
    by: str | None = None  # None: the record itself shows the cause
    annotation: str | None = None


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
    checks: tuple[str, ...]
    reason: str
    periods: int
    past_limit: int  # those of the periods in which the mean of what there is would deviate


class Limit(Struct, frozen=True, kw_only=True):
    start: datetime
    end: datetime
    baseline: float | None
    limit: float | None
    unit: str
    grade: str | None


class CheckSummary(Struct, frozen=True, kw_only=True):
    check: str
    unit: str
    bound: Bound | None
    requirement: str
    citation: str
    limits: tuple[Limit, ...]
    downtime_hours: float


class Instrument(Struct, frozen=True, kw_only=True):
    channel: str
    description: str
    make: str
    model: str
    serial: str
    last_audit: datetime | None
    last_audit_passed: bool | None


class MonitorSummary(Struct, frozen=True, kw_only=True):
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
    ]
    message: str


class Unexplained(Stretch, frozen=True, kw_only=True):
    subject: Subject
    monitor: str
    command: str
    off_command: str | None = None  # for its longest gap, if the process was in fact off


class Due(Struct, frozen=True):
    rule: str
    date: date


class BaselineEntry(Struct, frozen=True, kw_only=True):
    entered: datetime
    withdrawn: bool
    baseline: Baseline


class Change(Struct, frozen=True, kw_only=True):
    time: datetime
    key: str
    before: str | None
    after: str | None


class Happening(Struct, frozen=True, kw_only=True):
    time: datetime
    code: str
    message: str


class JournalHead(Struct, frozen=True, kw_only=True):
    id: str
    source: Source
    files: tuple[str, ...]
    first_scan: datetime | None
    last_scan: datetime | None
    head: int
    hash: str
    damaged: bool


class Chart(Struct, frozen=True, kw_only=True):
    monitor: str
    check: str
    start: datetime
    end: datetime
    svg: str
    legend: str  # HTML


class Report(Struct, frozen=True, kw_only=True):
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
    charts: tuple[Chart, ...] = ()  # left out of the JSON
