"""How far a reading may be from its reference. Everything is exact, and in the channel's unit."""

from dataclasses import dataclass
from fractions import Fraction

TEMPERATURE_PERCENT, TEMPERATURE_DEGC = Fraction(1), Fraction("0.5")  # 40 CFR 60.544(a)
PRESSURE_INH2O = Fraction("0.1")  # local rule 260.544
REGENERATION_FLOW_PERCENT = Fraction(10)  # 40 CFR 63.5995
SECOND_SENSOR_DEGC = Fraction("16.7")  # 40 CFR 63.5995
ENCLOSURE_PERCENT = Fraction(10)  # 40 CFR 63 subpart XXXX, against Method 2

# No rule sets these. Drift of a sound probe stays well inside them; a thermocouple of the wrong type does not.
LARGEST_CORRECTION_PERCENT, LARGEST_CORRECTION_DEGC = Fraction(5), Fraction(10)


@dataclass(frozen=True)
class Tolerance:
    """The greater of a fixed amount and a percentage of the reference, which is counted from `zero`."""

    absolute: Fraction = Fraction(0)
    percent: Fraction = Fraction(0)
    zero: Fraction = Fraction(0)  # 32 on a °F channel, since the percentage is of the temperature in °C

    def at(self, reference: Fraction) -> Fraction:
        return max(self.absolute, abs(reference - self.zero) * self.percent / 100)

    def is_looser_than(self, other: "Tolerance") -> bool:
        """At some reference, while being stricter at none."""
        return self != other and self.absolute >= other.absolute and self.percent >= other.percent


@dataclass(frozen=True)
class Limit:
    """A reading must meet every tolerance, so a site's plan can tighten a rule but never loosen it."""

    tolerances: tuple[Tolerance, ...]
    words: str

    def allowance(self, reference: Fraction) -> Fraction:
        return min(tolerance.at(reference) for tolerance in self.tolerances)

    def admits(self, reference: Fraction, reading: Fraction) -> bool:
        return abs(reading - reference) <= self.allowance(reference)
