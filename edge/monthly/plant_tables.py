"""The usage, production, recovery, HAP and sample tables that a plant keeps."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import Any, Generic, TypeVar

from msgspec.structs import replace

from edge.config.facilities import NO_CONTROL, Plant, is_alternate
from edge.errors import InputError
from edge.importing.conventions import Conventions
from edge.importing.dates import month_start
from edge.importing.notes import Notes, quoted
from edge.importing.tables import Names, Table, open_table
from edge.monthly.columns import Measure, choices, flags, labels, numbers, shares
from edge.records.monthly import Amount, Facility, HapContent, Output, Sample, Use
from edge.rules.monthly import operations as ops
from edge.rules.monthly import table_units
from edge.rules.monthly.calculation_steps import written
from edge.rules.monthly.months import Month
from edge.rules.monthly.operations import OPERATIONS

T = TypeVar("T")

# Wide enough for any liquid, and narrow enough to catch kg/L or lb/gal in a column of g/L, or the reverse.
_DENSITIES_G_PER_L = (20, 25_000)

_WEIGHTS: Names = {"mass": ("weight",), "mass_kg": ("weight_kg",), "mass_lb": ("weight_lb", "weight_lbs")}
_AMOUNT = Measure(
    {
        "volume": table_units.LITRES,
        "mass": table_units.GRAMS,
        "amount": table_units.LITRES | table_units.GRAMS,
    },
    {"volume_l": ("litres", "liters"), "volume_gal": ("gallons",), "amount": ("quantity",), **_WEIGHTS},
    unit_column="unit",
)
MASS = Measure({"mass": table_units.GRAMS}, _WEIGHTS)
CONTENT = Measure({"content": table_units.KG_PER_MG}, {"content": ("residual",)})
_DENSITY = Measure({"density": table_units.G_PER_L}, {})
_BEAD = Measure({"bead_diameter": table_units.METRES}, {})
_SECTION = Measure({"cross_section": table_units.METRES}, {})

_DATED: Names = {"date": ("day", "month"), "facility": ()}
_LIQUID: Names = {**_AMOUNT.names, **_DENSITY.names, "unit": ("units",)}
_VOC = (
    *(f"voc_{by}{share}" for by in ("", "weight_", "wt_") for share in ("percent", "pct", "fraction")),
    *("voc_wt", "voc_content", "voc"),
)
_SHORT_OPERATIONS = {"inside": ops.INSIDE, "outside": ops.OUTSIDE}


@dataclass(frozen=True)
class Row(Generic[T]):
    """What a row says, the facility and day that it goes to, and where it stands in its file."""

    facility: str
    day: date
    value: T
    where: str


@dataclass
class Tables:
    """The rows of all the tables that were given."""

    usage: list[Row[Use]] = field(default_factory=list)
    production: list[Row[Output]] = field(default_factory=list)
    recovered: list[Row[Use]] = field(default_factory=list)
    samples: list[Row[Sample]] = field(default_factory=list)
    haps: dict[str, list[HapContent]] = field(default_factory=dict)  # by the material's folded name

    @property
    def dated(self) -> list[Row[Any]]:
        return [*self.usage, *self.production, *self.recovered, *self.samples]


class Reader:
    """Each method reads one whole file, or raises an error that names its row."""

    def __init__(self, plant: Plant, conventions: Conventions) -> None:
        self._plant, self._conventions = plant, conventions
        self.notes: list[str] = []

    def usage(self, path: Path) -> Iterator[Row[Use]]:
        optional = {"voc_fraction": _VOC, "share": ("share_percent",), "operation": (), "control": ()}
        optional |= {"dilutes": ("thins",)}
        table = self._open(path, {**_DATED, "material": ("product",)}, {**_LIQUID, **optional})
        plant = self._plant
        names = choices(table, "facility", [*plant.facilities, *plant.supplies], "facility", required=True)
        controls = choices(table, "control", [*plant.controls, NO_CONTROL], "control")
        vocs, parts, operations = shares(table, "voc_fraction"), shares(table, "share"), _operations(table)
        thinned = labels(table, "dilutes")
        if not all(name in plant.facilities and plant.facilities[name].low_voc_exemption for name in names):
            self.notes += _doubt_of_percent(table, vocs)
        for row, (day, use) in enumerate(_liquids(table, labels(table, "material", required=True))):
            part = Decimal(1) if (given := parts[row]) is None else given
            for name, share in plant.supplies.get(names[row], {names[row]: Decimal(1)}).items():
                facility = plant.facilities[name]
                own = replace(
                    use,
                    voc_fraction=vocs[row],
                    share=share * part,
                    operation=_operation(table, row, facility, operations[row]),
                    control=None if controls[row] == NO_CONTROL else controls[row] or facility.control,
                    dilutes=thinned[row] or None,
                )
                _check_use(table, row, facility, own)
                yield self._row(table, row, name, day, own, dated=own.day is not None)

    def recovered(self, path: Path) -> Iterator[Row[Use]]:
        table = self._open(path, _DATED, _LIQUID)
        names = self._facilities(table)
        for row, (day, use) in enumerate(_liquids(table, ["solvent"] * len(table))):
            if not self._plant.facilities[names[row]].recovery:
                raise table.error(
                    row, "facility", "recovers no solvent. Give it recovery = true, or correct the row."
                )
            yield self._row(table, row, names[row], day, use, dated=use.day is not None)

    def production(self, path: Path) -> Iterator[Row[Output]]:
        optional = {"count": ("tires", "beads", "pieces"), "operation": (), "grade": (), "batch": ()}
        table = self._open(path, _DATED, {**optional, **MASS.names, **_BEAD.names, **_SECTION.names})
        names, operations = self._facilities(table), _operations(table)
        counts, masses = numbers(table, "count"), MASS.read(table)
        beads, sections = _BEAD.read(table), _SECTION.read(table)
        grades, batches = labels(table, "grade"), labels(table, "batch")
        first_rows: dict[tuple[str, date, Output], int] = {}
        repeats = Notes()
        for row, (day, dated) in enumerate(_days(table)):
            facility = self._plant.facilities[names[row]]
            output = Output(day=day if dated else None)
            if (subpart := OPERATIONS[facility.operation].subpart) == "BBB":
                if (count := counts[row]) is None or count % 1:
                    raise table.error(row, "count", "must be a whole number. Enter the pieces produced.")
                operation = _operation(table, row, facility, operations[row])
                sizes = {"bead_diameter": beads[row], "cross_section": sections[row]}
                output = replace(output, count=int(count), operation=operation, **sizes)
            elif masses[row] is None:
                raise MASS.missing(table, row)
            elif subpart == "U" and not dated:
                raise table.error(
                    row, "date", "is a month, but samples are owed by day or batch. Give the day."
                )
            else:
                grade = _grade(table, row, facility, grades[row])
                output = replace(output, mass=masses[row], grade=grade, batch=batches[row])
            # Production entered twice would halve a rate.
            if first_rows.setdefault((names[row], day, output), row) != row:
                repeats.count(
                    "Warning: production rows that repeat another, and count again", table.where(row)
                )
            yield self._row(table, row, names[row], day, output, dated=dated)
        self.notes += repeats

    def samples(self, path: Path) -> Iterator[Row[Sample]]:
        table = self._open(path, _DATED, {**CONTENT.names, **MASS.names, "grade": (), "batch": (), "ssm": ()})
        names, contents, masses = self._facilities(table), CONTENT.required(table), MASS.read(table)
        grades, batches, ssm = labels(table, "grade"), labels(table, "batch"), flags(table, "ssm")
        for row, day in enumerate(table.dates("date")):
            facility = self._plant.facilities[names[row]]
            if OPERATIONS[facility.operation].subpart != "U":
                raise table.error(
                    row, "facility", "makes no elastomer, so it has no samples. Correct the row."
                )
            if (mass := masses[row]) and not mass.value:
                raise InputError(
                    f"{table.where(row)}: the sample represents no weight. Enter it, or leave it empty."
                )
            grade = _grade(table, row, facility, grades[row], required=not batches[row])
            sample = Sample(
                day=day, content=contents[row], mass=mass, grade=grade, batch=batches[row], ssm=bool(ssm[row])
            )
            yield self._row(table, row, names[row], day, sample, dated=True)

    def _open(self, path: Path, required: Names, optional: Names) -> Table:
        table = open_table(path, required, optional, self._conventions)
        self.notes += table.notes
        return table

    def _facilities(self, table: Table) -> list[str]:
        return choices(table, "facility", self._plant.facilities, "facility", required=True)

    def _row(self, table: Table, row: int, name: str, day: date, value: T, *, dated: bool) -> Row[T]:
        if starts := self._plant.schedule_of(self._plant.facilities[name]).year_starts:
            if not dated:
                raise table.error(row, "date", "is a calendar month, but months here are 4-4-5. Give a day.")
            if day < starts[0]:
                raise table.error(row, "date", f"is before {starts[0]}. Add its year to monthly.year_starts.")
        return Row(name, day, value, table.where(row))


def by_month(rows: list[Row[T]], plant: Plant, facility: Facility) -> dict[Month, list[Row[T]]]:
    """A facility's rows, with those of the facilities that it includes."""
    months: dict[Month, list[Row[T]]] = {}
    schedule, names = plant.schedule_of(facility), {facility.name, *facility.includes}
    for row in rows:
        if row.facility in names:
            months.setdefault(schedule.month_of(row.day), []).append(row)
    return months


def _days(table: Table) -> list[tuple[date, bool]]:
    """Each row's date, and whether it names a day rather than a month."""
    monthly = table.heading("date").casefold().startswith("month")
    days = table.dates("date", months=True)
    # A workbook keeps "March 2026" as the first of March.
    return [
        (day, not (month_start(text) or (monthly and day.day == 1)))
        for day, text in zip(days, table.texts("date"), strict=True)
    ]


def _liquids(table: Table, materials: list[str]) -> Iterator[tuple[date, Use]]:
    amounts, densities = _AMOUNT.required(table), _DENSITY.read(table)
    for row, (day, dated) in enumerate(_days(table)):
        amount, density = amounts[row], None
        if not amount.value:
            amount = Amount(amount.value, "kg")
        elif amount.unit in table_units.LITRES:
            if (density := densities[row]) is None:
                raise _DENSITY.missing(table, row)
            if not _DENSITIES_G_PER_L[0] <= table_units.base(density) <= _DENSITIES_G_PER_L[1]:
                raise InputError(
                    f"{table.where(row)}: no liquid has a density of {written(density)}. "
                    "Check the number, and the unit in its heading."
                )
        yield day, Use(day=day if dated else None, material=materials[row], amount=amount, density=density)


def _doubt_of_percent(table: Table, vocs: list[Decimal | None]) -> list[str]:
    """Fractions under a heading in percent would show a hundredth of the VOC."""
    cells = [cell for cell, voc in zip(table.texts("voc_fraction"), vocs, strict=True) if voc]
    if not cells or max(filter(None, vocs)) > Decimal("0.01") or any(cell.endswith("%") for cell in cells):
        return []
    if table.fractions("voc_fraction") != table.fractions("voc_fraction", percent=True):
        return []
    return [
        f"Warning: {table.name}: {quoted(table.heading('voc_fraction'))} is in percent, so {cells[0]} was read as "
        f"{cells[0]} %, and no material has over 1 % VOC. If these are fractions, head the column voc_fraction."
    ]


def _operations(table: Table) -> list[str]:
    names = choices(table, "operation", [*OPERATIONS, *_SHORT_OPERATIONS], "operation")
    return [_SHORT_OPERATIONS.get(name, name) for name in names]


def _operation(table: Table, row: int, facility: Facility, stated: str) -> str | None:
    allowed = ops.interchangeable(facility.operation)
    if stated and stated not in allowed:
        raise table.error(
            row, "operation", f"cannot be {stated} at {facility.name}. Use {' or '.join(allowed)}."
        )
    return None if stated in ("", ops.SPRAY) else stated


def _check_use(table: Table, row: int, facility: Facility, use: Use) -> None:
    subpart = OPERATIONS[facility.operation].subpart
    if subpart == "U":
        raise table.error(row, "facility", "is judged on samples, not on usage. Correct the row.")
    if subpart != "BBB" or not use.amount.value:
        return
    if use.voc_fraction is None:
        raise table.error(row, "voc_fraction", "has no value. Enter the VOC content by weight, or 0.")
    if use.control and is_alternate(facility):
        raise table.error(row, "control", "must be empty: the 25 g standard allows no control.")


def _grade(table: Table, row: int, facility: Facility, text: str, *, required: bool = True) -> str:
    known = list(facility.grades_kg_per_mg or ())
    if not known or not (text or required):
        return text
    for grade in [text] if text in known else known:
        if grade.casefold() == text.casefold() or (not text and len(known) == 1):
            return grade
    raise table.error(
        row, "grade", f"must be one of {', '.join(known)}. Correct it, or add it to grades_kg_per_mg."
    )
