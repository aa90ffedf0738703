"""The journals behind one request. They are opened afresh each time, since a journal can be replaced."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from pathlib import Path
from zoneinfo import ZoneInfo

from flask import g
from msgspec.structs import replace
from werkzeug.exceptions import NotFound

from edge.actions.fleet import copies_of, office_copies
from edge.actions.scope import Scope, copies_of_site
from edge.errors import FieldError, JournalError
from edge.journal import downsampling
from edge.journal.predecessors import distinct, with_predecessors
from edge.journal.reader import Journal
from edge.journal.recovered import RecoveredJournal
from edge.journal.writer import is_vacant
from edge.records import Origin, Setup
from edge.records.plant import PlantSettings
from edge.rules.periods import Span
from edge.web.trials import Trial


@dataclass(frozen=True)
class JournalSource:
    """What `cpms web` was told to show."""

    path: Path  # a journal, or a collector's folder
    is_fleet: bool = False
    office: Path | None = None  # a journal of causes that were entered at the office
    config: Path | None = None  # without it, work goes by the configuration that the journal has
    stable_for_s: float = 30  # how long a reading must be steady for a check
    may_begin_office: bool = False
    trial: Trial | None = None  # whose scratch journal this is

    def offices(self, site: str, opened: ExitStack) -> list[Journal]:
        """The office's journal, if it is this site's, and any that the site's own office has published."""
        # With logins, the first entry begins it.
        own = (
            [] if self.office is None or (self.may_begin_office and is_vacant(self.office)) else [self.office]
        )
        paths = [*own, *(office_copies(self.path, site) if self.is_fleet else ())]
        journals = [opened.enter_context(Journal.open(path)) for path in paths]
        return distinct([each for each in journals if each.origin.site == site])

    def scope(
        self, dbs: Sequence[Path], own: Path | None, *, whole_site: bool = False, absent: Sequence[str] = ()
    ) -> Scope:
        """Entries go to the office if there is one. The paths are whole, since a job runs in another folder."""
        store, config = (path and path.absolute() for path in (self.office or own, self.config))
        return Scope([path.absolute() for path in dbs], whole_site, store, config, absent)


class Reported(ABC):
    """What the reporting pages need of a device or of a site."""

    source: JournalSource
    now: datetime
    origin: Origin
    left_out: list[str]  # why a journal is not shown

    @property
    @abstractmethod
    def scope(self) -> Scope: ...

    @property
    @abstractmethod
    def zone(self) -> ZoneInfo: ...


class SiteJournals(Reported):
    """All devices of one site in a collector's folder."""

    takes_entries = False

    def __init__(self, source: JournalSource, now: datetime, site: str) -> None:
        self.source, self.now, self.left_out = source, now, []
        try:
            self._copies, self._absent = copies_of_site(source.path, site)
        except FieldError:
            raise NotFound(f"The collector holds no records of the site {site}.") from None
        for path in self._copies:  # An office's journal has no configuration, and so no zone.
            with Journal.open(path) as journal:
                self.origin, setup = replace(journal.origin, device="all devices"), journal.setup()
            if setup:
                break
        self._zone = ZoneInfo(setup.timezone if setup else "UTC")

    @cached_property
    def scope(self) -> Scope:
        with ExitStack() as opened:
            offices = [each.path for each in self.source.offices(self.origin.site, opened)]
        return self.source.scope([*self._copies, *offices], None, whole_site=True, absent=self._absent)

    @property
    def zone(self) -> ZoneInfo:
        return self._zone


class DeviceJournals(Reported):
    """One device's journals, open for the length of a request."""

    def __init__(self, source: JournalSource, now: datetime, site: str = "", name: str = "") -> None:
        self.source, self.now, self.names = source, now, (site, name)
        paths = copies_of(source.path, site, name) if source.is_fleet else [source.path]
        if not paths:
            raise NotFound(f"The collector holds no records of {site}/{name}.")
        self.left_out = []
        with ExitStack() as opened:
            self.current = opened.enter_context(Journal.open(paths[0]))
            self.origin = self.current.origin
            others = [each for path in paths[1:] if (each := self._open_other(path, opened))]
            # A report also reads what the pages cannot show: forks, and what is left of a damaged journal.
            self.for_report = with_predecessors([self.current, *others], opened)
            self.journals = sorted(self._sound(self.for_report), key=lambda each: each.get(Origin, 1).time)
            self.offices = source.offices(self.origin.site, opened)
            self._opened = opened.pop_all()

    def close(self) -> None:
        self._opened.close()

    @cached_property
    def takes_entries(self) -> bool:
        """A copy is never written, and a replay has no sensors or alarms."""
        own = not self.source.is_fleet and not self.current.is_copy()
        return own and self.origin.source in ("live", "simulated")

    @cached_property
    def setup(self) -> Setup | None:
        return self.current.setup()

    @cached_property
    def scope(self) -> Scope:
        own = None if self.current.is_copy() else self.current.path
        return self.source.scope([each.path for each in (*self.for_report, *self.offices)], own)

    @cached_property
    def zone(self) -> ZoneInfo:
        stated = self.setup or next(
            (each.data for each in self.current.walk(PlantSettings, backward=True)), None
        )
        return ZoneInfo(stated.timezone if stated else "UTC")

    @property
    def beside(self) -> list[Journal]:
        """The journals whose statements revise each of `journals`, as they do in a report."""
        return [*self.journals, *self.offices]

    @cached_property
    def extent(self) -> Span | None:
        """From the first reading to the last."""
        spans = [span for journal in self.journals if (span := downsampling.extent(journal))]
        return (min(span[0] for span in spans), max(span[1] for span in spans)) if spans else None

    def journal(self, journal_id: str) -> Journal:
        for journal in (*self.journals, *self.offices):
            if journal.origin.id == journal_id:
                return journal
        raise NotFound("That journal is no longer here. Go back to the list and choose again.")

    def _open_other(self, path: Path, opened: ExitStack) -> Journal | None:
        try:
            journal = opened.enter_context(Journal.open(path))
            source = journal.origin.source
        except JournalError as error:
            self.left_out.append(str(error))
            return None
        if (source == "simulated") != (self.origin.source == "simulated"):
            self.left_out.append(f"{path.name} is {source}, and the current one is {self.origin.source}.")
            return None
        return journal

    def _sound(self, journals: list[Journal]) -> list[Journal]:
        kept: dict[str, Journal] = {}
        for journal in journals:
            if isinstance(journal, RecoveredJournal):
                self.left_out.append(f"{journal.path.name} is damaged. A report reads what is left of it.")
            elif kept.setdefault(journal.origin.id, journal) is not journal:
                self.left_out.append(f"{journal.path.name} is a second history. A report reads both.")
        return list(kept.values())


def shown() -> DeviceJournals:
    """The device of this request."""
    device: DeviceJournals = g.device
    return device


def reported() -> Reported:
    """The device or the site of this request."""
    context: Reported = g.device
    return context
