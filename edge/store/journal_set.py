"""One device's journals and its office's, put in order to be read as one record."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from datetime import datetime
from functools import cached_property
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

from edge.errors import InputError
from edge.journal.predecessors import distinct, open_any, with_predecessors
from edge.journal.reader import Journal
from edge.journal.recovered import RecoveredJournal
from edge.records import End, Entry, Hour, Origin, Setup
from edge.records.averages import OUTSIDE
from edge.records.plant import EnteredParticulars, PlantSettings
from edge.rules.periods import floor
from edge.rules.timeline import Timeline
from edge.times import EPOCH, HOUR, MINUTE


@dataclass(frozen=True)
class RecordedJournal:
    """A journal that a recorder or a replay wrote."""

    journal: Journal
    setups: dict[int, Entry[Setup]]
    begins: datetime | None  # the minute of its first scan
    closed: datetime | None  # the end of its last closed hour, or of a replay
    last_scan: datetime | None
    ended: bool  # a replay that is complete
    ran_ahead: bool = False  # its clock may have closed hours past `closed`, which are in truth yet to come

    @property
    def order(self) -> tuple[datetime, str]:
        return self.begins or self.journal.get(Origin, 1).time, self.journal.origin.id


@dataclass(frozen=True)
class JournalSet:
    """The journals of one device, and those of its office."""

    recorded: tuple[RecordedJournal, ...]  # oldest first
    offices: tuple[Journal, ...]
    neighbours: tuple[Journal, ...] = ()  # in a report of a whole site, those of its other devices

    @property
    def journals(self) -> list[Journal]:
        return [*(volume.journal for volume in self.recorded), *self.offices]

    @property
    def of_site(self) -> list[Journal]:
        """A month belongs to the plant, whichever journal stores it."""
        return [*self.journals, *self.neighbours]

    @property
    def origin(self) -> Origin:
        return (self.recorded[-1].journal if self.recorded else self.offices[0]).origin

    @property
    def writable(self) -> Journal | None:
        """Where an annotation goes: an office's journal, or else the device's newest if that is no copy."""
        candidates = [*self.offices, *(each.journal for each in self.recorded[-1:])]
        return next(
            (each for each in candidates if not (isinstance(each, RecoveredJournal) or each.is_copy())), None
        )

    @cached_property
    def heads(self) -> dict[str, int]:
        """The last record's number by journal id; of forks, the longest's."""
        return dict(sorted((journal.origin.id, journal.head()) for journal in self.journals))

    @cached_property
    def setups(self) -> list[tuple[datetime, Setup]]:
        """Each configuration, with when it came into force."""
        timeline: list[tuple[datetime, Setup]] = []
        for volume in self.recorded:
            since = volume.begins or EPOCH
            for entry in volume.setups.values():
                since = max(since, entry.time)  # a clock that booted into the past cannot reorder them
                timeline.append((since, entry.data))
        return sorted(timeline, key=lambda each: each[0])

    @cached_property
    def _office_settings(self) -> Entry[PlantSettings] | None:
        found = (entry for journal in self.journals for entry in journal.walk(PlantSettings))
        return max(found, key=lambda entry: (entry.time, entry.seq), default=None)

    @property
    def settings(self) -> dict[str, Any]:
        """The device's last configuration and the one that months were last stored with. The later goes first."""
        since, own = (self.setups[-1][0], self.setups[-1][1].settings) if self.setups else (EPOCH, {})
        if (office := self._office_settings) is None:
            return own
        return own | office.data.settings if office.time >= since else office.data.settings | own

    @property
    def entered_particulars(self) -> dict[str, str]:
        """By key, the last that was entered for this device or its whole site."""
        entries = [entry for journal in self.journals for entry in journal.walk(EnteredParticulars)]
        values: dict[str, str] = {}
        for entry in sorted(entries, key=lambda each: each.time):
            values |= entry.data.values if entry.data.device in (None, self.origin.device) else {}
        return {key: text for key, text in values.items() if text}

    @cached_property
    def zone(self) -> ZoneInfo:
        stated = self.setups[-1][1] if self.setups else self._office_settings and self._office_settings.data
        return ZoneInfo(stated.timezone if stated else "UTC")

    @cached_property
    def reach(self) -> tuple[datetime, datetime] | None:
        """From the device's first scan to the last minute that is accounted for."""
        begun = [volume for volume in self.recorded if volume.begins]
        followed = {volume.journal.origin.follows for volume in self.recorded}
        starts = [volume.begins for volume in begun if volume.begins]
        ends = [volume.closed for volume in begun if volume.closed]
        # A journal that was taken over will never close the hour that it left open.
        ends += [each.last_scan for each in begun if each.last_scan and each.journal.origin.id in followed]
        return (min(starts), max(*starts, *ends, starts[0])) if starts else None


@contextmanager
def opened(paths: Sequence[Path]) -> Iterator[list[Journal]]:
    """Of one that is damaged, what is left."""
    with ExitStack() as closing:
        yield [closing.enter_context(open_any(path)) for path in paths]


@contextmanager
def gathered(journals: Sequence[Journal]) -> Iterator[JournalSet]:
    """With the predecessors that lie beside them, and each history once."""
    if not journals:
        raise InputError("There is no journal to read. Name one with --db.")
    with ExitStack() as closing:
        found = distinct(with_predecessors(journals, closing))
        recorded = [journal for journal in found if journal.origin.source != "office"]
        offices = [journal for journal in found if journal.origin.source == "office"]
        _require_one_device(recorded, offices)
        yield JournalSet(tuple(sorted(map(_volume, recorded), key=lambda each: each.order)), tuple(offices))


@contextmanager
def gathered_by_device(journals: Sequence[Journal]) -> Iterator[list[JournalSet]]:
    """Of one site's journals, a set for each device, in order of their names. Each has the offices."""
    if other := next((each for each in journals if each.origin.site != journals[0].origin.site), None):
        raise InputError(
            f"{journals[0].path} belongs to {journals[0].origin.site}, and {other.path} to {other.origin.site}. "
            "Give the journals of one site at a time."
        )
    offices = [each for each in journals if each.origin.source == "office"]
    recorded = [each for each in journals if each.origin.source != "office"]
    names = sorted({each.origin.device for each in recorded})
    groups = [[each for each in recorded if each.origin.device == name] for name in names] or [[]]
    with ExitStack() as closing:
        sets = [closing.enter_context(gathered([*group, *offices])) for group in groups]
        yield [
            replace(
                own, neighbours=tuple(v.journal for each in sets if each is not own for v in each.recorded)
            )
            for own in sets
        ]


def _require_one_device(recorded: Sequence[Journal], offices: Sequence[Journal]) -> None:
    first, *rest = *recorded, *offices
    for other in rest:
        one, two = first.origin, other.origin
        if one.site != two.site or (two.source != "office" and one.device != two.device):
            raise InputError(
                f"{first.path} belongs to {one.site}/{one.device}, and {other.path} to {two.site}/{two.device}. "
                "Give the journals of one device at a time, or name the site with `cpms report --site`."
            )
        if two.source != "office" and (one.source == "simulated") != (two.source == "simulated"):
            simulated, real = (first, other) if one.source == "simulated" else (other, first)
            raise InputError(
                f"{simulated.path} holds simulated readings and {real.path} real ones. Leave one out."
            )


def _volume(journal: Journal) -> RecordedJournal:
    timeline = Timeline(journal)
    first, last = (
        next((entry.data for entry in timeline.walk(backward=back)), None) for back in (False, True)
    )
    starts, closed = [first.start] if first else [], None
    if earliest := next((entry.data for entry in journal.figures(Hour)), None):
        starts.append(earliest.end - len(earliest.minutes.lstrip(OUTSIDE)) * MINUTE)
        # The last hour to be written may be the revision of an old one.
        newest = next(journal.walk(Hour, backward=True)).data
        since = max(newest.start, last.start - 120 * MINUTE) if last else newest.start
        hours = [newest, *(entry.data for entry in journal.figures(Hour, since))]
        closed = max(hour.start + len(hour.minutes.rstrip(OUTSIDE)) * MINUTE for hour in hours)
        if timeline.learnt:  # a clock that ran ahead has left hours behind that are yet to come
            reached = max(timeline.learnt[-1].time, last.end if last else EPOCH)
            closed = min(closed, floor(reached, HOUR, EPOCH - earliest.start))
    return RecordedJournal(
        journal=journal,
        setups={entry.seq: entry for entry in journal.walk(Setup)},
        begins=min(starts, default=None),
        closed=closed,
        last_scan=last.end if last else None,
        ended=next(journal.walk(End), None) is not None,
        ran_ahead=bool(timeline.learnt),
    )
