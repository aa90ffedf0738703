"""Subpart U: the monthly weighted residual HAP in elastomer (40 CFR 63.494 and 63.495)."""

from collections import defaultdict
from dataclasses import dataclass, field
from datetime import date
from fractions import Fraction

from msgspec.structs import replace

from edge.records.monthly import DayVerdict, Facility, MonthInputs, Output, Result, Sample
from edge.rules.monthly.calculation_steps import NOT_OPERATED, Working, insufficient, shown, unjudged
from edge.rules.monthly.credit import verdict_on
from edge.rules.monthly.operations import OPERATIONS, STRIPPER
from edge.rules.monthly.table_units import G_PER_MG, base, total

SAMPLES_NEEDED_PERCENT = 75
EXCURSIONS = "40 CFR 63.505"
SAMPLES_TAKEN = "samples-taken"
UNIT = "kg/Mg"


@dataclass
class _Lot:
    """A batch, or a day's production: what one sample is owed for."""

    days: set[date] = field(default_factory=set)
    grade: str = ""
    mass_mg: Fraction = Fraction(0)
    samples: list[Sample] = field(default_factory=list)


@dataclass
class _Sum:
    hap_kg: Fraction = Fraction(0)
    known_mg: Fraction = Fraction(0)  # whose content is known
    owed: int = 0
    missed: list[str] = field(default_factory=list)


def lot_name(facility: Facility, row: Output | Sample) -> str:
    if row.batch:
        return f"batch {row.batch}"
    return f"{row.day} {row.grade}" if facility.standard == STRIPPER else str(row.day)


def results(month: MonthInputs) -> list[Result]:
    facility, operation = month.facility, OPERATIONS[month.facility.operation]
    limit = operation.residual_kg_per_mg[facility.source or "new"]
    citation = f"{operation.citation}; 40 CFR 63.495({'c' if facility.standard == STRIPPER else 'b'})"
    blank = unjudged(facility.standard, limit, UNIT, citation, "idle", NOT_OPERATED)
    if not (lots := _lots(month)):
        return [blank if month.production else insufficient(blank, "no production rows")]
    working, found = Working(), _Sum()
    for name, lot in lots.items():
        _add(working, found, month, name, lot)
    processed = working.step("Processed", "production", total(lot.mass_mg for lot in lots.values()), "Mg")
    if not found.known_mg:
        return [insufficient(blank, "no samples that count"), *_samples_taken(found)]
    # Dividing by all that was processed would count what nobody sampled as free of HAP.
    mass = min(processed, found.known_mg)
    if mass < processed:
        working.notes.append(f"The content of {shown(processed - mass)} Mg is unknown or left out.")
    formula = f"{shown(found.hap_kg)} kg / {shown(mass)} Mg"
    mean = working.step("Weighted mean", formula, found.hap_kg / mass, UNIT)
    result, taken = working.judge(facility.standard, mean, limit, UNIT, citation), _samples_taken(found)
    if (
        result.verdict == "ok"
        and found.missed
        and (facility.standard == STRIPPER or taken[0].verdict != "ok")
    ):
        result = insufficient(result, f"{len(found.missed)} of {found.owed} required samples are missing")
    return [result, *taken]


def _lots(month: MonthInputs) -> dict[str, _Lot]:
    lots: dict[str, _Lot] = defaultdict(_Lot)
    for output in month.production:
        if output.day and output.mass and output.mass.value:
            lot = lots[lot_name(month.facility, output)]
            lot.days.add(output.day)
            lot.grade = output.grade
            lot.mass_mg += base(output.mass) / G_PER_MG
    for sample in month.samples:
        if (name := lot_name(month.facility, sample)) in lots:
            lots[name].samples.append(sample)
    return dict(lots)


def _weights_mg(lot: _Lot) -> list[Fraction]:
    """Samples that state no weight share what is left of their lot equally."""
    stated = [base(sample.mass) / G_PER_MG if sample.mass else None for sample in lot.samples]
    rest = max(Fraction(0), lot.mass_mg - total(filter(None, stated)))
    each = rest / max(1, stated.count(None))
    return [each if weight is None else weight for weight in stated]


def _doubt(lot: _Lot, days: list[DayVerdict]) -> str | None:
    """Why the strippers' record cannot stand in for a sample."""
    for day in days:
        if day.verdict != "ok":
            return day.reason or "the journal shows the stripper off"
    return None if _held_to_grade(lot, days) else "the stripper was held to another grade's levels"


def _held_to_grade(lot: _Lot, days: list[DayVerdict]) -> bool:
    return all(lot.grade in day.grades for day in days if day.grades)


def _add(working: Working, found: _Sum, month: MonthInputs, name: str, lot: _Lot) -> None:
    facility, weights = month.facility, _weights_mg(lot)
    by_stripper = facility.standard == STRIPPER
    days = [verdict_on(month, facility.name, day) for day in sorted(lot.days)] if by_stripper else []
    if (doubt := _doubt(lot, days)) or not by_stripper:
        found.owed += 1
        if not lot.samples:
            found.missed.append(f"{name} ({doubt})" if doubt else name)
            return
    for sample, weight in zip(lot.samples, weights, strict=True):
        if sample.ssm and facility.exclude_ssm_samples:
            working.notes.append(f"A sample of {name} is left out: start-up, shutdown or malfunction.")
        else:
            _weigh(working, found, name, "sampled", base(sample.content), weight)
    # The established content stands only where the strippers were watched throughout.
    watched = all(day.verdict in ("ok", "deviation") and not day.short_of_data for day in days)
    if by_stripper and watched and _held_to_grade(lot, days) and (rest := lot.mass_mg - total(weights)) > 0:
        content = Fraction((facility.grades_kg_per_mg or {})[lot.grade])
        _weigh(working, found, name, "established", content, rest)


def _weigh(working: Working, found: _Sum, name: str, how: str, content: Fraction, mass_mg: Fraction) -> None:
    formula = f"{shown(content)} {UNIT} {how} x {shown(mass_mg)} Mg"
    found.hap_kg += working.step(name, formula, content * mass_mg, "kg")
    found.known_mg += mass_mg


def _samples_taken(found: _Sum) -> list[Result]:
    if not found.owed:
        return []
    working, taken = Working(), found.owed - len(found.missed)
    working.notes += [f"No sample for {lot}." for lot in found.missed]
    percent = working.step("Sampled", f"{taken} of {found.owed}", Fraction(100 * taken, found.owed), "%")
    result = working.judge(SAMPLES_TAKEN, percent, SAMPLES_NEEDED_PERCENT, "%", EXCURSIONS, bound="min")
    return [replace(result, reason="an excursion: too few samples") if result.verdict != "ok" else result]
