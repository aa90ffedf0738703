"""Columns of amounts, shares and names, in whichever units and spellings a table has them."""

import re
import unicodedata
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction

from edge.errors import suggest
from edge.importing.labels import key
from edge.importing.notes import quoted
from edge.importing.tables import Names, Table
from edge.records.monthly import Amount
from edge.rules.monthly.calculation_steps import shown
from edge.rules.monthly.table_units import decimal

MAX_NAME_LENGTH = 200

_SMALLEST, _LARGEST = Fraction(1, 10**30), 10**12
_SPELLINGS = {
    "L": "litre litres liter liters ltr",
    "gal": "gals gallon gallons usgal",
    "kg": "kgs kilogram kilograms",
    "lb": "lbs pound pounds",
    "g": "gram grams",
    "Mg": "t tonne tonnes megagram megagrams",
    "g/L": "g/litre g/liter",
    "lb/gal": "lbs/gal lb/gallon lbs/gallon",
    "g/mL": "g/cm3 g/cm³ g/cc",
    "kg/m3": "kg/m³",
    "kg/Mg": "kg/t g/kg",
    "ppmw": "ppm mg/kg",
    "ppmv": "ppm ppmvd",
    "m": "metres meters",
    "in": "inch inches",
    "dscmm": "dscm/min",
    "ft/min": "fpm",
    "m2": "m²",
    "ft2": "ft² sqft",
}
_A_SHARE_BY_WEIGHT = re.compile(r"(?:%|percent|pct|fraction|by|weight|wt|mass|w/w|0-1|kg/kg|lb/lb|[ .,])*")
_YES, _NO = ("yes", "y", "true", "1", "x"), ("no", "n", "false", "0")


@dataclass(frozen=True)
class Measure:
    """A quantity whose column is named with its unit, as `volume_l` or `Volume (gal)`."""

    stems: Mapping[str, Collection[str]]  # the units that go with each first word of a heading
    synonyms: Names  # other headings, by stem or by whole name
    unit_column: str | None = None  # may give the unit row by row
    signed: bool = False

    @property
    def names(self) -> Names:
        """An optional column that is not recognized would be ignored, so every spelling of a unit names it."""
        spelled = {
            _heading(stem, unit): [
                *dict.fromkeys(
                    heading
                    for spelling in (unit, *_SPELLINGS.get(unit, "").split())
                    for heading in (_heading(stem, spelling), f"{stem}_{spelling.lower()}")
                )
            ][1:]
            for stem, units in self.stems.items()
            for unit in units
        }
        return {
            name: (*self.synonyms.get(name, ()), *spelled.get(name, ())) for name in (*spelled, *self.stems)
        }

    @property
    def example(self) -> str:
        """A few headings that would do."""
        return " or ".join(list(self._named_units())[:2])

    def read(self, table: Table) -> list[Amount | None]:
        """Where a row gives it in several units, the first of ours stands."""
        amounts: list[Amount | None] = [None] * len(table)
        named = self._named_units()
        stated = table.texts(self.unit_column) if self.unit_column else [""] * len(table)
        for name in filter(table.__contains__, self.names):
            heading_unit = None if name in named else table.unit(name)
            for row, number in enumerate(numbers(table, name, signed=self.signed)):
                if number is None or amounts[row]:
                    continue
                unit = named.get(name) or _unit(
                    table, row, name, heading_unit or stated[row], self.stems[name]
                )
                if stated[row] and _spelled(stated[row], [unit]) is None:
                    raise table.error(
                        row, name, f"is in {unit}, but the row's unit is {quoted(stated[row])}. Correct one."
                    )
                amounts[row] = Amount(number, unit)
        return amounts

    def required(self, table: Table) -> list[Amount]:
        amounts = self.read(table)
        for row, amount in enumerate(amounts):
            if amount is None:
                raise self.missing(table, row)
        return list(filter(None, amounts))

    def missing(self, table: Table, row: int) -> Exception:
        for name in filter(table.__contains__, self.names):
            return table.error(row, name, "is empty. Enter the amount.")
        return table.error(row, next(iter(self.stems)), f"has no column. Add one, such as {self.example}.")

    def _named_units(self) -> dict[str, str]:
        return {_heading(stem, unit): unit for stem, units in self.stems.items() for unit in units}


def _heading(stem: str, unit: str) -> str:
    return f"{stem}_{unit.replace('/', '_per_').lower()}"


def _spelled(text: str, units: Iterable[str]) -> str | None:
    plain = re.sub(r"[\s.^]", "", text.casefold().replace(" per ", "/"))
    found = (unit for unit in units if plain in (unit.casefold(), *_SPELLINGS.get(unit, "").split()))
    # A milligram is not a megagram.
    return None if text.strip() == "mg" else next(found, None)


def _unit(table: Table, row: int, name: str, text: str, units: Collection[str]) -> str:
    if unit := _spelled(text, units):
        return unit
    problem = f"is in {quoted(text)}, which is not known here" if text else "has no unit"
    raise table.error(
        row, name, f"{problem}. Put one of these in its heading, in brackets: {', '.join(units)}."
    )


def _checked(
    table: Table, row: int, name: str, number: Fraction | None, signed: bool = False
) -> Decimal | None:
    if number is None:
        return None
    if number and not _SMALLEST < abs(number) < _LARGEST:
        raise table.error(row, name, "holds a number that is too large or too small to be real. Correct it.")
    if number < 0 and not signed:
        raise table.error(
            row, name, f"is negative ({shown(number)}). Correct the row that it was meant to adjust."
        )
    return decimal(number)


def numbers(table: Table, name: str, *, signed: bool = False) -> list[Decimal | None]:
    return [_checked(table, row, name, number, signed) for row, number in enumerate(table.numbers(name))]


def shares(table: Table, name: str) -> list[Decimal | None]:
    """From 0 to 1, whether written as fractions or as percentages."""
    unit = table.unit(name) if name in table else None
    if unit and len(table) and not _A_SHARE_BY_WEIGHT.fullmatch(unit.casefold()):
        raise table.error(0, name, f"is in {quoted(unit)}. Give a fraction or a percentage, by weight.")
    found = [_checked(table, row, name, number) for row, number in enumerate(table.fractions(name))]
    for row, share in enumerate(found):
        if share and share > 1:
            raise table.error(
                row,
                name,
                f"comes to {shown(share)}, but a fraction is at most 1. "
                "For a percentage, put % in the cell or in the heading.",
            )
    return found


def _plain(text: str) -> str:
    """A spreadsheet may write batch 12 as 12.0."""
    return re.sub(r"^(\d+)\.0$", r"\1", unicodedata.normalize("NFKC", text))


def unified(texts: Iterable[str]) -> list[str]:
    """Names that differ only in letter case or punctuation, all as the first of them is spelled."""
    first: dict[str, str] = {}
    return [first.setdefault(key(text) or text, text) for text in texts]


def labels(table: Table, name: str, *, required: bool = False) -> list[str]:
    texts = [_plain(text) for text in table.texts(name)]
    for row, text in enumerate(texts):
        if required and not text:
            raise table.error(row, name, "is empty. Fill it in on every row.")
        if len(text) > MAX_NAME_LENGTH:
            raise table.error(row, name, f"is over {MAX_NAME_LENGTH} characters long. Shorten it.")
    return texts


def choices(
    table: Table, name: str, known: Collection[str], what: str, *, required: bool = False
) -> list[str]:
    """Known names as they are configured, whatever their letter case. An empty cell stays empty."""
    folded: dict[str, list[str]] = {}
    for each in known:
        folded.setdefault(_plain(each).casefold(), []).append(each)
    chosen = []
    for row, text in enumerate(labels(table, name, required=required)):
        matches = [text] if not text or text in known else folded.get(text.casefold(), [])
        if len(matches) != 1:
            raise table.error(row, name, f"holds an unknown {what}, {quoted(text)}. {suggest(text, known)}")
        chosen += matches
    return chosen


def flags(table: Table, name: str) -> list[bool | None]:
    words = choices(table, name, _YES + _NO, "answer")
    return [word in _YES if word else None for word in words]
