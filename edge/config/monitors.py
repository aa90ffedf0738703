"""`[monitors.NAME]`: a rule applied to channels, resolved into the checks that the engine averages."""

from collections.abc import Mapping
from typing import Annotated, Literal

from msgspec import Meta

from edge import units
from edge.config.channels import Channel, Text, Threshold
from edge.config.table import Table
from edge.records import Check
from edge.rules.catalog import RULES, CheckRule, Input, Rule

MAX_MONITORS = 32

_KEYS = ("rule", "description", "operating", "averaging", "baseline", "min_valid_hours")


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
        table.allow((*_KEYS, "allowance", *(each.key for rule in RULES.values() for each in rule.inputs)))
    rule_name = table.choice("rule", RULES, "rule")
    rule = RULES[rule_name]
    allows = any(check.allowance_degc for check in rule.checks)
    table.allow((*_KEYS, *(each.key for each in rule.inputs), *(["allowance"] if allows else [])))
    table.get("description", Text, "")
    inputs = _inputs(table, rule, channels)
    operating = _run_signal(table, channels, thresholds, inputs)
    baselines = table.table("baseline")
    baselines.allow([check.name for check in rule.checks if check.bound])
    return [
        Check(
            monitor=name,
            name=check.name,
            rule=rule_name,
            citation=check.citation,
            unit=(unit := channels[inputs[check.input]].unit),
            channel=inputs[check.input],
            minus=inputs[check.minus] if check.minus else None,
            operating=operating,
            bound=check.bound,
            factor=check.factor,
            offset=_offset(table, check, unit),
            baseline=baselines.get(
                check.name, float if check.factor == 1 else Annotated[float, Meta(gt=0)], None
            ),
            period_hours=rule.period_hours,
            rolling=table.get("averaging", Literal["block", "rolling"], "block") == "rolling",
            min_valid_hours=table.get("min_valid_hours", Annotated[int, Meta(ge=1, le=rule.period_hours)], 2),
        )
        for check in rule.checks
        if check.input in inputs
    ]


def _inputs(table: Table, rule: Rule, channels: Mapping[str, Channel]) -> dict[str, str]:
    inputs = {
        each.key: _input(table, each, channels)
        for each in rule.inputs
        if each.required or each.key in table.values
    }
    for check in rule.checks:
        if check.minus and inputs[check.minus] == inputs[check.input]:
            raise table.error(
                check.input, f"is the same channel as {check.minus}. Each needs its own sensor."
            )
        if check.minus and channels[inputs[check.minus]].unit != channels[inputs[check.input]].unit:
            raise table.error(
                check.input, f"is not in the same unit as {check.minus}. Give both channels one unit."
            )
    return inputs


def _input(table: Table, wanted: Input, channels: Mapping[str, Channel]) -> str:
    name: str = table.choice(wanted.key, channels, "channel")
    unit = channels[name].unit
    if wanted.quantity and units.quantity(unit) != wanted.quantity:
        choices = ", ".join(each for each in units.UNITS if units.quantity(each) == wanted.quantity)
        raise table.error(wanted.key, f"needs a {wanted.quantity}, but {name!r} is in {unit}. Use {choices}.")
    if not wanted.quantity and unit == units.STATE:
        raise table.error(wanted.key, f"needs a measurement, but {name!r} is on/off. Name another channel.")
    return name


def _run_signal(
    table: Table,
    channels: Mapping[str, Channel],
    thresholds: Mapping[str, Threshold],
    inputs: Mapping[str, str],
) -> str | None:
    if "operating" not in table.values:
        return None
    name = _input(table, Input("operating", "state"), channels)
    if name in thresholds and thresholds[name].source in inputs.values():
        raise table.error(
            "operating",
            f"{name!r} follows {thresholds[name].source!r}, which this monitor judges, so an upset would pass "
            "for a shutdown. Take the run signal from the process, such as a fan's current or a line's speed.",
        )
    return name


def _offset(table: Table, check: CheckRule, unit: str) -> float:
    if check.allowance_degc is None:
        return 0.0
    by_rule = units.convert(units.exact(check.allowance_degc), "degC", unit, difference=True)
    return 0.0 - float(table.get("allowance", Annotated[float, Meta(ge=0)], by_rule))
