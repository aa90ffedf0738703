"""Column headings and tag names: how they are compared, and the units written in them."""

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache
from string import ascii_lowercase
from typing import NamedTuple

from edge.units import STATE, UNITS, quantity

_SPELLINGS = {
    "degC": "c °c c° oc degreec degreesc celsius degcelsius degreescelsius °celsius centigrade gradc",
    "degF": "f °f f° of degreef degreesf fahrenheit degfahrenheit degreesfahrenheit °fahrenheit",
    "K": "°k degk kelvin",
    "mbar": "hpa millibar",
    "bar": "barg",
    "psi": "psig psid",
    "inH2O": 'inwc inwg iwc iwg "wc "wg "h2o inh20 inchh2o inchesh2o inchwc incheswc inchesofwater inofwater',
    "mmH2O": "mmwc mmwg mmws mmaq",
    "mmHg": "torr",
    "ppmv": "ppmvd",
    "ppb": "ppbv",
    "fpm": "ft/min feet/min",
    "kg/h": "kg/hr",
    "lb/h": "lb/hr lbs/hr lbs/h pph",
    "lb/min": "lbs/min",
    "m3/h": "m3/hr",
    "L/min": "lpm",
    "cfm": "ft3/min acfm",
    "gpm": "gal/min",
}
# Known to be units, so that a column in one is refused rather than taken as the channel's unit.
_UNCONVERTED = (
    "% %rh %lel %vol vol% v volts mv ma amps ohm ohms hz rpm kw counts °r degr mpa inhg cmh2o atm psia "
    "kg/cm2 mg/m3 mg/nm3 g/m3 ft/s fps km/h mph scfm scfh nm3/h m3/s l/s l/h kg/s t/h gph"
)
_UNITS = (
    {spelling: spelling for spelling in _UNCONVERTED.split()}
    | {unit.casefold(): unit for unit in UNITS if unit != STATE}
    | {spelling: unit for unit, spellings in _SPELLINGS.items() for spelling in spellings.split()}
)
# As the last word of a name, these are as likely a zone, a side, a phase or a thermocouple type.
_DOUBTFUL = frozenset({*ascii_lowercase, "oc", "of"})
# What a temperature may truly be logged as. In `Temp_PA` or `Temp_LB`, the letters name a place.
_SIGNALS = frozenset({"mv", "ma", "volts", "amps", "ohm", "ohms", "counts", "%", "°r", "degr"})
# A degree sign after a wrong decoding, or a look-alike typed for it.
_DEGREE = re.compile("Â?[°º˚]|[\ufffd?*øΓ¡]+(?=[CF]\\b)")
_MAX_LABEL_CHARS = 400
_BRACKETED = re.compile(r"[(\[{<]([^()\[\]{}<>]*)[)\]}>]")
# `°C x10` is not °C.
_MULTIPLIER = re.compile(r"(?:\bx|[\u00d7*/]) ?10+\b", re.IGNORECASE)
# HOBOware writes `Temp (°C) LGR S/N: 1234` or `Temp (°C) c:1`.
_SERIAL_AFTER_UNIT = re.compile(r"(?<=\)) +(?:LGR |S/N|c:|#)[^()\[\]]*$")


class Label(NamedTuple):
    """A heading taken apart: `firebox (°F)` has the name `firebox`, the unit `degF` and the remark `°F`."""

    name: str
    unit: str | None
    remark: str | None
    doubtful: bool = False


def _plain(text: str) -> str:
    return unicodedata.normalize("NFKC", _DEGREE.sub("°", text[:_MAX_LABEL_CHARS])).strip()


@lru_cache(maxsize=4096)
def key(text: str) -> str:
    """A name without its letter case, spacing and punctuation. `TT-1.01` still differs from `TT-10.1`."""
    words = re.findall(r"[^\W_]+", _plain(text).casefold())
    return re.sub(r"(?<!\d) | (?!\d)", "", " ".join(words))


@lru_cache(maxsize=1024)
def unit_named(text: str) -> str | None:
    """The unit that this text spells, in any of its usual forms."""
    return _UNITS.get(re.sub(r"[\s._^()\[\]]", "", _plain(text).casefold()))


def units_mentioned(text: str) -> set[str]:
    """The units that stand out in a line of prose."""
    words = re.findall(r"(?:deg(?:rees?)?\.? ?|° ?)?[^\s,;:=()\[\]]+", _plain(text), re.IGNORECASE)
    sure = (word for word in words if word.casefold() not in _DOUBTFUL or "unit" in text.casefold())
    return {unit for word in sure if word.casefold() != "of" and (unit := unit_named(word))}


def split_label(text: str) -> Label:
    text = _SERIAL_AFTER_UNIT.sub("", _plain(text))
    remarks = [remark.strip() for remark in _BRACKETED.findall(text)]
    name, *fields = (part.strip() for part in re.split("[,;]", _BRACKETED.sub(" ", text)))
    found = [
        (part.strip(), unit)
        for remark in remarks + fields
        for part in remark.split(",")
        if (unit := unit_named(part))
    ]
    name, last_words = _split_last_words(name)
    if last_words and (not found or last_words.casefold() not in _DOUBTFUL):
        found.append((last_words, unit_named(last_words) or ""))
    elif last_words:
        name = f"{name} {last_words}"
    if not found:
        prose = " ".join(remarks + fields)
        inside = set() if _MULTIPLIER.search(prose) else units_mentioned(prose)
        remark = next(filter(None, remarks + fields), None)
        return Label(name, inside.pop() if len(inside) == 1 else None, remark)
    # Beside another unit, K is the type of thermocouple.
    remark, unit = min(found, key=lambda pair: pair[1] == "K")
    if remark != last_words:
        return Label(name, unit, remark)
    if "temp" in key(name) and unit not in ("K", "v", *_SIGNALS):
        return Label(name, unit, remark, quantity(unit) != "temperature")
    return Label(name, unit, remark, remark.casefold() in _DOUBTFUL)


def among(label: Label, names: Sequence[str]) -> Label:
    """Beside `Temp_L` and `Temp_R`, the C of `Temp_C` may be the centre."""
    sibling = re.compile(re.escape(key(label.name)) + "[abdeg-z]")
    lettered = len(label.remark or "") == 1 and key(label.name + (label.remark or "")) in map(key, names)
    bare = lettered and not any(f"({label.remark})" in name or f"[{label.remark}]" in name for name in names)
    return (
        label._replace(doubtful=True)
        if bare and any(sibling.fullmatch(key(name)) for name in names)
        else label
    )


def _split_last_words(name: str) -> tuple[str, str]:
    """Take a unit off the end of a name: `firebox deg F`, `firebox_degF`, `firebox/°F` or `TempF`."""
    for gap in re.finditer(r"[\s_/:.-]+(?:in\s+(?=[°d]))?|(?<=.)(?=[°%])|(?<=[a-z])(?=Deg|[CF]$)", name):
        before, after = name[: gap.start()], name[gap.end() :]
        if before and unit_named(after):
            return before.strip(), after
    return name, ""


def matching(wanted: str, names: Sequence[str]) -> list[int]:
    """The positions of the best matches: exact, in any letter case, loose, or without a unit."""
    for spelling in (str.strip, lambda name: name.strip().casefold(), key):
        target = spelling(wanted)
        if target and (found := [index for index, name in enumerate(names) if spelling(name) == target]):
            return found
    return [index for index, name in enumerate(names) if _matches_without_remarks(wanted, name, names)]


def _matches_without_remarks(wanted: str, name: str, names: Sequence[str]) -> bool:
    """`Temp` and `Temp, °C` both ask for `Temp, °C (serial 1234)`. `zone` is not `zone C` of three."""
    label = split_label(name)
    if not key(label.name) or key(wanted) not in (key(label.name), key(f"{label.name} {label.remark or ''}")):
        return False
    sibling = re.compile(re.escape(key(label.name)) + "[a-z]")
    return not label.doubtful or sum(bool(sibling.fullmatch(key(other))) for other in names) == 1
