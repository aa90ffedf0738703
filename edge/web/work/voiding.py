"""An engineer voids an entry that was a mistake."""

from flask import flash, render_template

from edge.actions.baseline_review import changed_verdicts
from edge.actions.voiding import accept_void, propose_void
from edge.web.query import link
from edge.web.request_context import shown
from edge.web.work.forms import given, me


def screen(seq: int) -> str:
    proposal = propose_void(shown().source.path, seq, by=me().user.name, reason="to be given")
    return render_template("work/void.html", proposal=proposal, changed=changed_verdicts(proposal.revisions))


def void(seq: int) -> str:
    accept_void(propose_void(shown().source.path, seq, by=me().user.name, reason=given("reason")))
    flash(f"Record {seq} is void. It stays in the journal, and the report lists it.", "info")
    return link("calibrations")
