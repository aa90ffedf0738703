"""Reports and CSV."""

import re
import threading
from collections.abc import Callable
from datetime import date, timedelta

from flask import Response, current_app, g, render_template
from werkzeug.exceptions import TooManyRequests

from edge.actions import reports
from edge.errors import InputError
from edge.reports import export as exports
from edge.web import query
from edge.web.readings import chosen_channels
from edge.web.request_context import DeviceJournals, shown
from edge.web.security_headers import document
from edge.web.trends import anchor

AT_ONCE = 2
ROOM = "downloads"  # the key of an application's semaphore

_TYPES = {"html": "text/html", "csv": "text/csv", "json": "application/json"}


def make_room() -> threading.BoundedSemaphore:
    return threading.BoundedSemaphore(AT_ONCE)


def downloads() -> str:
    device = shown()
    last = (anchor(device) - timedelta(seconds=1)).astimezone(device.zone).date()
    began = device.extent[0].astimezone(device.zone).date() if device.extent else last
    half_year = date(last.year, 1 if last.month <= 6 else 7, 1)
    return render_template(
        "downloads.html", first=min(max(began, half_year), last), last=last, exports=list(exports.EXPORTS)
    )


def report() -> Response:
    return _in_turn(_report)


def export() -> Response:
    response = _in_turn(_export)
    response.call_on_close(g.pop("device").close)  # its rows are read after the request is over
    return response


def _in_turn(make: Callable[[DeviceJournals], Response]) -> Response:
    room = current_app.extensions[ROOM]
    if not room.acquire(blocking=False):
        raise TooManyRequests(f"{AT_ONCE} downloads are under way. Try again when one has finished.")
    try:
        response = make(shown())
    except BaseException:
        room.release()
        raise
    response.call_on_close(room.release)
    return response


def _report(device: DeviceJournals) -> Response:
    from edge.reports import render

    form, first, last = query.choice("format", _TYPES, "html"), _date("from"), _date("to")
    journals = [*device.for_report, *device.offices]
    built = reports.report(journals, device.now, start=str(first), end=str(last), charts=form == "html")
    if form == "html":
        return document(render.as_html(built))
    content = render.as_json(built) if form == "json" else render.as_csv(built)
    return _attached(Response(content, mimetype=_TYPES[form]), device, f"report-{first}-{last}.{form}")


def _export(device: DeviceJournals) -> Response:
    what, _ = (
        query.choice("what", exports.EXPORTS),
        query.span(),
    )  # which refuses bad times in the address's terms
    channels = chosen_channels(device) if what == "readings" else []
    start, end = (query.text(name) or None for name in ("from", "to"))
    fields, rows = reports.export(device.journals, what, start=start, end=end, channels=channels)
    return _attached(Response(exports.as_csv(fields, rows), mimetype="text/csv"), device, f"{what}.csv")


def _attached(response: Response, device: DeviceJournals, name: str) -> Response:
    origin = device.origin
    parts = (origin.site, origin.device, *(() if origin.source == "live" else (origin.source,)), name)
    filename = re.sub(r"[^\w.-]", "_", "-".join(parts), flags=re.ASCII)
    response.headers.set("Content-Disposition", "attachment", filename=filename)
    return response


def _date(name: str) -> date:
    try:
        return date.fromisoformat(query.text(name))
    except ValueError:
        raise InputError(f"`{name}` must be a date such as 2026-06-30, not {query.text(name)!r}.") from None
