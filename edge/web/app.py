"""Addresses, and what happens around every request."""

from collections.abc import Callable
from datetime import datetime
from http import HTTPStatus
from typing import Any

from flask import Blueprint, Flask, Response, g, render_template, request
from flask.typing import ResponseReturnValue
from jinja2 import StrictUndefined
from werkzeug.exceptions import HTTPException

from edge import times
from edge.errors import CpmsError, InputError
from edge.web import (
    details,
    downloads,
    filters,
    lists,
    login_pages,
    readings,
    security_headers,
    status,
    trends,
)
from edge.web.auth import Access, Authenticator
from edge.web.request_context import DeviceJournals, JournalSource
from edge.web.work.forms import Form
from edge.web.work.routes import FORMS
from edge.web.work.simulator import Simulator, form_of

_PAGES: dict[str, Callable[..., str | Response]] = {
    "/": status.status,
    "/trends": trends.trends,
    "/deviations": lists.deviations,
    "/events": lists.events,
    "/calibrations": lists.calibrations,
    "/readings": readings.readings,
    "/journals/<journal_id>/period": details.period,
    "/journals/<journal_id>/months/<int:seq>": details.month,
    "/journals/<journal_id>/certificates/<int:seq>": details.certificate,
    "/downloads": downloads.downloads,
    "/report": downloads.report,
    "/export": downloads.export,
}


def create_app(
    source: JournalSource,
    access: Access,
    clock: Callable[[], datetime] = times.now,
    simulator: Simulator | None = None,
) -> Flask:
    app = Flask(__name__)
    app.jinja_options = {"undefined": StrictUndefined, "trim_blocks": True, "lstrip_blocks": True}
    app.extensions[downloads.ROOM] = downloads.make_room()
    filters.install(app)
    app.jinja_env.globals.update(
        is_fleet=source.is_fleet, has_logins=bool(access.logins), simulated_plant=bool(simulator)
    )
    app.before_request(Authenticator(access).admit)
    if access.logins:
        login_pages.install(app, access.logins)
    forms = FORMS if access.logins and not source.is_fleet else {}
    forms = forms | ({"simulator": ("/simulator", form_of(simulator))} if simulator else {})
    app.after_request(security_headers.restrict)
    app.context_processor(lambda: {"device": g.get("device"), "login": login_pages.current()})
    app.register_error_handler(CpmsError, _refused)
    app.register_error_handler(OSError, _refused)
    app.register_error_handler(HTTPException, _not_served)
    app.add_url_rule("/alive", "alive", lambda: ("", HTTPStatus.NO_CONTENT))
    if source.is_fleet:
        app.add_url_rule("/", "fleet", lambda: status.overview(source.path, clock()))
    prefix = "/devices/<site>/<name>" if source.is_fleet else None
    app.register_blueprint(_device_pages(source, clock, forms), url_prefix=prefix)
    return app


def _device_pages(
    source: JournalSource, clock: Callable[[], datetime], forms: dict[str, tuple[str, Form]]
) -> Blueprint:
    pages = Blueprint("device", __name__)

    def with_device(view: Callable[..., ResponseReturnValue]) -> Callable[..., ResponseReturnValue]:
        def respond(site: str = "", name: str = "", **values: Any) -> ResponseReturnValue:
            g.device = DeviceJournals(source, clock(), site, name)
            return view(**values)

        return respond

    for rule, view in _PAGES.items():
        pages.add_url_rule(rule, view.__name__, with_device(view))
    for name, (rule, form) in forms.items():
        pages.add_url_rule(
            rule, name, with_device(form.respond), methods=["GET", *["POST"] * bool(form.step)]
        )
    pages.teardown_request(lambda _: _close_device())
    return pages


def _close_device() -> None:
    if device := g.pop("device", None):
        device.close()


def _refused(error: Exception) -> tuple[str, int]:
    if isinstance(error, InputError):
        return _problem("That cannot be shown", str(error), HTTPStatus.BAD_REQUEST)
    return _problem("The journal cannot be read", str(error), HTTPStatus.SERVICE_UNAVAILABLE)


def _not_served(error: HTTPException) -> tuple[str, int, list[tuple[str, str]]]:
    code = error.code or HTTPStatus.INTERNAL_SERVER_ERROR
    message = error.description or ""
    if code == HTTPStatus.INTERNAL_SERVER_ERROR:
        message = "The page failed, and its log says why. `cpms verify` shows whether the journal is sound."
    elif code == HTTPStatus.NOT_FOUND and request.url_rule is None:
        message = "There is no page at this address."
    return *_problem(error.name.capitalize(), message, code), error.get_headers()


def _problem(title: str, message: str, code: int) -> tuple[str, int]:
    """A page that says the journal is unreadable keeps asking, so that a wall display recovers by itself."""
    if code >= HTTPStatus.INTERNAL_SERVER_ERROR:
        _close_device()  # or this page would read the journal too
    retry = code >= HTTPStatus.INTERNAL_SERVER_ERROR and request.endpoint not in (
        "device.report",
        "device.export",
    )
    return render_template("problem.html", title=title, message=message, retry=retry), code
