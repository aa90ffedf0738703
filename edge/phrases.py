"""Figures in words, for events, logs and terminals."""

from datetime import tzinfo

from edge.records import Period
from edge.rules.outlook import Outlook
from edge.times import local_span
from edge.units import STATE, symbol


def amount(value: float | None, unit: str, beside: float | None = None) -> str:
    """To two decimals or three figures, or to as many as show that it differs from the limit beside it."""
    if value is None:
        return "none"
    decimals = 2
    while decimals < 9 and (
        0 < abs(value) < 10.0 ** (2 - decimals)
        or (beside is not None and value != beside and round(value, decimals) == round(beside, decimals))
    ):
        decimals += 1
    number = f"{value:.{decimals}f}".rstrip("0").removesuffix(".")
    return f"{'0' if number == '-0' else number} {symbol(unit)}".rstrip()


def reading(value: float | None, unit: str) -> str:
    """With every digit that was stored."""
    if value is None:
        return "none"
    if unit == STATE:
        return "on" if value else "off"
    return f"{f'{value:.6f}'.rstrip('0').removesuffix('.')} {symbol(unit)}"


def limit(figure: Period | Outlook) -> str:
    if figure.limit is None:
        return "no baseline" if figure.bound else "no limit"
    return f"{'at least' if figure.bound == 'min' else 'at most'} {amount(figure.limit, figure.unit, figure.mean)}"


def deviation(period: Period, zone: tzinfo) -> str:
    return (
        f"{period.monitor} {period.check} averaged {amount(period.mean, period.unit, period.limit)} over "
        f"{local_span(period.start, period.end, zone)}; it must be {limit(period)}."
    )


def early_warning(outlook: Outlook, zone: tzinfo) -> str:
    side, need = ("below", "at least") if outlook.bound == "min" else ("above", "at most")
    return (
        f"{outlook.monitor} {outlook.check} is heading {side} its limit of {amount(outlook.limit, outlook.unit)}. "
        f"The rest of the period, until {outlook.end.astimezone(zone):%H:%M %Z}, needs a mean of {need} "
        f"{amount(outlook.needed_mean, outlook.unit)}."
    )
