"""The annotations in force across several journals, and a journal's figures as they revise them."""

from collections.abc import Callable, Iterator, Sequence
from datetime import datetime

import msgspec

from edge.errors import JournalError
from edge.journal.bulk_reader import BulkReader
from edge.journal.predecessors import distinct
from edge.journal.reader import Journal
from edge.journal.recovered import RecoveredJournal
from edge.records import Annotation, Average, Entry, Figure, Hour, Origin, Setup
from edge.records.alarm import AlarmChange
from edge.records.alarm_codes import FORETELLING
from edge.records.annotation import Place
from edge.rules.carbon_bed import LONGEST_PERIOD
from edge.rules.history import History
from edge.store.session import JournalSession
from edge.times import DAY


class StoredAnnotation(msgspec.Struct, frozen=True, kw_only=True):
    """An annotation, with where and when it was entered."""

    journal: str
    seq: int
    entered: datetime
    annotation: Annotation

    @property
    def place(self) -> Place:
        return Place(self.journal, self.seq)

    @property
    def label(self) -> str:
        """As a report prints it and `cpms annotate` takes it."""
        return f"{self.journal[:8]}:{self.seq}"

    @property
    def cancels(self) -> set[Place]:
        own = Place(self.journal, self.annotation.replaces) if self.annotation.replaces else None
        return {place for place in (own, self.annotation.overrules) if place}

    def bears_on(self, monitor: str) -> bool:
        return self.annotation.monitor in (None, monitor)


def annotations_in_force(
    journals: Sequence[Journal], start: datetime | None = None, end: datetime | None = None
) -> list[StoredAnnotation]:
    """Those that touch `[start, end)`, oldest first. Give one device's journals, and any office's.

    Where two give a cause for the same minute, the later holds.
    """
    device = next((journal.origin for journal in journals if journal.origin.source != "office"), None)
    return [each for each in _holding(_about(journals, device)) if _touches(each.annotation, start, end)]


def causes_of_months(
    journals: Sequence[Journal],
) -> Callable[[str, datetime, datetime], StoredAnnotation | None]:
    """Finds the last cause that names a facility and spans its whole month, whichever device it came with."""
    stated = [each for each in _holding(_about(journals, None)) if each.annotation.subject == "deviation"]

    def cause_of(facility: str, start: datetime, end: datetime) -> StoredAnnotation | None:
        for each in reversed(stated):
            if (said := each.annotation).monitor == facility and said.start <= start and said.end >= end:
                return each
        return None

    return cause_of


def revised(journal: Journal, others: Sequence[Journal], start: datetime, end: datetime) -> History:
    """The journal as it would stand, over `[start, end)`, had it been told what the others state of its downtime.

    Nothing is written. Open the journal without `follow`.
    """
    stated = _about([journal, *others], journal.origin)
    holding = {each.place for each in _holding(stated)}
    own = {entry.seq: entry.data for entry in journal.walk(Annotation)}
    # Every hour stated off is worked out again, so only those that a period of the span can reach.
    first, last = start - LONGEST_PERIOD - DAY, end + LONGEST_PERIOD + DAY
    daily = any(check.data_test == "subpart_u" for each in journal.walk(Setup) for check in each.data.checks)
    news = []
    for each in stated:
        said = each.annotation
        if not ((said.process_off or (daily and said.subject == "downtime")) and _touches(said, first, last)):
            continue
        is_own = each.journal == journal.origin.id and own.get(each.seq) == said
        if not is_own and each.place in holding:
            news.append(
                (
                    each.entered,
                    msgspec.structs.replace(
                        said, start=max(said.start, first), end=min(said.end, last), replaces=None
                    ),
                )
            )
        elif is_own and each.place not in holding and all(a.replaces != each.seq for a in own.values()):
            news.append(
                (
                    each.entered,
                    msgspec.structs.replace(said, process_off=False, subject=None, replaces=each.seq),
                )
            )
    if not news:
        return journal
    try:
        session = JournalSession(journal if isinstance(journal, RecoveredJournal) else BulkReader(journal))
        for time, annotation in news:
            session.post(time, annotation)
    except JournalError:
        if isinstance(journal, RecoveredJournal):  # its readings are gone, so its outages stand
            return journal
        raise
    return session.pending


def revisions_in(history: History, journal: Journal) -> tuple[list[Entry[Figure]], set[int]]:
    """The figures that `revised` has added to a journal, and the numbers of those that they take the place of."""
    if history is journal:
        return [], set()
    added: list[Entry[Figure]] = [*history.walk(Hour, after=journal.head())]
    added += history.walk(Average, after=journal.head())
    replaced = {each.data.replaces for each in added if each.data.replaces}
    return [each for each in added if each.seq not in replaced], replaced


def _about(journals: Sequence[Journal], device: Origin | None) -> list[StoredAnnotation]:
    found = dict.fromkeys(each for journal in distinct(journals) for each in _entered(journal, device))
    return sorted(found, key=lambda each: (each.entered, each.journal, each.seq))


def _entered(journal: Journal, device: Origin | None) -> Iterator[StoredAnnotation]:
    origin, latest = journal.origin, None
    for entry in journal.walk(Annotation):
        said = _through_the_trouble(journal, entry.seq, entry.data)
        # A correction stays later than what it corrects, even if the clock went back in between.
        latest = max(entry.time, latest or entry.time)
        whose = origin.site, said.device or origin.device, said.simulated or origin.source == "simulated"
        if device is None or whose == (device.site, device.device, device.source == "simulated"):
            yield StoredAnnotation(journal=origin.id, seq=entry.seq, entered=latest, annotation=said)


def _through_the_trouble(journal: Journal, seq: int, said: Annotation) -> Annotation:
    """A cause that was noted under an alarm reaches to the end of the last period in which the alarms held."""
    if said.alarm is None:
        return said
    holding: set[str] = set()
    over: datetime | None = None
    for entry in journal.walk(AlarmChange, after=said.alarm - 1):
        alarm = entry.data.alarm
        # One alarm that gives way to another at the same moment is no break.
        if over and entry.seq > seq and entry.time > over:
            break
        if alarm.code in FORETELLING and alarm.monitor == said.monitor:
            (holding.add if alarm.holds and alarm.state != "ended" else holding.discard)(alarm.id)
            over = None if holding else entry.time
    ends = (
        each.data.end
        for each in journal.figures(Average, said.start, over)
        if each.data.monitor == said.monitor
    )
    return msgspec.structs.replace(said, end=max([said.end, *ends]))


def _holding(stated: Sequence[StoredAnnotation]) -> list[StoredAnnotation]:
    cancelled = {place for each in stated for place in each.cancels}
    return [
        each
        for each in stated
        if each.place not in cancelled and (each.annotation.process_off or each.annotation.subject)
    ]


def _touches(annotation: Annotation, start: datetime | None, end: datetime | None) -> bool:
    return (start is None or annotation.end > start) and (end is None or annotation.start < end)
