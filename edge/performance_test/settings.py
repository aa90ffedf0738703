"""The file that describes one performance test."""

from dataclasses import dataclass
from datetime import date
from fractions import Fraction
from pathlib import Path
from typing import Annotated, Literal

import msgspec
from msgspec import Meta

from edge.config.facilities import Percent, Positive
from edge.config.toml_table import Table, keys_of
from edge.performance_test.equations import EQUIPMENT_REDUCTION_PERCENT, Solvent
from edge.rules.monthly import operations as ops
from edge.rules.monthly.operations import CONTROLLED, EFFICIENCY, EQUIPMENT, OPERATIONS
from edge.units import exact

_Amount = Annotated[float, Meta(ge=0)]
_COMMON = ("facility", "operation", "standard", "date", "description", "baselines", "vents_file")
_KEYS = {
    "BBB": (
        *("total_enclosure", "openings_file", "voc_used_kg", "voc_recovered_kg", "days", "count"),
        *("enclosed_s", "water_bath", "solvents"),
    ),
    "XXXX": ("total_enclosure", "openings_file"),
    "U": ("source", "runs_file", "batch_cycle"),
}
_MAX_SOLVENTS = 50


class Stated(msgspec.Struct, frozen=True, kw_only=True):
    """Field names are the top-level keys of a test's file."""

    facility: str
    operation: str
    standard: str
    date: date
    description: str = ""
    vents_file: str | None = None
    openings_file: str | None = None
    runs_file: str | None = None
    total_enclosure: bool = False
    voc_used_kg: Positive | None = None
    voc_recovered_kg: _Amount | None = None
    days: Literal[28, 29, 30, 31, 35] | None = None
    count: Annotated[int, Meta(gt=0)] | None = None
    enclosed_s: _Amount | None = None
    water_bath: bool = False  # the enclosure reaches from the application to the bath
    source: Literal["existing", "new"] | None = None


class Level(msgspec.Struct, frozen=True):
    """A monitored parameter as it stood during the test."""

    value: float
    unit: str


@dataclass(frozen=True)
class PerformanceTest:
    """A test's file, read and checked."""

    stated: Stated
    solvents: list[Solvent]
    baselines: dict[str, Level]
    batch_cycle_min: Fraction | None = None


def read_test(path: Path) -> PerformanceTest:
    root = Table.read(path)
    root.allow({*keys_of(Stated), "baselines", "solvents", "batch_cycle"})
    operation = root.choice("operation", OPERATIONS, "tested operation")
    subpart, standards = OPERATIONS[operation].subpart, _standards(operation)
    for key in root.values:
        if key not in (*_COMMON, *_KEYS[subpart]):
            raise root.error(key, f"does not apply to {operation}. Remove it.")
    only = standards if len(standards) == 1 else ()
    standard = root.choice("standard", standards, f"{operation} standard", *only)
    needed = {"XXXX": ["vents_file"], "U": ["vents_file", "runs_file", "source"]}.get(subpart, [])
    for key in needed + ["voc_used_kg"] * ("voc_recovered_kg" in root.values):
        if key not in root.values:
            raise root.error(key, "is missing, and this test cannot be computed without it. Add it.")
    stated = root.build(Stated, standard=standard)
    if (stated.voc_recovered_kg or 0) > (stated.voc_used_kg or 0):
        raise root.error("voc_recovered_kg", "is more than voc_used_kg. Correct one of them.")
    if stated.water_bath and operation in ops.SPRAYS:
        raise root.error("water_bath", "is for cemented components. A sprayed tire needs its 30 s enclosed.")
    cycle = exact(root.seconds("batch_cycle", "")) / 60 if "batch_cycle" in root.values else None
    if cycle == 0:
        raise root.error("batch_cycle", 'must be above 0. Give the length of a whole cycle, such as "45min".')
    solvents = [_solvent(name, table) for name, table in root.tables("solvents", _MAX_SOLVENTS)]
    return PerformanceTest(stated, solvents, _baselines(root.table("baselines")), cycle)


def _standards(name: str) -> tuple[str, ...]:
    operation = OPERATIONS[name]
    if operation.subpart != "BBB":
        return (EFFICIENCY,) if operation.subpart == "XXXX" else (CONTROLLED,)
    standards = [each for each in operation.standards if each != ops.PER_UNIT or operation.per_unit_g]
    return (*standards, *[EQUIPMENT] * (operation.reduction_percent == EQUIPMENT_REDUCTION_PERCENT))


def _solvent(name: str, table: Table) -> Solvent:
    keys = ("peak_kg_per_h", "molar_mass_g_per_mol", "lel_percent")
    table.allow(keys)
    table.get("lel_percent", Percent)
    values: list[Fraction] = [exact(table.get(key, Positive)) for key in keys]
    return Solvent(name, *values)


def _baselines(table: Table) -> dict[str, Level]:
    baselines = {}
    for name in table.values:
        if not isinstance(table.values[name], dict):
            raise table.error(name, 'needs its unit. Write it like { value = 815.0, unit = "degC" }.')
        table.table(name).allow(keys_of(Level))
        baselines[name] = table.table(name).build(Level)
    return baselines
