"""The controls of the demo's simulated plant. Only `cpms demo --live` serves them."""

from collections.abc import Mapping
from typing import Protocol

from flask import render_template, request

from edge.actions import typed
from edge.web.login_pages import own_address
from edge.web.query import link
from edge.web.work.forms import Form, given, parsed


class Simulator(Protocol):
    """A plant that a visitor can upset."""

    @property
    def state(self) -> list[str]:
        """In sentences."""

    @property
    def upsets(self) -> Mapping[str, str]:
        """What can be done now, by key."""

    def do(self, key: str) -> None: ...

    def heat_dry_block(self, degc: float) -> None:
        """With the firebox probe in it."""


def form_of(simulator: Simulator) -> Form:
    def control() -> str:
        if "degc" in request.form:
            simulator.heat_dry_block(float(parsed("degc", typed.number)))
        else:
            simulator.do(given("do"))
        return own_address(given("next")) or link("simulator")

    return Form("viewer", lambda: render_template("work/simulator.html", simulator=simulator), control)
