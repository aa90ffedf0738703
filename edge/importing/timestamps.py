"""One cell's date and time of day, written out or given as a number."""

import re
import unicodedata
from datetime import date
from functools import lru_cache
from typing import NamedTuple

from edge.importing.dates import meanings
from edge.times import DAY_MS, HOUR_MS, MINUTE_MS

_EPOCH_DAY = date(1970, 1, 1).toordinal()
_SERIAL_OF_EPOCH = 25_569
# 1990 to 2069. A wider range would take counters, and clocks that count from 1904, for times.
_NUMERIC_MS = range(631_152_000_000, 3_155_760_000_000)

_ZONE_HOURS = {
    "Z": 0, "UTC": 0, "GMT": 0, "CET": 1, "CEST": 2, "AKST": -9, "AKDT": -8, "HST": -10,
    "EST": -5, "EDT": -4, "CST": -6, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7,
}  # fmt: skip
OFFSET = rf"(?:UTC|GMT)? ?[+-] ?\d{{1,2}}(?::?\d\d)?|{'|'.join(_ZONE_HOURS)}"

_CLOCK = re.compile(
    r"(\d{1,2})(?:[:.h](\d\d?)(?:[:.](\d\d?)(?:[.,:](\d{1,9}))?)?|(?= ?[AP]))"
    rf" *(?:([AP])\.? ?M?\.?)? *\(?({OFFSET})?\)?",
    re.ASCII | re.IGNORECASE,
)
_CLOCK_START = re.compile(
    r"(?:,? +(?:at +|- +)?|(?<=\d)[T_,:-])(?=\d{1,2}(?::\d|h\d\d|\.\d\d(?:\.\d\d)?$| ?[AP]M))",
    re.ASCII | re.IGNORECASE,
)
_COMPACT = re.compile(r"((?:19|20)\d{6})[T_ -]?(\d\d)(\d\d)(\d\d)?([.,]\d+)?(Z|[+-]\d\d:?\d\d)?", re.ASCII)
# As in a file's name, which may hold no colon: 2026-03-14-13-05-09.
_DASHED = re.compile(
    r"(\d{1,4}[-_./]\d\d?[-_./]\d{1,4})[-_T ](\d\d?)([-_.])(\d\d)(?:\3(\d\d)(?:[-_.,](\d{1,9}))?)?(Z| ?[AP]M)?",
    re.ASCII,
)
_ASCTIME = re.compile(r"(\w{3} \w{3} +\d+) (\d+:\d\d:\d\d(?: [A-Z]{3,4})?) (\d{4})", re.ASCII)
_NUMBER = re.compile(r"\d{1,19}(?:[.,](\d{1,20}))?(e[+-]?\d\d?)?", re.ASCII | re.IGNORECASE)
# Excel saves a long number as it shows it, 1.77349E+12, and the time in it is lost.
_SHORTENED = re.compile(r"\d[.,]\d{1,5}[eE]\+?\d+")


class Stamp(NamedTuple):
    """What a clock showed, in milliseconds from 1970, and its offset from UTC if that is known."""

    clock_ms: int
    offset_ms: int | None


def midnight_ms(day: date) -> int:
    return (day.toordinal() - _EPOCH_DAY) * DAY_MS


def day_of(clock_ms: int) -> date:
    return date.fromordinal(_EPOCH_DAY + clock_ms // DAY_MS)


def offset_ms(text: str) -> int | None:
    """The offset that `UTC-06:00`, `+0530` or `EST` stands for."""
    text = text.upper().replace(" ", "")
    if text in _ZONE_HOURS:
        return _ZONE_HOURS[text] * HOUR_MS
    match = re.fullmatch(r"(?:UTC|GMT)?([+-])(\d{1,2}):?(\d\d)?", text)
    if not match or int(match[2]) > 14 or int(match[3] or 0) > 59:
        return None
    size = int(match[2]) * HOUR_MS + int(match[3] or 0) * MINUTE_MS
    return size if match[1] == "+" else -size


def split_stamp(cell: str) -> tuple[str, str]:
    """A cell's date and its time of day, which is empty if there is none."""
    text = cell.strip().strip("'#")[:80]
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).replace("\u2212", "-")
    if text[:1].isalpha() and (match := _ASCTIME.fullmatch(text)):
        return f"{match[1]} {match[3]}", match[2]
    if text[:8].isdigit() and (match := _COMPACT.fullmatch(text)):
        return match[1], f"{match[2]}:{match[3]}:{match[4] or '00'}{match[5] or ''}{match[6] or ''}"
    if ":" not in text and (match := _DASHED.fullmatch(text)):
        day, hour, _, minute, second, part, suffix = match.groups("")
        return day.replace("_", "-"), f"{hour}:{minute}:{second or '00'}{part and '.'}{part}{suffix}"
    # No date is shorter than 1/1/26.
    match = _CLOCK_START.search(text, 6)
    return (text[: match.start()], text[match.end() :]) if match else (text, "")


@lru_cache(maxsize=4096)
def time_of_day(text: str) -> Stamp | None:
    """`13:05`, `1:05:00.250 PM` or `13:05:00-06:00`, counted from midnight. `24:00` ends the day."""
    if not (match := _CLOCK.fullmatch(text)):
        return None
    hours, minutes, seconds, part, half, zone = match.groups()
    hour, minute, second = int(hours), int(minutes or 0), int(seconds or 0)
    if half and hour <= 12:
        hour = hour % 12 + (12 if half in "Pp" else 0)
    elif half and half in "Aa":
        return None
    total = hour * HOUR_MS + minute * MINUTE_MS + second * 1000 + (int(part.ljust(3, "0")[:3]) if part else 0)
    offset = offset_ms(zone) if zone else None
    if minute > 59 or second > 59 or total > DAY_MS or (zone and offset is None):
        return None
    return Stamp(total, offset)


def days_ms(text: str) -> int | None:
    """A spreadsheet's count of days. One cut to a few decimals is taken to the second that it stood for."""
    if not (match := _NUMBER.fullmatch(text)):
        return None
    total = float(text.replace(",", ".")) * DAY_MS
    slack_ms = 5 + (0 if match[2] else DAY_MS / 10 ** len(match[1] or ""))
    second = round(total / 1000) * 1000
    return second if abs(total - second) <= slack_ms else round(total)


def numeric_stamp(text: str) -> Stamp | None:
    """A spreadsheet's serial date, or Unix time in anything from seconds to nanoseconds."""
    if (serial := days_ms(text)) is None or _SHORTENED.fullmatch(text):
        return None
    if (clock := serial - _SERIAL_OF_EPOCH * DAY_MS) in _NUMERIC_MS:
        return Stamp(clock, None)
    number = int(text) if text.isdigit() else float(text.replace(",", "."))
    for clock in (round(number * 1000), round(number), int(number // 1000), int(number // 1_000_000)):
        if clock in _NUMERIC_MS:
            return Stamp(clock, 0)
    return None


def is_written_date(cell: str) -> bool:
    """Whether a cell holds a date, with or without a time of day, that is not just a number."""
    day, clock = split_stamp(cell)
    return bool(meanings(day)) and (time_of_day(clock) is not None if clock else not day.isdigit())


def is_midnight(cell: str) -> bool:
    """Or a date alone."""
    if stamp := numeric_stamp(cell):
        return stamp.clock_ms % DAY_MS == 0
    clock = time_of_day(split_stamp(cell)[1])
    return clock is None or clock.clock_ms == 0
