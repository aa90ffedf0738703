"""An estimate of what a deviating month emitted over its limit, which part 63 reports ask for."""

from fractions import Fraction

from msgspec import Struct

from edge.records.monthly import MonthInputs, Result
from edge.rules.monthly import xxxx
from edge.rules.monthly.calculation_steps import shown
from edge.rules.monthly.operations import CONSTITUENT, PRODUCTION, PURCHASE, SAMPLING, STRIPPER
from edge.rules.monthly.table_units import G_PER_KG, G_PER_MG, GRAMS, mass_g, total
from edge.units import exact


class Excess(Struct, frozen=True):
    """A mass of HAP, and how it was estimated."""

    kg: float
    lb: float
    method: str


def excess(month: MonthInputs, result: Result) -> Excess | None:
    """None unless it is a deviation from one of part 63's emission limits."""
    if result.verdict != "deviation" or result.value is None or result.limit is None:
        return None
    limit = exact(result.limit)
    if result.standard == PURCHASE:
        over = {
            each.material: max(Fraction(0), Fraction(each.fraction) - limit / G_PER_MG)
            for each in month.haps
            if each.hap == result.part
        }
        grams = total(over.get(use.material, 0) * mass_g(use) for use in month.usage)
        return _of(grams, "each material's content above the limit, times the mass of it that was used")
    if result.standard == CONSTITUENT:
        mass_mg, what = total(map(mass_g, month.usage)) / G_PER_MG, "of material used"
    elif result.standard in (PRODUCTION, SAMPLING, STRIPPER):
        mass_mg, what = xxxx.produced_mg(month), "processed"
    else:
        return None
    grams = (exact(result.value) - limit) * mass_mg * (1 if result.unit == xxxx.UNIT else G_PER_KG)
    method = f"({shown(exact(result.value))} - {shown(limit)}) {result.unit} x {shown(mass_mg)} Mg {what}"
    return _of(grams, f"the month's rate above its limit: {method}")


def _of(grams: Fraction, method: str) -> Excess:
    return Excess(float(grams / G_PER_KG), float(grams / GRAMS["lb"]), method)
