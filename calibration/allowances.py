"""The limits of the rules and of a site's plan, in one channel's unit."""

from collections.abc import Callable
from fractions import Fraction

from calibration import limits, units
from calibration.channel import ChannelInfo
from calibration.errors import CalibrationError
from calibration.limits import Limit, Tolerance
from calibration.work import COMPARISON, VALIDATION

_FLOWS = ("mass flow", "volume flow", "mass", "volume", "velocity")


def by_rule(unit: str) -> Limit | None:
    quantity = units.quantity(unit)
    if quantity == "temperature":
        tolerance = Tolerance(
            _degrees(limits.TEMPERATURE_DEGC, unit), limits.TEMPERATURE_PERCENT, _zero(unit)
        )
        words = f"the greater of {tolerance.percent} % of the reference in °C and {float(limits.TEMPERATURE_DEGC)} °C"
        return Limit((tolerance,), f"{words} (40 CFR 60.544)")
    if quantity == "pressure":
        tolerance = Tolerance(units.convert(limits.PRESSURE_INH2O, "inH2O", unit, difference=True))
        return Limit((tolerance,), f"{float(limits.PRESSURE_INH2O)} inch of water (local rule 260.544)")
    if _is_flow(unit):
        percent = limits.REGENERATION_FLOW_PERCENT
        return Limit((Tolerance(percent=percent),), f"{percent} % of the reference (40 CFR 63 subpart XXXX)")
    return None


def by_plan(channel: ChannelInfo) -> Limit | None:
    if (plan := channel.accuracy) is None:
        return None
    unit, symbol = channel.unit, units.symbol(channel.unit)
    of_span = _span(channel) * units.exact(plan.percent_of_span) / 100
    tolerance = Tolerance(max(units.exact(plan.absolute), of_span), units.exact(plan.percent), _zero(unit))
    in_degc = " in °C" if units.quantity(unit) == "temperature" else ""
    stated = {
        f"{plan.percent:g} % of the reference{in_degc}": plan.percent,
        f"{plan.percent_of_span:g} % of the {float(_span(channel)):g} {symbol} span": plan.percent_of_span,
        f"{plan.absolute:g} {symbol}": plan.absolute,
    }
    parts = [words for words, amount in stated.items() if amount]
    words = f"the greater of {' and '.join(parts)}" if len(parts) > 1 else parts[0]
    return Limit((tolerance,), f"{words} (the site's plan)")


def accuracy(channel: ChannelInfo) -> Limit | None:
    rule, plan = by_rule(channel.unit), by_plan(channel)
    if rule and plan:
        return Limit(plan.tolerances + rule.tolerances, f"{plan.words}, and at most {rule.words}")
    return rule or plan


def limit_for(activity: str, name: str, channel: ChannelInfo) -> Limit:
    """Raises CalibrationError if the channel cannot have such a check."""
    quantity = units.quantity(channel.unit)
    if channel.unit == units.STATE:
        raise CalibrationError(
            f"{name} is on/off, so it has no accuracy. Use `cpms calibrate inspect` for it."
        )
    if activity == VALIDATION:
        if quantity != "temperature":
            raise CalibrationError(
                f"A second sensor validates a temperature, and {name} is in {channel.unit}."
            )
        words = f"{float(limits.SECOND_SENSOR_DEGC)} °C of a second sensor (40 CFR 63.5995)"
        return Limit((Tolerance(_degrees(limits.SECOND_SENSOR_DEGC, channel.unit)),), words)
    if activity == COMPARISON:
        if not _is_flow(channel.unit):
            raise CalibrationError(
                f"Method 2 is compared with a velocity or a flow, and {name} is in {channel.unit}."
            )
        words = f"{limits.ENCLOSURE_PERCENT} % of the Method 2 result (40 CFR 63 subpart XXXX)"
        return Limit((Tolerance(percent=limits.ENCLOSURE_PERCENT),), words)
    if limit := accuracy(channel):
        return limit
    raise CalibrationError(
        f"No rule sets the accuracy of {name}, which is in {channel.unit}. Add the limit of the site's plan to "
        f"[channels.{name}], such as accuracy = {{ percent_of_span = 2.5 }} or {{ absolute = 5 }}."
    )


def largest_correction(channel: ChannelInfo, limit: Limit) -> Callable[[Fraction], Fraction]:
    """At each reference."""
    if channel.max_correction:
        return Tolerance(units.exact(channel.max_correction)).at
    if units.quantity(channel.unit) == "temperature":
        degrees = _degrees(limits.LARGEST_CORRECTION_DEGC, channel.unit)
        return Tolerance(degrees, limits.LARGEST_CORRECTION_PERCENT, _zero(channel.unit)).at
    tenth = Tolerance(_span(channel) / 10, Fraction(10))
    return lambda reference: max(tenth.at(reference), 3 * limit.allowance(reference))


def _is_flow(unit: str) -> bool:
    return units.quantity(unit) in _FLOWS or unit in units.TOTALS


def _span(channel: ChannelInfo) -> Fraction:
    return units.exact(channel.range[1]) - units.exact(channel.range[0]) if channel.range else Fraction(0)


def _degrees(degc: Fraction, unit: str) -> Fraction:
    return units.convert(degc, "degC", unit, difference=True)


def _zero(unit: str) -> Fraction:
    return units.convert(Fraction(0), "degC", unit) if units.quantity(unit) == "temperature" else Fraction(0)
