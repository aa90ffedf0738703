"""Watching a channel for a routine whose technician is on a phone, which may sleep while a dry block heats."""

import threading
import time
from collections import deque
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

from calibration.stability import Settling
from edge import times
from edge.actions.installed_channel import InstalledChannel
from edge.errors import CpmsError
from edge.journal.reader import Journal
from edge.records.calibration import Hold
from edge.store import control_socket
from edge.store.control_socket import ATTEND, BEAT_S

_POLL_S = 0.4
_MOST_READINGS = 3600
# The recorder reads at least this often for a routine. A reading that is older says nothing of the present.
_FRESH_S = 12.0
_WANTED_S = 900.0  # readings are asked for until nobody has looked for so long


class Seen(NamedTuple):
    """One reading without its correction. The value is None unless it could count."""

    time_s: float
    value: float | None
    quality: str


class ReadingWatch:
    """It keeps the hold attended until its time is up, and gathers the readings since the routine's last step."""

    def __init__(self, tested: InstalledChannel, terminal: str) -> None:
        self._tested, self._terminal = tested, terminal
        self._seen: deque[Seen] = deque(maxlen=_MOST_READINGS)
        self._lock = threading.Lock()
        self._latest_s: float | None = None  # by the recorder's clock
        self._heard_s = self._wanted_s = time.monotonic()
        self._thread = threading.Thread(target=self._watch, name="reading watch", daemon=True)
        self._thread.start()

    @property
    def is_alive(self) -> bool:
        return self._thread.is_alive()

    def begin_anew(self) -> None:
        """No reading serves two points."""
        with self._lock:
            self._seen.clear()

    def readings(self) -> list[Seen]:
        """Empty unless they reach the present."""
        with self._lock:
            self._wanted_s = time.monotonic()
            if self._wanted_s - self._heard_s > _FRESH_S:
                self._seen.clear()
            return list(self._seen)

    def _watch(self) -> None:
        beaten_s = -BEAT_S
        while True:
            if time.monotonic() - beaten_s >= BEAT_S:
                if self._is_over():
                    return
                beaten_s = time.monotonic()
                with suppress(CpmsError):  # the recorder may be restarting
                    control_socket.ask(self._tested.db, ATTEND, self._terminal, type(None), within_s=10)
            if time.monotonic() - self._wanted_s < _WANTED_S:
                self._read()
            time.sleep(_POLL_S)

    def _read(self) -> None:
        try:
            probe = self._tested.probe()
        except CpmsError:
            self.begin_anew()
            return
        with self._lock:
            if probe.time_s != self._latest_s:
                if time.monotonic() - self._heard_s > _FRESH_S:
                    self._seen.clear()
                self._seen.append(Seen(probe.time_s, probe.usable, probe.quality))
                self._latest_s, self._heard_s = probe.time_s, time.monotonic()

    def _is_over(self) -> bool:
        try:
            with Journal.open(self._tested.db) as journal:
                holds = (entry.data for entry in journal.walk(Hold, backward=True))
                hold = next((each for each in holds if each.channel == self._tested.name), None)
        except (CpmsError, OSError):
            return time.monotonic() - self._wanted_s > _WANTED_S
        return hold is None or hold.terminal != self._terminal or times.now() >= hold.until


def steady_mean(settling: Settling, readings: Sequence[Seen]) -> float | None:
    for each in readings:
        settling.add(each.time_s, each.value)
    return settling.mean
