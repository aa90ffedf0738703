"""Units of measure, with exact conversions between those of one quantity."""

from dataclasses import dataclass
from fractions import Fraction

STATE = "state"


@dataclass(frozen=True)
class Unit:
    """A value in this unit is `(value - zero) * size` in its quantity's base unit."""

    quantity: str
    symbol: str
    size: Fraction = Fraction(1)
    zero: Fraction = Fraction(0)


_POUND = Fraction("0.45359237")
_CUBIC_FOOT = Fraction("0.3048") ** 3
_GALLON = Fraction("0.003785411784")

UNITS = {
    "degC": Unit("temperature", "°C"),
    "degF": Unit("temperature", "°F", Fraction(5, 9), Fraction(32)),
    "K": Unit("temperature", "K", zero=Fraction("273.15")),
    "Pa": Unit("pressure", "Pa"),
    "kPa": Unit("pressure", "kPa", Fraction(1000)),
    "mbar": Unit("pressure", "mbar", Fraction(100)),
    "bar": Unit("pressure", "bar", Fraction(100_000)),
    # The conventional inch and millimetre of water: 1000 kg/m3 under standard gravity.
    "inH2O": Unit("pressure", "inH2O", Fraction("249.08891")),
    "mmH2O": Unit("pressure", "mmH2O", Fraction("9.80665")),
    "mmHg": Unit("pressure", "mmHg", Fraction("133.322387415")),
    "psi": Unit("pressure", "psi", _POUND * Fraction("9.80665") / Fraction("0.0254") ** 2),
    "ppm": Unit("concentration", "ppm"),
    "ppmv": Unit("concentration", "ppmv"),
    "ppb": Unit("concentration", "ppb", Fraction(1, 1000)),
    "m/s": Unit("velocity", "m/s"),
    "fpm": Unit("velocity", "ft/min", Fraction("0.3048") / 60),
    "kg/h": Unit("mass flow", "kg/h"),
    "kg/min": Unit("mass flow", "kg/min", Fraction(60)),
    "lb/h": Unit("mass flow", "lb/h", _POUND),
    "lb/min": Unit("mass flow", "lb/min", _POUND * 60),
    "m3/h": Unit("volume flow", "m3/h"),
    "m3/min": Unit("volume flow", "m3/min", Fraction(60)),
    "L/min": Unit("volume flow", "L/min", Fraction(60, 1000)),
    "cfm": Unit("volume flow", "cfm", _CUBIC_FOOT * 60),
    "gpm": Unit("volume flow", "gal/min", _GALLON * 60),
    "kg": Unit("mass", "kg"),
    "lb": Unit("mass", "lb", _POUND),
    "m3": Unit("volume", "m3"),
    "L": Unit("volume", "L", Fraction(1, 1000)),
    "ft3": Unit("volume", "ft3", _CUBIC_FOOT),
    "gal": Unit("volume", "gal", _GALLON),
    STATE: Unit("state", ""),
}

# For each rate of flow: the unit of its total, and the seconds in its unit of time.
TOTALS = {
    "kg/h": ("kg", 3600),
    "kg/min": ("kg", 60),
    "lb/h": ("lb", 3600),
    "lb/min": ("lb", 60),
    "m3/h": ("m3", 3600),
    "m3/min": ("m3", 60),
    "L/min": ("L", 60),
    "cfm": ("ft3", 60),
    "gpm": ("gal", 60),
    "scfm": ("scf", 60),
}


def exact(value: float) -> Fraction:
    """The decimal that was written or stored, rather than the binary float nearest to it."""
    return Fraction(repr(value))


def quantity(unit: str) -> str | None:
    """What a unit measures, or None for a site's own unit, which is only a label."""
    return UNITS[unit].quantity if unit in UNITS else None


def symbol(unit: str) -> str:
    return UNITS[unit].symbol if unit in UNITS else unit


def convertible(source: str, target: str) -> bool:
    return source == target or (source in UNITS and quantity(source) == quantity(target))


def convert(value: Fraction, source: str, target: str, *, difference: bool = False) -> Fraction:
    """Convert exactly. A difference, such as a temperature rise, ignores where the scales start."""
    if source == target:
        return value
    if not convertible(source, target):
        raise ValueError(f"{source} cannot be converted to {target}")
    old, new = UNITS[source], UNITS[target]
    if difference:
        return value * old.size / new.size
    return (value - old.zero) * old.size / new.size + new.zero
