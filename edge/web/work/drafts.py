"""Work that is typed in: it is judged, shown as a draft, and recorded only when the person agrees."""

import secrets
from collections.abc import Iterator

from flask import flash, redirect, render_template, request
from flask.typing import ResponseReturnValue
from werkzeug.exceptions import NotFound

from calibration.work import ACCURACY_CHECK, COMPARISON, REPLACEMENT, VALIDATION, Calibration, Reference
from edge import times, units
from edge.actions import calibration
from edge.actions.calibration import Pair, Visit
from edge.actions.installed_channel import InstalledChannel
from edge.actions.references import references_for
from edge.errors import FieldError, InputError
from edge.web import query
from edge.web.work import forms
from edge.web.work.forms import at_channel, given, me, parsed

_ROWS = {ACCURACY_CHECK: 5, VALIDATION: 1, COMPARISON: 1}
_MOST_DRAFTS = 10


def propose(result: Calibration) -> str:
    """Gives the address at which it is shown."""
    drafts = me().drafts
    drafts[token := secrets.token_hex(8)] = result
    if len(drafts) > _MOST_DRAFTS:
        del drafts[next(iter(drafts))]
    return at_channel("confirm", token=token)


def screen(token: str) -> ResponseReturnValue:
    draft, tested = me().drafts.get(token), forms.channel()
    if draft is None or draft.channel != tested.name:
        flash("That entry is no longer waiting. If it is not listed here, enter it again.", "warning")
        return redirect(at_channel("channel"))
    return render_template("work/confirm.html", tested=tested, draft=draft)


def record(token: str) -> str:
    draft, tested, now = me().drafts.get(token), forms.channel(), times.now()
    if draft is None or draft.channel != tested.name:
        raise InputError("That entry is no longer waiting.")
    calibration.store(tested, draft)
    del me().drafts[token]
    if draft.activity == REPLACEMENT and tested.channel.unit != units.STATE:
        flash("The new sensor is on record. Check it now, before it goes into the process.", "info")
        return at_channel("check", anew=1)
    return at_channel("done", since=times.iso(now))


def inspection_screen() -> str:
    return render_template("work/inspect.html", tested=forms.channel())


def inspect() -> str:
    tested = forms.channel()
    answers = [given(f"item{number}") for number in range(len(tested.checklist))]
    if not set(answers) <= {"yes", "no"}:
        raise InputError("Answer yes or no to every item.")
    return propose(calibration.inspect(tested, [each == "yes" for each in answers], visit()))


def points_screen(activity: str) -> str:
    tested = _subject(activity)
    others = [
        name
        for name, each in tested.config.channels.items()
        if activity == VALIDATION
        and name != tested.name
        and units.convertible(each.unit, tested.channel.unit)
    ]
    return render_template(
        "work/points.html",
        tested=tested,
        activity=activity,
        limit=tested.limit(activity).words,
        rows=_ROWS[activity],
        instruments=references_for(tested),
        others=others,
        is_live=activity != ACCURACY_CHECK
        and tested.channel.unit == tested.config.channels[tested.name].unit,
    )


def judge_points(activity: str) -> str:
    tested, reference = forms.channel(), Reference(id=given("reference"))
    pairs, against = list(_pairs(_subject(activity), _ROWS[activity])), given("against") or None
    if not (pairs or against):
        raise FieldError("value0", "Give at least one point.")
    if activity == VALIDATION:
        return propose(calibration.validate(tested, pairs, reference, visit(), against))
    judge = calibration.compare if activity == COMPARISON else calibration.judge_check
    return propose(judge(tested, pairs, reference, visit()))


def visit() -> Visit:
    return Visit(by=me().user.name, at=given("at") or None, note=request.form.get("note", ""))


def _subject(activity: str) -> InstalledChannel:
    if activity not in _ROWS:
        raise NotFound(f"There is no such work on {query.text('channel')}.")
    return calibration.as_compared(forms.channel()) if activity == COMPARISON else forms.channel()


def _pairs(tested: InstalledChannel, rows: int) -> Iterator[Pair]:
    for row in range(rows):
        reading = given(f"reading{row}") or None
        if rows > 1 and given(f"value{row}") and not reading:
            raise FieldError(f"reading{row}", "Each point needs what cpms showed, as well as the reference.")
        if reading or given(f"value{row}"):
            yield parsed(f"value{row}", lambda text, read=reading: calibration.pair(tested, text, read))  # type: ignore[misc]
