"""The MAX31865's eight registers, with a platinum element behind them."""

import math

from hal.emulators.buses import LINE_FAULTS, RegisterChip
from hal.sensors.max31865 import AUTOMATIC_CYCLE, MANUAL_CYCLE_START, Max31865, resistance_ratio
from hal.timing import Clock

BIAS, ONE_SHOT, THREE_WIRE, CYCLE, CLEAR, FILTER_50_HZ = 0x80, 0x20, 0x10, 0x0C, 0x02, 0x01
STATUS = 7
LEAD_OHMS = 2.0
FILTER_FARADS = 100e-9  # Across the element, as on Adafruit's board.
AUTOMATIC_WAIT_S = 0.0005  # Five time constants of 100 us, the slowest filter that this cycle allows.


class Max31865Chip(RegisterChip):
    """`open_lead` is a broken force lead, which the fault cycle finds.

    `open_sense_lead` is a broken RTDIN+ lead, which the chip cannot see. With 10 megohms from RTDIN+ to BIAS,
    as in `open_sense_lead_with_resistor`, the same break reads full scale.
    """

    FAULTS = (
        *("open", "open_lead", "open_sense_lead", "open_sense_lead_with_resistor"),
        *("short", "overvoltage", "reset", "hang", *LINE_FAULTS),
    )
    DEFAULTS = bytes.fromhex("00 0000 ffff 0000 00")
    UNDEFINED_BITS = bytes.fromhex("00 0000 0001 0001 03")

    def __init__(self, settings: Max31865, clock: Clock) -> None:
        super().__init__(clock)
        self._settings = settings
        self._ready_s = 0.0
        self._force_opened_s = 0.0
        self._settled_for_s = 0.0

    def store(self, register: int, byte: int) -> None:
        if 3 <= register <= 6:
            self.registers[register] = byte
        if register != 0:
            return
        if byte & CLEAR and not byte & (ONE_SHOT | CYCLE):
            self.registers[STATUS] = 0
            self.registers[2] &= 0xFE
        before, now_s = self.registers[0], self.clock.now_s()
        if byte & ONE_SHOT and byte & CYCLE:  # Given together, both are ignored.
            byte &= ~(ONE_SHOT | CYCLE)
        self.registers[0] = byte & ~CLEAR
        if byte & CYCLE == MANUAL_CYCLE_START:
            self._force_opened_s, self._ready_s = now_s, math.inf
        elif byte & CYCLE:
            by_hand = byte & CYCLE != AUTOMATIC_CYCLE and before & CYCLE == MANUAL_CYCLE_START
            self._settled_for_s = now_s - self._force_opened_s if by_hand else AUTOMATIC_WAIT_S
            self._ready_s = now_s + 0.0006
        if byte & ~before & ONE_SHOT:
            self._ready_s = now_s + (0.066 if byte & FILTER_50_HZ else 0.055)  # The datasheet's longest.
            if self.fault == "reset":
                self.power_on()

    def catch_up(self) -> None:
        config = self.registers[0]
        if self.fault == "overvoltage":
            self.registers[STATUS] |= 0x04
        if self.fault == "hang" or self.clock.now_s() < self._ready_s:
            return
        if config & CYCLE and self.fault == "open_lead":
            self.registers[STATUS] |= 0x08
        if config & CYCLE and self._settled_for_s < 5 * FILTER_FARADS * self._ohms():
            self.registers[STATUS] |= 0x08  # RTDIN- has not yet risen, which looks like a broken lead.
        if config & ONE_SHOT and self.fault != "overvoltage":
            self._convert(config)
        self.registers[0] &= ~(ONE_SHOT | CYCLE)

    def _ohms(self) -> float:
        return self._settings.nominal_ohms * resistance_ratio(self.value)

    def _convert(self, config: int) -> None:
        ohms = self._ohms()
        if self._settings.wires == 3 and not config & THREE_WIRE:
            ohms += LEAD_OHMS
        # A broken lead leaves an input floating, at a value that may look quite normal.
        floating = dict.fromkeys(("open_lead", "open_sense_lead"), ohms * 1.2)
        full_scale = dict.fromkeys(("open", "open_sense_lead_with_resistor"), 1e9)
        ohms = (floating | full_scale | {"short": LEAD_OHMS}).get(self.fault or "", ohms)
        code = max(0, min(round(ohms / self._settings.reference_ohms * 32768), 32767)) if config & BIAS else 0
        if code >= int.from_bytes(self.registers[3:5]) >> 1:
            self.registers[STATUS] |= 0x80
        if code < int.from_bytes(self.registers[5:7]) >> 1:
            self.registers[STATUS] |= 0x40
        self.registers[1:3] = (code << 1 | bool(self.registers[STATUS])).to_bytes(2)
