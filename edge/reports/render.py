"""A report as one HTML file, as JSON and as CSV."""

from collections import defaultdict
from datetime import datetime
from functools import cache, partial
from importlib.resources import files
from zoneinfo import ZoneInfo

import msgspec
from jinja2 import Environment, FunctionLoader, StrictUndefined, Template
from markupsafe import Markup

from calibration import wording
from edge import times, units
from edge.records.annotation import CAUSES, CONDITIONS
from edge.reports import csv_rows, export
from edge.reports.formatting import counted, dated_span, hours, percent
from edge.reports.model import Explanation, Report
from edge.reports.summary import THRESHOLDS
from edge.reports.withdrawals import by_entry
from edge.rules import phrases
from edge.rules.monthly.bbb import EXEMPT


def as_json(report: Report) -> str:
    fields = msgspec.structs.asdict(report)
    del fields["charts"]
    return msgspec.json.format(msgspec.json.encode(fields)).decode() + "\n"


def as_csv(report: Report) -> str:
    return "".join(export.as_csv(csv_rows.FIELDS, csv_rows.rows(report)))


def as_html(report: Report) -> str:
    """It needs no other file, no script and no network."""
    zone = ZoneInfo(report.timezone)
    choices: dict[str, list[str]] = defaultdict(list)
    for monitor in report.monitors:
        for sentence in monitor.choices:
            choices[sentence].append(monitor.monitor)
    events: dict[str, list[datetime]] = defaultdict(list)
    for event in report.events:
        events[event.message].append(event.time)
    return _template().render(
        r=report,
        choices=choices,
        events=events,
        withdrawals=by_entry(report.withdrawn),
        local=lambda time: _unbroken(times.local(time, zone)),
        span=partial(_span, zone),
        commands={(each.monitor, each.subject, each.start): each for each in report.unexplained},
    )


def _unbroken(text: str) -> Markup:
    return Markup("<time>{}</time>").format(text)


def _span(zone: ZoneInfo, start: datetime, end: datetime | None) -> Markup:
    """It breaks only between its two ends."""
    if end is None:
        return _unbroken(times.local(start, zone)) + ", not ended"
    first, _, last = dated_span(start, end, zone).partition(" to ")
    return _unbroken(f"{first} to") + " " + _unbroken(last)


def _requirement(bound: str | None, limit: float | None, unit: str, beside: float | None = None) -> str:
    if limit is None:
        return "none"
    if unit == units.STATE:
        return "always on" if bound == "min" else "always off"
    return f"{'at least' if bound == 'min' else 'at most'} {phrases.amount(limit, unit, beside)}"


def _condition(part: Explanation) -> str:
    if part.during is None and part.cause == "startup_shutdown":
        return "During start-up or shutdown"
    return CONDITIONS.get(
        part.during or "", "Whether it fell in a start-up, shutdown or malfunction is not stated"
    )


def _css_text(text: str) -> str:
    """For the inside of a CSS string, where HTML's escapes mean nothing."""
    return "".join(each if each.isascii() and each.isalnum() else f"\\{ord(each):06x}" for each in text)


@cache
def _template() -> Template:
    folder = files(__package__).joinpath("pages")
    pages = Environment(
        loader=FunctionLoader(lambda name: folder.joinpath(name).read_text("utf-8")),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    pages.filters |= {"hours": hours, "css_text": _css_text}
    pages.globals |= {
        "amount": phrases.amount,
        "condition": _condition,
        "counted": counted,
        "percent": percent,
        "requirement": _requirement,
        "symbol": units.symbol,
        "wording": wording,
        "CAUSES": CAUSES,
        "EXEMPT": EXEMPT,
        "THRESHOLDS": THRESHOLDS,
    }
    return pages.get_template("report.html")
