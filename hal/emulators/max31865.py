"""The MAX31865's eight registers, with a platinum element behind them."""

from hal.emulators.buses import LINE_FAULTS, RegisterChip
from hal.sensors.max31865 import Max31865, resistance_ratio
from hal.timing import Clock

BIAS, ONE_SHOT, THREE_WIRE, CYCLE, CLEAR, FILTER_50_HZ = 0x80, 0x20, 0x10, 0x0C, 0x02, 0x01
STATUS = 7
LEAD_OHMS = 2.0


class Max31865Chip(RegisterChip):
    FAULTS = ("open", "open_lead", "short", "overvoltage", "reset", "hang", *LINE_FAULTS)
    DEFAULTS = bytes.fromhex("00 0000 ffff 0000 00")

    def __init__(self, settings: Max31865, clock: Clock) -> None:
        super().__init__(clock)
        self._settings = settings
        self._ready_s = 0.0

    def store(self, register: int, byte: int) -> None:
        if 3 <= register <= 6:
            self.registers[register] = byte
        if register != 0:
            return
        if byte & CLEAR and not byte & (ONE_SHOT | CYCLE):
            self.registers[STATUS] = 0
            self.registers[2] &= 0xFE
        started = byte & ~self.registers[0]
        self.registers[0] = byte & ~CLEAR
        if started & CYCLE:
            self._ready_s = self.clock.now_s() + 0.0006
        if started & ONE_SHOT:
            self._ready_s = self.clock.now_s() + (0.0625 if byte & FILTER_50_HZ else 0.052)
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
        if config & ONE_SHOT and self.fault != "overvoltage":
            self._convert(config)
        self.registers[0] &= ~(ONE_SHOT | CYCLE)

    def _convert(self, config: int) -> None:
        ohms = self._settings.nominal_ohms * resistance_ratio(self.value)
        if self._settings.wires == 3 and not config & THREE_WIRE:
            ohms += LEAD_OHMS
        # A broken sense lead leaves an input floating, at a value that may look quite normal.
        ohms = {"open": 1e9, "short": LEAD_OHMS, "open_lead": ohms * 1.2}.get(self.fault or "", ohms)
        code = max(0, min(round(ohms / self._settings.reference_ohms * 32768), 32767)) if config & BIAS else 0
        if code >= int.from_bytes(self.registers[3:5]) >> 1:
            self.registers[STATUS] |= 0x80
        if code < int.from_bytes(self.registers[5:7]) >> 1:
            self.registers[STATUS] |= 0x40
        self.registers[1:3] = (code << 1 | bool(self.registers[STATUS])).to_bytes(2)
