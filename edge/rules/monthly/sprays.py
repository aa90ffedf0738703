"""A material's VOC content as it is applied, after thinning. That makes a spray water-based or not: 40 CFR 60.541."""

from collections import defaultdict
from fractions import Fraction

from edge.records.monthly import MonthInputs, Use
from edge.rules.monthly.operations import SPRAYS
from edge.rules.monthly.table_units import mass_g, total

WATER_BASED_VOC_FRACTION = Fraction("0.12")
THINNER_VOC_FRACTION = Fraction("0.95")  # our choice

_Mixture = tuple[str, str]  # a material's folded name, and its operation


def voc_g(use: Use) -> Fraction:
    return mass_g(use) * Fraction(use.voc_fraction or 0)


def as_applied(month: MonthInputs) -> dict[Use, Fraction]:
    """The VOC fraction of each use. A thinned material and its thinners have that of the month's mixture."""
    mixed = _mixtures(month)
    return {use: mixed.get(_mixture(month, use), Fraction(use.voc_fraction or 0)) for use in month.usage}


def water_based(month: MonthInputs) -> set[Use]:
    return {use for use, voc in as_applied(month).items() if voc <= WATER_BASED_VOC_FRACTION}


def unassigned_thinners(month: MonthInputs) -> list[str]:
    """Those that may have gone into a water-based spray, and so would be judged by the wrong standard."""
    if month.facility.operation not in SPRAYS or not any(map(mass_g, water_based(month))):
        return []
    strong = (use for use in month.usage if Fraction(use.voc_fraction or 0) >= THINNER_VOC_FRACTION)
    return sorted({use.material for use in strong if mass_g(use) and not use.dilutes})


def thinning_notes(month: MonthInputs) -> list[str]:
    names = {_mixture(month, use): use.dilutes for use in month.usage if use.dilutes}
    return [
        f"With its thinner, {names[mixture]} has {float(100 * voc):.4g} % VOC as applied."
        for mixture, voc in _mixtures(month).items()
    ]


def _mixture(month: MonthInputs, use: Use) -> _Mixture:
    return (use.dilutes or use.material).casefold(), use.operation or month.facility.operation


def _mixtures(month: MonthInputs) -> dict[_Mixture, Fraction]:
    parts: dict[_Mixture, list[Use]] = defaultdict(list)
    for use in month.usage:
        parts[_mixture(month, use)].append(use)
    return {
        mixture: total(map(voc_g, uses)) / total(map(mass_g, uses))
        for mixture, uses in parts.items()
        if any(use.dilutes and mass_g(use) for use in uses)
    }
