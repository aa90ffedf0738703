"""What is due, what has been done, and certificates. These only read, so they work on a collector's copy too."""

from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from zoneinfo import ZoneInfo

import msgspec

from calibration import drift, wording, work
from calibration.due_dates import DueWork
from calibration.history import ChannelHistories, ChannelHistory
from edge import units
from edge.alarms.calibration import of_channels
from edge.errors import FieldError, InputError, suggest
from edge.journal.reader import Journal
from edge.records import Calibration, ChannelInfo, Entry, Event, Setup
from edge.records.calibration import Response, Voiding
from edge.rules.calibration_state import RecordedHistories, work_due


@dataclass(frozen=True)
class Schedule:
    """What a device's channels need, soonest first, and what is wrong with them now."""

    due: list[DueWork]
    concerns: list[Event]
    response: Response | None  # the last daily check
    is_replay: bool
    zone: ZoneInfo


class PastWork(msgspec.Struct, frozen=True):
    """One record of a channel's history."""

    seq: int
    drift: float | None  # since the check before, in the channel's present unit
    data: work.Calibration


class ChannelRecord(msgspec.Struct, frozen=True):
    """All the work on one channel, and where its drift leads."""

    channel: str
    unit: str
    records: list[PastWork]
    trend: drift.Trend | None
    voided: list[Voiding] = []  # their records are not among `records`


def schedule(db: Path, now: datetime) -> Schedule:
    with Journal.open(db) as journal:
        setup = _setup(journal)
        return Schedule(
            soonest_first(journal, now),
            list(of_channels(setup, RecordedHistories(journal), now)),
            next((entry.data for entry in journal.walk(Response, backward=True)), None),
            journal.origin.source == "replay",
            ZoneInfo(setup.data.timezone),
        )


def soonest_first(journal: Journal, now: datetime) -> list[DueWork]:
    """Nothing is due in a replay."""
    if (setup := journal.setup()) is None or journal.origin.source == "replay":
        return []
    return sorted(work_due(setup, RecordedHistories(journal)), key=lambda needed: needed.due or now)


def past_work(db: Path, channel: str | None = None) -> tuple[list[ChannelRecord], ZoneInfo]:
    with Journal.open(db) as journal:
        setup, histories = _setup(journal).data, RecordedHistories(journal)
        voided = [entry.data for entry in journal.walk(Voiding)]
    measured = [name for name, each in setup.channels.items() if each.unit != units.STATE]
    names = [_known(channel, setup, histories)] if channel else list(dict.fromkeys([*measured, *histories]))
    found = [_record(name, histories[name], setup.channels.get(name), voided) for name in names]
    return found, ZoneInfo(setup.timezone)


def certificate_of(db: Path, channel: str, seq: int | None = None) -> str:
    """As a page to print. Without a record's number, the latest that has points."""
    from edge.reports.certificate import certificate

    with Journal.open(db) as journal:
        histories = RecordedHistories(journal)
        done = histories[_known(channel, _setup(journal).data, histories)].done
        numbered = (
            each for each in journal.walk(Calibration) if (each.seq, each.data.channel) == (seq, channel)
        )
        fitting = [each for each in done if each.data.points] if seq is None else [*numbered]
        if not fitting or fitting[-1].data.activity == work.ABOVE_RATED:
            lacking = "no check yet" if seq is None else f"no check numbered {seq}"
            raise InputError(f"{channel} has {lacking}. See {wording.command('history', channel)}.")
        return certificate(journal, journal.get(Calibration, fitting[-1].seq))


def _setup(journal: Journal) -> Entry[Setup]:
    if (setup := next(journal.walk(Setup, backward=True), None)) is None:
        raise FieldError(
            "db", "{path} has no channels yet. Name a device's journal with {db}.", path=journal.path
        )
    return setup


def _known(name: str, setup: Setup, histories: ChannelHistories) -> str:
    if name not in setup.channels and name not in histories:
        raise InputError(f"This journal has no channel {name[:80]!r}. {suggest(name, setup.channels)}")
    return name


def _record(
    name: str, history: ChannelHistory, channel: ChannelInfo | None, voided: list[Voiding]
) -> ChannelRecord:
    channel = channel or ChannelInfo(unit=history.done[-1].data.unit if history.done else "", decimals=0)
    visits = drift.visits(history, channel)
    drifts = drift.drifts(visits)
    records = [PastWork(entry.seq, drifts.get(entry.seq), entry.data) for entry in history.done]
    return ChannelRecord(
        name,
        channel.unit,
        records,
        drift.trend(list(visits.values())),
        [each for each in voided if each.channel == name],
    )
