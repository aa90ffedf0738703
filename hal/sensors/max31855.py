"""A type K thermocouple on a MAX31855, linearised by the NIST polynomials."""

from typing import ClassVar

from hal.boards import Board
from hal.ports import SpiPort
from hal.sample import Fault, ReadFailed, Sample
from hal.settings import Sensor, SpiSettings
from hal.timing import Deadline

RESERVED_BITS = 1 << 17 | 1 << 3
STATUS = (
    (0x01, Fault.OPEN, "is open. Check the probe, its cable and terminals."),
    (0x02, Fault.SHORT, "is shorted to ground. This chip needs an ungrounded probe."),
    (0x04, Fault.SHORT, "is shorted to the supply. Check its insulation."),
)


class Max31855(SpiSettings, frozen=True, kw_only=True):
    """The keys of a channel with `sensor = "max31855"`."""

    unit: ClassVar[str | None] = "degC"
    allowance_s: ClassVar[float] = 0.02

    def open(self, board: Board) -> Sensor:
        return _Thermocouple(SpiPort(board, "MAX31855", self.cs_pin, phase=0))


class _HeldFrame:
    """A bus that repeats one checked frame. The driver would take each junction from an unchecked one."""

    def __init__(self, frame: bytes) -> None:
        self._frame = frame

    def try_lock(self) -> bool:
        return True

    def unlock(self) -> None:
        pass

    def configure(self, **_: int) -> None:
        pass

    def readinto(self, buffer: bytearray) -> None:
        buffer[:] = self._frame


class _Thermocouple:
    def __init__(self, port: SpiPort) -> None:
        self._port = port

    def read(self, deadline: Deadline) -> Sample:
        self._port.begin(deadline)
        from adafruit_max31855 import MAX31855

        frame = self._steady_frame()
        # All zeros would be both junctions at exactly 0 degC, which the driver reports with no fault.
        self._port.refuse_stuck_line(frame, "the DO, clock and chip-select wires")
        word = int.from_bytes(frame)
        if word & RESERVED_BITS:
            raise self._port.garbled()
        for bit, fault, words in STATUS:
            if word & bit:
                raise ReadFailed(fault, f"The thermocouple of {self._port.name} {words}")
        driver = MAX31855(_HeldFrame(frame), None)
        try:
            # The chip takes type K for a straight line, which is 7 degC high at 760.
            return Sample(driver.temperature_NIST, raw=driver.temperature, raw_unit="degC")
        except RuntimeError as error:
            raise ReadFailed(
                Fault.IMPLAUSIBLE, f"{self._port.name} reads outside type K's range. Check type and polarity."
            ) from error

    def close(self) -> None:
        pass

    def _steady_frame(self) -> bytes:
        """SPI has no checksum, so two frames must agree. A conversion may end between the first two."""
        frame = self._port.exchange(b"", 4)
        for _ in range(2):
            earlier, frame = frame, self._port.exchange(b"", 4)
            if frame == earlier:
                return frame
        raise self._port.garbled()
