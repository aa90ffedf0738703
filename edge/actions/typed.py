"""Numbers as technicians type them: `0,5`, `1292 F`, `12 mA`."""

import re
from decimal import Decimal
from fractions import Fraction

from edge import units
from edge.actions.installed_channel import InstalledChannel
from edge.errors import InputError
from edge.quality import LARGEST_VALUE

LOOP_UNITS = ("mA", "V")

_NUMBER = re.compile(r"[+-]?(\d{1,20}(\.\d{0,30})?|\.\d{1,30})([eE][+-]?\d)?", re.ASCII)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?", re.ASCII)
_WITH_UNIT = re.compile(r"(.*?[\d.])\s*([^\d\s.,+-].{0,19})?", re.DOTALL)
_SPELLINGS = {
    **{name.casefold(): name for name in (*units.UNITS, *LOOP_UNITS)},
    **{unit.symbol.casefold(): name for name, unit in units.UNITS.items() if unit.symbol},
    **dict.fromkeys(("c", "celsius"), "degC"),
    **dict.fromkeys(("f", "fahrenheit"), "degF"),
    **dict.fromkeys(("inwc", "in.w.c.", '"wc', "inchesofwater"), "inH2O"),
}


def number(text: str) -> Decimal:
    """Exactly as typed, with a point or a comma."""
    plain = text.strip().replace("\N{MINUS SIGN}", "-")
    if _GROUPED.fullmatch(plain):
        if plain.count(",") == 1 and "." not in plain:
            whole, parted = plain.replace(",", ""), plain.replace(",", ".")
            raise InputError(f"{plain} could mean {whole} or {parted}. Write it as one of those.")
        plain = plain.replace(",", "")
    plain = plain.replace(",", ".")
    if not _NUMBER.fullmatch(plain) or abs(Decimal(plain)) >= LARGEST_VALUE:
        raise InputError(f"{text[:40]!r} is not a usable number. Write one like 815.5.")
    return Decimal(plain)


def with_unit(text: str) -> tuple[Decimal, str]:
    """The unit is empty if none was typed, and as typed if it is none that cpms knows."""
    plain = text.strip()[:100].replace("\N{MASCULINE ORDINAL INDICATOR}", "°")
    if _NUMBER.fullmatch(plain) or not (found := _WITH_UNIT.fullmatch(plain)):
        return number(plain), ""
    unit = found[2] or ""
    return number(found[1]), _SPELLINGS.get(unit.casefold().replace(" ", ""), unit)


def size(text: str) -> tuple[Decimal, str]:
    """An uncertainty or a band, which may begin with ±."""
    value, unit = with_unit(text.strip().removeprefix("±").removeprefix("+/-"))
    if value <= 0:
        raise InputError("It must be above zero.")
    return value, unit


def level(tested: InstalledChannel, text: str) -> Decimal:
    """A reference value or a reading, in the channel's unit."""
    return in_channel_unit(tested, *with_unit(text))


def difference(tested: InstalledChannel, text: str) -> Decimal:
    return in_channel_unit(tested, *size(text), is_difference=True)


def in_channel_unit(
    tested: InstalledChannel, value: Decimal, unit: str, *, is_difference: bool = False
) -> Decimal:
    """A converted value keeps two more decimals than the channel does, and a difference four."""
    channel, loop = tested.channel, tested.loop
    if unit.casefold() in ("", channel.unit.casefold()):
        return value
    if units.convertible(unit, channel.unit):
        exact = units.convert(Fraction(value), unit, channel.unit, difference=is_difference)
    elif loop and channel.range and (unit == loop.unit or (unit == "%" and not is_difference)):
        (first, last), (low, high) = (0, 100) if unit == "%" else loop.ends, map(units.exact, channel.range)
        slope = (high - low) / (last - first)
        exact = Fraction(value) * slope if is_difference else low + (Fraction(value) - first) * slope
    else:
        known = [units.symbol(each) for each in units.UNITS if units.convertible(each, channel.unit)]
        choices = ", ".join([*(known or [channel.unit]), *([loop.unit] if loop else [])])
        raise InputError(f"{tested.name} cannot be given in {unit!r}. Use one of: {choices}.")
    places = channel.decimals + (4 if is_difference else 2)
    return Decimal(f"{Decimal(round(exact * 10**places)).scaleb(-places).normalize():f}")
