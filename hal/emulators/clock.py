"""Time that passes only when somebody waits."""

import threading
import time

from hal.timing import Clock


class SimulatedClock:
    """Sleeping moves it on, and takes no real time."""

    simulated = True

    def __init__(self) -> None:
        self._now_s = 0.0

    def now_s(self) -> float:
        return self._now_s

    def sleep(self, seconds: float) -> None:
        self._now_s += seconds


class _DriverTime(threading.local):
    """Stands in for the name `time` inside the MAX31865 driver, and nowhere else.

    The driver sleeps on the clock of the emulated bus that its thread last used. The MAX31856 driver
    sleeps too, but only in a wait that we never call.
    """

    clock: Clock | None = None

    def sleep(self, seconds: float) -> None:
        (self.clock or time).sleep(seconds)


driver_time = _DriverTime()


def redirect_driver_sleeps() -> None:
    import adafruit_max31865

    adafruit_max31865.time = driver_time
