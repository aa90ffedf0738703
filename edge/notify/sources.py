"""Where the notifier learns of alarms: one device's journal and recorder, or a collector's folder."""

import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path
from typing import Protocol

from edge.actions.fleet import Fleet, Member, fleet, recent_deviations
from edge.actions.headline import fleet_headline, headline
from edge.actions.status import status, status_with_checks
from edge.alarms.alarm_list import AlarmList
from edge.alarms.conditions import unlisted
from edge.collector import folder_layout, state_files
from edge.config.alarms import AlarmSettings
from edge.errors import CpmsError
from edge.journal.connection import beside
from edge.journal.reader import Journal
from edge.notify.state import Device
from edge.records import Event
from edge.records.alarm import Alarm, AlarmChange
from edge.reports.formatting import counted
from edge.store import control_socket
from edge.store.control_socket import NOTIFYING, RecorderState
from edge.times import EPOCH

Places = dict[str, tuple[str, int]]

_ASK_EVERY_S = 5.0
_OF_A_STOPPED_RECORDER = ("stale", "not_answering")


@dataclass(frozen=True)
class View:
    """What is new of one device."""

    device: Device
    changes: Sequence[Alarm] = ()  # from its journal, in order
    listed: Sequence[Alarm] | None = None  # its whole list, if that was looked at
    as_of: datetime | None = (
        None  # by the device's clock; None if the list is sure to be newer than the changes
    )
    is_new_journal: bool = False


class Source(Protocol):
    """A device or a fleet."""

    @property
    def whose(self) -> Device: ...

    def look(self, places: Places, failing: Mapping[str, str], now: datetime) -> Iterator[View]:
        """Moves `places` on, and passes on which targets fail. It is asked several times a second."""

    def summary(self, now: datetime) -> str:
        """For the digest."""


def _read(path: Path, name: str | None, places: Places) -> View:
    """The changes since the last look. The first look gives the list as it stands instead."""
    with Journal.open(path) as journal:
        origin, setup = journal.origin, journal.setup()
        name = name or f"{origin.site}/{origin.device}"
        device = Device(name, origin.source == "simulated", setup.timezone if setup else "UTC")
        if name not in places:
            places[name] = origin.id, journal.head()
            return View(device, AlarmList(journal).alarms)
        same = places[name][0] == origin.id
        if same and places[name][1] > journal.head():  # an old copy was put back
            places[name] = origin.id, journal.head()
            return View(device, AlarmList(journal).alarms, is_new_journal=True)
        entries = list(journal.walk(AlarmChange, after=places[name][1] * same))
        if entries or not same:
            places[name] = origin.id, entries[-1].seq if entries else 0
        return View(device, [entry.data.alarm for entry in entries], is_new_journal=not same)


class DeviceSource:
    """The journal gives every change. The recorder's socket gives what a full disk holds back, and shows it alive."""

    def __init__(self, db: Path, whose: Device, settings: AlarmSettings) -> None:
        self.whose, self._db, self._settings = whose, db, settings
        self._stamps: object = None
        self._asked_s = -_ASK_EVERY_S
        self._passed_on: Mapping[str, str] = {}

    def look(self, places: Places, failing: Mapping[str, str], now: datetime) -> Iterator[View]:
        asking = time.monotonic() - self._asked_s >= _ASK_EVERY_S or failing != self._passed_on
        if (stamps := self._file_stamps()) != self._stamps or asking:
            with suppress(CpmsError, OSError):  # which the question below turns into an alarm
                view = _read(self._db, self.whose.name, places)
                self.whose, self._stamps = view.device, stamps
                yield view
        if asking:
            self._asked_s, self._passed_on = time.monotonic(), failing
            yield self._ask(failing, now)

    def summary(self, now: datetime) -> str:
        try:
            words = headline(*status_with_checks(self._db, now))
            with Journal.open(self._db) as journal:
                deviations = counted(recent_deviations(journal, now), "deviation")
        except (CpmsError, OSError) as error:
            return f"The journal cannot be read. {error}"
        return f"{words.words}. {words.detail} There were {deviations} in the last 24 hours."

    def _file_stamps(self) -> list[tuple[int, int]]:
        found = []
        for path in (self._db, beside(self._db, "-wal")):
            with suppress(OSError):
                found.append(((facts := path.stat()).st_mtime_ns, facts.st_size))
        return found

    def _ask(self, failing: Mapping[str, str], now: datetime) -> View:
        with suppress(CpmsError):
            state = control_socket.ask(self._db, NOTIFYING, failing, RecorderState, within_s=2)
            if state.live and now <= state.live.stale_at and state.alarms is not None:
                return View(self.whose, listed=state.alarms)
        try:
            snapshot = status(self._db, now)
        except (CpmsError, OSError) as error:
            concern = Event(code="stale", level="alarm", message=f"Nothing is being recorded. {error}")
            return View(self.whose, listed=unlisted((), [concern], None, self._settings, now), as_of=EPOCH)
        listed = snapshot.standing.alarms
        if snapshot.stale:
            listed = [each for each in listed if each.id.isdigit() or each.code in _OF_A_STOPPED_RECORDER]
        return View(self.whose, listed=listed, as_of=EPOCH)


class FleetSource:
    """Each device's status gives its list at once, and its copy every change. The collector sees who is silent."""

    def __init__(self, root: Path, whose: Device, settings: AlarmSettings) -> None:
        self.whose, self._root, self._settings = whose, root, settings
        self._due_s = 0.0
        self._devices: dict[str, tuple[tuple[str, int], Device]] = {}  # each with the copy and head last read
        self._passed_on: Mapping[str, str] | None = None
        self._fleet: Fleet | None = None

    def look(self, places: Places, failing: Mapping[str, str], now: datetime) -> Iterator[View]:
        if (began_s := time.monotonic()) < self._due_s:
            return
        if failing != self._passed_on:
            with suppress(OSError):
                state_files.save(
                    folder_layout.notifier_file(self._root), state_files.NotifierNote(dict(failing))
                )
                self._passed_on = failing
        try:
            self._fleet = found = fleet(self._root, now)
        except (CpmsError, OSError) as error:
            self._fleet = None
            concern = Event(
                code="not_collecting", level="alarm", message=f"The fleet cannot be read. {error}"
            )
            yield View(self.whose, listed=unlisted((), [concern], None, self._settings, now))
        else:
            yield View(self.whose, listed=found.alarms)
            for member in found.devices:
                yield self._view(member, places, known=found.collecting)
        # A large fleet takes a while to go through, and the collector needs the processor too.
        self._due_s = began_s + max(0.5, 4 * (time.monotonic() - began_s))

    def summary(self, now: datetime) -> str:
        if self._fleet is None:
            return "The fleet cannot be read."
        words, deviations = (
            fleet_headline(self._fleet),
            sum(each.recent_deviations or 0 for each in self._fleet.devices),
        )
        return f"{words.words}. {words.detail} There were {counted(deviations, 'deviation')} in the last 24 hours."

    def _view(self, member: Member, places: Places, *, known: bool) -> View:
        name = f"{member.site}/{member.device}"
        read, device = self._devices.get(name, (None, Device(name, member.source == "simulated")))
        view = View(device)
        if member.journals and read != (reached := (member.journals[0], member.records)):
            with suppress(CpmsError, OSError):  # which the collector's own alarm reports
                view = _read(Path(member.journals[0]), name, places)
                self._devices[name] = reached, view.device
        return replace(view, listed=member.alarms, as_of=member.as_of or EPOCH) if known else view
