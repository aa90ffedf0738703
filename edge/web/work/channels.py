"""Where a technician's work begins and ends: what is due, one channel, and every sensor at once."""

from flask import render_template

from calibration import work
from calibration.allowances import accuracy
from calibration.history import order
from edge import units
from edge.actions.calibration import after_release, as_compared
from edge.actions.calibration_history import soonest_first
from edge.actions.installed_channel import InstalledChannel
from edge.actions.sensors import ChannelReading, read_recorder
from edge.errors import CpmsError
from edge.rules.calibration_state import RecordedHistories
from edge.web import query
from edge.web.request_context import shown
from edge.web.work import forms


def start() -> str:
    device, config = shown(), forms.config()
    names, histories = (
        [name for name in config.channels if name not in config.thresholds],
        RecordedHistories(device.current),
    )
    due = [each for each in soonest_first(device.current, device.now) if each.channel in names]
    return render_template(
        "work/start.html",
        holds=[hold for name in names if (hold := histories[name].hold)],
        due=[each for each in due if each.stage(device.now) != "ok"],
        later=next((each for each in due if each.stage(device.now) == "ok"), None),
        channels={name: config.channels[name] for name in names},
    )


def menu() -> str:
    tested = forms.channel()
    measures = tested.channel.unit != units.STATE
    return render_template(
        "work/channel.html",
        tested=tested,
        reading=latest(tested),
        checkable=measures and accuracy(tested.channel) is not None,
        validates=units.quantity(tested.channel.unit) == "temperature",
        compares=tested.is_enclosure or units.quantity(as_compared(tested).channel.unit) == "velocity",
    )


def done() -> str:
    """The result of a visit: the work since it began, how the channel stands, and what it needs next."""
    device, tested, since = shown(), forms.channel(), query.time("since")
    results = [
        each
        for each in sorted(tested.history.done, key=order, reverse=True)
        if since and each.time >= since and each.data.activity != work.ABOVE_RATED
    ]
    return render_template(
        "work/done.html",
        tested=tested,
        results=results[:5],
        standing=None if tested.history.hold else after_release(tested),
        due=[each for each in soonest_first(device.current, device.now) if each.channel == tested.name],
    )


def sensors() -> str:
    config = forms.config()
    try:
        rows, problem = read_recorder(config, shown().source.path).channels, ""
    except CpmsError as error:
        rows, problem = [], str(error)
    return render_template(
        "work/sensors.html", rows=rows, problem=problem, config=config, cautions=config.cautions()
    )


def latest(tested: InstalledChannel) -> ChannelReading | None:
    """None unless a recorder has just read it."""
    try:
        rows = read_recorder(tested.config, tested.db).channels
    except CpmsError:
        return None
    return next((each for each in rows if each.channel == tested.name), None)
