"""Months as the first release judged them. Only their figures and verdicts matter here, not their wording."""

from collections import defaultdict
from collections.abc import Sequence
from fractions import Fraction
from functools import partial
from typing import get_args

from msgspec.structs import replace

from edge.records.monthly import Evidence, MonthInputs, Output, Result, Sample, Use
from edge.rules.monthly import bbb, xxxx
from edge.rules.monthly.calculation_steps import Working, insufficient, unjudged
from edge.rules.monthly.credit import verdict_on
from edge.rules.monthly.judging import Judge, judge
from edge.rules.monthly.lots import lot_name
from edge.rules.monthly.operations import OPERATIONS, STRIPPER
from edge.rules.monthly.table_units import G_PER_MG, base, total


def _reduction(working: Working, month: MonthInputs, uses: Sequence[Use], _: str) -> Fraction:
    """Water-based sprays had credit too, and what was recovered was set against all the month's VOC."""
    if month.facility.recovery:
        return bbb.recovered_share(working, month, month.usage)
    return bbb.destroyed_share(working, month, uses)


def _hap_rates(month: MonthInputs) -> list[Result]:
    """Any monitor in range earned the credit."""
    days = tuple(replace(day, evidence=get_args(Evidence)) for day in month.verdicts)
    return xxxx.results(replace(month, verdicts=days))


def _residual(month: MonthInputs) -> list[Result]:
    """Only days with a row were lots, a sample stood for its own weight, and 75 % of any samples sufficed."""
    facility = month.facility
    limit = OPERATIONS[facility.operation].residual_kg_per_mg[facility.source or "new"]
    blank = unjudged(facility.standard, limit, "kg/Mg", "", "idle", "")
    lots: dict[str, list[Output]] = defaultdict(list)
    for row in month.production:
        if row.day and row.mass and row.mass.value:
            lots[lot_name(facility, row)].append(row)
    if not lots:
        return [blank if month.production else insufficient(blank, "")]
    parts: list[tuple[Fraction, Fraction]] = []
    sampled: list[bool] = []  # for each lot that owes a sample
    for name, rows in lots.items():
        samples = [each for each in month.samples if lot_name(facility, each) == name]
        owes, known = _lot(month, rows, samples)
        sampled += [bool(samples)] * owes
        parts += known
    share = Fraction(100 * sum(sampled), len(sampled) or 1)
    taken = [Working().judge("samples-taken", share, 75, "%", "", bound="min")] * bool(sampled)
    if not (known_mg := total(mass for _, mass in parts)):
        return [insufficient(blank, ""), *taken]
    mass = min(known_mg, total(_mg(row) for rows in lots.values() for row in rows))
    mean = total(content * weight for content, weight in parts) / mass
    result = Working().judge(facility.standard, mean, limit, "kg/Mg", "")
    if result.verdict == "ok" and not all(sampled) and (facility.standard == STRIPPER or share < 75):
        result = insufficient(result, "")
    return [result, *taken]


def _lot(
    month: MonthInputs, rows: Sequence[Output], samples: Sequence[Sample]
) -> tuple[bool, list[tuple[Fraction, Fraction]]]:
    """Whether it owes a sample, and each content with the weight that it stands for."""
    facility, grade, mass = month.facility, rows[-1].grade, total(map(_mg, rows))
    by_stripper = facility.standard == STRIPPER
    days = [verdict_on(month, facility.name, row.day) for row in rows if row.day]
    held = by_stripper and all(grade in day.grades for day in days if day.grades)
    owes = not (held and all(day.verdict == "ok" for day in days))
    if owes and not samples:
        return True, []
    unstated = sum(each.mass is None for each in samples)
    each_of_rest = max(Fraction(0), mass - total(map(_mg, samples))) / max(1, unstated)
    weights = [_mg(each) if each.mass else each_of_rest for each in samples]
    parts = [
        (base(each.content), weight)
        for each, weight in zip(samples, weights, strict=True)
        if not (each.ssm and facility.exclude_ssm_samples)
    ]
    watched = all(day.verdict in ("ok", "deviation") and not day.short_of_data for day in days)
    if held and watched and mass > total(weights):
        parts.append((Fraction((facility.grades_kg_per_mg or {})[grade]), mass - total(weights)))
    return owes, parts


def _mg(row: Output | Sample) -> Fraction:
    return base(row.mass) / G_PER_MG if row.mass else Fraction(0)


MONTH_METHODS: dict[int, Judge] = {
    1: partial(
        judge, subparts={"BBB": partial(bbb.figures, credit=_reduction), "XXXX": _hap_rates, "U": _residual}
    )
}
