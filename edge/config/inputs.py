"""The keys of a monitor that name channels."""

from collections.abc import Mapping
from typing import Annotated

from msgspec import Meta
from msgspec.structs import replace

from edge import units
from edge.config.channels import Channel, Threshold
from edge.config.quantities import in_unit
from edge.config.toml_table import Table
from edge.errors import suggest
from edge.records.check import Bound, Check, Cycle, Measure, Orifice
from edge.rules.carbon_bed_cycle import LONGEST_PERIOD_HOURS
from edge.rules.catalog import METHOD_204_FPM, METHOD_204_INH2O, CheckRule, Input, Rule

_LISTS: dict[str, Bound] = {"minimum": "min", "maximum": "max"}
# A pressure is stored in steps of at most this share of the reference, or rounding would decide the verdict.
_COARSEST_STEP = 0.05
_SHORTEST_SERVICE_S = 900


def named_inputs(table: Table, rule: Rule, channels: Mapping[str, Channel]) -> dict[str, str]:
    inputs = {
        each.key: channel_for(table, each, channels)
        for each in rule.inputs
        if each.required or each.key in table.values
    }
    if not any(each.required for each in rule.inputs) and len(inputs) != 1:
        keys = [each.key for each in rule.inputs]
        raise table.error(keys[0], f"give either {' or '.join(keys)}: the channel to be judged")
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


def listed_checks(table: Table, citation: str, channels: Mapping[str, Channel]) -> list[CheckRule]:
    """One for each channel under `minimum` and `maximum`, named after it."""
    checks: dict[str, CheckRule] = {}
    for key, bound in _LISTS.items():
        listed = table.get(key, str | list[str], [])
        for name in [listed] if isinstance(listed, str) else listed:
            if name not in channels:
                raise table.error(key, f"there is no channel {name!r}. {suggest(name, channels)}")
            if name in checks:
                raise table.error(
                    key, f"{name!r} is listed twice. For a lower and an upper limit, add a second monitor."
                )
            checks[name] = CheckRule(name, name, citation, bound)
    if not checks:
        raise table.error(
            "minimum", 'is missing. List the channels to be judged under minimum or maximum, as in ["flow"].'
        )
    return list(checks.values())


def channel_for(table: Table, wanted: Input, channels: Mapping[str, Channel]) -> str:
    name: str = table.choice(wanted.key, channels, "channel")
    unit = channels[name].unit
    if wanted.quantity and units.quantity(unit) != wanted.quantity:
        choices = ", ".join(each for each in units.UNITS if units.quantity(each) == wanted.quantity)
        raise table.error(wanted.key, f"needs a {wanted.quantity}, but {name!r} is in {unit}. Use {choices}.")
    if not wanted.quantity and unit == units.STATE:
        raise table.error(wanted.key, f"needs a measurement, but {name!r} is on/off. Name another channel.")
    return name


def run_signal(
    table: Table,
    channels: Mapping[str, Channel],
    thresholds: Mapping[str, Threshold],
    inputs: Mapping[str, str],
) -> str | None:
    if "operating" not in table.values:
        return None
    name = channel_for(table, Input("operating", "state"), channels)
    source = thresholds[name].source if name in thresholds else name
    if name in inputs.values() or source in inputs.values():
        follows = "is a channel" if name in inputs.values() else f"follows {source!r},"
        raise table.error(
            "operating",
            f"{name!r} {follows} which this monitor judges, so an upset would pass "
            "for a shutdown. Take the run signal from the process, such as a fan's current or a line's speed.",
        )
    return name


def by_cycle(table: Table, check: Check, measure: Measure, inputs: Mapping[str, str]) -> Check:
    if inputs["regenerating"] == inputs["cooling"]:
        raise table.error("cooling", "is the same channel as regenerating. Each step needs its own signal.")
    if "regenerate_within" not in table.values:
        raise table.error(
            "regenerate_within",
            'is missing. Add the longest operating time between regenerations, such as "8h".',
        )
    within_s = table.seconds("regenerate_within", "")
    if not _SHORTEST_SERVICE_S <= within_s < LONGEST_PERIOD_HOURS * 3600:
        raise table.error("regenerate_within", 'must be at least "15min" and under "7d"')
    cycle = Cycle(
        measure=measure,
        regenerating=inputs["regenerating"],
        cooling=inputs["cooling"],
        regenerate_within_s=within_s,
    )
    if measure != "total":
        return replace(check, cycle=cycle)
    if check.unit not in units.TOTALS:
        raise table.error(
            "flow",
            f"needs a rate of flow, but {check.channel!r} is in {check.unit}. Use {', '.join(units.TOTALS)}.",
        )
    return replace(check, cycle=cycle, channel_unit=check.unit, unit=units.TOTALS[check.unit][0])


def by_pressure(table: Table, check: Check, channel: Channel) -> Check:
    """A face velocity in ft/min, derived from the pressure across the opening."""
    if "reference" in table.values:
        reference = in_unit(in_unit(table.table("reference"), channel.unit, "pressure"), "fpm", "velocity")
        reference.allow(("pressure", "velocity"))
        pressure, velocity = (
            reference.get("pressure", float),
            reference.get("velocity", Annotated[float, Meta(gt=0)]),
        )
        if not pressure:
            raise reference.error("pressure", "cannot be 0. Give what the channel reads at that velocity.")
    else:
        pressure = float(units.convert(units.exact(METHOD_204_INH2O), "inH2O", channel.unit))
        velocity = METHOD_204_FPM
    if 10.0**-channel.decimals > abs(pressure) * _COARSEST_STEP:
        raise table.error(
            "pressure",
            f"{check.channel!r} is stored to {channel.decimals} decimals, too few to tell {pressure:g} {channel.unit} "
            "from less. Raise its decimals, or use a smaller unit such as Pa.",
        )
    return replace(
        check, unit="fpm", channel_unit=channel.unit, orifice=Orifice(pressure=pressure, velocity=velocity)
    )
