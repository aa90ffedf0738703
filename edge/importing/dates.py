"""Dates as they are written in different places. Day and month order is decided once for a file."""

import re
import unicodedata
from collections.abc import Iterable
from datetime import date
from functools import lru_cache

from edge.errors import InputError
from edge.importing.conventions import DateOrder
from edge.importing.notes import quoted

YEARS = range(1970, 2100)
ORDERS: tuple[DateOrder, ...] = ("dmy", "mdy", "ymd")

# English, German, French, Spanish, Portuguese and Italian. Any start of three letters or more will do.
_MONTHS = (
    "january januar janvier enero janeiro gennaio",
    "february februar fevrier febrero fevereiro febbraio",
    "march marz mrz mars marzo marco",
    "april avril abril aprile",
    "may mai mayo maio maggio",
    "june juni juin junio junho giugno",
    "july juli juillet julio julho luglio",
    "august aout agosto",
    "september septembre septiembre setembro settembre",
    "october oktober octobre octubre outubro ottobre",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dezembro dicembre",
)
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +")
_NUMERIC = re.compile(r"(\d{1,4}) ?([-/.]) ?(\d{1,2}) ?\2 ?(\d{1,4})\.?|(\d{4})(\d\d)(\d\d)", re.ASCII)
_PATTERNS: dict[DateOrder, re.Pattern[str]] = {
    order: re.compile(r"\b" + "[-/. ]".join(f"{letter}{{1,4}}" for letter in order) + r"\b", re.IGNORECASE)
    for order in ORDERS
}


def _month(word: str) -> int | None:
    found = [
        number
        for number, names in enumerate(_MONTHS, 1)
        if any(name.startswith(word) for name in names.split())
    ]
    return found[0] if len(word) >= 3 and len(found) == 1 else None


def _date(year: str, month: str | int, day: str) -> date | None:
    if len(year) not in (2, 4) or len(day) > 2 or len(str(month)) > 2:
        return None
    number = int(year) if len(year) == 4 else YEARS.start + (int(year) - YEARS.start) % 100
    try:
        return date(number, int(month), int(day)) if number in YEARS else None
    except ValueError:
        return None


def _ascii(text: str) -> str:
    text = re.sub("[年月]", "-", text).replace("日", "")
    letters = unicodedata.normalize("NFKD", text.strip().casefold())
    return _WEEKDAY.sub("", "".join(letter for letter in letters if not unicodedata.combining(letter)))


@lru_cache(maxsize=4096)
def meanings(text: str) -> dict[DateOrder, date]:
    """The date that this text gives under each order that can read it."""
    if len(text) > 60:
        return {}
    text = _ascii(text)
    if not (match := _NUMERIC.fullmatch(text)):
        return _with_month_name(text)
    first, second, third = match.group(1, 3, 4) if match[1] else match.group(5, 6, 7)
    if len(first) == 4:
        day = _date(first, second, third)
        return dict.fromkeys(ORDERS, day) if day else {}
    days = (_date(third, second, first), _date(third, first, second), _date(first, second, third))
    return {order: day for order, day in zip(ORDERS, days, strict=True) if day}


def _with_month_name(text: str) -> dict[DateOrder, date]:
    text = re.sub(r"(?<=\d)(?:st|nd|rd|th)\b|\b(?:of|de)\b", " ", text)
    words, numbers = re.findall("[a-z]+", text), re.findall("[0-9]+", text)
    if len(words) != 1 or len(numbers) != 2 or re.search(r"[^a-z0-9 ,./-]", text):
        return {}
    first, second = numbers
    month = _month(words[0])
    day = month and (_date(first, month, second) if len(first) == 4 else _date(second, month, first))
    return dict.fromkeys(ORDERS, day) if day else {}


def month_start(text: str) -> date | None:
    """The first day of a month written alone: `2026-03`, `3/2026`, `March 2026` or `Mar-26`."""
    match = re.fullmatch(r"([a-z]+|[0-9]{1,4})[-/., ]+([0-9]{1,4})", _ascii(text))
    if not match:
        return None
    if match[1].isalpha():
        return _date(match[2], _month(match[1]) or 0, "1")
    month, year = sorted(match.groups(), key=len)
    return _date(year, month, "1") if len(year) == 4 else None


def needs_order(text: str) -> bool:
    found = meanings(text)
    return 0 < len(found) < len(ORDERS) or len(set(found.values())) > 1


def order_in_heading(heading: str) -> DateOrder | None:
    """The order that a heading such as `Date (dd/mm/yyyy)` states."""
    return next((order for order, pattern in _PATTERNS.items() if pattern.search(heading)), None)


class DateEvidence:
    """The orders that a file's dates allow, narrowed as they are seen."""

    def __init__(self) -> None:
        self.orders = list(ORDERS)
        self.presumed = False
        self._proof = ""
        self._places: dict[str, str] = {}

    def see(self, text: str, where: str) -> None:
        if text in self._places or not needs_order(text):
            return
        self._places[text] = where
        allowed = [order for order in self.orders if order in meanings(text)]
        if not allowed:
            raise InputError(
                f"{where}: {quoted(text)} has day and month in another order than {self._proof}. "
                "Correct the dates so that they all have one order."
            )
        if allowed != self.orders:
            self.orders, self._proof = allowed, f"{quoted(text)} ({where})"

    def keep(self, orders: Iterable[DateOrder]) -> None:
        """Prefer these orders, if the dates allow any of them."""
        preferred = set(orders)
        self.orders = [order for order in self.orders if order in preferred] or self.orders

    def decide(self) -> DateOrder:
        texts = list(self._places)
        if "ymd" in self.orders:
            # With two-digit years, days taken for years scatter over decades.
            years = {order: len({meanings(text)[order].year for text in texts}) for order in self.orders}
            self.keep(order for order, count in years.items() if count <= max(2, min(years.values())))
        if all("." in text for text in texts):
            self.presumed = len(self.orders) > 1 and "dmy" in self.orders
            self.keep(["dmy"])
        for text in texts:
            days = {order: meanings(text)[order] for order in self.orders}
            if len(set(days.values())) > 1:
                choices = " or ".join(
                    f"--date-order {order} for {day.day} {day:%B %Y}" for order, day in days.items()
                )
                raise InputError(
                    f"{self._places[text]}: the order of day, month and year in {quoted(text)} is ambiguous, "
                    f"and no other date settles it. Give {choices}."
                )
        return self.orders[0]
