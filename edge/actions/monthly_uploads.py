"""Monthly tables on the page: templates to fill in, and judging what comes back before it is stored."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, date
from typing import Any

from edge.actions.monthly import HOW_TO_SHEET, TableFiles, judge_monthly
from edge.actions.scope import Progress, Scope, unheard
from edge.config.facilities import read_plant
from edge.config.toml_table import Table
from edge.importing.conventions import Conventions
from edge.monthly.stored import versions
from edge.records import Entry
from edge.records.monthly import Monthly
from edge.records.plant import SETTINGS
from edge.reports.export import as_csv
from edge.reports.workbook import Column, Sheet, about, as_xlsx

_LIQUID = ("amount", "unit", "density_lb_per_gal", "density_g_per_l")
TEMPLATES = {
    "usage": ("date", "facility", "material", *_LIQUID, "voc_fraction", "operation", "control", "dilutes"),
    "production": (
        *("date", "facility", "count", "mass_lb", "mass_kg", "operation", "grade", "batch"),
        *("bead_diameter_in", "cross_section_in"),
    ),
    "recovered": ("date", "facility", *_LIQUID),
    "haps": ("material", "hap", "cas", "fraction", "listed", "method"),
    "samples": ("date", "facility", "batch", "grade", "content_kg_per_mg", "mass_kg"),
}
PURPOSES = {
    "usage": "Each cement, spray or solvent that was used. A volume needs its density, in one of the two columns. "
    "voc_fraction is the share of volatile organic compounds by weight, such as 0.9.",
    "production": "What was made: a count of tires or beads, or a mass of rubber.",
    "recovered": "Solvent that a recovery system gave back.",
    "haps": "Each hazardous air pollutant in each material, as a share by weight, such as 0.12. listed is yes for "
    "one that subpart XXXX lists.",
    "samples": "Residual hazardous air pollutant in elastomer, for subpart U.",
}


@dataclass(frozen=True)
class MonthsReview:
    """Months that have been judged, and what storing them would do."""

    months: list[Monthly]
    notes: list[str]


def plant_table(scope: Scope) -> Table:
    """The configuration that was named, or else what the site's journals hold of the plant."""
    if scope.config:
        return Table.read(scope.config)
    with scope.open() as sets:
        origin = sets[0].origin
        values: dict[str, Any] = {}
        for each in sets:
            values = _united(values, {key: each.settings[key] for key in SETTINGS if key in each.settings})
        whose = {"site": origin.site, "device": origin.device, "timezone": sets[0].zone.key}
    return Table(scope.dbs[0], (), values | whose)


def stored_months(scope: Scope) -> list[Entry[Monthly]]:
    """Each as it stands, newest first."""
    with scope.open() as sets:
        standing = [each[-1] for each in versions(sets[0].of_site)]
    return sorted(standing, key=lambda each: (-each.data.start.timestamp(), each.data.facility))


def template_workbook(scope: Scope) -> bytes:
    plant = read_plant(plant_table(scope))
    choices = {
        "facility": [*plant.facilities, *plant.supplies],
        "control": [*plant.controls, "none"],
        "unit": ["gal", "L", "lb", "kg"],
        "listed": ["yes", "no"],
    }
    sheets = [
        Sheet(kind, [Column(name, max(len(name) + 5, 15), choices=choices.get(name, ())) for name in names])
        for kind, names in TEMPLATES.items()
    ]
    general = "Write dates like 2026-03-31, and leave empty any column or sheet that does not apply. Give whole months."
    return as_xlsx([*sheets, about({"All sheets": general, **PURPOSES}, HOW_TO_SHEET)], UTC)


def template_csv(kind: str) -> Iterator[str]:
    return as_csv(TEMPLATES[kind], ())


def review_months(
    scope: Scope,
    files: TableFiles,
    conventions: Conventions,
    days: Sequence[date | None],
    *,
    by: str,
    correction: str,
    agreed: MonthsReview | None = None,
    progress: Progress = unheard,
) -> MonthsReview:
    """Stores nothing until it is given its own result as `agreed`, and then only if that is still the result."""
    progress("Reading the tables, and judging each month", None)
    with scope.open() as sets:
        store, dbs = scope.ready_store(sets[0]), [each.path for each in sets[0].of_site]
    months, notes = judge_monthly(
        plant_table(scope),
        files,
        conventions,
        dbs=dbs,
        start=days[0],
        end=days[1],
        store=store,
        by=by,
        correction=correction,
        dry_run=agreed is None,
        expected=agreed.months if agreed else None,
    )
    return MonthsReview(months, [note.replace(f" in {store}:", ":") for note in notes])


def _united(first: Mapping[str, Any], second: Mapping[str, Any]) -> dict[str, Any]:
    """Each device may know only the facilities that it serves."""
    both = (
        key
        for key in first.keys() & second.keys()
        if isinstance(first[key], dict) and isinstance(second[key], dict)
    )
    return {**first, **second, **{key: _united(first[key], second[key]) for key in both}}
