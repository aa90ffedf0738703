"""The operations that have a monthly standard, and their limits."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Literal

CAP, REDUCTION, PER_UNIT = "cap", "reduction", "per-unit"
CONSTITUENT, PRODUCTION, PURCHASE = "hap-constituent", "production-based", "purchase"
SAMPLING, STRIPPER = "sampling", "stripper"
# Shown by a performance test alone.
EQUIPMENT, EFFICIENCY, CONTROLLED = "equipment", "efficiency", "controlled-content"

UNDERTREAD, SIDEWALL, TREAD_END = "undertread", "sidewall", "tread-end"
SPRAY, INSIDE, OUTSIDE = "green-tire-spray", "inside-spray", "outside-spray"
TIRE_PRODUCTION, TIRE_CORD = "tire-production", "tire-cord"
SPRAYS = (SPRAY, INSIDE, OUTSIDE)

_MONTH_LENGTHS = (28, 29, 30, 31, 35)


@dataclass(frozen=True)
class Operation:
    """One operation's subpart, the standards that it may use, and their limits."""

    subpart: Literal["BBB", "XXXX", "U"]
    citation: str
    standards: tuple[str, ...]
    caps_kg: Mapping[int, int] = field(default_factory=dict)  # by the days in the month
    reduction_percent: int | None = None
    per_unit_g: Fraction | None = None
    per: str = "tire"
    residual_kg_per_mg: Mapping[str, Fraction] = field(default_factory=dict)  # by existing or new


def _capped(
    citation: str, percent: int, caps_kg: tuple[int, ...], per_unit_g: Fraction | None = None
) -> Operation:
    standards = (CAP, REDUCTION, PER_UNIT) if per_unit_g else (CAP, REDUCTION)
    caps = dict(zip(_MONTH_LENGTHS, caps_kg, strict=True))
    return Operation("BBB", citation, standards, caps, percent, per_unit_g)


def _elastomer(existing: str, new: str) -> Operation:
    limits = {"existing": Fraction(existing), "new": Fraction(new)}
    return Operation("U", "40 CFR 63.494(a)", (SAMPLING, STRIPPER), residual_kg_per_mg=limits)


_BBB = "40 CFR 60.542"
ALTERNATE_CITATION = "40 CFR 60.542a(a)"
_ALTERNATE_G = Fraction(25)
_SIDEWALL_CAPS_KG = (3220, 3340, 3450, 3570, 4030)
_MICHELIN_A = _capped(_BBB, 65, (1570, 1630, 1690, 1740, 1970))
_SOLUTION_RUBBER = _elastomer("10", "6")

OPERATIONS = {
    UNDERTREAD: _capped(_BBB, 75, (3870, 4010, 4150, 4280, 4840), _ALTERNATE_G),
    SIDEWALL: _capped(_BBB, 75, _SIDEWALL_CAPS_KG, _ALTERNATE_G),
    TREAD_END: Operation("BBB", _BBB, (PER_UNIT,), per_unit_g=Fraction(10)),
    "bead": Operation("BBB", _BBB, (PER_UNIT,), per_unit_g=Fraction(5), per="bead"),
    # The cap and the reduction are for solvent-based sprays, and the rates for water-based ones.
    SPRAY: Operation(
        "BBB", _BBB, (CAP, REDUCTION, PER_UNIT), dict(zip(_MONTH_LENGTHS, _SIDEWALL_CAPS_KG, strict=True)), 75
    ),
    INSIDE: _capped(_BBB, 75, _SIDEWALL_CAPS_KG, Fraction("1.2")),
    OUTSIDE: _capped(_BBB, 75, _SIDEWALL_CAPS_KG, Fraction("9.3")),
    "michelin-a": _MICHELIN_A,
    "michelin-b": _capped(_BBB, 75, (1310, 1360, 1400, 1450, 1640)),
    "michelin-c-automatic": _MICHELIN_A,
    TIRE_PRODUCTION: Operation("XXXX", "40 CFR 63.5984", (CONSTITUENT, PRODUCTION, PURCHASE)),
    TIRE_CORD: Operation("XXXX", "40 CFR 63 subpart XXXX, Table 2", (CONSTITUENT, PRODUCTION)),
    "emulsion-sbr": _elastomer("0.40", "0.23"),
    "solution-sbr": _SOLUTION_RUBBER,
    "solution-pbr": _SOLUTION_RUBBER,
    "solution-epr": _elastomer("8", "5"),
}


def interchangeable(operation: str) -> tuple[str, ...]:
    """What a row of a facility with this operation may say that it is."""
    groups = ((UNDERTREAD, SIDEWALL), SPRAYS)
    return next((group for group in groups if operation in group), (operation,))
