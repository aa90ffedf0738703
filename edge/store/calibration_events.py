"""The events that calibration records call for: a hold begun or ended, a correction, control lost or regained."""

from collections.abc import Iterator
from datetime import datetime
from zoneinfo import ZoneInfo

from calibration import wording
from calibration.history import ChannelHistories
from calibration.work import ADJUSTMENT
from edge.alarms import calibration
from edge.records import Calibration, Entry, Event, Record
from edge.records.calibration import Hold, Voiding
from edge.rules.history import History
from edge.times import spoken


def consequences(histories: ChannelHistories, entry: Entry[Record], zone: ZoneInfo) -> Iterator[Event]:
    """Take a record into account, and put what it changes in words."""
    record = entry.data
    if not isinstance(record, Calibration | Hold):
        return
    history = histories[record.channel]
    failure, hold = history.failure, history.hold
    if isinstance(record, Hold):
        histories.learn(holds=[record])
        if history.hold and not hold:
            yield calibration.on_hold(record, record.at, zone)
        elif hold and not history.hold:
            words = f"was released by {record.by} after {spoken(record.at - record.since)}"
            yield _note(f"{calibration.ON_HOLD}_ended", record, words, record.since)
        return
    histories.learn([Entry(entry.seq, entry.time, record)])
    if record.activity == ADJUSTMENT and record.passed and not record.carried_from:
        words = f"is corrected from now on by {wording.correction(record.correction, record.unit)}"
        yield _note("adjusted", record, words)
    if history.failure and not failure:
        yield calibration.out_of_control(history.failure.data, zone)
    elif failure and not history.failure:
        words = f"passed a check, and is back in control after {spoken(record.at - failure.data.at)}"
        yield _note(f"{calibration.OUT_OF_CONTROL}_ended", record, words, failure.data.at)


def of_voiding(history: History, record: Record) -> Iterator[Event]:
    if isinstance(record, Voiding):
        work = history.get(Calibration, record.record).data
        what = f"{wording.NAMES.get(work.activity, work.activity)} of {work.channel}"
        message = f"{record.by} voided record {record.record}, the {what}: {record.reason}"
        yield Event(code="voided", level="warning", message=message, channel=work.channel)


def _note(code: str, record: Calibration | Hold, words: str, start: datetime | None = None) -> Event:
    message = f"{record.channel} {words}."
    end = record.at if start else None
    return Event(code=code, level="info", message=message, channel=record.channel, start=start, end=end)
