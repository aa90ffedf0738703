"""Subpart BBB: VOC caps, reductions and rates (40 CFR 60.542, 60.542a and 60.543)."""

from collections.abc import Callable, Sequence
from fractions import Fraction

from msgspec.structs import replace

from edge.records.monthly import MonthInputs, Output, Result, Use
from edge.rules.monthly import operations as ops
from edge.rules.monthly.calculation_steps import (
    NOT_OPERATED,
    Working,
    any_used,
    by_material,
    insufficient,
    shown,
    unjudged,
)
from edge.rules.monthly.credit import by_test, lacking_test
from edge.rules.monthly.operations import CAP, OPERATIONS, PER_UNIT, REDUCTION, Operation
from edge.rules.monthly.sprays import as_applied, thinning_notes, unassigned_thinners, voc_g, water_based
from edge.rules.monthly.table_units import G_PER_KG, base, mass_g, total

# 40 CFR 60.541
LARGEST_BEAD_DIAMETER_M = Fraction("0.5")
LARGEST_CROSS_SECTION_M = Fraction("0.325")
# 40 CFR 60.543
PROCEDURES = "40 CFR 60.543"
EXEMPT_UNDER_PERCENT = 1
MONTHS_TO_MOVE_TO_CAP = 6
NOTICE_DAYS = 30

EXEMPT = "exempt"
SOLVENT_BASED = "solvent-based"


# R as a fraction, for this usage under this standard. None where the standard gives no credit.
Credit = Callable[[Working, MonthInputs, Sequence[Use], str], Fraction | None]


def results(month: MonthInputs) -> list[Result]:
    found = figures(month, earned_reduction)
    if thinners := ", ".join(unassigned_thinners(month)):
        reason = (
            f"a material of 95 % VOC or more is taken for a thinner ({thinners}). "
            "In the usage table's dilutes column, name the spray that it thins"
        )
        found = [insufficient(each, reason) if each.verdict == "ok" else each for each in found]
    return found


def figures(month: MonthInputs, credit: Credit) -> list[Result]:
    if not any_used(month.usage) and not (month.usage and any(each.count for each in month.production)):
        return [_unused(month)]
    if month.facility.low_voc_exemption and (exempt := _exempt(month)):
        return [exempt]
    found = []
    if capped := capped_uses(month):
        reduced = month.facility.standard == REDUCTION
        result = _reduction(month, capped, credit) if reduced else _cap(month, capped)
        found.append(replace(result, part=SOLVENT_BASED if month.facility.operation in ops.SPRAYS else None))
    found += [_per_unit(month, operation, uses, credit) for operation, uses in rated_uses(month).items()]
    notes = [*thinning_notes(month), *_monitoring_notes(month)]
    return [replace(result, notes=(*result.notes, *notes)) for result in found or [_unused(month)]]


def voc_kg(use: Use) -> Fraction:
    return voc_g(use) / G_PER_KG


def is_exempt(month: MonthInputs) -> bool:
    return month.facility.low_voc_exemption and _highest_voc_percent(month) < EXEMPT_UNDER_PERCENT


def rated(month: MonthInputs) -> set[Use]:
    """The usage that answers to a rate per unit, rather than to a cap or a reduction."""
    if month.facility.operation in ops.SPRAYS:
        return water_based(month)
    return set(month.usage) if month.facility.standard == PER_UNIT else set()


def capped_uses(month: MonthInputs) -> list[Use]:
    per_unit = rated(month)
    return [use for use in month.usage if use not in per_unit]


def rated_uses(month: MonthInputs) -> dict[str, list[Use]]:
    """By operation. One that shows production and no usage is there too, so that it stays in sight."""
    facility, per_unit = month.facility, rated(month)
    found: dict[str, list[Use]] = {}
    for use in month.usage:
        if use in per_unit and (name := use.operation or facility.operation) != ops.SPRAY:
            found.setdefault(name, []).append(use)
    with_usage = {use.operation or facility.operation for use in month.usage}
    for output in month.production:
        name = output.operation or facility.operation
        if output.count and name not in {ops.SPRAY, *with_usage} and (found or facility.standard == PER_UNIT):
            found[name] = []
    return dict(sorted(found.items()))


def counted(month: MonthInputs, operation: str) -> int:
    """The pieces that count toward an operation's rate."""
    return sum(
        output.count
        for output in month.production
        if (output.operation or month.facility.operation) in (operation, ops.SPRAY) and _is_tire(output)
    )


def months_within_cap(month: MonthInputs) -> int:
    """The unbroken run of operating months, up to this one. A month with no rows breaks it."""
    uses = capped_uses(month)
    if not month.usage or total(map(voc_kg, uses)) > _cap_of(month, uses)[1]:
        return 0
    return month.earlier_months_within_cap + (any_used(uses) and month.as_of is None)


def _is_tire(output: Output) -> bool:
    sizes = ((output.bead_diameter, LARGEST_BEAD_DIAMETER_M), (output.cross_section, LARGEST_CROSS_SECTION_M))
    return all(size is None or base(size) <= largest for size, largest in sizes)


def _citation(operation: Operation) -> str:
    return f"{operation.citation}; {PROCEDURES}"


def _unused(month: MonthInputs) -> Result:
    standard, operation = month.facility.standard, OPERATIONS[month.facility.operation]
    limit, unit = {
        CAP: (operation.caps_kg.get(month.days), "kg"),
        REDUCTION: (operation.reduction_percent, "%"),
        PER_UNIT: (operation.per_unit_g, "g"),
    }[standard]
    result = replace(
        unjudged(standard, limit, unit, _citation(operation), "idle", NOT_OPERATED),
        bound="min" if standard == REDUCTION else "max",
        per=operation.per if standard == PER_UNIT else None,
    )
    if not month.usage:
        produced = any(output.count for output in month.production)
        return insufficient(result, "production, but no usage rows" if produced else "no usage rows")
    return replace(result, value=0.0, remaining=result.limit) if standard == CAP else result


def _highest_voc_percent(month: MonthInputs) -> Fraction:
    return 100 * max((voc for use, voc in as_applied(month).items() if mass_g(use)), default=Fraction(0))


def _exempt(month: MonthInputs) -> Result | None:
    if not is_exempt(month):
        return None
    working = Working()
    working.notes.append("No monthly test is needed. Keep the yearly proof of each material's VOC content.")
    highest = working.step("VOC content", "highest of the materials used", _highest_voc_percent(month), "%")
    return working.judge(EXEMPT, highest, EXEMPT_UNDER_PERCENT, "%", PROCEDURES)


def _used_kg(working: Working, uses: Sequence[Use]) -> Fraction:
    for use, mass in by_material(uses):
        working.step(use.material, f"{mass} x {shown(use.voc_fraction or 0)} VOC", voc_kg(use), "kg")
    return working.step("Mo", "VOC used: the sum of the materials", total(map(voc_kg, uses)), "kg")


def _cap_of(month: MonthInputs, uses: Sequence[Use]) -> tuple[str, int]:
    """A month of both undertread and sidewall cementing takes the undertread cap."""
    done = {use.operation or month.facility.operation for use in uses if mass_g(use)}
    name = ops.UNDERTREAD if ops.UNDERTREAD in done else min(done, default=month.facility.operation)
    return name, OPERATIONS[name].caps_kg[month.days]


def _cap(month: MonthInputs, uses: Sequence[Use]) -> Result:
    working = Working()
    used = _used_kg(working, uses)
    name, cap = _cap_of(month, uses)
    working.step("Cap", f"{name}, {month.days} days", Fraction(cap), "kg")
    if month.as_of and month.as_of >= month.first_day and used <= cap:
        elapsed = (month.as_of - month.first_day).days + 1
        working.notes.append(
            f"{float(cap - used):,.1f} kg of the cap is left on day {elapsed} of {month.days}. "
            f"At this pace the month ends at {float(used * month.days / elapsed):,.0f} kg."
        )
    result = working.judge(CAP, used, cap, "kg", _citation(OPERATIONS[name]))
    return replace(result, remaining=float(cap - used))


def earned_reduction(
    working: Working, month: MonthInputs, uses: Sequence[Use], standard: str
) -> Fraction | None:
    """A rate per unit has credit at tread end and bead cementing alone: 40 CFR 60.543(f) and (h)."""
    if standard == PER_UNIT and month.facility.operation in ops.SPRAYS:
        return None
    return (
        recovered_share(working, month, uses)
        if month.facility.recovery
        else destroyed_share(working, month, uses)
    )


def destroyed_share(working: Working, month: MonthInputs, uses: Sequence[Use]) -> Fraction:
    used, reduction = total(map(voc_kg, uses)), Fraction(0)
    for control in month.controls:
        for test, name, days in by_test(month, control):
            routed = total(voc_kg(use) for use in uses if use.control == control.name and use.day in days)
            if routed and test:
                e, fc = Fraction(test.efficiency_percent) / 100, Fraction(test.capture_percent) / 100
                formula = f"E x Fc = {shown(e)} x {shown(fc)}"
                formula += f", on {shown(routed)} kg of {shown(used)} kg" if routed != used else ""
                reduction += working.step(f"R, {name}", formula, e * fc * routed / used, "")
    return reduction or working.step("R", "nothing is controlled", reduction, "")


def recovered_share(working: Working, month: MonthInputs, uses: Sequence[Use]) -> Fraction:
    for use, mass in by_material(month.recovered):
        working.step("Recovered", mass, mass_g(use) / G_PER_KG, "kg")
    recovered, used = total(map(mass_g, month.recovered)) / G_PER_KG, total(map(voc_kg, uses))
    formula = f"Mr / Mo = {shown(recovered)} kg / {shown(used)} kg"
    return working.step("R", formula, recovered / used if used else Fraction(0), "")


def _doubting_credit(result: Result, month: MonthInputs, uses: Sequence[Use], reduction: Fraction) -> Result:
    if reduction > 1:
        return insufficient(result, "more solvent was recovered than used")
    if result.verdict == "ok":
        return result
    if month.facility.recovery and not month.recovered:
        return insufficient(result, "no rows of recovered solvent")
    for control in month.controls:
        for day in {use.day for use in uses if use.control == control.name}:
            if reason := lacking_test(month, control, day):
                return insufficient(result, reason)
    return insufficient(result, month.move_refused) if month.move_unproven else result


def _reduction(month: MonthInputs, uses: Sequence[Use], credit: Credit) -> Result:
    working, operation = Working(), OPERATIONS[month.facility.operation]
    assert operation.reduction_percent
    used = _used_kg(working, uses)
    reduction = credit(working, month, uses, REDUCTION) or Fraction(0)
    percent = working.step("Reduction", "100 x R", 100 * reduction, "%")
    run = months_within_cap(month)
    if month.move_refused:
        working.notes.append(f"The reduction still applies: {month.move_refused}.")
    elif run >= MONTHS_TO_MOVE_TO_CAP:
        working.notes.append(
            f"The last {run} operating months were within the cap, so the facility may move to it "
            f"on {NOTICE_DAYS} days' notice."
        )
    if not month.controls and not month.facility.recovery:
        working.notes.append("No control is configured for this facility.")
    result = working.judge(
        REDUCTION, percent, operation.reduction_percent, "%", _citation(operation), bound="min"
    )
    result = replace(result, months_within_cap=run, may_move_to_cap=run >= MONTHS_TO_MOVE_TO_CAP)
    if not used:
        return replace(result, value=None, verdict="idle", reason="no VOC was used")
    return _doubting_credit(result, month, uses, reduction)


def _per_unit(month: MonthInputs, name: str, uses: Sequence[Use], credit: Credit) -> Result:
    operation, alternate = OPERATIONS[name], name in (ops.UNDERTREAD, ops.SIDEWALL)
    citation = f"{ops.ALTERNATE_CITATION}; {PROCEDURES}" if alternate else _citation(operation)
    if not uses or not counted(month, name):
        result = unjudged(PER_UNIT, operation.per_unit_g, "g", citation, "idle", NOT_OPERATED)
        if not uses or any_used(uses):
            result = insufficient(
                result, "no production that counts" if uses else "production, but no usage rows"
            )
    else:
        result = _rate(month, name, uses, citation, credit)
    several = name != month.facility.operation or name in ops.SPRAYS
    return replace(result, per=operation.per, part=name if several else None)


def _rate(month: MonthInputs, name: str, uses: Sequence[Use], citation: str, credit: Credit) -> Result:
    working, operation = Working(), OPERATIONS[name]
    assert operation.per_unit_g
    used_g, pieces = _used_kg(working, uses) * G_PER_KG, counted(month, name)
    if oversize := sum(output.count for output in month.production if not _is_tire(output)):
        working.notes.append(f"{oversize:,} pieces for tires over the rule's size are not counted.")
    if month.facility.low_voc_exemption:
        working.notes.append(f"Not exempt this month: a material has {EXEMPT_UNDER_PERCENT} % VOC or more.")
    if name == ops.SIDEWALL:
        count = working.step("Count", f"{pieces} sidewalls / 2", Fraction(pieces, 2), "tires")
    else:
        count = working.step("Count", "produced", Fraction(pieces), f"{operation.per}s")
    unit = f"g/{operation.per}"
    rate = working.step("G", f"Mo / count = {shown(used_g)} g / {shown(count)}", used_g / count, unit)
    if (reduction := credit(working, month, uses, PER_UNIT)) is None:
        emitted = working.step("N", "G, since a water-based spray earns no credit", rate, unit)
        return working.judge(PER_UNIT, emitted, operation.per_unit_g, "g", citation)
    formula = f"G x (1 - R) = {shown(rate)} x (1 - {shown(reduction)})"
    emitted = working.step("N", formula, rate * (1 - reduction), unit)
    result = working.judge(PER_UNIT, emitted, operation.per_unit_g, "g", citation)
    return _doubting_credit(result, month, uses, reduction)


def _monitoring_notes(month: MonthInputs) -> list[str]:
    days = {each.day for each in month.verdicts if each.verdict in ("deviation", "insufficient")}
    if not days or month.as_of:
        return []
    return [
        f"The journals do not show the control in range on {len(days)} of the days, the first {min(days)}. "
        "Subpart BBB reports those periods by themselves, and leaves R as tested."
    ]
