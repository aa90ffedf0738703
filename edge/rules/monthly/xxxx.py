"""Subpart XXXX: HAP rates of tire production and tire cord (40 CFR 63.5994 and 63.5997)."""

from collections import defaultdict
from collections.abc import Mapping
from copy import deepcopy
from datetime import date
from fractions import Fraction

from msgspec.structs import replace

from edge.records.monthly import Facility, HapContent, LostCredit, MonthInputs, Result
from edge.rules.monthly.calculation_steps import (
    NOT_OPERATED,
    Working,
    any_used,
    by_material,
    insufficient,
    shown,
    unjudged,
)
from edge.rules.monthly.credit import by_test, lacking_evidence, refusals
from edge.rules.monthly.operations import OPERATIONS, PRODUCTION, PURCHASE, TIRE_CORD
from edge.rules.monthly.table_units import G_PER_MG, base, mass_g, total

# Table 1 to subpart XXXX, for tire production. Tire cord's limits are entered from the permit.
LISTED_G_PER_MG = Fraction(1000)
UNLISTED_G_PER_MG = Fraction(10_000)
ALL_HAP_G_PER_MG_RUBBER = Fraction("0.024")

UNIT = "g/Mg"

Refusals = Mapping[str, Mapping[date | None, str]]  # by control


def results(month: MonthInputs) -> list[Result]:
    if not (month.usage and month.unreported):
        return _results(month)
    reason = f"no usage rows for {', '.join(month.unreported)}"
    return [each if each.verdict == "deviation" else insufficient(each, reason) for each in _results(month)]


def _results(month: MonthInputs) -> list[Result]:
    facility = month.facility
    if not month.usage:
        return [_unjudged(month, "production, but no usage rows" if produced_mg(month) else "no usage rows")]
    if not any_used(month.usage) and not (facility.standard == PRODUCTION and produced_mg(month)):
        return [replace(_unjudged(month, NOT_OPERATED), verdict="idle")]
    refused = {control.name: refusals(month, control.name) for control in month.controls}
    if facility.standard == PRODUCTION:
        return [_production_based(month, refused)]
    haps = {content.hap: content.listed for content in month.haps if content.fraction}
    if not haps:
        working = Working()
        none = working.step("HAP", "none in any material used", Fraction(0), UNIT)
        return [working.judge(facility.standard, none, _limit(facility, True), UNIT, _citation(month))]
    in_order = sorted(haps.items(), key=lambda item: item[0].casefold())
    if facility.standard == PURCHASE:
        return [_as_purchased(month, hap, listed) for hap, listed in in_order]
    return [_constituent(month, hap, listed, refused) for hap, listed in in_order]


def produced_mg(month: MonthInputs) -> Fraction:
    return total(base(output.mass) for output in month.production if output.mass) / G_PER_MG


def _limit(facility: Facility, listed: bool) -> Fraction:
    if facility.standard == PRODUCTION:
        entered, built_in = facility.limit_g_per_mg, ALL_HAP_G_PER_MG_RUBBER
    elif listed:
        entered, built_in = facility.listed_limit_g_per_mg, LISTED_G_PER_MG
    else:
        entered, built_in = facility.unlisted_limit_g_per_mg, UNLISTED_G_PER_MG
    return Fraction(entered or 0) if facility.operation == TIRE_CORD else built_in


def _citation(month: MonthInputs) -> str:
    facility = month.facility
    limit = OPERATIONS[facility.operation].citation
    if facility.standard == PURCHASE:
        return "40 CFR 63.5985(a); 40 CFR 63.5994(b)(1)"
    if facility.operation == TIRE_CORD:
        paragraph = "b" if facility.standard == PRODUCTION else "c"
        return f"{limit}, as entered from the permit; 40 CFR 63.5997({paragraph})"
    paragraph, equation = ("c", 3) if facility.standard == PRODUCTION else ("b", 1)
    return f"{limit}; 40 CFR 63.5994({paragraph}), Equation {equation + bool(month.controls)}"


def _unjudged(month: MonthInputs, reason: str) -> Result:
    standard = month.facility.standard
    limit = _limit(month.facility, True) if standard == PRODUCTION else None
    return unjudged(standard, limit, UNIT, _citation(month), "insufficient", reason)


def _origin(content: HapContent) -> str:
    return "Method 311" if content.method_311 else "data sheet"


def _as_purchased(month: MonthInputs, hap: str, listed: bool) -> Result:
    working, limit = Working(), _limit(month.facility, listed)
    contents = {}
    for content in month.haps:
        if content.hap == hap:
            formula = f"1e6 x {shown(content.fraction)} ({_origin(content)})"
            contents[content.material] = working.step(
                content.material, formula, Fraction(content.fraction) * G_PER_MG, UNIT
            )
    result = working.judge(PURCHASE, max(contents.values()), limit, UNIT, _citation(month), part=hap)
    over = [material for material, content in contents.items() if content > limit]
    return replace(result, reason=f"over the limit as bought: {', '.join(over)}" if over else None)


def _constituent(month: MonthInputs, hap: str, listed: bool, refused: Refusals) -> Result:
    working = Working()
    for use, mass in by_material(month.usage):
        working.step(f"m, {use.material}", mass, mass_g(use), "g")
    used_mg = working.step("Material", "all that was used", total(map(mass_g, month.usage)) / G_PER_MG, "Mg")
    contents = [content for content in month.haps if content.hap == hap]
    result = _rate(working, month, contents, refused, used_mg, _limit(month.facility, listed))
    return replace(result, part=hap)


def _production_based(month: MonthInputs, refused: Refusals) -> Result:
    if not produced_mg(month):
        return _unjudged(month, "no production")
    working = Working()
    for use, mass in by_material(month.usage):
        working.step(f"m, {use.material}", mass, mass_g(use), "g")
    what = ("Fabric", "processed") if month.facility.operation == TIRE_CORD else ("Rubber", "used")
    processed_mg = working.step(*what, produced_mg(month), "Mg")
    return _rate(working, month, list(month.haps), refused, processed_mg, _limit(month.facility, True))


def _fractions(working: Working, month: MonthInputs, contents: list[HapContent]) -> dict[str, Fraction]:
    """The HAP in each material that can be emitted."""
    fractions: dict[str, Fraction] = defaultdict(Fraction)
    for content in contents:
        fraction, formula = Fraction(content.fraction), f"{content.hap}, {_origin(content)}"
        if content.reacted and month.facility.operation == TIRE_CORD:
            formula += f": {shown(fraction)} x (1 - {shown(content.reacted)} reacted)"
            fraction *= 1 - Fraction(content.reacted)
        fractions[content.material] += working.step(f"h, {content.material}", formula, fraction, "")
    return fractions


def _rate(
    working: Working,
    month: MonthInputs,
    contents: list[HapContent],
    refused: Refusals,
    per_mg: Fraction,
    limit: Fraction,
) -> Result:
    """It is ok on the credit that has its evidence, and a deviation if it fails even with the rest."""
    unproven = {
        control.name: {
            day: why
            for day in dict.fromkeys(use.day for use in month.usage if use.control == control.name)
            if day not in refused[control.name] and (why := lacking_evidence(month, control, day))
        }
        for control in month.controls
    }
    at_best = _credited(deepcopy(working), month, contents, refused, per_mg, limit)
    if not any(unproven.values()) or (at_best.verdict == "deviation" and _all_tested(month)):
        return at_best
    proven = {name: {**refused[name], **unproven[name]} for name in refused}
    result = _credited(working, month, contents, proven, per_mg, limit)
    if result.verdict == "ok":
        return result
    reasons = dict.fromkeys(why for days in unproven.values() for why in days.values())
    return insufficient(result, f"it passes only with control credit, but {'. Also, '.join(reasons)}")


def _all_tested(month: MonthInputs) -> bool:
    return all(test for control in month.controls for test, _, _ in by_test(month, control))


def _credited(
    working: Working,
    month: MonthInputs,
    contents: list[HapContent],
    refused: Refusals,
    per_mg: Fraction,
    limit: Fraction,
) -> Result:
    fractions = _fractions(working, month, contents)
    hap_g: dict[str | None, dict[date | None, Fraction]] = defaultdict(lambda: defaultdict(Fraction))
    for use in month.usage:
        hap_g[use.control][use.day] += fractions[use.material] * mass_g(use)
    emitted = working.step("Not routed", "sum of h x m", total(hap_g[None].values()), "g")
    lost = []
    for control in month.controls:
        withheld = refused[control.name]
        for test, name, dates in by_test(month, control):
            days = {day: hap_g[control.name][day] for day in dates}
            capture, device = (test.capture_percent, test.efficiency_percent) if test else (0, 0)
            formula = f"{shown(capture)} % capture x {shown(device)} % device" if test else "no test in force"
            percent = working.step(f"EFF, {name}", formula, Fraction(capture) * Fraction(device) / 100, "%")
            credited = total(grams for day, grams in days.items() if day not in withheld)
            formula = f"sum of h x m x (1 - EFF/100) = {shown(credited)} g x (1 - {shown(percent)}/100)"
            emitted += working.step(f"Control days, {name}", formula, credited * (1 - percent / 100), "g")
            emitted += working.step(
                f"Other days, {name}", "sum of h x m", total(days.values()) - credited, "g"
            )
            for day in dates & withheld.keys():
                if cost := days[day] * percent / 100:
                    costs = {"cost_g": float(cost), "cost_g_per_mg": float(cost / per_mg)}
                    lost.append(LostCredit(day=day, control=control.name, reason=withheld[day], **costs))
        if control.capture_monitoring:
            working.notes.append(f"Capture for {control.name} is monitored by: {control.capture_monitoring}")
    working.step("S", "HAP emitted: the sum", emitted, "g")
    rate = working.step("Rate", f"{shown(emitted)} g / {shown(per_mg)} Mg", emitted / per_mg, UNIT)
    result = working.judge(month.facility.standard, rate, limit, UNIT, _citation(month))
    lost.sort(key=lambda each: (each.control, each.day or date.min))
    return replace(result, lost_credit=tuple(lost))
