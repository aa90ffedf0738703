"""What all forms share: who may use them, and how a refusal comes back to the person with their words kept."""

import re
import threading
from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import dataclass
from http import HTTPStatus
from typing import Any, TypeVar

from flask import g, make_response, redirect, request
from flask.typing import ResponseReturnValue
from werkzeug.exceptions import Forbidden

from edge.actions.installed_channel import InstalledChannel, look_up, recorded_config
from edge.actions.users import Role
from edge.config.device import Config, load
from edge.errors import CpmsError, FieldError, InputError, refusals_as_input_errors
from edge.store.entering import as_logged_in
from edge.web import login_pages, query
from edge.web.logins import Login
from edge.web.request_context import shown

T = TypeVar("T")

LABELS = {
    "action": "What was done",
    "against": "Second sensor's channel",
    "at": "When it was done",
    "points": "Points",
    "reference": "Reference instrument",
    "serial": "Serial number",
    "until": "For how long",
    "date_order": "Order of dates",
    "decimal": "Decimal mark",
    "during": "Condition",
    "end": "Last month",
    "excess": "Emitted over the limit",
    "file_zone": "Time zone of the file",
    "ignore_file_zone": "Time zone of the file",
    "on": "Done on",
    "skip_bad_rows": "Leave out rows that cannot be read",
    "start": "First month",
    "time_column": "Column of times",
    "tz": "Time zone of the file",
    "zone": "The plant's time zone",
    **{name: name.capitalize() for name in ("encoding", "sheet", "haps", "production", "usage")},
}
_FLAG = re.compile(r"(?<![\w'-])--([a-z][a-z-]*[a-z])")
# Between looking at a channel and writing to it, no other form of this page gets in.
_one_step_at_a_time = threading.Lock()


@dataclass(frozen=True)
class Form:
    """`step` is run for a POST, and gives the address to go on to."""

    role: Role
    screen: Callable[..., ResponseReturnValue]
    step: Callable[..., str] | None = None
    at_device: bool = True  # it concerns sensors or alarms, and so needs the device's own live journal
    large: bool = False  # it takes files, or a long list

    def respond(self, **values: Any) -> ResponseReturnValue:
        if refusal := login_pages.require(self.role):
            return refusal
        if self.at_device and not shown().takes_entries:
            raise Forbidden(
                "This is a copy or a replay, which is only read. Do this on the device's own page."
            )
        if request.method != "POST":
            return self.screen(**values)
        assert self.step
        try:
            turn = _one_step_at_a_time if self.at_device else nullcontext()
            with turn, as_logged_in(me().user.name), refusals_as_input_errors():
                return redirect(self.step(**values), HTTPStatus.SEE_OTHER)
        except CpmsError as error:
            complain(error)
        response = make_response(self.screen(**values))
        response.status_code = (
            HTTPStatus.BAD_REQUEST if response.status_code == HTTPStatus.OK else response.status_code
        )
        return response


def complain(error: CpmsError) -> None:
    """Show it above the form, and mark its field."""
    g.problem = in_page_words(str(error))
    if isinstance(error, FieldError):
        g.problem = in_page_words(error.words(lambda name: f"“{LABELS.get(name, name.capitalize())}”"))
        g.problem_field = error.field


def in_page_words(message: str) -> str:
    """The readers of files name their remedies by flags. Those that a form has too are called by their labels."""

    def label(flag: re.Match[str]) -> str:
        return f"“{LABELS[name]}”" if (name := flag[1].replace("-", "_")) in LABELS else flag[0]

    return _FLAG.sub(label, message)


def me() -> Login:
    login = login_pages.current()
    assert login
    return login


def given(name: str) -> str:
    return request.form.get(name, "").strip()


def parsed(name: str, parse: Callable[[str], T]) -> T:
    """A field's value. A refusal marks that field."""
    try:
        return parse(given(name))
    except FieldError:
        raise
    except InputError as error:
        raise FieldError(name, "{why}", why=error) from None


def config() -> Config:
    source = shown().source
    return load(source.config) if source.config else recorded_config(source.path)


def channel() -> InstalledChannel:
    """As it stands at this moment."""
    return look_up(config(), shown().source.path, query.text("channel"))


def at_channel(endpoint: str, **values: Any) -> str:
    return query.link(endpoint, channel=query.text("channel"), **values)
