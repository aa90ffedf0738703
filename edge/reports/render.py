"""A report as one HTML file, as JSON and as CSV."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date, datetime, tzinfo
from functools import cache, partial
from importlib.resources import files
from typing import Any
from zoneinfo import ZoneInfo

import msgspec
from jinja2 import Environment, FunctionLoader, StrictUndefined, Template
from markupsafe import Markup

from calibration import wording
from edge import times, units
from edge.records.annotation import CAUSES
from edge.records.signature import Signature
from edge.reports import csv_rows, export, sentences
from edge.reports.decimals import Decimals, unit_of
from edge.reports.formatting import VERDICTS, counted, dated_span, hours, percent
from edge.reports.model import Report
from edge.reports.summary import THRESHOLDS
from edge.reports.withdrawals import by_entry
from edge.rules.monthly.bbb import EXEMPT


@dataclass(frozen=True)
class Signing:
    """Who is signing a report, and the signed one that it takes the place of."""

    by: str
    amends: Signature | None = None


def as_json(report: Report, *, local_time: bool = False) -> str:
    fields = msgspec.structs.asdict(report)
    del fields["charts"]
    if local_time:
        fields = _in_zone(msgspec.to_builtins(fields, builtin_types=[datetime]), ZoneInfo(report.timezone))
    return msgspec.json.format(msgspec.json.encode(fields)).decode() + "\n"


def as_csv(report: Report, *, local_time: bool = False) -> str:
    rows = csv_rows.rows(report)
    if local_time:
        rows = export.in_zone(csv_rows.FIELDS, rows, ZoneInfo(report.timezone))
    return "".join(export.as_csv(csv_rows.FIELDS, rows))


def as_html(report: Report, signing: Signing | None = None) -> str:
    """It needs no other file, no script and no network."""
    zone = ZoneInfo(report.timezone)
    choices: dict[str, list[str]] = defaultdict(list)
    for monitor in report.monitors:
        for sentence in monitor.choices:
            choices[sentence].append(monitor.monitor)
    events: dict[str, list[datetime]] = defaultdict(list)
    for event in report.events:
        events[event.message].append(event.time)
    decimals = Decimals.of(report.monitors, report.monthly)
    return _template().render(
        r=report,
        signing=signing,
        choices=choices,
        events=events,
        withdrawals=by_entry(report.withdrawn),
        entries={each.label: each for each in report.annotations},
        decimals=decimals,
        amount=decimals.amount,
        requirement=decimals.requirement,
        local=lambda time: _unbroken(times.local(time, zone)),
        day=lambda time: time.astimezone(zone).date(),
        span=partial(_span, zone),
        dated=partial(dated_span, zone=zone),
        plain_span=partial(times.local_span, zone=zone),
    )


def _in_zone(value: Any, zone: tzinfo, key: str = "") -> Any:
    if isinstance(value, dict):
        return {name: _in_zone(each, zone, name) for name, each in value.items()}
    if isinstance(value, list | tuple):
        return [_in_zone(each, zone) for each in value]
    if isinstance(value, str) and key in export.TIME_FIELDS:  # a month's
        value = datetime.fromisoformat(value)
    return times.local_iso(value, zone) if isinstance(value, datetime) else value


def _unbroken(text: str) -> Markup:
    return Markup("<time>{}</time>").format(text)


def _span(zone: ZoneInfo, start: datetime, end: datetime | None) -> Markup:
    """It breaks only between its two ends."""
    if end is None:
        return _unbroken(times.local(start, zone)) + ", not ended"
    first, _, last = dated_span(start, end, zone).partition(" to ")
    return _unbroken(f"{first} to") + " " + _unbroken(last)


def _written(day: date) -> str:
    return f"{day:%B} {day.day}, {day.year}"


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
    pages.filters |= {
        "hours": hours,
        "css_text": _css_text,
        "written": _written,
        "spoken": sentences.spoken,
        "sentence": sentences.sentence,
    }
    pages.globals |= {
        "counted": counted,
        "percent": percent,
        "sentences": sentences,
        "unit_of": unit_of,
        "VERDICTS": VERDICTS,
        "symbol": units.symbol,
        "wording": wording,
        "CAUSES": CAUSES,
        "EXEMPT": EXEMPT,
        "THRESHOLDS": THRESHOLDS,
    }
    return pages.get_template("report.html")
