"""The arithmetic of performance tests (40 CFR 60.543 and 63.496)."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Literal

from edge.rules.monthly.table_units import FEET_PER_MIN, G_PER_KG, total

Location = Literal["inlet", "outlet", "uncaptured"]

RUNS_CITATIONS = {"BBB": "40 CFR 60.547", "XXXX": "40 CFR 63.5993", "U": "40 CFR 63.496"}
RUNS = 3
RUN_MINUTES = 60

EQUIPMENT_CITATION = "40 CFR 60.543(j)"
EQUIPMENT_REDUCTION_PERCENT = 75  # the route is open to the operations that have this standard
FACE_VELOCITY_FT_PER_MIN = 100
ENCLOSURE_CITATION = "40 CFR 51 appendix M, Method 204"  # air must flow in at every opening
TRAVERSE_POINTS = 12
ENCLOSED_S = 30
DEVICE_PERCENT = 95
SHARE_OF_LEL = Fraction(1, 4)

RESIDUAL_CITATION = RUNS_CITATIONS["U"]
# kg/h for each ppmv, g/mol and dry standard m3/min, at 20 °C.
MASS_RATE_CONSTANT = Fraction("2.494e-6")
_MOL_PER_M3 = MASS_RATE_CONSTANT * 10**6 * G_PER_KG / 60


@dataclass(frozen=True)
class Vent:
    """One vent in one run, or under subpart U one HAP in it."""

    name: str
    location: Location
    ppmv: Fraction
    flow_m3_per_min: Fraction
    g_per_mol: Fraction = Fraction(0)


@dataclass(frozen=True)
class Solvent:
    """One solvent, with what is needed to compare its vapour with the explosive limit."""

    name: str
    peak_kg_per_h: Fraction
    g_per_mol: Fraction
    lel_percent: Fraction


def mean(values: Sequence[Fraction]) -> Fraction:
    return total(values) / len(values)


def load(vents: Iterable[Vent], location: Location) -> Fraction:
    """Concentration times flow, in ppmv m3/min."""
    return total(vent.ppmv * vent.flow_m3_per_min for vent in vents if vent.location == location)


def capture(inlet: Fraction, uncaptured: Fraction) -> Fraction:
    """Fc."""
    return inlet / (inlet + uncaptured)


def destruction(inlet: Fraction, outlet: Fraction) -> Fraction:
    """E."""
    return (inlet - outlet) / inlet


def vapour_m3_per_min(solvent: Solvent) -> Fraction:
    return solvent.peak_kg_per_h * G_PER_KG / 60 / solvent.g_per_mol / _MOL_PER_M3


def exhaust_m3_per_min(solvent: Solvent) -> Fraction:
    """The air that holds a solvent at a quarter of its lower explosive limit. For a mixture these add up."""
    return vapour_m3_per_min(solvent) / (SHARE_OF_LEL * solvent.lel_percent / 100)


def largest_openings_m2(exhaust: Fraction) -> Fraction:
    """Through which that exhaust, in m3/min, comes in at the least face velocity."""
    return exhaust * FEET_PER_MIN["m/min"] / FACE_VELOCITY_FT_PER_MIN


def hap_kg_per_h(vents: Iterable[Vent], location: Location) -> Fraction:
    return MASS_RATE_CONSTANT * total(
        vent.ppmv * vent.g_per_mol * vent.flow_m3_per_min for vent in vents if vent.location == location
    )


def controlled_kg_per_mg(
    content_kg_per_mg: Fraction, processed_mg: Fraction, inlet_kg: Fraction, outlet_kg: Fraction
) -> Fraction:
    return (content_kg_per_mg * processed_mg - inlet_kg + outlet_kg) / processed_mg
