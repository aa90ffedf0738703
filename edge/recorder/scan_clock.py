"""When to scan, and how far to trust the clock. A Pi without a battery boots into the past."""

import contextlib
import ctypes
import math
import time
from collections.abc import Callable
from datetime import datetime, timedelta
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import Protocol

from edge.records.readings import ClockState
from edge.store.clock_watch import LARGE_STEP_S, Boot
from edge.times import EPOCH, SECOND, is_possible

Job = Callable[[], None]

STEP_S = 2.0  # A larger change against the monotonic clock is a step. NTP slews smaller ones.
_TIME_ERROR = 5  # What adjtimex(2) returns while the kernel's clock is not synchronized.
_LAST_S = 2.4e11  # in the year 9575, short of what a record can hold


class Clock(Protocol):
    """The time, as the scan loop needs it. The demo and the tests bring their own."""

    def now_s(self) -> float:
        """Seconds since 1970. It may step."""

    def monotonic_s(self) -> float: ...

    def is_synchronized(self) -> bool: ...

    def wait(self, seconds: float, jobs: SimpleQueue[Job]) -> Job | None:
        """Let time pass, but return as soon as there is a job."""


class SystemClock:
    """This computer's clock, and the kernel's word on whether it is synchronized."""

    def __init__(self) -> None:
        self._adjtimex = getattr(ctypes.CDLL(None), "adjtimex", None)

    def now_s(self) -> float:
        try:
            return time.time()
        except OverflowError:  # from the year 2262
            return min(time.clock_gettime(time.CLOCK_REALTIME), _LAST_S)

    def monotonic_s(self) -> float:
        return time.monotonic()

    def is_synchronized(self) -> bool:
        # A zeroed struct timex asks and changes nothing.
        return (
            self._adjtimex is not None and 0 <= self._adjtimex(ctypes.create_string_buffer(512)) < _TIME_ERROR
        )

    def wait(self, seconds: float, jobs: SimpleQueue[Job]) -> Job | None:
        with contextlib.suppress(Empty):
            return jobs.get(timeout=max(seconds, 0))
        return None


def this_boot(clock: Clock) -> Boot:
    """A battery clock counts only if it agrees with the system's: a Pi 5 has one even without its battery."""
    name, battery = "", False
    with contextlib.suppress(OSError):
        name = Path("/proc/sys/kernel/random/boot_id").read_text().strip()
    with contextlib.suppress(OSError, ValueError):
        battery = abs(int(Path("/sys/class/rtc/rtc0/since_epoch").read_text()) - clock.now_s()) < LARGE_STEP_S
    return Boot(name, battery)


class ScanClock:
    """Scans fall on multiples of the period, counted from the start of each hour."""

    def __init__(
        self, clock: Clock, period_s: int, hour_offset: timedelta, recorded_until: datetime | None
    ) -> None:
        self._clock, self._period_s, self._offset_s = clock, period_s, hour_offset.total_seconds()
        self._floor_s = recorded_until.timestamp() if recorded_until else -math.inf
        self.synchronized = clock.is_synchronized()
        self.now_s = clock.now_s()
        self.skew_s = self.now_s - clock.monotonic_s()
        # At once, unless the last run has a scan in this very second.
        self.due_s = self.now_s if int(self.now_s) != self._floor_s // 1 else math.floor(self.now_s) + 1

    @property
    def now(self) -> datetime:
        return EPOCH + int(self.now_s // 1) * SECOND

    def tick(self) -> float:
        """Read the clock. Returns the size of a step since the last tick, or 0."""
        # Asked first, so that a time server that sets the clock just now does not vouch for the time before.
        self.synchronized = self._clock.is_synchronized()
        before_s = self._clock.monotonic_s()
        self.now_s = self._clock.now_s()
        if self._clock.monotonic_s() - before_s > STEP_S / 2:  # held up between the two readings
            return self.tick()
        skew_s = self.now_s - before_s
        step_s, self.skew_s = skew_s - self.skew_s, skew_s
        if abs(step_s) <= STEP_S:
            return 0
        # Someone or something has set the clock, so it is now the better witness.
        self._floor_s, self.due_s = -math.inf, self.now_s
        self.synchronized = self._clock.is_synchronized()
        return step_s

    def trust(self) -> None:
        """The clock has been confirmed, so it is no longer wrong for being behind the record."""
        self._floor_s = -math.inf

    def since_tick_s(self) -> float:
        return self._clock.monotonic_s() + self.skew_s - self.now_s

    def take_scan(self) -> int:
        """The time of the scan that is due, in whole seconds. Slots that were missed stay missed."""
        second = math.floor(self.now_s)
        hour = second - (second + self._offset_s) % 3600
        self.due_s = min(second - (second - hour) % self._period_s + self._period_s, hour + 3600)
        return second

    def state(self) -> ClockState:
        # The record may reach to the end of the minute of its last scan.
        behind = self.now_s < self._floor_s - 60 and not self.synchronized
        if behind or not is_possible(self.now):
            return "wrong"
        return "ok" if self.synchronized else "unsynced"
