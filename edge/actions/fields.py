"""The values that people give to actions, made plain. Whether a journal takes them is `store.entry_checks`."""

import re
from datetime import date, datetime, timedelta, tzinfo

from edge import times
from edge.errors import InputError
from edge.store.entry_checks import LONGEST_NAME, require_text

_US_DATE = re.compile(
    r"(\d{1,2})/(\d{1,2})/(\d{4})(?:,? +(\d{1,2}):(\d\d)(?: *([ap])\.?m\.?)?)?", re.I | re.A
)


def name(field: str, text: str) -> str:
    """Of a person or an instrument."""
    require_text(field, text, LONGEST_NAME)
    return text.strip()


def words(field: str, text: str, longest: int) -> str:
    """A note, which may be empty. Line breaks and runs of spaces become one space."""
    plain = " ".join(text.split())
    require_text(field, plain, longest, optional=True)
    return plain


def moment(text: str, zone: tzinfo) -> datetime:
    """A time as typed, in whole seconds. One that the clocks skip or repeat needs its offset."""
    text = as_iso(text)
    time = times.parse_time(text, zone)
    typed = datetime.fromisoformat(text.strip())
    if (
        typed.tzinfo is None
        and typed.replace(tzinfo=zone).utcoffset() != typed.replace(tzinfo=zone, fold=1).utcoffset()
    ):
        raise InputError(
            f"The clocks change around {text}, so it is not one moment. Add its offset, as in -05:00."
        )
    return time.replace(microsecond=0)


def day(text: str, advice: str) -> date:
    try:
        return date.fromisoformat(as_iso(text))
    except ValueError:
        raise InputError(f"{text[:40]!r} is not a date. {advice}") from None


def as_iso(text: str) -> str:
    """From 1/31/2027 or 1/31/2027 2:30 PM, with the month first. Anything else is left as it is."""
    if not (found := _US_DATE.fullmatch(text.strip())):
        return text.strip()
    month, of_month, year, hour, minute, half = found.groups()
    if int(month) > 12 or (half and not 1 <= int(hour) <= 12):
        raise InputError(f"{text.strip()!r} cannot be read. The month comes first, as in 1/31/2027 2:30 PM.")
    clock = f"T{int(hour) % 12 + 12 * (half in 'pP') if half else int(hour):02}:{minute}" if hour else ""
    return f"{year}-{month:0>2}-{of_month:0>2}{clock}"


def duration(text: str) -> timedelta:
    seconds = times.parse_duration(text.replace(",", "."))
    if not seconds or seconds > 366 * 86_400:
        raise InputError(
            f"{text[:40]!r} is not a duration of up to a year. Write it like 30s, 15min or 2 hours."
        )
    return timedelta(seconds=seconds)
