"""The notifier's durable place: how far it has read, what each destination was told, and what still waits."""

import logging
import os
from datetime import date, datetime
from pathlib import Path

import msgspec
from msgspec import Struct

from edge.records.alarm import Alarm

log = logging.getLogger("cpms")


class Device(Struct, frozen=True):
    """Whose alarm it is."""

    name: str  # SITE/DEVICE
    simulated: bool = False
    timezone: str = "UTC"


class Sighting(Struct, frozen=True):
    """An alarm as it was last seen."""

    device: Device
    alarm: Alarm


class Told(Struct):
    """What a destination has been told of one alarm, or is about to be."""

    sounded: datetime
    holds: bool
    delivered: bool = False  # at least once


class Queue(Struct):
    """One destination. Alarms go by their keys in `State.sightings`."""

    told: dict[str, Told] = {}
    waiting: list[str] = []
    sending: list[str] = []
    dropped: int = 0
    digest_day: date | None = None  # of the last one that was sent
    failures: int = 0  # in a row
    failing_since: datetime | None = None


class State(Struct):
    """All that must outlast a restart."""

    places: dict[
        str, tuple[str, int]
    ] = {}  # by device: a journal's id, and its last alarm record that was read
    sightings: dict[str, Sighting] = {}
    queues: dict[str, Queue] = {}


class StateFile:
    """Holds a State. A disk that refuses it stops no message."""

    def __init__(self, path: Path) -> None:
        self._path, self._saved, self._refused = path, b"", False
        try:
            self._saved = path.read_bytes()
            self.state = msgspec.json.decode(self._saved, type=State)
        except FileNotFoundError:
            self.state = State()
        except (OSError, msgspec.MsgspecError, ValueError):
            log.warning(
                "%s cannot be read, so messages begin again with the alarms that are unanswered.", path
            )
            self.state = State()

    def save(self) -> None:
        if (data := msgspec.json.encode(self.state)) == self._saved:
            return
        scratch = self._path.with_name(f"{self._path.name}.new")
        try:
            with scratch.open("wb") as stream:
                stream.write(data)
                stream.flush()
                os.fsync(stream.fileno())
            scratch.replace(self._path)
            self._saved, self._refused = data, False
        except OSError as error:
            if not self._refused:
                log.warning(
                    "Cannot write %s (%s). A restart may repeat messages.", self._path, error.strerror
                )
            self._refused = True
