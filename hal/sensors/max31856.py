"""A thermocouple of any letter type on a MAX31856."""

import math
from typing import Any, ClassVar, Literal

from hal.boards import Board
from hal.ports import SpiPort
from hal.sample import Fault, ReadFailed, Sample
from hal.settings import Sensor, SpiSettings
from hal.timing import Deadline

TYPES = "BEJKNRST"  # In the order of their codes in CR1.
DETECT_OPEN, ONE_SHOT, FILTER_50_HZ = 0x10, 0x40, 0x01
CR0, FAULT_MASK, WRITE = 0x00, 0x02, 0x80
# Alarm thresholds wide open, and no cold-junction offset.
LIMITS_AND_OFFSET = bytes.fromhex("7f c0 7fff 8000 00")
# The top bit of CR1 and the two top bits of the fault mask are reserved.
DOCUMENTED_BITS = bytes.fromhex("ff 7f 3f") + b"\xff" * len(LIMITS_AND_OFFSET)
STEPS_PER_DEGREE = 128
SHORTEST_CONVERSION_S = 0.1  # The datasheet's typical figure is 143 ms.

# The driver's names for the status bits, the most telling first.
STATUS = (
    ("open_tc", Fault.OPEN, "The thermocouple of {} is open. Check the probe, its cable and terminals."),
    ("voltage", Fault.SHORT, "The thermocouple of {} touches an outside voltage. Check its insulation."),
    ("cj_range", Fault.DEVICE_ERROR, "The cold junction of {} is too hot or cold. Move the board."),
    ("tc_range", Fault.IMPLAUSIBLE, "{} reads outside its thermocouple's range. Check type and polarity."),
)


class Max31856(SpiSettings, frozen=True, kw_only=True):
    """The keys of a channel with `sensor = "max31856"`."""

    unit: ClassVar[str | None] = "degC"
    allowance_s: ClassVar[float] = 0.25

    type: Literal["B", "E", "J", "K", "N", "R", "S", "T"] = "K"
    mains_hz: Literal[50, 60] = 60

    def open(self, board: Board) -> Sensor:
        return _Thermocouple(self, SpiPort(board, "MAX31856", self.cs_pin, phase=1))


class _Thermocouple:
    def __init__(self, settings: Max31856, port: SpiPort) -> None:
        self._settings = settings
        self._port = port
        self._driver: Any = None
        # CR0, CR1 and the fault mask. A reset leaves 00 03 FF: type K, and no open-circuit detection.
        cr0 = DETECT_OPEN | FILTER_50_HZ * (settings.mains_hz == 50)
        self._config = bytes([cr0, TYPES.index(settings.type), 0]) + LIMITS_AND_OFFSET

    def read(self, deadline: Deadline) -> Sample:
        self._port.begin(deadline)
        was_reset = self._driver is not None and self._read_config() != self._config
        if was_reset or self._driver is None:
            self._set_up()
        converted = self._convert(deadline)
        celsius = self._result()
        status = self._driver.fault
        read_again = self._result()  # SPI has no checksum.
        self._require_config()
        if not converted:
            raise ReadFailed(Fault.FROZEN, f"{self._port.name} has stopped converting. Switch it off and on.")
        for name, fault, words in STATUS:
            if status[name]:
                raise ReadFailed(fault, words.format(self._port.name), celsius, "degC")
        if read_again != celsius:
            raise self._port.garbled()
        return Sample(celsius, None, "The chip had reset and was set up again." * was_reset, celsius, "degC")

    def close(self) -> None:
        self._driver = None

    def _set_up(self) -> None:
        from adafruit_max31856 import MAX31856

        self._driver = MAX31856(self._port, self._port.select, TYPES.index(self._settings.type))
        self._driver._BUFFER = bytearray(4)  # The driver shares one buffer among all its instances.
        # The driver reads, changes and writes back, so a bad data line leaves stray bits in the chip.
        self._port.exchange(bytes([WRITE | CR0]) + self._config)
        self._read_config()  # A missing chip is named now, and not waited for.

    def _require_config(self) -> None:
        if (found := self._read_config()) != self._config:
            all_masked = found[FAULT_MASK] == DOCUMENTED_BITS[FAULT_MASK]
            raise self._port.lost_settings() if all_masked else self._port.garbled()

    def _read_config(self) -> bytes:
        return self._port.read_registers(DOCUMENTED_BITS)

    def _result(self) -> float:
        """The driver takes the five undefined bits below the result for part of it."""
        celsius: float = self._driver.unpack_temperature()
        return math.floor(celsius * STEPS_PER_DEGREE) / STEPS_PER_DEGREE

    def _convert(self, deadline: Deadline) -> bool:
        """False if the chip claims to be done sooner than it could be, which leaves the old result."""
        clock = deadline.clock
        started_s = clock.now_s()
        # The driver's own `temperature` ignores faults and waits for ever.
        self._driver.initiate_one_shot_measurement()
        if not self._driver.oneshot_pending:
            return clock.now_s() - started_s >= SHORTEST_CONVERSION_S
        clock.sleep(0.15)
        # One dropped bit would pass for "done", and give the last scan's result. So ask twice.
        while self._driver.oneshot_pending or self._read_config()[0] & ONE_SHOT:
            clock.sleep(0.015)
        return True
