"""The MAX31855's one 32-bit frame, with a type K thermocouple behind it."""

import math

from hal.emulators.buses import LINE_FAULTS, SpiChip

COLD_JUNCTION_C = 25.0
CHIP_MV_PER_C = 0.041276
STATUS = {"open": 0x01, "short": 0x02, "short_to_supply": 0x04}
# NIST ITS-90, type K: millivolts from degC.
BELOW_ZERO = (
    *(0.0, 0.394501280250e-01, 0.236223735980e-04, -0.328589067840e-06, -0.499048287770e-08),
    *(-0.675090591730e-10, -0.574103274280e-12, -0.310888728940e-14, -0.104516093650e-16),
    *(-0.198892668780e-19, -0.163226974860e-22),
)
ABOVE_ZERO = (
    *(-0.176004136860e-01, 0.389212049750e-01, 0.185587700320e-04, -0.994575928740e-07),
    *(0.318409457190e-09, -0.560728448890e-12, 0.560750590590e-15, -0.320207200030e-18),
    *(0.971511471520e-22, -0.121047212750e-25),
)


def type_k_mv(celsius: float) -> float:
    if celsius < 0:
        return sum(factor * celsius**power for power, factor in enumerate(BELOW_ZERO))
    bump = 0.1185976 * math.exp(-0.1183432e-03 * (celsius - 126.9686) ** 2)
    return bump + sum(factor * celsius**power for power, factor in enumerate(ABOVE_ZERO))


class Max31855Chip(SpiChip):
    """It takes type K for a straight line, as the real chip does."""

    FAULTS = (*STATUS, "reset", *LINE_FAULTS)
    PHASES = (0,)

    def __init__(self) -> None:
        super().__init__(25.0)
        self._frame = iter(b"")

    def select(self) -> None:
        millivolts = type_k_mv(max(-270, min(self.value, 1400))) - type_k_mv(COLD_JUNCTION_C)
        quarters = round(4 * (COLD_JUNCTION_C + millivolts / CHIP_MV_PER_C))
        word = (quarters & 0x3FFF) << 18 | round(16 * COLD_JUNCTION_C) << 4
        if self.fault in STATUS:
            word |= 1 << 16 | STATUS[self.fault]
        # After power-on the chip has no conversion to give.
        self._frame = iter(bytes(4) if self.fault == "reset" else word.to_bytes(4))

    def shift(self, byte: int) -> int:
        return next(self._frame, 0)
