"""Seeing how far a device's clock is believed, and saying which side of a step was right."""

from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from zoneinfo import ZoneInfo

from edge import times
from edge.actions import fields
from edge.errors import JournalBusy
from edge.journal.reader import STAGING, Journal
from edge.journal.writer import JournalWriter
from edge.recorder.scan_clock import SystemClock, this_boot
from edge.records import Entry
from edge.records.clock import ClockStatement, Timestamps
from edge.rules.timeline import Timeline
from edge.store import sidecar
from edge.store.clock_watch import STRETCHES, ClockWatch, Stretch
from edge.store.entering import enter
from edge.store.entry_checks import LONGEST_NOTE, check_entries
from edge.store.session import JournalSession, refuse_copy


@dataclass(frozen=True)
class ClockRecord:
    """What a journal holds about its clock."""

    now: datetime
    zone: ZoneInfo
    confirmed: bool | None  # None if this file does not say, as a copy does not
    in_doubt: bool
    spans: list[Entry[Timestamps]]  # readings that do not count as they were stamped


def clock_record(db: Path) -> ClockRecord:
    with Journal.open(db) as journal:
        timeline, stretches = Timeline(journal), journal.state(STRETCHES, list[Stretch])
        spans = [each for each in timeline.holding.values() if each.data.start]
        confirmed = stretches[-1].confirmed if stretches else None
        return ClockRecord(times.now(), _zone(journal), confirmed, bool(timeline.doubts()), spans)


def state_clock(db: Path, by: str, note: str = "", keeps: int | None = None) -> int:
    """That the clock is right now, or that record `keeps` set readings aside wrongly. Gives the record's number."""
    said = ClockStatement(
        by=fields.name("by", by), note=fields.words("note", note, LONGEST_NOTE), keeps=keeps
    )
    with Journal.open(db) as journal:
        refuse_copy(journal)
    try:
        writer = JournalWriter.take(db)
    except JournalBusy:
        return enter(db, [said])[0]
    with writer:
        session, clock, now = JournalSession(writer), SystemClock(), times.now()
        check_entries(session, [said], now)
        session.seal_staged(now)
        sidecar.make_good(session, now)
        watch, skew_s = ClockWatch(session, _zone(writer)), clock.now_s() - clock.monotonic_s()
        watch.start(
            now, skew_s, this_boot(clock), synchronized=False, recalled=sidecar.recalled_stretch(writer)
        )
        seq = session.post(now, said)
        watch.hear(now, said)
        session.commit({STAGING: None, STRETCHES: watch.stretches})
        sidecar.remember(session, now, stretch=watch.present)
    return seq


def _zone(journal: Journal) -> ZoneInfo:
    setup = journal.setup()
    return ZoneInfo(setup.timezone if setup else "UTC")
