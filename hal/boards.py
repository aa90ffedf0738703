"""The buses and pins that sensors hang on: what any board offers, and the Raspberry Pi's."""

import os
from contextlib import suppress
from pathlib import Path
from typing import Any, Protocol

from hal.errors import HalError
from hal.gpiochip import INSTALL_EXTRA, claiming, libraries_missing, why_not_opened
from hal.sample import Fault, ReadFailed
from hal.timing import Clock, RealClock

MODEL_FILE = Path("/proc/device-tree/model")
BUS_DEVICES = {"SPI": Path("/dev/spidev0.0"), "I2C": Path("/dev/i2c-1")}


class SpiBus(Protocol):
    """The part of Blinka's SPI that the sensors use."""

    def configure(self, *, baudrate: int, polarity: int, phase: int) -> None: ...

    def write(self, buffer: bytes | bytearray, /) -> None: ...

    def readinto(self, buffer: bytearray, /) -> None: ...


class I2cBus(Protocol):
    """Each transfer raises OSError if nothing answers."""

    def writeto(self, address: int, buffer: bytes | bytearray, /) -> None: ...

    def readfrom_into(self, address: int, buffer: bytearray, /) -> None: ...

    def writeto_then_readfrom(self, address: int, out: bytes | bytearray, into: bytearray, /) -> None: ...


class ChipSelect(Protocol):
    """An output that is low while its chip is addressed."""

    value: bool

    def switch_to_output(self, value: bool) -> None: ...


class Board(Protocol):
    """Each bus is used by one thread only, so none needs a lock."""

    @property
    def clock(self) -> Clock: ...

    def spi(self) -> SpiBus: ...

    def i2c(self) -> I2cBus: ...

    def chip_select(self, pin: int) -> ChipSelect:
        """The same object each time, an output that starts high."""

    def pin_factory(self) -> Any:
        """The gpiozero factory for contacts, lamps and relays."""


class PiBoard:
    """SPI0, I2C1 and the header's pins.

    Each opens at first use, and is tried again at the next if that fails, so one that is off or taken costs
    only its own channels. With `strict=False` the same goes for libraries that do not load.
    """

    def __init__(self, *, strict: bool = True) -> None:
        if "Raspberry Pi" not in model():
            raise HalError(
                "This computer is not a Raspberry Pi, so it has no pins for the sensors or outputs in the "
                "configuration. Run on a Pi, use Modbus channels, or emulate the sensors."
            )
        self.clock = RealClock()
        self._buses: dict[str, Any] = {}
        self._selects: dict[int, ChipSelect] = {}
        self._factory: Any = None
        self._blinka: Any = None
        self._not_loaded = ""
        # Blinka would otherwise stop at a prompt, offering to run pip.
        os.environ["BLINKA_SKIP_DEPENDENCY_CHECK"] = "1"
        # Both are imported here, since that takes a Pi longer than a scan may.
        with suppress(ImportError):  # `pin_factory` gives the cause to whoever needs it.
            self._factory = _gpiod_factory()
        try:
            import board

            self._blinka = board
        except Exception as error:  # Blinka raises what it likes on a board that it does not know.
            cause = " ".join(str(error).split())[:200]
            self._not_loaded = f"The Raspberry Pi's bus libraries did not load ({cause}). {INSTALL_EXTRA}"
            if strict:
                raise HalError(self._not_loaded) from error

    def spi(self) -> SpiBus:
        bus: SpiBus = self._bus("SPI")
        return bus

    def i2c(self) -> I2cBus:
        bus: I2cBus = self._bus("I2C")
        return bus

    def chip_select(self, pin: int) -> ChipSelect:
        if pin not in self._selects:
            line = getattr(self._header(), f"D{pin}")
            import digitalio

            with claiming(pin):
                select = digitalio.DigitalInOut(line)
                select.switch_to_output(value=True)
            self._selects[pin] = select
        return self._selects[pin]

    def pin_factory(self) -> Any:
        if self._factory is None:
            try:
                self._factory = _gpiod_factory()
            except ImportError as error:
                raise libraries_missing(error) from error
        return self._factory

    def _header(self) -> Any:
        if self._blinka is None:
            raise ReadFailed(Fault.ABSENT, self._not_loaded)
        return self._blinka

    def _bus(self, name: str) -> Any:
        if name not in self._buses:
            try:
                bus = getattr(self._header(), name)()
            except (OSError, RuntimeError, ValueError) as error:
                device = BUS_DEVICES[name]
                cause = why_not_opened(device, error, name.lower()) if device.exists() else switched_off(name)
                raise ReadFailed(Fault.ABSENT, cause) from error
            bus.try_lock()  # Blinka refuses to configure a bus that is not locked. It is ours for good.
            self._buses[name] = bus
        return self._buses[name]


def model() -> str:
    """Such as "Raspberry Pi 5 Model B Rev 1.1". Empty on a computer that does not say."""
    try:
        return MODEL_FILE.read_bytes().decode(errors="replace").rstrip("\0\n")
    except OSError:
        return ""


def switched_off(bus: str) -> str:
    return (
        f"There is no {BUS_DEVICES[bus]}, so the {bus} bus is switched off. "
        f"Run `sudo raspi-config nonint do_{bus.lower()} 0`, and reboot."
    )


def _gpiod_factory() -> Any:
    from hal.pin_factory import GpiodFactory

    return GpiodFactory()
