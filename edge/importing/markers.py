"""What loggers write in place of a reading, and the words for on and off."""

import re

from edge.importing.labels import key
from edge.quality import BAD, MISSING, OVER_RANGE, UNDER_RANGE
from edge.units import quantity

# No process value is this large. Yokogawa writes 999999999, and SCPI instruments 9.9E+37.
HUGE = 99_999_999.0

_ON = "1 true t on run running yes y active operating started start ein wahr vrai"
_OFF = "0 false f off stop stopped no n inactive idle notrunning aus falsch faux"
STATES = dict.fromkeys(_ON.split(), 1.0) | dict.fromkeys(_OFF.split(), 0.0)

_OVER = re.compile(
    r"(?:plus|pos)?(?:over(?:range|flow|load|scale)?|ovr|ovf|ovl|ol|ofl|ovrng|inf|infinity)|hi|high|h{3,}"
)
_UNDER = re.compile(r"under(?:range|flow|scale)?|minusover|undr|udr|ufl|lo|low|l{3,}")

# "No data", by long custom. HOBO writes -888.88 for a failed sensor.
_NO_DATA = (-9999.0, -9999.9, -9999.99, -99999.9, -888.88)
# A register or a display at its end.
_PEGGED = (999_999.0, 9_999_999.0)
# Any of these could be a real flow or pressure, but none is a real temperature.
_PEGGED_TEMPERATURE = (9999.0, 9999.9, 9999.99, 99999.9, 32767.0, 3276.7, 6999.0, 7999.0)
_NO_TEMPERATURE = (-999.0, -999.9, -999.99, 65535.0, 6553.5, -6999.0, -7999.0)


def numeric_markers(unit: str) -> dict[float, str]:
    """The numbers that are not readings in a column of this unit."""
    # 99,999 Pa is an ordinary barometric pressure.
    pegged = _PEGGED if unit == "Pa" else (*_PEGGED, 99_999.0)
    markers = dict.fromkeys(pegged, OVER_RANGE) | {
        -value: UNDER_RANGE for value in (*pegged, 32768.0, 3276.8)
    }
    if quantity(unit) == "temperature":
        markers |= dict.fromkeys(_PEGGED_TEMPERATURE, OVER_RANGE) | dict.fromkeys(_NO_TEMPERATURE, BAD)
    if quantity(unit) == "concentration":
        markers |= dict.fromkeys((-999.0, -999.9, -999.99), BAD)
    return markers | dict.fromkeys(_NO_DATA, BAD)


def flag_of_text(text: str) -> str:
    """The flag for a cell that is not a number."""
    if not text:
        return MISSING
    word = key(text)
    # Graphtec fills the cell with seven signs. Other runs of dashes only mean that there is no value.
    if text == "-" * 7 or re.match(r"<=? *[-+\d.]", text) or _UNDER.fullmatch(word):
        return UNDER_RANGE
    if re.fullmatch(r"\+{3,}", text) or re.match(r">=? *[-+\d.]", text) or _OVER.fullmatch(word):
        return UNDER_RANGE if text.startswith(("-", "\u2212")) or text.endswith("-") else OVER_RANGE
    return BAD
