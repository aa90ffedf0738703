"""`[facilities.NAME]` and `[monthly]`: what has a monthly standard, and the plant's months and controls."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from itertools import pairwise
from typing import Annotated, Any, Literal

from msgspec import Meta
from msgspec.structs import replace

from edge.config.toml_table import Table
from edge.errors import suggest
from edge.records.monthly import Control, ControlTest, Facility
from edge.rules.monthly import operations as ops
from edge.rules.monthly.elections import NOTICE, Election, is_capped
from edge.rules.monthly.months import FOUR_WEEK_MONTHS, LONG_YEAR, SHORT_YEAR, Schedule
from edge.rules.monthly.operations import OPERATIONS

MAX_FACILITIES = 200
NO_CONTROL = "none"

Percent = Annotated[float, Meta(ge=0, le=100)]
Positive = Annotated[float, Meta(gt=0)]
_Share = Annotated[float, Meta(ge=0, le=1)]
_PERCENTS = ("capture_percent", "efficiency_percent")
_MOVE, _DATED = ("cap_notice", "cap_from"), ("standard_before", "standard_from")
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
    elections: dict[str, Election]  # by facility

    def same_source(self, facility: Facility) -> list[Facility]:
        """The others that share its subpart U mean: by default, all that make the same elastomer and are as old."""

        def source(each: Facility) -> tuple[object, ...]:
            return OPERATIONS[each.operation], each.source, each.affected_source

        others = (each for each in self.facilities.values() if each.name != facility.name and each.source)
        return [each for each in others if source(each) == source(facility)]

    def schedule_of(self, facility: Facility) -> Schedule:
        """Only subpart BBB allows 4-4-5 months."""
        return self.schedule if OPERATIONS[facility.operation].subpart == "BBB" else Schedule()


def read_plant(root: Table) -> Plant:
    monthly = root.table("monthly")
    monthly.allow(("schedule", "year_starts", "long_month", "controls", "supplies"))
    controls = {name: _control(name, table) for name, table in monthly.tables("controls", MAX_FACILITIES)}
    tables = dict(root.tables("facilities", MAX_FACILITIES))
    facilities = {name: _facility(name, table, controls) for name, table in tables.items()}
    elections = {name: _election(tables[name], facility) for name, facility in facilities.items()}
    for name, facility in facilities.items():
        for standard in filter(None, (facility.standard, elections[name].before)):
            _check_ties(tables[name], replace(facility, standard=standard), facilities, controls)
    supplies = {
        name: _shares(name, table, facilities) for name, table in monthly.tables("supplies", MAX_FACILITIES)
    }
    return Plant(facilities, controls, supplies, _schedule(monthly), elections)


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
    table.allow(("description", *Control.__struct_fields__[1:]))
    table.get("description", str, "")
    if name.casefold() == NO_CONTROL:
        raise table.error(None, "in a usage table, this name means no control. Choose another.")
    tests = _tests(table) if "tests" in table.values else ()
    of_capture = table.get("capture_monitors", tuple[str, ...], ())
    statement = " ".join(table.get("capture_monitoring", Annotated[str, Meta(max_length=500)], "").split())
    return Control(
        name=name,
        **{key: getattr(tests[0], key) if tests else exact(table, key, Percent) for key in _PERCENTS},
        monitors=tuple(dict.fromkeys((*table.get("monitors", tuple[str, ...], ()), *of_capture))),
        tests=tests,
        capture_monitors=of_capture,
        capture_monitoring=statement,
    )


def _tests(table: Table) -> tuple[ControlTest, ...]:
    for key in table.values.keys() & _PERCENTS:
        raise table.error(
            key, "has no date, and there are dated tests. Move it into tests, with its test's date."
        )
    tests: dict[date, ControlTest] = {}
    for number, values in enumerate(table.get("tests", list[dict[str, Any]]), 1):
        test = Table(table.file, (*table.path, "tests", str(number)), values)
        test.allow(("date", *_PERCENTS))
        if (day := test.day("date") or test.get("date", date)) in tests:
            raise test.error("date", "is another test's too. Keep the one that holds.")
        tests[day] = ControlTest(date=day, **{key: exact(test, key, Percent) for key in _PERCENTS})
    if not tests:
        raise table.error(
            "tests",
            "is empty. Add one, such as { date = 2025-06-10, capture_percent = 70, efficiency_percent = 95 }.",
        )
    return tuple(tests[day] for day in sorted(tests))


def _election(table: Table, facility: Facility) -> Election:
    notice, cap_from, since = (table.day(key) for key in ("cap_notice", "cap_from", "standard_from"))
    before = _standard_before(table, facility.operation)
    if bool(before) != bool(since):
        raise table.error(
            "standard_from" if before else "standard_before", "is missing. The two keys go together."
        )
    if before and cap_from:
        raise table.error("cap_from", "says the same as standard_from. Keep one of them.")
    if before or not (cap_from or notice):
        return Election(facility.standard, before, since, notice)
    after = facility.standard if is_capped(facility, facility.standard) else ops.CAP
    return Election(after, ops.REDUCTION, cap_from or (notice and notice + NOTICE), notice)


def _standard_before(table: Table, operation: str) -> str | None:
    before: str | None = table.choice(
        "standard_before", OPERATIONS[operation].standards, f"{operation} standard", None
    )
    return before


def _keys(operation: str, standard: str) -> list[str]:
    """Those that a facility may have beside its operation and standard."""
    subpart = OPERATIONS[operation].subpart
    if subpart == "U":
        common = ["source", "affected_source", "exclude_ssm_samples", "monitors"]
        return common + ["grades_kg_per_mg"] * (standard == ops.STRIPPER)
    if subpart == "XXXX":
        limits = _CORD_LIMITS[standard] if operation == ops.TIRE_CORD else ()
        return ["includes", *limits] + ["control"] * (standard != ops.PURCHASE)
    may_move = standard in (ops.CAP, ops.REDUCTION) or operation in ops.SPRAYS
    exemptible = operation in (ops.TREAD_END, *ops.SPRAYS)
    return ["control", "recovery", *_MOVE * may_move] + ["low_voc_exemption"] * exemptible


def _facility(name: str, table: Table, controls: Mapping[str, Control]) -> Facility:
    if not {"operation", "standard"} <= table.values.keys():
        table.allow(("description", *Facility.__struct_fields__[1:], *_MOVE, *_DATED))
    operation = table.choice("operation", OPERATIONS, "monthly operation")
    standards = OPERATIONS[operation].standards
    only = standards if len(standards) == 1 else ()
    standard = table.choice("standard", standards, f"{operation} standard", *only)
    keys = [*_keys(operation, standard), *_keys(operation, _standard_before(table, operation) or standard)]
    for key in table.values:
        if key in (*Facility.__struct_fields__[3:], *_MOVE) and key not in keys:
            raise table.error(key, f"does not apply to {operation} under {standard}. Remove it.")
    table.allow(("operation", "standard", "description", *_DATED, *keys))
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
