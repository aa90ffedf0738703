"""Reports and exports."""

import re
import threading
from collections.abc import Callable
from datetime import timedelta
from functools import partial
from typing import Any

from flask import Response, current_app, g, render_template
from flask.typing import ResponseReturnValue
from werkzeug.exceptions import TooManyRequests

from edge.actions import exports, reports
from edge.reports.export import EXPORTS, as_csv, as_json
from edge.reports.workbook import MEDIA_TYPE
from edge.web import job_pages, query
from edge.web.readings import chosen_channels
from edge.web.request_context import reported, shown
from edge.web.security_headers import document
from edge.web.trends import anchor

AT_ONCE = 2
ROOM = "downloads"  # the key of an application's semaphore

_TYPES = {
    "html": "text/html",
    "pdf": "application/pdf",
    "xlsx": MEDIA_TYPE,
    "csv": "text/csv",
    "json": "application/json",
}


def make_room() -> threading.BoundedSemaphore:
    return threading.BoundedSemaphore(AT_ONCE)


def downloads() -> str:
    device = shown()
    last = (anchor(device) - timedelta(seconds=1)).astimezone(device.zone).date()
    began = device.extent[0].astimezone(device.zone).date() if device.extent else last
    first = min(max(began, reports.half_year_of(last)[0]), last)
    return render_template("downloads.html", first=first, last=last, exports=list(EXPORTS))


def report() -> ResponseReturnValue:
    form, days = query.choice("format", _TYPES, "html"), (query.day("from"), query.day("to"))
    make = partial(reports.report_file, reported().scope, days, reported().now, form, local_time=_is_local())
    name = f"report-{days[0]}-{days[1]}.{form}"
    if form in ("pdf", "xlsx"):
        back = query.link("sign", start=days[0], end=days[1])
        return job_pages.as_download("Making the report", make, file_name(name), _TYPES[form], back)
    if form == "html":
        return _in_turn(lambda: document(make().decode()))
    return _in_turn(lambda: attached(Response(make(), mimetype=_TYPES[form]), name))


def export() -> ResponseReturnValue:
    device, what = shown(), query.choice("what", EXPORTS)
    form = query.choice("format", ("csv", "json", "xlsx"), "csv")
    query.span()  # which refuses bad times in the address's terms
    selection: dict[str, Any] = {
        "channels": chosen_channels(device) if what == "readings" else [],
        "start": query.text("from") or None,
        "end": query.text("to") or None,
    }
    if form == "xlsx":
        dbs, offices = ([each.path.absolute() for each in own] for own in (device.journals, device.offices))
        make = partial(exports.export_workbook, dbs, offices, what, **selection)
        name, back = file_name(f"{what}.xlsx"), query.link("downloads")
        return job_pages.as_download("Making the workbook", make, name, MEDIA_TYPE, back)
    fields, rows = exports.export(
        device.journals, what, offices=device.offices, local_time=_is_local(), **selection
    )
    text = (as_json if form == "json" else as_csv)(fields, rows)
    response = _in_turn(lambda: attached(Response(text, mimetype=_TYPES[form]), f"{what}.{form}"))
    response.call_on_close(g.pop("device").close)  # its rows are read after the request is over
    return response


def attached(response: Response, name: str) -> Response:
    response.headers.set("Content-Disposition", "attachment", filename=file_name(name))
    return response


def file_name(name: str) -> str:
    origin = reported().origin
    parts = (origin.site, origin.device, *(() if origin.source == "live" else (origin.source,)), name)
    return re.sub(r"[^\w.-]", "_", "-".join(parts), flags=re.ASCII)


def _is_local() -> bool:
    return query.choice("times", ("utc", "local"), "utc") == "local"


def _in_turn(make: Callable[[], Response]) -> Response:
    room = current_app.extensions[ROOM]
    if not room.acquire(blocking=False):
        raise TooManyRequests(f"{AT_ONCE} downloads are under way. Try again when one has finished.")
    try:
        response = make()
    except BaseException:
        room.release()
        raise
    response.call_on_close(room.release)
    return response
