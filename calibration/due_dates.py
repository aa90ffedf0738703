"""Which checks each channel needs, and by when."""

from collections.abc import Collection, Iterator, Mapping
from datetime import datetime, timedelta

import msgspec

from calibration import schedule, units
from calibration.channel import ChannelInfo
from calibration.history import ChannelHistories, ChannelHistory, Done, is_about, order
from calibration.schedule import Interval, Stage
from calibration.work import ABOVE_RATED, ACCURACY_CHECK, COMPARISON, INSPECTION, REPLACEMENT, VALIDATION

NEVER = "never"

_AT_ONCE = {REPLACEMENT: "the sensor was replaced", ABOVE_RATED: "the sensor passed its rated maximum"}


class DueWork(msgspec.Struct, frozen=True, kw_only=True):
    """An accuracy check, inspection or comparison that a channel needs."""

    channel: str
    activity: str
    last: datetime | None  # when it last passed
    due: datetime | None  # None if it has never been done
    why: str
    notice: timedelta = timedelta()
    every: Interval | None = None

    def stage(self, now: datetime) -> Stage:
        return schedule.stage(self.due, self.notice, now)


def due_work(
    channels: Mapping[str, ChannelInfo],
    histories: ChannelHistories,
    under_xxxx: Collection[str],
    enclosures: Collection[str],
) -> list[DueWork]:
    """Subpart XXXX sets intervals of its own for the channels under it, and more for an enclosure's."""
    return [
        needed
        for name, channel in channels.items()
        for needed in _of_channel(name, channel, histories[name], name in under_xxxx, name in enclosures)
    ]


def _intervals(channel: ChannelInfo, xxxx: bool, enclosure: bool) -> dict[str, Interval]:
    """By activity. Where a rule sets one, the configuration can only shorten it."""
    quantity = units.quantity(channel.unit)
    required: dict[str, Interval] = {}
    if xxxx and channel.unit != units.STATE:
        required[INSPECTION] = schedule.MONTHLY
        required |= {ACCURACY_CHECK: schedule.SEMIANNUAL} if quantity == "temperature" else {}
        required |= {COMPARISON: schedule.QUARTERLY} if enclosure else {}
    usual = {} if channel.unit == units.STATE or COMPARISON in required else {ACCURACY_CHECK: schedule.YEARLY}
    stated = {
        ACCURACY_CHECK: channel.check_every,
        INSPECTION: channel.inspect_every,
        COMPARISON: channel.compare_every,
    }
    found = {}
    for activity, text in stated.items():
        wanted = Interval.parse(text) if text else usual.get(activity)
        if choices := [each for each in (required.get(activity), wanted) if each]:
            found[activity] = min(choices, key=lambda each: each.length)
    return found


def _of_channel(
    name: str, channel: ChannelInfo, history: ChannelHistory, xxxx: bool, enclosure: bool
) -> Iterator[DueWork]:
    every, calibrated = _intervals(channel, xxxx, enclosure), history.calibrated
    if urgent := _at_once(name, channel, history):
        yield urgent
    for activity, interval in every.items():
        if not (urgent and activity == ACCURACY_CHECK):
            last = calibrated if activity == ACCURACY_CHECK else history.last(activity, passed=True)
            yield _periodic(name, activity, last, interval)
    if xxxx and calibrated and units.quantity(channel.unit) == "temperature":
        validated = history.last(VALIDATION, passed=True)
        if validated is None or order(validated) < order(calibrated):
            yield DueWork(
                channel=name,
                activity=VALIDATION,
                last=validated.data.at if validated else None,
                due=calibrated.data.at + schedule.VALIDATION_WITHIN,
                why="after each calibration",
                notice=schedule.VALIDATION_WITHIN,
            )


def _periodic(name: str, activity: str, last: Done | None, interval: Interval) -> DueWork:
    at = last.data.at if last else None
    due = interval.after(at) if at else None
    return DueWork(
        channel=name,
        activity=activity,
        last=at,
        due=due,
        why=str(interval),
        notice=interval.notice,
        every=interval,
    )


def _at_once(name: str, channel: ChannelInfo, history: ChannelHistory) -> DueWork | None:
    """An accuracy check that cannot wait for its interval."""
    calibrated = history.calibrated
    since = [each for each in history.done if calibrated is None or order(each) > order(calibrated)]
    if failure := history.failure:
        due, why = failure.data.at, "the channel is out of control"
    elif cause := next((each.data for each in since if each.data.activity in _AT_ONCE), None):
        due, why = cause.at, _AT_ONCE[cause.activity]
    elif calibrated and not is_about(calibrated.data, channel):
        due, why = calibrated.data.at, "the configuration describes another sensor than was checked"
        why += ", so its correction no longer applies" if history.adjustment else ""
    else:
        return None
    return DueWork(
        channel=name,
        activity=ACCURACY_CHECK,
        last=calibrated.data.at if calibrated else None,
        due=due,
        why=why,
    )
