"""A journal's records, put to the calibration model."""

from collections.abc import Iterable, Iterator

from msgspec.structs import replace

from calibration.downtime import ServiceSpan, spans_of
from calibration.due_dates import DueWork, due_work
from calibration.history import ChannelHistories
from edge import units
from edge.records import Calibration, Check, Entry, Origin, Record, Setup
from edge.records.calibration import Hold, Instrument, Voiding, as_record
from edge.rules.catalog import RULES
from edge.rules.history import History
from edge.rules.timeline import Timeline


class RecordedHistories(ChannelHistories):
    """Each channel's history, as one journal holds it."""

    def __init__(self, history: History | None = None) -> None:
        super().__init__()
        if history:
            done = Timeline(history).calibrations(not_void(history))
            self.learn(done, (entry.data for entry in history.walk(Hold)))


def not_void(history: History, others: Iterable[History] = ()) -> Iterator[Entry[Calibration]]:
    """A journal's work, less what is void there, or in one of the device's `others` to which it was carried."""
    void = {entry.data.record for entry in history.walk(Voiding)}
    voided = (
        other.get(Calibration, entry.data.record).data
        for other in others
        if other is not history
        for entry in other.walk(Voiding)
    )
    elsewhere = {replace(each, carried_from=None) for each in voided if each.carried_from}
    for entry in history.walk(Calibration):
        if entry.seq not in void and not (elsewhere and replace(entry.data, carried_from=None) in elsewhere):
            yield entry


def register_of(history: History) -> list[Instrument]:
    """The reference instruments in use, by name."""
    entries = (entry.data for entry in history.walk(Instrument))
    latest = {(each.id, units.quantity(each.unit) or each.unit): each for each in entries}
    return [each for _, each in sorted(latest.items()) if not each.retired]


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
        for entry in Timeline(history).calibrations(not_void(history, histories))
    ]
    return spans_of(checks, [entry.data for history in histories for entry in history.walk(Hold)])


def carry_over(history: History) -> list[Record]:
    """What takes each channel's calibration state, and the register, into a new journal."""
    journal = history.get(Origin, 1).data.id
    return [
        *map(as_record, RecordedHistories(history).carried_over(journal)),
        *(replace(each, carried_from=each.carried_from or journal) for each in register_of(history)),
    ]


def channels_under(setup: Setup, subpart: str) -> set[str]:
    """From the monitors as written, since not every channel of a monitor is an averaged check."""
    monitors = setup.settings.get("monitors", {}).values()
    ruled = [(monitor, RULES[monitor["rule"]]) for monitor in monitors if monitor.get("rule") in RULES]
    return {name for monitor, rule in ruled if rule.subpart == subpart for name in rule.channels_in(monitor)}
