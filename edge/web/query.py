"""The values in an address. A bad one is an InputError, which the page shows."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from typing import Any, Generic, TypeVar

from flask import request, url_for

from edge.errors import InputError, suggest
from edge.times import parse_time
from edge.web.request_context import shown

T = TypeVar("T")

PAGE_ROWS = 50
_LAST_PAGE = 10_000
_LONGEST_VALUE = 200


@dataclass(frozen=True)
class Page(Generic[T]):
    """One page of a long list."""

    rows: Sequence[T]
    number: int
    has_more: bool


def text(name: str) -> str:
    value = request.args.get(name, "")
    if len(value) > _LONGEST_VALUE:
        raise InputError(f"`{name}` is longer than {_LONGEST_VALUE} characters. Check the address.")
    return value


def choice(name: str, known: Collection[str], default: str | None = None) -> str:
    value = text(name) or default
    if value is None or value not in known:
        raise InputError(f"`{name}` cannot be {value or 'empty'!r}. {suggest(value or '', known)}")
    return value


def time(name: str) -> datetime | None:
    """The site's time unless it has an offset. A bare date in `to` includes that day."""
    value = text(name)
    return parse_time(value, shown().zone, whole_day=name == "to") if value else None


def day(name: str) -> date:
    try:
        return date.fromisoformat(text(name))
    except ValueError:
        raise InputError(f"`{name}` must be a date such as 2026-06-30, not {text(name)!r}.") from None


def span() -> tuple[datetime | None, datetime | None]:
    start, end = time("from"), time("to")
    if start and end and end <= start:
        raise InputError("`to` must come after `from`. Swap them.")
    return start, end


def page_number() -> int:
    value = text("page") or "1"
    if not (value.isascii() and value.isdigit() and 1 <= int(value) <= _LAST_PAGE):
        raise InputError(f"`page` is a number from 1 to {_LAST_PAGE:,}, not {value!r}.")
    return int(value)


def rows_needed() -> int:
    """To fill this page, and to tell whether another follows."""
    return page_number() * PAGE_ROWS + 1


def page_of(rows: Sequence[T], size: int = PAGE_ROWS) -> Page[T]:
    number = page_number()
    return Page(rows[(number - 1) * size : number * size], number, len(rows) > number * size)


def link(endpoint: str, **values: Any) -> str:
    """To a page of the device, site or trial that is being shown. `start` and `end` become `from` and `to`."""
    names = {"start": "from", "end": "to"}
    place = {
        key: value for key, value in (request.view_args or {}).items() if key in ("site", "name", "trial")
    }
    return url_for(f".{endpoint}", **place, **{names.get(k, k): v for k, v in values.items()})
