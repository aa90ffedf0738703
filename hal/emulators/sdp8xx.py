"""An SDP8xx of the 500 Pa span."""

import errno
import os

from hal.emulators.buses import LINE_FAULTS, I2cChip, Part
from hal.sensors.sdp8xx import crc8
from hal.timing import Clock

COUNTS_PER_PA, COUNTS_PER_C = 60, 200
FIRST_RESULT_S, BUS_GIVES_UP_S = 0.008, 0.035


class Sdp8xxChip(Part, I2cChip):
    """It answers only once it has been told to measure."""

    FAULTS = ("reset", "hang", *LINE_FAULTS)

    def __init__(self, clock: Clock) -> None:
        super().__init__(0.0)
        self._clock = clock
        self._started_s: float | None = None

    def power_on(self) -> None:
        self._started_s = None

    @property
    def line_fault(self) -> str | None:
        return self.fault

    def receive(self, data: bytes) -> bool:
        if self.fault == "hang":  # It holds the clock line until the bus controller gives up.
            self._clock.sleep(BUS_GIVES_UP_S)
            raise OSError(errno.ETIMEDOUT, os.strerror(errno.ETIMEDOUT))
        if data == b"\x3f\xf9":
            self._started_s = None
            return True
        if data == b"\x36\x15" and self._started_s is None:  # While it measures, it takes only a stop.
            self._started_s = None if self.fault == "reset" else self._clock.now_s()
            return True
        return False

    def send(self, length: int) -> bytes | None:
        if self._started_s is None or self._clock.now_s() < self._started_s + FIRST_RESULT_S:
            return None
        pressure = round(max(-32768, min(self.value * COUNTS_PER_PA, 32767)))
        words = [word.to_bytes(2, signed=True) for word in (pressure, 25 * COUNTS_PER_C, COUNTS_PER_PA)]
        return b"".join(word + bytes([crc8(word)]) for word in words)[:length]
