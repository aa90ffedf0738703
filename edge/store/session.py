"""The one way into a journal: a record goes in together with the figures that follow from it."""

from collections.abc import Callable, Mapping
from datetime import datetime

from edge.errors import JournalError
from edge.journal.pending import PendingRecords
from edge.journal.reader import Journal
from edge.journal.staging import AlteredStaging
from edge.records import Average, Entry, Event, Record, Source
from edge.records.notice import Notice
from edge.records.readings import SparseMinutes
from edge.rules.engine import AveragingEngine
from edge.rules.timeline import distrusted
from edge.store.verdict_events import VerdictEvents
from edge.times import MINUTE

_SOURCES = {
    "live": "real readings",
    "simulated": "simulated readings",
    "replay": "a replay",
    "office": "an office's entries",
}


class JournalSession:
    """Nothing reaches the disk until `commit`. On a journal opened to read, it shows what would follow."""

    def __init__(self, journal: Journal, listener: Callable[[Entry[Record]], None] = lambda _: None) -> None:
        self.journal = journal
        self.pending = PendingRecords(journal)
        self.engine = AveragingEngine(self.pending, self._append)
        self._listener = listener
        self._verdict_events = VerdictEvents(self.pending)

    def post(self, time: datetime, record: Record) -> int:
        time = time.replace(microsecond=0)
        seq = self._append(time, record)
        self.engine.post(Entry(seq, time, record))
        if isinstance(record, SparseMinutes):  # of which only the last can have closed a period
            time = record.end - MINUTE
        for event in self._verdict_events.take():
            self._append(time, event)
        return seq

    def seal_staged(self, now: datetime) -> None:
        """Post the minute that a recorder left open. If it was tampered with, it is kept but never counts."""
        try:
            staged = self.journal.staged()
        except AlteredStaging as altered:
            staged = distrusted(altered.readings)
            self.notify(now, "staging_altered", f"{altered} They do not count.")
        if staged:
            self.post(staged.start, staged)

    def notify(self, time: datetime, code: str, message: str) -> None:
        """Raise an alarm that stands until a person acknowledges it."""
        self.post(time, Notice(code=code, message=message))
        self.post(time, Event(code=code, level="alarm", message=message))

    def commit(self, state: Mapping[str, object] = {}) -> None:
        self.pending.commit(state)

    def _append(self, time: datetime, record: Record) -> int:
        seq = (
            self.pending.append_minutes(record)
            if isinstance(record, SparseMinutes)
            else self.pending.append(time, record)
        )
        if isinstance(record, Average):
            self._verdict_events.note(record)
        self._listener(Entry(seq, time, record))
        return seq


def refuse_copy(journal: Journal) -> None:
    if journal.is_copy():
        raise JournalError(
            f"{journal.path} is a collector's copy, which only the collector writes. Name another --db."
        )


def require_own(journal: Journal, site: str, device: str, source: Source | None = None) -> None:
    """Records of different devices, or real and simulated ones, are never mixed."""
    refuse_copy(journal)
    origin = journal.origin
    if source and origin.source != source:
        raise JournalError(
            f"{journal.path} holds {_SOURCES[origin.source]}, and cannot be mixed with {_SOURCES[source]}. "
            "Name another file with --db."
        )
    if (origin.site, origin.device) != (site, device):
        raise JournalError(
            f"{journal.path} belongs to {origin.site}/{origin.device}, not {site}/{device}. "
            "Correct site and device in the configuration, or name another file with --db."
        )
