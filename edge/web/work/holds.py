"""Holding a channel, putting its probe back, and replacing the probe in between."""

from flask import redirect, render_template
from flask.typing import ResponseReturnValue

from calibration import holds
from edge import times
from edge.actions import calibration, fields
from edge.actions.installed_channel import InstalledChannel
from edge.errors import InputError
from edge.web.work import drafts, forms
from edge.web.work.channels import latest
from edge.web.work.forms import at_channel, given, me, parsed
from edge.web.work.routine import require_unchanged

_TO_REPLACE = 4 * times.HOUR


def hold_screen() -> str:
    return render_template("work/hold.html", tested=forms.channel())


def hold() -> str:
    require_unchanged(tested := forms.channel())
    calibration.hold(tested, me().user.name, given("reason"), parsed("until", fields.duration))
    return at_channel("channel")


def release_screen() -> ResponseReturnValue:
    tested = forms.channel()
    if (held := tested.history.hold) is None:
        return redirect(at_channel("channel"))
    return render_template(
        "work/release.html",
        tested=tested,
        reading=latest(tested),
        doubt=_doubt(tested),
        results=[each for each in tested.history.done if each.time >= held.since][-1:],
        failure=holds.broken_off(held, times.now()),
        doubtful=held.work.just_failed if held.work else None,
    )


def release() -> str:
    require_unchanged(tested := forms.channel())
    held = tested.open_hold()
    if holds.broken_off(held, times.now()) and given("point") not in ("stands", "aside"):
        raise InputError("Say whether the point that failed stands.")
    if _doubt(tested) and given("step") != "all_the_same":
        raise InputError("The probe does not seem to be back, so the hold has not ended.")
    calibration.release(tested, me().user.name, set_aside=given("point") == "aside")
    return at_channel("done", since=times.iso(held.since))


def replace_screen() -> ResponseReturnValue:
    tested = forms.channel()
    if tested.history.hold and tested.history.hold.work:
        return redirect(at_channel("check"))
    return render_template("work/replace.html", tested=tested, old=tested.history.sensor(tested.channel))


def replace() -> str:
    require_unchanged(tested := forms.channel())
    if tested.history.hold is None:
        calibration.hold(tested, me().user.name, "replacing the sensor", _TO_REPLACE)
        return at_channel("replace")
    holds.require_no_work(tested)
    new = (given(name) for name in ("serial", "make", "model"))
    return drafts.propose(calibration.replace_sensor(tested, drafts.visit(), *new))


def _doubt(tested: InstalledChannel) -> str | None:
    return calibration.doubt_of_return(tested, tested.last_counted)
