"""The register of reference instruments."""

from flask import flash, render_template

from edge import units
from edge.actions import fields, typed
from edge.actions.references import add_instrument, list_instruments, retire_instrument
from edge.web import query
from edge.web.request_context import shown
from edge.web.work.forms import at_channel, given, me, parsed


def screen() -> str:
    device = shown()
    today = device.now.astimezone(device.zone).date()
    return render_template(
        "work/references.html", instruments=list_instruments(device.source.path), today=today
    )


def change() -> str:
    db, by = shown().source.path, me().user.name
    if retired := given("retire"):
        retire_instrument(db, retired, by=by)
        flash(f"{retired} is no longer on the register.", "info")
        return query.link("references")
    parsed("uncertainty", typed.size)
    parsed("expires", lambda text: fields.day(text, "Write it like 1/31/2027."))
    added = add_instrument(
        db, given("reference"), uncertainty=given("uncertainty"), expires=given("expires"), by=by
    )
    within = f"±{added.uncertainty:f} {units.symbol(added.unit)}"
    flash(f"{added.id} is on the register: within {within} until {added.expires:%B %-d, %Y}.", "info")
    return at_channel("check", anew=1) if query.text("channel") else query.link("references")
