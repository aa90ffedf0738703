"""`[facilities.NAME]` and `[monthly]`: what has a monthly standard, and the plant's months and controls."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from itertools import pairwise
from typing import Annotated, Literal

from msgspec import Meta

from edge.config.toml_table import Table
from edge.errors import suggest
from edge.records.monthly import Control, Facility
from edge.rules.monthly import operations as ops
from edge.rules.monthly.months import FOUR_WEEK_MONTHS, LONG_YEAR, SHORT_YEAR, Schedule
from edge.rules.monthly.operations import OPERATIONS

MAX_FACILITIES = 200
NO_CONTROL = "none"

Percent = Annotated[float, Meta(ge=0, le=100)]
Positive = Annotated[float, Meta(gt=0)]
_Share = Annotated[float, Meta(ge=0, le=1)]
_CORD_LIMITS = {
    ops.PRODUCTION: ("limit_g_per_mg",),
    ops.CONSTITUENT: ("listed_limit_g_per_mg", "unlisted_limit_g_per_mg"),
}


@dataclass(frozen=True)
class Plant:
    """The facilities that have a monthly standard, with their controls and months."""

    facilities: dict[str, Facility]
    controls: dict[str, Control]
    supplies: dict[str, dict[str, Decimal]]  # each facility's share of each shared supply
    schedule: Schedule

    def schedule_of(self, facility: Facility) -> Schedule:
        """Only subpart BBB allows 4-4-5 months."""
        return self.schedule if OPERATIONS[facility.operation].subpart == "BBB" else Schedule()


def read_plant(root: Table) -> Plant:
    monthly = root.table("monthly")
    monthly.allow(("schedule", "year_starts", "long_month", "controls", "supplies"))
    controls = {name: _control(name, table) for name, table in monthly.tables("controls", MAX_FACILITIES)}
    tables = dict(root.tables("facilities", MAX_FACILITIES))
    facilities = {name: _facility(name, table, controls) for name, table in tables.items()}
    for name, facility in facilities.items():
        _check_ties(tables[name], facility, facilities, controls)
    supplies = {
        name: _shares(name, table, facilities) for name, table in monthly.tables("supplies", MAX_FACILITIES)
    }
    return Plant(facilities, controls, supplies, _schedule(monthly))


def exact(table: Table, key: str, kind: object) -> Decimal:
    """The decimal that was written."""
    return Decimal(repr(table.get(key, kind)))


def _schedule(table: Table) -> Schedule:
    if table.get("schedule", Literal["calendar", "4-4-5"], "calendar") == "calendar":
        for key in {"year_starts", "long_month"} & table.values.keys():
            raise table.error(key, 'applies only with schedule = "4-4-5". Add that, or remove this.')
        return Schedule()
    starts = table.get("year_starts", tuple[date, ...])
    if not starts:
        raise table.error("year_starts", "is empty. Give the first day of a year, such as [2025-12-28].")
    for earlier, later in pairwise(starts):
        if later - earlier not in (SHORT_YEAR, LONG_YEAR):
            raise table.error("year_starts", f"{later} is not 52 or 53 weeks after {earlier}. Correct it.")
    long_month = table.get("long_month", int, Schedule.long_month)
    if long_month not in FOUR_WEEK_MONTHS:
        choices = ", ".join(map(str, FOUR_WEEK_MONTHS))
        raise table.error("long_month", f"must be a month of four weeks. Choose from: {choices}.")
    return Schedule(starts, long_month)


def _control(name: str, table: Table) -> Control:
    table.allow(("description", "capture_percent", "efficiency_percent", "monitors"))
    table.get("description", str, "")
    if name.casefold() == NO_CONTROL:
        raise table.error(None, "in a usage table, this name means no control. Choose another.")
    return Control(
        name=name,
        capture_percent=exact(table, "capture_percent", Percent),
        efficiency_percent=exact(table, "efficiency_percent", Percent),
        monitors=table.get("monitors", tuple[str, ...], ()),
    )


def _keys(operation: str, standard: str) -> list[str]:
    """Those that a facility may have beside its operation and standard."""
    subpart = OPERATIONS[operation].subpart
    if subpart == "U":
        return ["source", "exclude_ssm_samples"] + ["monitors", "grades_kg_per_mg"] * (
            standard == ops.STRIPPER
        )
    if subpart == "XXXX":
        limits = _CORD_LIMITS[standard] if operation == ops.TIRE_CORD else ()
        return ["includes", *limits] + ["control"] * (standard != ops.PURCHASE)
    return ["control", "recovery"] + ["low_voc_exemption"] * (operation in (ops.TREAD_END, *ops.SPRAYS))


def _facility(name: str, table: Table, controls: Mapping[str, Control]) -> Facility:
    if not {"operation", "standard"} <= table.values.keys():
        table.allow(("description", *Facility.__struct_fields__[1:]))
    operation = table.choice("operation", OPERATIONS, "monthly operation")
    standards = OPERATIONS[operation].standards
    only = standards if len(standards) == 1 else ()
    standard = table.choice("standard", standards, f"{operation} standard", *only)
    keys = _keys(operation, standard)
    for key in table.values:
        if key in Facility.__struct_fields__[3:] and key not in keys:
            raise table.error(key, f"does not apply to {operation} under {standard}. Remove it.")
    table.allow(("operation", "standard", "description", *keys))
    table.get("description", str, "")
    limits = [key for key in keys if key.endswith("limit_g_per_mg")]
    for key in limits:
        if key not in table.values:
            raise table.error(key, "is missing. Tire cord limits are not built in: enter it from the permit.")
    grades = table.table("grades_kg_per_mg")
    return table.build(
        Facility,
        name=name,
        standard=standard,
        control=table.choice("control", controls, "control in [monthly.controls]", None),
        source=table.get("source", Literal["existing", "new"]) if "source" in keys else None,
        grades_kg_per_mg={key: exact(grades, key, Annotated[float, Meta(ge=0)]) for key in grades.values}
        or None,
        **{key: exact(table, key, Positive) for key in limits},
    )


def is_alternate(facility: Facility) -> bool:
    """Whether it has chosen the 25 g route of 40 CFR 60.542a, which allows no control."""
    return facility.standard == ops.PER_UNIT and facility.operation in (ops.UNDERTREAD, ops.SIDEWALL)


def _check_ties(
    table: Table, facility: Facility, facilities: Mapping[str, Facility], controls: Mapping[str, Control]
) -> None:
    if is_alternate(facility) and (facility.control or facility.recovery):
        raise table.error(
            "control" if facility.control else "recovery",
            "the 25 g standard is only for an operation with no control. Remove this, or choose cap or reduction.",
        )
    if facility.standard == ops.STRIPPER and not facility.monitors:
        raise table.error("monitors", 'is missing. Name the strippers\' monitors, such as ["stripper"].')
    if facility.standard == ops.STRIPPER and not facility.grades_kg_per_mg:
        raise table.error("grades_kg_per_mg", "is missing. Give each grade's content, such as { A = 0.31 }.")
    includable = [name for name, each in facilities.items() if OPERATIONS[each.operation].subpart == "BBB"]
    for name in facility.includes:
        if name not in includable:
            raise table.error(
                "includes", f"there is no subpart BBB facility {name!r}. {suggest(name, includable)}"
            )
    if OPERATIONS[facility.operation].subpart == "XXXX" and facility.standard != ops.PURCHASE:
        for control in (facility.control, *(facilities[name].control for name in facility.includes)):
            if control and not controls[control].monitors:
                raise table.error(
                    None,
                    f"credit for {control!r} comes from its monitors, and it names none. Add its monitors key.",
                )


def _shares(name: str, table: Table, facilities: Mapping[str, Facility]) -> dict[str, Decimal]:
    table.allow(("shares", "elsewhere"))
    if name in facilities:
        raise table.error(None, "a facility has this name too. Rename one of them.")
    given = table.table("shares")
    given.allow([name for name, each in facilities.items() if OPERATIONS[each.operation].subpart != "U"])
    shares = {facility: exact(given, facility, _Share) for facility in given.values}
    whole = sum(shares.values()) + (exact(table, "elsewhere", _Share) if "elsewhere" in table.values else 0)
    if whole != 1 or not shares:
        raise table.error(
            "shares",
            f"they add up to {whole}, not 1. Give each facility's share, and as `elsewhere` what goes to "
            "operations with no standard.",
        )
    return shares
