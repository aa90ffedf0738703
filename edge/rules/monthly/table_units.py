"""The units of a plant's tables, each with its exact size in its quantity's base unit."""

from collections.abc import Iterable
from decimal import Context, Decimal
from fractions import Fraction

from edge.records.monthly import Amount, Use

_POUND_G = Fraction("453.59237")
_GALLON_L = Fraction("3.785411784")  # the US gallon
_FOOT_M = Fraction("0.3048")

G_PER_KG = 1000
G_PER_MG = 10**6

LITRES = {"L": Fraction(1), "gal": _GALLON_L}
GRAMS = {"kg": Fraction(G_PER_KG), "lb": _POUND_G, "g": Fraction(1), "Mg": Fraction(G_PER_MG)}
G_PER_L = {
    "g/L": Fraction(1),
    "lb/gal": _POUND_G / _GALLON_L,
    "kg/L": Fraction(1000),
    "g/mL": Fraction(1000),
    "kg/m3": Fraction(1),
}
METRES = {"m": Fraction(1), "cm": Fraction(1, 100), "mm": Fraction(1, 1000), "in": _FOOT_M / 12}
KG_PER_MG = {"kg/Mg": Fraction(1), "ppmw": Fraction(1, 1000), "lb/ton": Fraction(1, 2)}
M3_PER_MIN = {"dscmm": Fraction(1), "dscfm": _FOOT_M**3, "dscm/h": Fraction(1, 60)}
FEET_PER_MIN = {"ft/min": Fraction(1), "m/min": 1 / _FOOT_M, "m/s": 60 / _FOOT_M}
PPMV = {"ppmv": Fraction(1)}
SQUARE_METRES = {"m2": Fraction(1), "ft2": _FOOT_M**2}

_SIZES = LITRES | GRAMS | G_PER_L | METRES | KG_PER_MG | M3_PER_MIN | FEET_PER_MIN | PPMV | SQUARE_METRES
_EVERY_DIGIT = Context(prec=200)


def base(amount: Amount) -> Fraction:
    return Fraction(amount.value) * _SIZES[amount.unit]


def decimal(number: Fraction) -> Decimal:
    """A number that was written in decimals, or a sum or product of such, without rounding."""
    return _EVERY_DIGIT.divide(number.numerator, number.denominator)


def total(numbers: Iterable[Fraction]) -> Fraction:
    return sum(numbers, Fraction(0))


def mass_g(use: Use) -> Fraction:
    """The facility's share of the material."""
    return base(use.amount) * (base(use.density) if use.density else 1) * Fraction(use.share)
