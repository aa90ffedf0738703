"""The verdict on a period, from its hours. Comparisons are exact; floats are only for the record."""

from collections.abc import Callable, Collection, Sequence
from fractions import Fraction

from msgspec.structs import replace

from edge import quality, units
from edge.records import Average, Check, Hour
from edge.records.averages import NO_SCAN, Regeneration, Verdict
from edge.records.reasons import Reason, code_of, words
from edge.rules.baselines import Level
from edge.rules.periods import Span

NO_BASELINE, NO_GRADE = Reason.NO_BASELINE, Reason.NO_GRADE
TOO_FEW_HOURS, NO_LIMIT = Reason.TOO_FEW_HOURS, Reason.NO_LIMIT

VALID_SHARE = Fraction(3, 4)  # of a day's operating hours: 40 CFR 63.5995, and 63.505 for subpart U
# 40 CFR 63.505: a day of fewer operating hours than this may have that many without valid data.
SHORT_DAY_HOURS, SHORT_DAY_INVALID_HOURS = 4, 2


def limit_of(check: Check, baseline: Level | None) -> Fraction | None:
    if baseline is None or check.bound is None:
        return None
    if baseline.limit is not None:
        return baseline.limit
    return baseline.value * units.exact(check.factor) + units.exact(check.offset)


def breaks(check: Check, value: Fraction | float, limit: Fraction | float) -> bool:
    """A value equal to its limit passes."""
    return value < limit if check.bound == "min" else value > limit


def weighted_means(check: Check, hours: Sequence[Hour]) -> list[tuple[Fraction, int]]:
    """The hourly means that make up a period's, in the check's unit, which may have changed since."""
    of_readings = check.mean_of == "readings"
    return [
        (
            units.convert(
                Fraction(hour.sum) / hour.count, hour.unit, check.unit, difference=bool(check.minus)
            ),
            hour.count if of_readings else 1,
        )
        for hour in hours
        if (hour.count if of_readings else hour.valid) and units.convertible(hour.unit, check.unit)
    ]


def shows_breakdown(
    check: Check, hour: Hour, unexplained: Collection[str] = (quality.MISSING, quality.BAD)
) -> bool:
    """Whether the record itself shows a breakdown, repair or calibration. The `unexplained` flags show none."""
    return (
        bool(hour.excluded)
        and NO_SCAN * 15 not in hour.minutes
        and all(
            flag in quality.HOLDS
            or (check.excuse_breakdowns and quality.is_fault(flag) and flag not in unexplained)
            for flag in hour.excluded
        )
    )


def judge(
    check: Check,
    span: Span,
    hours: Sequence[Hour],
    baseline: Level | None,
    configuration: int,
    grades: Sequence[str] = (),
    is_excused: Callable[[Check, Hour], bool] = shows_breakdown,
) -> Average:
    operating = [hour for hour in hours if hour.operating]
    means = weighted_means(check, hours)
    mean = (
        sum(mean * weight for mean, weight in means) / Fraction(sum(w for _, w in means)) if means else None
    )
    valid = _valid_hours(check, hours)
    lost = [hour for hour in operating if not hour.valid] if check.data_test == "subpart_u" else []
    excused = sum(is_excused(check, hour) for hour in lost)
    limit = limit_of(check, baseline)
    verdict: Verdict
    reason = None
    if not operating or (check.rolling and all(hour.end != span[1] for hour in operating)):
        verdict = "idle"
    elif mean is None or not _suffices(check, valid, len(operating) - excused):
        verdict, reason = "insufficient", TOO_FEW_HOURS
    elif check.bound is None:
        verdict, reason = "ok", NO_LIMIT
    elif limit is None:
        known = not check.grades or (grades and all(map(check.grade, grades)))
        verdict, reason = "insufficient", NO_BASELINE if known else NO_GRADE
    else:
        verdict = "deviation" if breaks(check, mean, limit) else "ok"
        reason = Reason.HOURS_EXCUSED if excused else None
    average = _average(
        check, span, hours, baseline, configuration, None if mean is None else float(mean), verdict, reason
    )
    return replace(average, excused_hours=excused, reason=words(reason, excused)) if excused else average


def fails_data_test(check: Check, period: Average) -> bool:
    """Whether it lacks the data that its rule asks for, and not merely a reading to judge it by."""
    if period.verdict != "insufficient" or period.why in (NO_BASELINE, NO_GRADE):
        return False
    if check.cycle:
        return True
    operating = period.operating_hours - period.excused_hours
    if check.data_test == "subpart_u" and operating < SHORT_DAY_HOURS:
        return operating - period.valid_hours > SHORT_DAY_INVALID_HOURS
    return not _suffices(check, period.valid_hours, operating)


def withheld(average: Average, reason: Reason) -> Average:
    """A doubt keeps a period from being ok, and is the better reason for one that is short of data."""
    if average.verdict not in ("ok", "insufficient"):
        return average
    return replace(average, verdict="insufficient", reason=words(reason), reason_code=reason.value)


def on_trust(average: Average) -> Average:
    """A verdict that rests on a source's own means says so, after any other reason."""
    if average.verdict not in ("ok", "deviation"):
        return average
    reason = "; ".join(filter(None, (average.reason, words(Reason.MEANS_ON_TRUST))))
    return replace(average, reason=reason, reason_code=average.reason_code or Reason.MEANS_ON_TRUST.value)


def judge_cycle(
    check: Check,
    span: Span,
    hours: Sequence[Hour],
    baseline: Level | None,
    configuration: int,
    measured: tuple[float | None, Regeneration],
) -> Average:
    """Missing data cannot make a cycle pass, nor save one that fails even at its best."""
    (value, cycle), limit = measured, limit_of(check, baseline)
    verdict: Verdict = "insufficient"
    reason = code_of(cycle.flaw)
    if not cycle.operated:
        verdict, reason = "idle", None
    elif limit is not None and cycle.best is not None and breaks(check, units.exact(cycle.best), limit):
        verdict = "deviation"
    elif value is not None and not reason:
        if limit is None:
            reason = NO_BASELINE
        elif breaks(check, units.exact(value), limit):
            reason = Reason.CYCLE_UNMEASURED
        else:
            verdict = "ok"
    return replace(_average(check, span, hours, baseline, configuration, value, verdict, reason), cycle=cycle)


def _valid_hours(check: Check, hours: Sequence[Hour]) -> int:
    return sum(hour.valid and units.convertible(hour.unit, check.hour_unit) for hour in hours)


def _suffices(check: Check, valid: int, operating: int) -> bool:
    if check.data_test == "hours":
        return valid >= min(check.min_valid_hours, operating)
    if check.data_test == "subpart_u" and operating < SHORT_DAY_HOURS:
        return valid > 0 and operating - valid <= SHORT_DAY_INVALID_HOURS
    return valid >= VALID_SHARE * operating


def _average(
    check: Check,
    span: Span,
    hours: Sequence[Hour],
    baseline: Level | None,
    configuration: int,
    mean: float | None,
    verdict: Verdict,
    reason: Reason | None,
) -> Average:
    limit = limit_of(check, baseline)
    return Average(
        monitor=check.monitor,
        check=check.name,
        start=span[0],
        end=span[1],
        unit=check.unit,
        mean=mean,
        reason=words(reason),
        reason_code=reason and reason.value,
        configuration=configuration,
        verdict=verdict,
        bound=check.bound,
        limit=None if limit is None else float(limit),
        baseline=float(baseline.value) if baseline else None,
        baseline_record=baseline.record if baseline else None,
        operating_hours=sum(hour.operating for hour in hours),
        valid_hours=_valid_hours(check, hours),
        grade=baseline.grade if baseline else None,
    )
