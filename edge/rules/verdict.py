"""The verdict on a period, from its hours. Comparisons are exact; floats are only for the record."""

from collections.abc import Sequence
from fractions import Fraction

from edge import units
from edge.records import Average, Check, Hour
from edge.records.figures import Verdict
from edge.rules.facts import Level
from edge.rules.grid import Span

NO_BASELINE = "cannot judge: no baseline"
TOO_FEW_HOURS = "too few valid hours"
NO_LIMIT = "recorded only: no limit applies"


def limit_of(check: Check, baseline: Level | None) -> Fraction | None:
    if baseline is None or check.bound is None:
        return None
    return baseline.value * units.exact(check.factor) + units.exact(check.offset)


def breaks(check: Check, value: Fraction | float, limit: Fraction | float) -> bool:
    """A value equal to its limit passes."""
    return value < limit if check.bound == "min" else value > limit


def valid_means(check: Check, hours: Sequence[Hour]) -> list[Fraction]:
    """In the check's unit, which may have been changed since an hour was closed."""
    return [
        units.convert(Fraction(hour.sum) / hour.count, hour.unit, check.unit, difference=bool(check.minus))
        for hour in hours
        if hour.valid and units.convertible(hour.unit, check.unit)
    ]


def judge(
    check: Check, span: Span, hours: Sequence[Hour], baseline: Level | None, configuration: int
) -> Average:
    operating = [hour for hour in hours if hour.operating]
    means = valid_means(check, hours)
    mean = sum(means, Fraction(0)) / len(means) if means else None
    limit = limit_of(check, baseline)
    verdict: Verdict
    reason = None
    if not operating or (check.rolling and all(hour.end != span[1] for hour in operating)):
        verdict = "idle"
    elif mean is None or len(means) < min(check.min_valid_hours, len(operating)):
        verdict, reason = "insufficient", TOO_FEW_HOURS
    elif check.bound is None:
        verdict, reason = "ok", NO_LIMIT
    elif limit is None:
        verdict, reason = "insufficient", NO_BASELINE
    else:
        verdict = "deviation" if breaks(check, mean, limit) else "ok"
    return Average(
        monitor=check.monitor,
        check=check.name,
        start=span[0],
        end=span[1],
        unit=check.unit,
        mean=None if mean is None else float(mean),
        reason=reason,
        configuration=configuration,
        verdict=verdict,
        bound=check.bound,
        limit=None if limit is None else float(limit),
        baseline=float(baseline.value) if baseline else None,
        baseline_record=baseline.record if baseline else None,
        operating_hours=len(operating),
        valid_hours=len(means),
    )
