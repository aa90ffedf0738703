"""The MAX31865 and MAX31856, set up afresh and checked for every sample."""

import struct
import time

from machine import SPI, Pin

TYPE_CHECKING = False  # MicroPython has no typing module.
if TYPE_CHECKING:
    from collections.abc import Iterator

# The values of a probe's fault register.
OPEN, SHORT, ABSENT, TIMEOUT, RESET, IMPLAUSIBLE, GARBLED, NO_READING_YET, NOT_SET_UP = range(1, 10)
WRITE = 0x80


class Failed(Exception):
    """Carries the value for a probe's fault register."""


class Probe:
    """One converter, which is moved through a measurement step by step."""

    def __init__(self, cs_pin: int, mains_hz: int) -> None:
        if mains_hz not in (50, 60):
            raise ValueError("In config.py, mains_hz must be 50 or 60.")
        self.busy = False
        self.fault = NO_READING_YET
        self.celsius = 0.0
        self._filter = 1 if mains_hz == 50 else 0
        self._select = Pin(cs_pin, Pin.OUT, value=1)

    def connect(self, spi: SPI) -> None:
        self._spi = spi

    def begin(self) -> None:
        self.busy = True
        self._steps = self._measure()
        self._due_ms = time.ticks_ms()

    def advance(self) -> None:
        if not self.busy or time.ticks_diff(time.ticks_ms(), self._due_ms) < 0:
            return
        try:
            wait_ms = next(self._steps)
            self._due_ms = time.ticks_add(time.ticks_ms(), wait_ms)
        except StopIteration:
            self.busy, self.fault = False, 0
        except Failed as failure:
            self.busy, self.fault = False, failure.args[0]

    def _measure(self) -> "Iterator[int]":
        """Yield the milliseconds to wait, then set `celsius` or raise Failed."""
        raise NotImplementedError

    def _write(self, address: int, data: bytes) -> None:
        self._select.value(0)
        self._spi.write(bytes([WRITE | address]) + data)
        self._select.value(1)

    def _read(self, length: int) -> bytes:
        self._select.value(0)
        self._spi.write(b"\x00")
        reply = self._spi.read(length)
        self._select.value(1)
        return reply

    def _registers(self, documented_bits: bytes) -> bytes:
        """SPI has no checksum, so read twice. How a chip reads its other bits is anybody's guess."""
        length = len(documented_bits)
        replies = []
        for _ in range(2):
            reply = self._read(length)
            if reply in (b"\x00" * length, b"\xff" * length):
                raise Failed(ABSENT)
            replies.append(bytes([reply[at] & documented_bits[at] for at in range(length)]))
        if replies[0] != replies[1]:
            raise Failed(GARBLED)
        return replies[0]


class Rtd(Probe):
    """A platinum element on a MAX31865."""

    BIAS, ONE_SHOT, THREE_WIRE, FAULT_CYCLE, CLEAR_FAULTS = 0x80, 0x20, 0x10, 0x0C, 0x02
    MANUAL_CYCLE_START, MANUAL_CYCLE_FINISH = 0x08, 0x0C
    DOCUMENTED_BITS = b"\xff\xff\xff\xff\xfe\xff\xfe\xfc"
    SETTLES_MS, POLL_MS, MOST_POLLS = 11, 5, 8
    STATUS = ((0x04, SHORT), (0xB8, OPEN), (0x40, SHORT))

    def __init__(
        self, cs_pin: int, reference_ohms: float, nominal_ohms: int = 100, wires: int = 3, mains_hz: int = 60
    ) -> None:
        super().__init__(cs_pin, mains_hz)
        if wires not in (2, 3, 4) or not 3.9 * nominal_ohms <= reference_ohms <= 5 * nominal_ohms:
            raise ValueError("In config.py, wires must be 2, 3 or 4, and reference_ohms about 4 x nominal.")
        self._config = self._filter | (self.THREE_WIRE if wires == 3 else 0)
        self._nominal_code = 32768 * nominal_ohms / reference_ohms
        # The ends of IEC 60751's range: 850 and -200 degC.
        high = min(round(3.9048 * self._nominal_code), 32768 - 64)
        self._thresholds = struct.pack(">HH", high << 1, round(0.1852 * self._nominal_code) << 1)

    def _measure(self) -> "Iterator[int]":
        biased = self._config | self.BIAS
        self._write(3, self._thresholds)
        try:
            # The fault cycle is timed by hand: the automatic one is too quick for a filter slower than 100 us.
            for step in (self.CLEAR_FAULTS, self.MANUAL_CYCLE_START, self.MANUAL_CYCLE_FINISH):
                self._write(0, bytes([biased | step]))
                yield self.SETTLES_MS
            cycle_ended = not self._read(1)[0] & self.FAULT_CYCLE
            self._write(0, bytes([biased | self.ONE_SHOT]))
            yield 67 if self._filter else 56  # The datasheet's longest conversion, and a tick.
            for _ in range(self.MOST_POLLS):
                if not self._read(1)[0] & self.ONE_SHOT:
                    break
                yield self.POLL_MS
            registers = self._registers(self.DOCUMENTED_BITS)
        finally:
            self._write(0, bytes([self._config]))  # The bias current warms the element.
        if registers[3:7] != self._thresholds:
            raise Failed(RESET)
        if registers[0] != biased or not cycle_ended:
            raise Failed(TIMEOUT)
        for bits, fault in self.STATUS:
            if registers[7] & bits:
                raise Failed(fault)
        self.celsius = platinum_celsius((registers[1] << 7 | registers[2] >> 1) / self._nominal_code)


def platinum_celsius(ratio: float) -> float:
    """Solve IEC 60751 by Newton's method, which keeps its digits in the Pico's 32-bit floats."""
    a, b, c = 3.9083e-3, -5.775e-7, -4.183e-12
    t = (ratio - 1) / a
    for _ in range(5):
        below_zero = c * (t - 100) * t**3 if t < 0 else 0
        t -= (1 + a * t + b * t * t + below_zero - ratio) / (a + 2 * b * t)
    return t


class Thermocouple(Probe):
    """A thermocouple on a MAX31856."""

    LETTERS = ("B", "E", "J", "K", "N", "R", "S", "T")
    ONE_SHOT, DETECT_OPEN = 0x40, 0x10
    DOCUMENTED_BITS = b"\xff\x7f\x3f" + b"\xff" * 11 + b"\xe0\xff"
    STATUS = ((0x01, OPEN), (0x02, SHORT), (0xC0, IMPLAUSIBLE))

    def __init__(self, cs_pin: int, letter: str = "K", mains_hz: int = 60) -> None:
        super().__init__(cs_pin, mains_hz)
        if letter not in self.LETTERS:
            raise ValueError("In config.py, letter must be one of B, E, J, K, N, R, S and T.")
        # CR0, CR1, the fault mask, thresholds wide open, and no cold-junction offset.
        self._config = bytes([self.DETECT_OPEN | self._filter, self.LETTERS.index(letter), 0])
        self._config += b"\x7f\xc0\x7f\xff\x80\x00\x00"

    def _measure(self) -> "Iterator[int]":
        self._write(0, self._config)
        self._write(0, bytes([self._config[0] | self.ONE_SHOT]))
        started_ms = time.ticks_ms()
        # A chip that is done at once has not converted, and still holds its old result.
        ignored = not self._read(1)[0] & self.ONE_SHOT and time.ticks_diff(time.ticks_ms(), started_ms) < 100
        yield 230
        registers = self._registers(self.DOCUMENTED_BITS)
        if registers[1:10] != self._config[1:]:
            raise Failed(RESET)
        if ignored or registers[0] != self._config[0]:
            raise Failed(TIMEOUT)
        for bits, fault in self.STATUS:
            if registers[15] & bits:
                raise Failed(fault)
        self.celsius = (struct.unpack(">i", registers[12:16])[0] >> 13) / 128
