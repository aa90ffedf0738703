"""The simulated oxidizer, and the clock that drives it."""

import random
from collections.abc import Callable
from datetime import datetime
from queue import SimpleQueue
from typing import NamedTuple

from edge.recorder.scan_clock import Job
from hal.emulators import EmulatedBoard

DAY_S = 86_400


class Scene(NamedTuple):
    """What the simulated plant does from one hour on."""

    hour: float
    story: str
    firebox_degc: float = 817
    running: bool = True
    broken: bool = False


SCENES = (
    Scene(0, "The line is running and the oxidizer is hot."),
    Scene(3, "The line shuts down, and the oxidizer cools.", 150, running=False),
    Scene(5.25, "The burner is lit to preheat.", running=False),
    Scene(6, "The line starts again."),
    Scene(9.7, "The firebox thermocouple breaks.", broken=True),
    Scene(11.4, "A technician fits a new one."),
    Scene(15.8, "The burner's gas valve sticks, and nobody answers the alarm.", 738),
    Scene(17.85, "The valve is freed, too late for this period."),
)


class Plant:
    """A clock for the recorder. Waiting on it takes no real time, and moves the plant on."""

    def __init__(self, board: EmulatedBoard, midnight: datetime, after_step: Callable[[bool], None]) -> None:
        """`after_step` is told whether the day is over."""
        self._board, self._start_s, self._after_step = board, midnight.timestamp(), after_step
        self._elapsed_s = 0.0
        self._noise = random.Random(1)
        self._scene = SCENES[0]
        self._firebox_degc = self._scene.firebox_degc
        self._move(0)

    def now_s(self) -> float:
        return self._start_s + self._elapsed_s

    def monotonic_s(self) -> float:
        return self._elapsed_s

    def is_synchronized(self) -> bool:
        return True

    def wait(self, seconds: float, jobs: SimpleQueue[Job]) -> Job | None:
        if not jobs.empty():
            return jobs.get()
        self._elapsed_s += seconds
        self._move(seconds)
        self._after_step(self._elapsed_s >= DAY_S)
        return None

    def _move(self, seconds: float) -> None:
        scene = [scene for scene in SCENES if scene.hour * 3600 <= self._elapsed_s][-1]
        if scene.broken != self._scene.broken:
            self._board.fail("firebox", "open" if scene.broken else None)
        self._scene = scene
        lag_s = 420 if scene.firebox_degc > 700 else 2400
        self._firebox_degc += (scene.firebox_degc - self._firebox_degc) * seconds / lag_s
        gauss = self._noise.gauss
        self._board.set("firebox", gauss(self._firebox_degc, 1.5))
        self._board.set("stack", gauss(25 + self._firebox_degc * 0.16, 0.3))
        self._board.set("duct", gauss(4.1 if scene.running else 0.4, 0.04))
        self._board.set("running", scene.running)
