"""The page of trends, and the span that it opens on."""

from datetime import datetime

from flask import render_template

from edge.errors import InputError
from edge.records import Check, Setup
from edge.records.live import shelf_life
from edge.reports.charts import channel_trend, check_trend, courses
from edge.rules.periods import Span
from edge.times import DAY, HOUR, MINUTE, SECOND
from edge.web import query
from edge.web.charts import figure
from edge.web.request_context import DeviceJournals, shown

SPANS = {
    "10min": ("10 min", 10 * MINUTE),
    "1h": ("1 hour", HOUR),
    "6h": ("6 hours", 6 * HOUR),
    "1d": ("Day", DAY),
    "7d": ("Week", 7 * DAY),
    "30d": ("Month", 30 * DAY),
    "365d": ("Year", 365 * DAY),
}
_LONGEST = 366 * DAY
_CHARTS_A_PAGE = 8


def trends() -> str:
    device = shown()
    start, end, preset = _window(device)
    subjects = _subjects(device)
    only = query.choice("show", subjects) if query.text("show") else None
    page = query.page_of([subjects[only]] if only else _each_once(subjects, device.setup), _CHARTS_A_PAGE)
    fared = courses(
        device.journals,
        [each.key for each in page.rows if isinstance(each, Check)],
        start,
        end,
        device.offices,
    )
    drawn = [
        check_trend(device.journals, each.key, start, end, fared[each.key])
        if isinstance(each, Check)
        else channel_trend(device.journals, each, start, end)
        for each in page.rows
    ]
    length, latest = end - start, anchor(device)
    wider = min(3 * length, _LONGEST)
    wider_end = min(end + (wider - length) // SECOND // 2 * SECOND, max(latest, end))
    return render_template(
        "trends.html",
        start=start,
        end=end,
        preset=preset,
        spans=SPANS,
        only=only,
        page=page,
        figures=[(each, figure(trend, device.zone)) for each, trend in zip(page.rows, drawn, strict=True)],
        is_present=latest == device.now,
        earlier=(start - length, start),
        later=(end, end + length) if end < latest else None,
        wider=(wider_end - wider, wider_end) if length < _LONGEST else None,
    )


def anchor(device: DeviceJournals) -> datetime:
    """Now, or for a journal that is no longer being added to, the end of its readings."""
    if device.extent is None or device.setup is None:
        return device.now
    lately = abs(device.now - device.extent[1]) <= shelf_life(device.setup.scan_interval_s) + 5 * MINUTE
    return device.now if lately and device.origin.source != "replay" else device.extent[1]


def _window(device: DeviceJournals) -> tuple[datetime, datetime, str | None]:
    start, end = query.span()
    if start and end:
        return *_bounded(start, end), None
    if start is None and end is None and not query.text("span") and device.origin.source == "replay":
        first, last = device.extent or (device.now, device.now)
        return *_bounded(min(max(first, last - _LONGEST), last - MINUTE), last), None
    preset = query.choice("span", SPANS, _fitting(device))
    length = SPANS[preset][1]
    if start:
        return start, start + length, None
    return (end or anchor(device)) - length, end or anchor(device), None if end else preset


def _bounded(start: datetime, end: datetime) -> Span:
    if end - start > _LONGEST:
        raise InputError("A trend covers a year at most. Bring `from` and `to` closer together.")
    return start, max(end, start + MINUTE)


def _fitting(device: DeviceJournals) -> str:
    """A day, or less if the journal is younger."""
    covered = anchor(device) - device.extent[0] if device.extent else DAY
    return next(name for name, (_, length) in SPANS.items() if length >= min(covered, DAY))


def _subjects(device: DeviceJournals) -> dict[str, Check | str]:
    """Every check and channel that there has ever been, by its name in an address."""
    setups = [entry.data for journal in device.journals for entry in journal.walk(Setup)]
    return {
        **{"/".join(check.key): check for setup in setups for check in setup.checks},
        **{name: name for setup in setups for name in setup.channels},
    }


def _each_once(subjects: dict[str, Check | str], setup: Setup | None) -> list[Check | str]:
    """Present checks, the channels that their charts do not show, and then what is no longer configured."""
    checks, channels = (list(setup.checks), list(setup.channels)) if setup else ([], [])
    plotted = {check.channel for check in checks if not (check.minus or check.channel_unit)}
    present = {*channels, *("/".join(check.key) for check in checks)}
    former = [each for name, each in subjects.items() if name not in present]
    return [*checks, *(name for name in channels if name not in plotted), *former]
