"""The buses and pins that sensors hang on: what any board offers, and the Raspberry Pi's."""

import os
from pathlib import Path
from typing import Any, Protocol

from hal.errors import HalError
from hal.sample import Fault, ReadFailed
from hal.timing import Clock, RealClock

MODEL_FILE = Path("/proc/device-tree/model")


class SpiBus(Protocol):
    def configure(self, *, baudrate: int, polarity: int, phase: int) -> None: ...

    def write(self, buffer: bytes | bytearray, /) -> None: ...

    def readinto(self, buffer: bytearray, /) -> None: ...


class I2cBus(Protocol):
    """Each transfer raises OSError if nothing answers."""

    def writeto(self, address: int, buffer: bytes | bytearray, /) -> None: ...

    def readfrom_into(self, address: int, buffer: bytearray, /) -> None: ...

    def writeto_then_readfrom(self, address: int, out: bytes | bytearray, into: bytearray, /) -> None: ...


class ChipSelect(Protocol):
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
    """SPI0, I2C1 and the header's pins. A bus opens at first use, so one that is off costs only itself."""

    def __init__(self) -> None:
        _require_a_pi()
        # Blinka would otherwise stop at a prompt, offering to run pip.
        os.environ["BLINKA_SKIP_DEPENDENCY_CHECK"] = "1"
        try:
            import board
            from gpiozero.pins.lgpio import LGPIOFactory

            self._factory = LGPIOFactory()
        except (ImportError, RuntimeError, NotImplementedError) as error:
            raise HalError(
                f"The Raspberry Pi's GPIO libraries did not load ({error}). "
                "Install cpms with its pi extra: pip install '.[pi]'"
            ) from error
        except Exception as error:  # lgpio's own error derives from Exception alone.
            raise HalError(
                f"The GPIO pins could not be opened ({error}). Add this user to the gpio, spi and i2c "
                "groups, and set LG_WD to a folder that it can write."
            ) from error
        self.clock = RealClock()
        self._header = board
        self._buses: dict[str, Any] = {}
        self._selects: dict[int, ChipSelect] = {}

    def spi(self) -> SpiBus:
        bus: SpiBus = self._bus("SPI")
        return bus

    def i2c(self) -> I2cBus:
        bus: I2cBus = self._bus("I2C")
        return bus

    def chip_select(self, pin: int) -> ChipSelect:
        if pin not in self._selects:
            import digitalio

            select = digitalio.DigitalInOut(getattr(self._header, f"D{pin}"))
            select.switch_to_output(value=True)
            self._selects[pin] = select
        return self._selects[pin]

    def pin_factory(self) -> Any:
        return self._factory

    def _bus(self, name: str) -> Any:
        if name not in self._buses:
            try:
                bus = getattr(self._header, name)()
            except (OSError, RuntimeError, ValueError) as error:
                raise ReadFailed(
                    Fault.ABSENT,
                    f"The {name} bus could not be opened ({error}). Enable it with "
                    f"`sudo raspi-config nonint do_{name.lower()} 0` and add this user to the "
                    f"{name.lower()} group.",
                ) from error
            bus.try_lock()  # Blinka refuses to configure a bus that is not locked. It is ours for good.
            self._buses[name] = bus
        return self._buses[name]


def _require_a_pi() -> None:
    try:
        model = MODEL_FILE.read_bytes()
    except OSError:
        model = b""
    if b"Raspberry Pi" not in model:
        raise HalError(
            "This computer is not a Raspberry Pi, so it has no pins for the sensors or outputs in the "
            "configuration. Run on a Pi, use Modbus channels, or emulate the sensors."
        )
