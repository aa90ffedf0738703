"""A journal's records, put to the calibration model."""

from collections.abc import Iterable

from calibration.downtime import ServiceSpan, spans_of
from calibration.due_dates import DueWork, due_work
from calibration.history import ChannelHistories
from edge.records import Calibration, Check, Origin, Record, Setup
from edge.records.calibration import Hold, as_record
from edge.rules.catalog import RULES
from edge.rules.history import History
from edge.rules.timeline import Timeline


class RecordedHistories(ChannelHistories):
    """Each channel's history, as one journal holds it."""

    def __init__(self, history: History | None = None) -> None:
        super().__init__()
        if history:
            done = Timeline(history).calibrations(history.walk(Calibration))
            self.learn(done, (entry.data for entry in history.walk(Hold)))


def work_due(setup: Setup, histories: ChannelHistories) -> list[DueWork]:
    return due_work(
        setup.channels, histories, channels_under(setup, "XXXX"), face_velocity_units(setup.checks)
    )


def face_velocity_units(checks: Iterable[Check]) -> dict[str, str]:
    """By the channel that watches an enclosure, which may measure a pressure."""
    return {
        each.channel: each.unit for each in checks if (rule := RULES.get(each.rule)) and rule.of_enclosure
    }


def service_spans(*histories: History) -> list[ServiceSpan]:
    """Give one device's journals oldest first."""
    checks = [
        entry.data
        for history in histories
        for entry in Timeline(history).calibrations(history.walk(Calibration))
    ]
    return spans_of(checks, [entry.data for history in histories for entry in history.walk(Hold)])


def carry_over(history: History) -> list[Record]:
    """What takes each channel's calibration state into a new journal."""
    return [
        as_record(each) for each in RecordedHistories(history).carried_over(history.get(Origin, 1).data.id)
    ]


def channels_under(setup: Setup, subpart: str) -> set[str]:
    """From the monitors as written, since not every channel of a monitor is an averaged check."""
    monitors = setup.settings.get("monitors", {}).values()
    ruled = [(monitor, RULES[monitor["rule"]]) for monitor in monitors if monitor.get("rule") in RULES]
    return {name for monitor, rule in ruled if rule.subpart == subpart for name in rule.channels_in(monitor)}
