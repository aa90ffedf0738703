"""`[monitors.NAME]`: a rule applied to channels, resolved into the checks that the engine averages."""

import dataclasses
import re
from collections.abc import Mapping, Sequence
from datetime import time
from typing import Annotated, Any, Literal

from msgspec import Meta
from msgspec.structs import replace

from edge import units
from edge.config.channels import Channel, Text, Threshold
from edge.config.inputs import by_cycle, by_pressure, channel_for, listed_checks, named_inputs, run_signal
from edge.config.quantities import exact_in, in_unit
from edge.config.scada import SLOT_KEY
from edge.config.toml_table import Table
from edge.records import Check
from edge.records.check import GradeLevel
from edge.rules.catalog import PERMIT, RULES, SITE_PERIODS, Averaging, CheckRule, Input, Rule

MAX_MONITORS = 32
MAX_GRADES = 100

_KEYS = ("rule", "description", "pollutant", "operating", SLOT_KEY)


def read_monitors(
    root: Table, channels: Mapping[str, Channel], thresholds: Mapping[str, Threshold]
) -> list[Check]:
    checks = []
    for name, table in root.tables("monitors", MAX_MONITORS):
        checks += _monitor(name, table, channels, thresholds)
    return checks


def _monitor(
    name: str, table: Table, channels: Mapping[str, Channel], thresholds: Mapping[str, Threshold]
) -> list[Check]:
    if "rule" not in table.values:
        table.allow({key for rule in RULES.values() for key in _keys(rule, None)})
    rule_name = table.choice("rule", RULES, "rule")
    rule = RULES[rule_name]
    table.allow(_keys(rule, rule.averaging))
    averaging = rule.averaging or SITE_PERIODS[table.get("period", Literal["1h", "3h", "24h"])]
    table.allow(_keys(rule, averaging))
    if rule.listed_under:
        rows = listed_checks(table, table.get("citation", Text, rule.listed_under), channels)
        inputs = {row.input: row.name for row in rows}
    else:
        inputs = named_inputs(table, rule, channels)
        rows = [row for row in rule.checks if row.input in inputs]
    operating = run_signal(table, channels, thresholds, inputs)
    checks = []
    for row in rows:
        channel = channels[inputs[row.input]]
        check = Check(
            monitor=name,
            name=row.name,
            rule=rule_name,
            title=rule.title,
            description=table.get("description", Text, ""),
            pollutant=table.get("pollutant", Text, ""),
            citation=_citation(table, row, channel.unit),
            unit=channel.unit,
            channel=inputs[row.input],
            minus=inputs[row.minus] if row.minus else None,
            operating=operating,
            bound=row.bound,
            factor=row.factor,
            offset=_offset(table, row, channel.unit),
        )
        check = _averaged(table, check, averaging)
        if row.measure:
            check = by_cycle(table, check, row.measure, inputs)
        if rule.of_enclosure and row.input == "pressure":
            check = by_pressure(table, check, channel)
        checks.append(check)
    if "reference" in table.values and not checks[0].orifice:
        raise table.error("reference", "applies only to a velocity derived from pressure. Remove it.")
    if rule.graded:
        return _graded(table, checks, channels)
    baselines = _baselines(table, checks)
    return [replace(check, **baselines[check.name]) for check in checks]


def _keys(rule: Rule, averaging: Averaging | None) -> list[str]:
    """Those of a rule; with no averaging, those of any period."""
    hours = averaging.period_hours if averaging else None
    wanted = {
        ("minimum", "maximum"): bool(rule.listed_under),
        ("period",): rule.averaging is None,
        ("citation",): rule.averaging is None or any(check.allowance_degc for check in rule.checks),
        ("grade", "grades"): rule.graded,
        ("baseline",): not rule.graded,
        ("allowance",): any(check.allowance_degc for check in rule.checks),
        ("regenerate_within",): any(check.measure for check in rule.checks),
        ("reference",): rule.of_enclosure,
        ("averaging",): hours in (None, 3, 24),
        ("min_valid_hours",): hours in (None, 3),
        ("day_start",): hours in (None, 24),
        ("excuse_breakdowns",): rule.averaging is not None and rule.averaging.data_test == "subpart_u",
    }
    return [
        *_KEYS,
        *(each.key for each in rule.inputs),
        *(key for keys in wanted if wanted[keys] for key in keys),
    ]


def _averaged(table: Table, check: Check, averaging: Averaging) -> Check:
    rolling = table.get("averaging", Literal["block", "rolling"], "block") == "rolling"
    if rolling and averaging.period_hours != 3:
        raise table.error("averaging", "only 3-hour periods can be rolling. Remove it, and see day_start.")
    return replace(
        check,
        period_hours=averaging.period_hours,
        rolling=rolling,
        day_start_hour=_day_start(table),
        mean_of=averaging.mean_of,
        data_test=averaging.data_test,
        min_valid_hours=table.get("min_valid_hours", Annotated[int, Meta(ge=1, le=3)], 2),
        two_reading_allowance=averaging.two_reading_allowance,
        excuse_breakdowns=table.get("excuse_breakdowns", bool, averaging.data_test == "subpart_u"),
        run_level=averaging.run_level,
    )


def _day_start(table: Table) -> int:
    given = table.values.get("day_start", "00:00")
    text = given.isoformat() if isinstance(given, time) else str(given)
    match = re.fullmatch(r"([01]?\d|2[0-3])(:00){0,2}", text, re.ASCII)
    if not match:
        raise table.error("day_start", 'must be a whole hour of standard time, from "00:00" to "23:00"')
    return int(match[1])


def _citation(table: Table, check: CheckRule, unit: str) -> str:
    """A limit that rests on a permit's own allowance is not the rule's."""
    if _offset(table, check, unit) == _offset(dataclasses.replace(table, values={}), check, unit):
        return check.citation
    return str(table.get("citation", Text, PERMIT))


def _offset(table: Table, check: CheckRule, unit: str) -> float:
    if check.allowance_degc is None:
        return 0.0
    by_rule = units.convert(units.exact(check.allowance_degc), "degC", unit, difference=True)
    table = in_unit(table, unit, differences=["allowance"])
    return 0.0 - float(table.get("allowance", Annotated[float, Meta(ge=0)], by_rule))


def _baselines(table: Table, checks: Sequence[Check]) -> dict[str, dict[str, Any]]:
    """An on/off channel needs none: under a minimum it must stay on, and under a maximum off."""
    given = table.table("baseline")
    for check in checks:
        if check.unit == units.STATE and check.name in given.values:
            raise given.error(check.name, "is on/off, so it takes no baseline. Remove it.")
    given.allow([check.name for check in checks if check.takes_baseline])
    return {check.name: _baseline(given, check) for check in checks}


def _baseline(given: Table, check: Check) -> dict[str, Any]:
    """As the fields of a check or a grade."""
    if check.unit == units.STATE:
        return {"baseline": float(check.bound == "min")}
    name, rise = check.name, bool(check.minus)
    exact = exact_in(given, name, given.values.get(name), check.unit, difference=rise)
    bare = in_unit(given, check.unit, name, differences=[name] * rise)
    value = bare.get(name, Annotated[float, Meta(gt=0)] if check.needs_positive_baseline else float, None)
    return {
        "baseline": value,
        "exact_baseline": None if exact in (None, units.exact(value or 0.0)) else str(exact),
    }


def _graded(table: Table, checks: Sequence[Check], channels: Mapping[str, Channel]) -> list[Check]:
    channel = channel_for(table, Input("grade", None), channels) if "grade" in table.values else None
    codes: dict[str, int | None] = {}
    baselines = {}
    for name, grade in table.tables("grades", MAX_GRADES):
        if "code" in grade.values and not channel:
            raise grade.error(
                "code", 'needs a channel to read it from. Add grade = "CHANNEL" to the monitor.'
            )
        grade.allow(("code", "baseline"))
        code = grade.get("code", int) if channel else None
        if channel and code in codes.values():
            raise grade.error("code", f"{code} is another grade's too. Give each its own.")
        codes[name], baselines[name] = code, _baselines(grade, checks)
    if not codes:
        raise table.error(
            "grades", f"there are none. Add a [monitors.{table.path[-1]}.grades.NAME] table for each."
        )
    return [
        replace(
            check,
            grade_channel=channel,
            grades=tuple(
                GradeLevel(name=name, code=codes[name], **baselines[name][check.name]) for name in codes
            ),
        )
        for check in checks
    ]
