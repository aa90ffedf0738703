"""The tables of a performance test: vents and elastomer by run, and the traverse of each opening."""

from dataclasses import dataclass, field
from fractions import Fraction
from pathlib import Path
from typing import cast, get_args

from edge.errors import InputError
from edge.importing.conventions import Conventions
from edge.importing.notes import quoted
from edge.importing.tables import Names, Table, open_table
from edge.monthly.columns import Measure, choices, flags, labels, numbers, unified
from edge.monthly.plant_tables import CONTENT, MASS
from edge.performance_test.equations import Location, Vent, load
from edge.rules.monthly import table_units
from edge.rules.monthly.table_units import G_PER_MG, base

_FLOW = Measure({"flow": table_units.M3_PER_MIN}, {})
_CONCENTRATION = Measure({"concentration": table_units.PPMV}, {"concentration_ppmv": ("ppmv",)})
_AREA = Measure({"area": table_units.SQUARE_METRES}, {})
_VELOCITY = Measure(
    {"velocity": table_units.FEET_PER_MIN}, {"velocity_ft_per_min": ("velocity_fpm",)}, signed=True
)


@dataclass
class Run:
    """What was measured in one run."""

    where: str
    minutes: Fraction
    vents: list[Vent] = field(default_factory=list)
    content_kg_per_mg: Fraction = Fraction(0)
    processed_mg: Fraction = Fraction(0)


@dataclass
class Opening:
    """One opening of an enclosure, with the face velocity at each point of its traverse."""

    area_m2: Fraction
    temporary: bool | None  # None: the table does not say
    points_ft_per_min: list[Fraction] = field(default_factory=list)  # inward


class RunReader:
    """Reads a test's tables."""

    def __init__(self, conventions: Conventions) -> None:
        self._conventions = conventions
        self.notes: list[str] = []

    def vents(self, path: Path, *, by_hap: bool) -> dict[str, Run]:
        required: Names = dict.fromkeys(("run", "minutes", "vent", "location"), ())
        required = {**required, **({"hap": (), "molar_mass_g_per_mol": ("molar_mass",)} if by_hap else {})}
        table = self._open(path, required, {**_CONCENTRATION.names, **_FLOW.names})
        names, minutes = unified(labels(table, "run", required=True)), _positive(table, "minutes")
        runs: dict[str, Run] = {}
        first_rows: dict[tuple[str, str, str], int] = {}
        for row, vent in enumerate(_vents(table, by_hap)):
            run = runs.setdefault(names[row], Run(table.where(row), minutes[row]))
            if run.minutes != minutes[row]:
                raise table.error(row, "minutes", "differs from an earlier row of this run. Correct one.")
            if first_rows.setdefault((names[row], vent.name, vent.location), row) != row:
                raise table.error(row, "vent", "is in this run twice. Give each vent one row, with its mean.")
            run.vents.append(vent)
        _require_whole(runs)
        return runs

    def add_elastomer(self, path: Path, runs: dict[str, Run]) -> None:
        table = self._open(path, {"run": ()}, {**CONTENT.names, **MASS.names})
        contents, masses = CONTENT.required(table), MASS.required(table)
        for row, name in enumerate(choices(table, "run", runs, "run", required=True)):
            if runs[name].processed_mg or not masses[row].value:
                raise table.error(row, "run", "needs one row, with a mass above 0. Correct it.")
            runs[name].content_kg_per_mg, runs[name].processed_mg = (
                base(contents[row]),
                base(masses[row]) / G_PER_MG,
            )
        for name, run in runs.items():
            if not run.processed_mg:
                raise InputError(f"{table.name} has no row for run {quoted(name)}. Add its content and mass.")

    def openings(self, path: Path) -> dict[str, Opening]:
        """A temporary opening is closed during the traverse, so it needs no velocity."""
        table = self._open(path, {"opening": ()}, {**_AREA.names, **_VELOCITY.names, "temporary": ()})
        areas, velocities, temporary = _AREA.required(table), _VELOCITY.read(table), flags(table, "temporary")
        openings: dict[str, Opening] = {}
        for row, name in enumerate(unified(labels(table, "opening", required=True))):
            opening = openings.setdefault(name, Opening(base(areas[row]), temporary[row]))
            if opening.area_m2 != base(areas[row]):
                raise table.error(row, "opening", "has another area on an earlier row. Correct one.")
            if temporary[row] not in (None, bool(opening.temporary)):
                raise table.error(
                    row, "temporary", "differs from an earlier row of this opening. Correct one."
                )
            if velocity := velocities[row]:
                opening.points_ft_per_min.append(base(velocity))
            elif not opening.temporary:
                raise _VELOCITY.missing(table, row)
        return openings

    def _open(self, path: Path, required: Names, optional: Names) -> Table:
        table = open_table(path, required, optional, self._conventions)
        if not len(table):
            raise InputError(f"{table.name} has no rows below its header. Check that it is the right file.")
        self.notes += table.notes
        return table


def _positive(table: Table, name: str) -> list[Fraction]:
    values = [Fraction(number or 0) for number in numbers(table, name)]
    if not all(values):
        raise table.error(values.index(Fraction(0)), name, "must be above 0. Enter it on every row.")
    return values


def _vents(table: Table, by_hap: bool) -> list[Vent]:
    names, haps = (
        unified(labels(table, "vent", required=True)),
        unified(labels(table, "hap", required=by_hap)),
    )
    places = choices(table, "location", get_args(Location), "location", required=True)
    ppmv, flows = _CONCENTRATION.required(table), _FLOW.required(table)
    molar = _positive(table, "molar_mass_g_per_mol") if by_hap else [Fraction(0)] * len(table)
    return [
        Vent(
            f"{name} {haps[row]}".strip(),
            cast(Location, places[row]),
            base(ppmv[row]),
            base(flows[row]),
            molar[row],
        )
        for row, name in enumerate(names)
    ]


def _require_whole(runs: dict[str, Run]) -> None:
    """A vent that one run leaves out would count as clean."""
    everywhere = {(vent.location, vent.name) for run in runs.values() for vent in run.vents}
    for name, run in runs.items():
        own = {(vent.location, vent.name) for vent in run.vents}
        lacking = [
            f"{place} {quoted(vent)}, which another run has" for place, vent in sorted(everywhere - own)
        ]
        lacking += ["an outlet"] * all(vent.location != "outlet" for vent in run.vents)
        lacking += ["an inlet with a concentration and flow above 0"] * (not load(run.vents, "inlet"))
        if lacking:
            raise InputError(f"{run.where}: run {quoted(name)} has no row for {lacking[0]}. Add it.")
