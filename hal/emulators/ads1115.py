"""The ADS1115's four registers, with a transmitter on each input."""

from hal.emulators.buses import LINE_FAULTS, I2cChip, Part
from hal.sensors.ads1115 import Ads1115
from hal.timing import Clock

IDLE = 0x8000
FULL_SCALES_V = (6.144, 4.096, 2.048, 1.024, 0.512, 0.256, 0.256, 0.256)
SAMPLES_PER_S = (8, 16, 32, 64, 128, 250, 475, 860)
CLAMP_V = 3.6  # Where the input's protection diode conducts, on a 3.3 V supply.
CHIP_FAULTS = ("reset", "hang", *LINE_FAULTS)
LOOP_FAULTS_MA = {"short": 36.0, "fail_low": 3.6, "fail_high": 21.0}


class Transmitter(Part):
    """A fault of the chip, set on any one of its channels, shows on all of them."""

    FAULTS = ("open", *LOOP_FAULTS_MA, *CHIP_FAULTS)

    def __init__(self, settings: Ads1115, chip: "Ads1115Chip") -> None:
        super().__init__(settings.range[0])
        self._settings = settings
        self._chip = chip
        chip.inputs[settings.input] = self

    def power_on(self) -> None:
        self._chip.power_on()

    def volts(self) -> float:
        if self.fault == "open":
            return 0.0
        low, high = self._settings.range
        healthy_ma = max(3.8, min(4 + 16 * (self.value - low) / (high - low), 20.5))
        signal = self._settings.signal_at(LOOP_FAULTS_MA.get(self.fault or "", healthy_ma))
        return max(0.0, min(signal * self._settings.volts_per_signal, CLAMP_V))


class Ads1115Chip(I2cChip):
    """The converter, which up to four transmitters share."""

    def __init__(self, clock: Clock) -> None:
        self.inputs: dict[int, Transmitter] = {}
        self._clock = clock
        self._ready_s = 0.0
        self.power_on()

    def power_on(self) -> None:
        self._registers = [0x0000, 0x8583, 0x8000, 0x7FFF]
        self._pointer = 0

    @property
    def line_fault(self) -> str | None:
        return next((each.fault for each in self.inputs.values() if each.fault in CHIP_FAULTS), None)

    def receive(self, data: bytes) -> bool:
        self._catch_up()
        if data:
            self._pointer = data[0] & 3
        if len(data) == 3 and self._pointer == 1:
            self._configure(int.from_bytes(data[1:]))
        elif len(data) == 3 and self._pointer:
            self._registers[self._pointer] = int.from_bytes(data[1:])
        return True

    def send(self, length: int) -> bytes:
        self._catch_up()
        return self._registers[self._pointer].to_bytes(2)[:length]

    def _configure(self, config: int) -> None:
        # The top bit starts a conversion when written, and means idle when read.
        self._registers[1] = config ^ IDLE
        if config & IDLE:
            self._ready_s = self._clock.now_s() + 1 / SAMPLES_PER_S[config >> 5 & 7]
            if self.line_fault == "reset":
                self.power_on()

    def _catch_up(self) -> None:
        config = self._registers[1]
        if config & IDLE or self.line_fault == "hang" or self._clock.now_s() < self._ready_s:
            return
        transmitter = self.inputs.get((config >> 12 & 7) - 4)
        volts = transmitter.volts() if transmitter else 0.0
        self._registers[0] = min(round(volts / FULL_SCALES_V[config >> 9 & 7] * 32768), 32767)
        self._registers[1] |= IDLE
