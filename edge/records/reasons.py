"""Why an hour is not valid, or a period is not judged. Programs go by the code, so the wording is free to improve."""

from enum import StrEnum


class Reason(StrEnum):
    """The `reason_code` of a figure."""

    NOT_OPERATING = "not_operating"
    NO_SCANS = "no_scans"
    EMPTY_QUARTER = "empty_quarter"
    FAILED_CHECK = "failed_check"
    TOO_FEW_HOURS = "too_few_hours"
    NO_BASELINE = "no_baseline"
    NO_GRADE = "no_grade"
    NO_LIMIT = "no_limit"
    HOURS_EXCUSED = "hours_excused"
    SIGNALS_UNREAD = "signals_unread"
    REGENERATION_OVERDUE = "regeneration_overdue"
    CYCLE_UNFINISHED = "cycle_unfinished"
    NO_CYCLE_READING = "no_cycle_reading"
    CYCLE_UNMEASURED = "cycle_unmeasured"
    MONTHLY = "monthly"
    CLOCK = "clock"
    RECONFIGURED = "reconfigured"
    READINGS_LOST = "readings_lost"
    MEANS_ON_TRUST = "means_on_trust"


# Figures of method 1, and the `flaw` of any cycle, hold these words and no code. They must never change.
FIRST_WORDING = {
    Reason.NOT_OPERATING: "not operating",
    Reason.NO_SCANS: "no scans",
    Reason.EMPTY_QUARTER: "an operated quarter has no reading that counts",
    Reason.FAILED_CHECK: "failed accuracy check",
    Reason.TOO_FEW_HOURS: "too few valid hours",
    Reason.NO_BASELINE: "cannot judge: no baseline",
    Reason.NO_GRADE: "cannot judge: the grade is not known",
    Reason.NO_LIMIT: "recorded only: no limit applies",
    Reason.HOURS_EXCUSED: "{hours} h of monitor breakdown, repair or calibration left out of the data test",
    Reason.SIGNALS_UNREAD: "the cycle signals went unread for over 15 minutes",
    Reason.REGENERATION_OVERDUE: "the bed was not regenerated in time",
    Reason.CYCLE_UNFINISHED: "the period ended before its cycle did",
    Reason.NO_CYCLE_READING: "no reading that counts at that point of the cycle",
    Reason.CYCLE_UNMEASURED: "part of the cycle was not measured",
    Reason.MONTHLY: "monthly standard",
}
_WORDING = FIRST_WORDING | {
    Reason.CLOCK: "cannot judge: the clock was wrong, or may have been",
    Reason.RECONFIGURED: "cannot judge: the monitor was changed or removed during the period",
    Reason.READINGS_LOST: "cannot judge: some of its readings are not in this journal",
    Reason.MEANS_ON_TRUST: "the source's own averaging was taken on trust",
}
_CODES = {text: code for code, text in FIRST_WORDING.items()}
_EXCUSED = FIRST_WORDING[Reason.HOURS_EXCUSED].removeprefix("{hours}")


def words(code: Reason | None, hours: int = 0) -> str | None:
    return _WORDING[code].format(hours=hours) if code else None


def clause(reason: str | None) -> str:
    """For a sentence that says already that there is no verdict."""
    return (reason or "").removeprefix("cannot judge: ")


def code_of(first_wording: str | None) -> Reason | None:
    if first_wording and first_wording.endswith(_EXCUSED):
        return Reason.HOURS_EXCUSED
    return _CODES.get(first_wording or "")
