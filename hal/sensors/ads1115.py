"""A 4-20 mA or voltage transmitter on one input of an ADS1115."""

from typing import Annotated, Any, ClassVar, Literal

from msgspec import Meta

from hal.boards import Board
from hal.errors import SettingsError
from hal.ports import I2cPort
from hal.sample import Fault, Sample
from hal.settings import Sensor, WiredSettings, require_finite
from hal.timing import Deadline

# NAMUR NE 43. A live-zero voltage is judged as the current that stands at the same place in its span.
FAILED_LOW_MA, SATURATED_LOW_MA, SATURATED_HIGH_MA, FAILED_HIGH_MA = 3.6, 3.8, 20.5, 21.0
# A transmitter sits exactly on those levels, so allow for a 0.1 % shunt and the converter's own error.
MARGIN_MA = 0.04
NO_CURRENT_MA, SHORTED_MA = 1.0, 24.0

SIGNALS = {"4-20mA": (4, 20), "1-5V": (1, 5), "2-10V": (2, 10), "0-5V": (0, 5), "0-10V": (0, 10)}
SUPPLY_V, FULL_SCALE_V, FULL_SCALE = 3.3, 4.096, 32768
RESULT, CONFIG, LOW_THRESHOLD = 0x00, 0x01, 0x02
# Idle, single-ended, 4.096 V, single shot, 128 samples a second, comparator off.
CONFIG_AFTER_READ, CONFIG_AFTER_RESET = 0xC383, 0x8583


class Ads1115(WiredSettings, frozen=True, kw_only=True):
    """The keys of a channel with `sensor = "ads1115"`."""

    judges_range: ClassVar[bool] = True
    allowance_s: ClassVar[float] = 0.04

    input: Literal[0, 1, 2, 3]
    range: tuple[float, float]
    address: Literal[0x48, 0x49, 0x4A, 0x4B] = 0x48
    signal: Literal["4-20mA", "1-5V", "2-10V", "0-5V", "0-10V"] = "4-20mA"
    shunt_ohms: Annotated[float, Meta(ge=10, le=10_000)] = 100.0
    divider: Annotated[float, Meta(ge=1, le=100)] = 1.0

    def __post_init__(self) -> None:
        require_finite("range", *self.range)
        if self.range[0] >= self.range[1]:
            raise SettingsError(
                "range", "Give the transmitter's range with the lower end first, such as [0, 100]."
            )
        if self.is_current and self.divider != 1:
            raise SettingsError("divider", "A 4-20 mA loop has no divider. Remove it, or correct `signal`.")
        top_v = self.signal_at(FAILED_HIGH_MA) * self.volts_per_signal
        if top_v > SUPPLY_V:
            key = "shunt_ohms" if self.is_current else "divider"
            remedy = (
                "a 100 ohm shunt" if self.is_current else f"a divider of {SIGNALS[self.signal][1] * 0.4:g}"
            )
            raise SettingsError(
                key,
                f"The top of a {self.signal} signal would put {top_v:.2f} V on a converter that runs on "
                f"{SUPPLY_V} V, which clips with no warning. Fit {remedy} and state it in `{key}`.",
            )

    @property
    def bus(self) -> str:
        return "I2C"

    @property
    def is_current(self) -> bool:
        return self.signal == "4-20mA"

    @property
    def volts_per_signal(self) -> float:
        return self.shunt_ohms / 1000 if self.is_current else 1 / self.divider

    def signal_at(self, loop_ma: float) -> float:
        """The signal, in its own unit, that stands where this current does in 4-20 mA."""
        low, high = SIGNALS[self.signal]
        return low + (loop_ma - 4) / 16 * (high - low)

    def connections(self) -> dict[str, str]:
        return {"input": f"Input {self.input} of the ADS1115 at address {self.address:#x}"}

    def open(self, board: Board) -> Sensor:
        return _Transmitter(self, I2cPort(board, "ADS1115", self.address))


class _Transmitter:
    def __init__(self, settings: Ads1115, port: I2cPort) -> None:
        self._settings = settings
        self._port = port
        self._input: Any = None

    def read(self, deadline: Deadline) -> Sample:
        settings = self._settings
        self._port.deadline = deadline
        # With the data line low the driver would poll until the deadline. This register holds 0x8000.
        self._register(LOW_THRESHOLD)
        if self._input is None:
            from adafruit_ads1x15 import ADS1115, AnalogIn

            self._input = AnalogIn(ADS1115(self._port, gain=1, address=settings.address), settings.input)
        code: int = self._input.value
        # In this order: a result that is read after the chip is seen idle cannot be the previous one.
        config = int.from_bytes(self._register(CONFIG))
        read_again = int.from_bytes(self._register(RESULT, may_be_blank=True), signed=True)
        if config == CONFIG_AFTER_RESET:
            raise self._port.lost_settings()
        # The chip sends no checksum.
        if config != CONFIG_AFTER_READ | settings.input << 12 or read_again != code:
            raise self._port.garbled()
        return _judge(settings, code * FULL_SCALE_V / FULL_SCALE / settings.volts_per_signal)

    def close(self) -> None:
        self._input = None

    def _register(self, pointer: int, *, may_be_blank: bool = False) -> bytearray:
        reply = bytearray(2)
        self._port.writeto_then_readfrom(self._settings.address, bytes([pointer]), reply)
        if not may_be_blank:
            self._port.refuse_stuck_line(reply, I2cPort.WIRES)
        return reply


def _judge(settings: Ads1115, signal: float) -> Sample:
    zero, full = SIGNALS[settings.signal]
    low, high = settings.range
    share = (signal - zero) / (full - zero)
    loop_ma = 4 + 16 * share
    unit = "mA" if settings.is_current else "V"
    # A signal that starts at zero has no failure bands: a cut wire reads as the bottom of the range.
    if zero and (failure := _failure(loop_ma)):
        fault, words = failure
        where = f"input {settings.input} at address {settings.address:#x}"
        return Sample(None, fault, f"The transmitter on {where} {words}", signal, unit)
    if loop_ma >= SATURATED_HIGH_MA - MARGIN_MA:
        return Sample(
            high, Fault.OVER_RANGE, "The transmitter is pegged at the top of its range.", signal, unit
        )
    if loop_ma <= SATURATED_LOW_MA + MARGIN_MA:
        return Sample(low, Fault.UNDER_RANGE, "The transmitter is at the bottom of its range.", signal, unit)
    return Sample(low + share * (high - low), raw=signal, raw_unit=unit)


def _failure(loop_ma: float) -> tuple[Fault, str] | None:
    if loop_ma < NO_CURRENT_MA:
        return Fault.OPEN, "gives no signal. Check the loop's supply, fuse and wires."
    if loop_ma <= FAILED_LOW_MA + MARGIN_MA:
        return Fault.DEVICE_ERROR, "signals a failure, downscale. Read its own diagnosis."
    if loop_ma >= SHORTED_MA:
        return Fault.SHORT, "gives far too much signal. Look for a short across it, or a loose shunt."
    if loop_ma >= FAILED_HIGH_MA - MARGIN_MA:
        return Fault.DEVICE_ERROR, "signals a failure, upscale. Read its own diagnosis."
    return None
