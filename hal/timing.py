"""The time that a read may take, on a real or a simulated clock."""

import time
from typing import Protocol

from hal.sample import Fault, ReadFailed


class Clock(Protocol):
    """What a sensor waits on."""

    @property
    def simulated(self) -> bool:
        """True if waiting moves the clock on and takes no real time."""

    def now_s(self) -> float: ...

    def sleep(self, seconds: float) -> None: ...


class RealClock:
    """The monotonic clock, which setting the time does not move."""

    simulated = False

    def now_s(self) -> float:
        return time.monotonic()

    def sleep(self, seconds: float) -> None:
        time.sleep(seconds)


class Deadline:
    """The moment by which a read must be over."""

    def __init__(self, clock: Clock, within_s: float) -> None:
        self.clock = clock
        self._end_s = clock.now_s() + within_s

    @property
    def left_s(self) -> float:
        return max(0.0, self._end_s - self.clock.now_s())

    def check(self, device: str) -> None:
        if not self.left_s:
            raise ReadFailed(
                Fault.TIMEOUT,
                f"{device} did not finish a reading in time. Check its supply and wiring, "
                "then switch it off and on.",
            )
