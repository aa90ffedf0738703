"""The MAX31856's sixteen registers, with a thermocouple behind them."""

from hal.emulators.buses import LINE_FAULTS, RegisterChip
from hal.sensors.max31856 import Max31856
from hal.timing import Clock

ONE_SHOT, DETECT_OPEN, FILTER_50_HZ = 0x40, 0x30, 0x01
STATUS = 15
COLD_JUNCTION_C = 25.0
# By the code in CR1: the letter, the chip's range in degC, and a mean slope in uV/degC. The slope only
# has to show roughly what a chip set to the wrong type reads.
TYPES = (
    ("B", 95, 1798, 3.9),
    ("E", -200, 1000, 76.7),
    ("J", -210, 1200, 56.7),
    ("K", -200, 1372, 41.67),
    ("N", -200, 1300, 35.68),
    ("R", -50, 1768, 9.9),
    ("S", -50, 1768, 9.1),
    ("T", -200, 400, 53.0),
)


class Max31856Chip(RegisterChip):
    """An open or shorted probe leaves the last good temperature in its registers."""

    FAULTS = ("open", "short", "reset", "hang", "frozen", *LINE_FAULTS)
    DEFAULTS = bytes.fromhex("00 03 ff 7f c0 7fff 8000 00 0000 000000 00")
    UNDEFINED_BITS = bytes.fromhex("00 80 c0 00 00 0000 0000 00 0000 00001f 00")

    def __init__(self, settings: Max31856, clock: Clock) -> None:
        super().__init__(clock)
        self._slope = next(slope for letter, _, _, slope in TYPES if letter == settings.type)
        self._ready_s = 0.0

    def store(self, register: int, byte: int) -> None:
        if register > 11:
            return
        starts = register == 0 and byte & ~self.registers[0] & ONE_SHOT
        self.registers[register] = byte
        if starts:
            self._ready_s = self.clock.now_s() + (0.185 if byte & FILTER_50_HZ else 0.155)
            if self.fault == "reset":
                self.power_on()
            elif self.fault == "frozen":
                self.registers[0] &= ~ONE_SHOT

    def catch_up(self) -> None:
        if self.registers[0] & ONE_SHOT and self.fault != "hang" and self.clock.now_s() >= self._ready_s:
            self.registers[0] &= ~ONE_SHOT
            self._convert()

    def _convert(self) -> None:
        # Either fault leaves the last good temperature in place, looking live.
        if self.fault == "open":
            self.registers[STATUS] = 0x01 if self.registers[0] & DETECT_OPEN else 0
            return
        if self.fault == "short":
            self.registers[STATUS] = 0x02
            return
        _, lowest, highest, slope = TYPES[self.registers[1] & 0x07]
        celsius = COLD_JUNCTION_C + (self.value - COLD_JUNCTION_C) * self._slope / slope
        self.registers[STATUS] = 0 if lowest <= celsius <= highest else 0x40
        self.registers[10:12] = round(COLD_JUNCTION_C * 256).to_bytes(2, signed=True)
        code = round(max(-2047, min(celsius, 2047)) * 128)
        self.registers[12:15] = (code << 5).to_bytes(3, signed=True)
