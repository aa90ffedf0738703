"""When a reading has settled enough to be compared with a reference."""

from collections import deque
from statistics import fmean

FEWEST_READINGS = 3


class Settling:
    """Stable means that for `seconds` the readings stayed within `band` and did not creep.

    A probe that is still closing in on a dry block can stay within the band, so the means of the first and
    second halves must also agree to a tenth of it, or to half of the last stored digit, `step`.
    """

    def __init__(self, seconds: float, band: float, step: float) -> None:
        self._seconds, self._band, self._creep = seconds, max(band, step), max(band / 10, step / 2)
        self._readings: deque[tuple[float, float]] = deque()

    def add(self, time_s: float, value: float | None) -> None:
        """A fault, or a clock that went back, starts the wait again."""
        readings = self._readings
        if value is None or (readings and time_s < readings[-1][0]):
            readings.clear()
        if value is not None and not (readings and time_s == readings[-1][0]):
            readings.append((time_s, value))
        while len(readings) > FEWEST_READINGS and time_s - readings[1][0] >= self._seconds:
            readings.popleft()

    @property
    def mean(self) -> float | None:
        """The settled value, if there is one."""
        values = [value for _, value in self._readings]
        if len(values) < FEWEST_READINGS or self._readings[-1][0] - self._readings[0][0] < self._seconds:
            return None
        half = len(values) // 2
        spread, creep = max(values) - min(values), abs(fmean(values[:half]) - fmean(values[-half:]))
        return fmean(values) if round(spread - self._band, 9) <= 0 >= round(creep - self._creep, 9) else None
