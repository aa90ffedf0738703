"""A quantity in the configuration is a bare number in its channel's unit, or text with its own: "1500 degF"."""

import re
from collections.abc import Iterable
from dataclasses import replace
from fractions import Fraction

from edge import units
from edge.config.toml_table import Table
from edge.errors import suggest

_WITH_UNIT = re.compile(r"\s*([-+]?(?:\d{1,12}(?:\.\d{0,12})?|\.\d{1,12}))\s*([^\d\s.,+-].{0,19}?)\s*")
_SYMBOLS = {unit.symbol: name for name, unit in units.UNITS.items()}


def in_unit(table: Table, unit: str, *keys: str, differences: Iterable[str] = ()) -> Table:
    """The table with these keys as bare numbers. A difference ignores where its scale starts."""
    values = dict(table.values)
    for key, difference in (dict.fromkeys(keys, False) | dict.fromkeys(differences, True)).items():

        def bare(value: object, key: str = key, difference: bool = difference) -> object:
            exact = exact_in(table, key, value, unit, difference=difference)
            return value if exact is None else float(exact)

        if key in values:
            values[key] = list(map(bare, values[key])) if isinstance(values[key], list) else bare(values[key])
    return replace(table, values=values)


def exact_in(table: Table, key: str, value: object, unit: str, *, difference: bool) -> Fraction | None:
    """None unless the value is a number with a unit."""
    if not (isinstance(value, str) and (found := _WITH_UNIT.fullmatch(value))):
        return None
    given = found[2] if found[2] == unit else _SYMBOLS.get(found[2], found[2])
    if not units.convertible(given, unit):
        choices = [name for name in units.UNITS if units.convertible(name, unit)] or [unit]
        raise table.error(key, f"cannot be given in {given!r}. {suggest(given, choices)}")
    return units.convert(Fraction(found[1]), given, unit, difference=difference)
