"""Sample every probe side by side, and keep the registers that the recorder reads."""

import time

from machine import SPI
from probes import NO_READING_YET, NOT_SET_UP, Probe

SIGNATURE = 0xC501
COUNTER, FIRST_PROBE, PROBE_REGISTERS, MOST_PROBES = 1, 2, 3, 4
SAMPLE_EVERY_MS = 250
NO_VALUE = -0x80000000


class Head:
    """Takes one sample of all probes after another."""

    def __init__(self, spi: SPI, probes: "list[Probe]") -> None:
        if len(probes) > MOST_PROBES:
            raise ValueError("config.py lists more than four PROBES. Use a second head.")
        self.registers = [SIGNATURE, 0] + [0] * (PROBE_REGISTERS * MOST_PROBES)
        for number in range(MOST_PROBES):
            self._store(number, NO_READING_YET if number < len(probes) else NOT_SET_UP, NO_VALUE)
        self._probes = probes
        for probe in probes:
            probe.connect(spi)
        self._begin()

    def advance(self) -> bool:
        """Never waits, so that requests are answered meanwhile. True when a new sample is in."""
        now_ms = time.ticks_ms()
        for probe in self._probes:
            probe.advance()
        busy = any(probe.busy for probe in self._probes)
        if busy or time.ticks_diff(now_ms, self._began_ms) < SAMPLE_EVERY_MS:
            return False
        for number, probe in enumerate(self._probes):
            self._store(number, probe.fault, NO_VALUE if probe.fault else round(probe.celsius * 1000))
        self.registers[COUNTER] = (self.registers[COUNTER] + 1) & 0xFFFF
        self._begin()
        return True

    def _begin(self) -> None:
        self._began_ms = time.ticks_ms()
        for probe in self._probes:
            probe.begin()

    def _store(self, number: int, fault: int, millidegrees: int) -> None:
        at = FIRST_PROBE + PROBE_REGISTERS * number
        self.registers[at] = fault
        self.registers[at + 1] = millidegrees >> 16 & 0xFFFF
        self.registers[at + 2] = millidegrees & 0xFFFF
