"""A report's figures in words."""

from collections.abc import Sequence
from datetime import datetime, tzinfo
from decimal import ROUND_HALF_UP, Context, Decimal
from fractions import Fraction

from edge.times import local, local_span

VERDICTS = {
    "ok": "Within limit",
    "deviation": "Deviation",
    "insufficient": "No verdict",
    "idle": "Not operating",
}


def hours(value: float) -> str:
    """Two decimals tell every minute apart."""
    return f"{rounded(value, 2):,f}"


def percent(minutes: int, operating: int, threshold: Fraction) -> str:
    """With enough decimals that it never seems to have reached a threshold that it is under, or to be nil."""
    if not operating:
        return "n/a"
    share, decimals = Fraction(100 * minutes, operating), 2
    while share < threshold * 100 <= round(share, decimals) or round(share, decimals) == 0 < share:
        decimals += 1
    return f"{float(round(share, decimals)):.{decimals}f} %"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def in_a_row(items: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def dated_span(start: datetime, end: datetime, zone: tzinfo) -> str:
    """An end on another day has its own date, which a reader of a signed report must not have to infer."""
    first, last = start.astimezone(zone), end.astimezone(zone)
    if first.date() != last.date() and first.tzname() == last.tzname():
        return f"{first:%Y-%m-%d %H:%M} to {local(end, zone)}"
    return local_span(start, end, zone)


def rounded(value: float, places: int) -> Decimal:
    """As a spreadsheet shows it, so that page and workbook agree: 6.475 is 6.48, though its float lies below."""
    return Decimal(f"{value:.15g}").quantize(Decimal(10) ** -places, ROUND_HALF_UP, Context(prec=400))
