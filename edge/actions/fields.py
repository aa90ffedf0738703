"""The values that people give to actions, made plain. Whether a journal takes them is `store.entry_checks`."""

from datetime import date, datetime, tzinfo

from edge import times
from edge.errors import InputError
from edge.store.entry_checks import LONGEST_NAME, require_text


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
        return date.fromisoformat(text.strip())
    except ValueError:
        raise InputError(f"{text[:40]!r} is not a date. {advice}") from None
