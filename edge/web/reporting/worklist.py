"""The worklist, and answering it: on the page itself, or in a workbook."""

from functools import partial
from pathlib import Path

from flask import Response, flash, render_template, request
from flask.typing import ResponseReturnValue
from werkzeug.exceptions import Forbidden

from edge.actions import worklist_workbook
from edge.actions.causes import OFF, OFF_IN_WORDS, Said, give_causes, take_back
from edge.actions.compliance_calendar import mark_done
from edge.actions.signing import UNEXPLAINED, obstacles
from edge.actions.worklist import worklist
from edge.errors import InputError
from edge.records.annotation import CAUSES, CONDITIONS
from edge.reports import charts
from edge.reports.formatting import counted
from edge.reports.workbook import MEDIA_TYPE
from edge.times import DAY, HOUR
from edge.web import downloads, job_pages, login_pages, query
from edge.web.jobs import Job
from edge.web.reporting.dates import Dates
from edge.web.request_context import reported, shown
from edge.web.uploads import Scratch, one_saved
from edge.web.work.forms import given, me

_MOST_SHOWN = 200  # of each kind; the others follow as these get their causes
_CHART_PX = (460, 150)


def screen() -> str:
    dates, only = Dates(), query.text("only")
    found = worklist(reported().scope, dates.days, reported().now)
    single = next((each for each in found.episodes if each.id == only), None)
    return render_template(
        "reporting/worklist.html",
        dates=dates,
        found=found,
        single=single,
        said=worklist_workbook.said_of(single) if single else Said(""),
        waiting={
            subject: [e for e in ([single] if single else found.open_episodes) if e.subject == subject]
            for subject in CAUSES
        },
        most=_MOST_SHOWN,
        obstacles=list(obstacles(found.report)),
        UNEXPLAINED=UNEXPLAINED,
        CAUSES=CAUSES,
        CONDITIONS=CONDITIONS,
        OFF=(OFF, OFF_IN_WORDS),
    )


def chart() -> Response:
    """Of one episode and the time around it. The list asks for each as it comes into view."""
    device, (start, end) = shown(), query.span()
    if start is None or end is None or end - start > 400 * DAY:
        raise InputError("`from` and `to` must give the span of an episode. Choose one from the worklist.")
    margin, key = max(3 * HOUR, (end - start) / 4), (query.text("monitor"), query.text("check"))
    around = start - margin, end + margin
    course = charts.courses(device.journals, [key], *around, device.offices)[key]
    trend = charts.check_trend(device.journals, key, *around, course)
    return Response(charts.svg(trend, device.zone, _CHART_PX[1], _CHART_PX[0]), mimetype="image/svg+xml")


def give() -> str:
    dates, ticked = Dates(), (each.partition(" ") for each in request.form.getlist("episode"))
    if not (seen := {key: label or None for key, _, label in ticked}):
        raise InputError("Tick at least one episode, and then give its cause.")
    said = Said(given("cause"), given("note"), given("action"), given("during") or None, given("excess"))
    call = partial(
        give_causes, reported().scope, dates.days, dict.fromkeys(seen, said), by=me().user.name, seen=seen
    )
    onward, episodes = dates.link("worklist"), counted(len(seen), "episode")
    if said.cause != OFF:
        call()
        flash(f"The cause of {episodes} is on record.", "info")
        return onward
    if not login_pages.may("engineer"):
        raise Forbidden("Only an engineer may state that the process was off.")
    done = job_pages.then(
        onward, f"The shutdown is on record for {episodes}, and its hours were judged again."
    )
    return job_pages.start(Job("Stating the shutdown", call, onward, done))


def workbook() -> ResponseReturnValue:
    first, last = days = Dates().days
    content = worklist_workbook.as_workbook(reported().scope, days, reported().now)
    return downloads.attached(Response(content, mimetype=MEDIA_TYPE), f"worklist-{first}-{last}.xlsx")


def upload() -> str:
    dates, scratch, is_engineer = Dates(), Scratch(), login_pages.may("engineer")
    file: Path = one_saved("workbook", scratch)
    call = partial(
        worklist_workbook.take_workbook,
        reported().scope,
        dates.days,
        file,
        by=me().user.name,
        may_state_off=is_engineer,
    )
    onward = dates.link("worklist")
    return job_pages.reviewed(
        "Reading the workbook",
        call,
        "reporting/filled_in.html",
        back=onward,
        done=job_pages.then(
            onward, lambda taken: f"The answers for {counted(len(taken.answers), 'episode')} are on record."
        ),
        role="engineer" if is_engineer else "operator",
        scratch=scratch,
    )


def take_shutdown_back() -> str:
    onward, call = (
        Dates().link("worklist"),
        partial(take_back, reported().scope, given("label"), by=me().user.name),
    )
    done = job_pages.then(
        onward, "That statement no longer holds, so its time counts as operating time again."
    )
    return job_pages.start(Job("Taking the statement back", call, onward, done))


def mark() -> str:
    scope, undo = reported().scope, given("step") == "undo"
    with scope.open() as sets:
        store = scope.ready_store(sets[0])
    duty, _ = mark_done(
        scope.dbs,
        given("item"),
        by=me().user.name,
        on=given("on") or None,
        note=given("receipt"),
        undo=undo,
        store=store,
        config_path=scope.config,
        whole_site=scope.whole_site,
    )
    flash(f"{'Open again' if undo else 'Done'}: {duty.title}.", "info")
    return Dates().link("worklist")
