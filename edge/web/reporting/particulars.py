"""The plant's particulars, as the first page of a report gives them."""

from flask import flash, render_template, request

from edge.actions.particulars import enter_particulars, list_particulars
from edge.web.reporting.dates import Dates
from edge.web.request_context import reported
from edge.web.work.forms import me


def screen() -> str:
    return render_template(
        "reporting/particulars.html", dates=Dates(), values=list_particulars(reported().scope)
    )


def enter() -> str:
    changed = enter_particulars(reported().scope, request.form.to_dict(), by=me().user.name)
    flash("The particulars are on record." if changed else "Nothing was changed.", "info")
    return Dates().link("sign")
