"""Time zones: the one that a user names, and the one that a file's header states."""

import re
from datetime import datetime, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from edge.errors import InputError
from edge.importing.headings import Heading
from edge.importing.labels import key
from edge.importing.notes import Notes, quoted
from edge.importing.timecolumns import TimeColumns
from edge.importing.timestamps import OFFSET, offset_ms
from edge.times import MINUTE_MS

_IN_HEADING = re.compile(rf"(?<![A-Za-z0-9])(?:{OFFSET})(?![A-Za-z0-9])", re.IGNORECASE)
_ZONE_NAME = re.compile(r"\b[A-Z][a-z]+(?:/[A-Z][A-Za-z_-]+)+(?:[+-]\d+)?")
_STATEMENT = re.compile(
    r"\b(?:time ?zone|tz|utc offset|(?:all )?time(?:stamp)?s (?:are )?in|all times are)\b[\s:=,]*(.+)",
    re.IGNORECASE,
)
# Names for a region's clock, with its daylight saving time. HOBOconnect writes `CST/CDT`.
_REGIONS = {
    name: re.compile(rf"\b(?:{pair})\b|(?:^|\()(?:{word})(?: Time)?(?:\)|$)")
    for name, pair, word in (
        ("America/New_York", "EST/EDT|EDT/EST", "Eastern|ET"),
        ("America/Chicago", "CST/CDT|CDT/CST", "Central|CT"),
        ("America/Denver", "MST/MDT|MDT/MST", "Mountain|MT"),
        ("America/Los_Angeles", "PST/PDT|PDT/PST", "Pacific|PT"),
        ("America/Anchorage", "AKST/AKDT|AKDT/AKST", "Alaska"),
        ("Europe/Berlin", "CET/CEST|CEST/CET", "Central European"),
        ("Europe/London", "GMT/BST|BST/GMT", "UK"),
    )
}
_LIKE_A_ZONE = re.compile(r"\((?:[A-Z]{2,3}T\b|[^()]*(?:Standard|Daylight|Summer) Time)")
_OVERRULE = "--ignore-file-zone"


def parse_zone(text: str) -> tzinfo | None:
    """A zone such as `America/Chicago`, or a fixed offset such as `UTC-06:00`."""
    try:
        return ZoneInfo(text)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        offset = offset_ms(text)
    return None if offset is None else timezone(timedelta(milliseconds=offset))


def standard_offset(zone: tzinfo, year: int) -> timedelta:
    return min(datetime(year, month, 1, tzinfo=zone).utcoffset() or timedelta() for month in (1, 7))


def _zone_in(text: str) -> tzinfo | None:
    if (name := _ZONE_NAME.search(text)) and (zone := parse_zone(name[0])):
        return zone
    if region := next((region for region, pattern in _REGIONS.items() if pattern.search(text)), None):
        return ZoneInfo(region)
    for match in _IN_HEADING.finditer(text.replace("\u2212", "-")):
        # In `Time - 1 min average`, the -1 is no offset.
        loose = match[0].strip()[0] in "+-" and ":" not in match[0] and match[0].strip() != text.strip()
        if not loose and (offset := offset_ms(match[0])) is not None:
            return timezone(timedelta(milliseconds=offset))
    return None


def _check_sign(heading: Heading, text: str) -> None:
    if re.search(r"(?:UTC|GMT)[\s_]*\d\d?(?!\d)", text, re.IGNORECASE):
        raise InputError(
            f"{heading.grid.name} says {quoted(text)}, which does not tell east of Greenwich from west. "
            f"Give the zone with --tz, such as UTC-06:00, and {_OVERRULE}."
        )


def _statement(heading: Heading, columns: TimeColumns) -> tuple[str, tzinfo | None] | None:
    for column in columns.all:
        for text in heading.texts(column):
            if zone := _zone_in(re.sub("(?<=[a-z])(?=UTC|GMT)|(?i:(?<=time)(?=utc))", " ", text)):
                return text, zone
    for row in heading.preamble + [row for row in heading.rows if row.line < heading.main.line]:
        line = " ".join(row.filled)
        if match := _STATEMENT.search(line):
            # Yokogawa counts minutes east of Greenwich.
            if re.fullmatch(r"[+-]?\d{2,3}|0", match[1]) and (minutes := int(match[1])) % 15 == 0:
                return line, timezone(timedelta(milliseconds=minutes * MINUTE_MS))
            return line, _zone_in(match[1])
    texts = (text for column in columns.all for text in heading.texts(column))
    return next(((text, None) for text in texts if _LIKE_A_ZONE.search(text)), None)


def _follows_daylight_saving(heading: Heading, statement: str) -> bool:
    """Windows writes `(UTC-06:00) Central Time` all year, and some recorders add a line `DST, On`."""
    switches = [key(" ".join(row.filled[:2])) for row in heading.preamble + heading.rows]
    if "dstoff" in switches:
        return False
    return "dston" in switches or bool(re.search(r"\((?:UTC|GMT)[^)]*\) *[A-Z](?!oordinated)", statement))


def file_zone(heading: Heading, columns: TimeColumns, site: tzinfo, year: int, notes: Notes) -> tzinfo:
    """The zone of the times that have no offset of their own."""
    name = heading.grid.name
    if (stated := _statement(heading, columns)) is None:
        return site
    text, zone = stated
    _check_sign(heading, text)
    if zone is None:
        notes.add(f"Warning: {name} says {quoted(text)}, which names no known zone. If need be, give --tz.")
        return site
    matches_site = standard_offset(zone, year) == standard_offset(site, year)
    if isinstance(zone, timezone) and _follows_daylight_saving(heading, text):
        if matches_site:
            return site
        raise InputError(
            f"{name} says {quoted(text)}, with daylight saving time, which is not {site}. "
            f"Give the logger's zone with --tz, or overrule the header with {_OVERRULE}."
        )
    site_offsets = {datetime(year, month, 1, tzinfo=site).utcoffset() for month in (1, 7)}
    if standard_offset(zone, year) in site_offsets:
        notes.add(f"{name} states its time zone: {quoted(text)}.")
    else:
        notes.add(
            f"Warning: {name} says {quoted(text)}, so its times are read as {zone}, not {site}. "
            f"If the logger's zone was never set, give {_OVERRULE}."
        )
    return zone
