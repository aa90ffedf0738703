"""A board with an emulated part behind each configured channel."""

import math
import threading
from collections.abc import Mapping
from typing import Any

from hal.emulators.ads1115 import Ads1115Chip, Transmitter
from hal.emulators.buses import EmulatedI2c, EmulatedSpi, Part, Select, SpiChip
from hal.emulators.clock import SimulatedClock, redirect_driver_sleeps
from hal.emulators.contact import Contact
from hal.emulators.max31855 import Max31855Chip
from hal.emulators.max31856 import Max31856Chip
from hal.emulators.max31865 import Max31865Chip
from hal.emulators.sdp8xx import Sdp8xxChip
from hal.sensors.ads1115 import Ads1115
from hal.sensors.gpio import Gpio
from hal.sensors.max31855 import Max31855
from hal.sensors.max31856 import Max31856
from hal.sensors.max31865 import Max31865
from hal.sensors.sdp8xx import Sdp8xx
from hal.settings import SensorSettings
from hal.timing import Clock, RealClock


class EmulatedBoard:
    """Probes start at 25 degC, transmitters at the bottom of their range, and the rest at 0.

    With `instant`, conversions take simulated time. Modbus channels are never emulated.
    """

    def __init__(self, sensors: Mapping[str, SensorSettings], *, instant: bool = False) -> None:
        self.clock: Clock = SimulatedClock() if instant else RealClock()
        self._spi = EmulatedSpi(self.clock)
        self._i2c = EmulatedI2c(self.clock)
        self._contacts: dict[int, Contact] = {}
        self._factory: Any = None
        self._factory_lock = threading.Lock()
        self._parts = {name: self._wire(sensor) for name, sensor in sensors.items() if sensor.needs_board}

    def set(self, channel: str, value: float) -> None:
        """The true value: in the sensor's own unit, a transmitter's engineering unit, or 1 or 0."""
        if not math.isfinite(value):
            raise ValueError(f"Channel {channel} cannot be emulated at {value}. Give a finite number.")
        self._part(channel).value = max(-1e15, min(value, 1e15))

    def fail(self, channel: str, fault: str | None) -> None:
        """Break the channel until this is called again with None."""
        part = self._part(channel)
        if fault is not None and fault not in part.FAULTS:
            raise ValueError(
                f"Channel {channel} has no fault {fault!r}. Choose from: {', '.join(part.FAULTS)}."
            )
        part.fail(fault)

    def output(self, pin: int) -> bool:
        """Whether the pin is driven high."""
        mock = self.pin_factory().pin(pin)
        return bool(mock.function == "output" and mock.state)

    def push(self, pin: int, down: bool) -> None:
        """Hold down or let go of a button between this pin and ground."""
        contact = self._contacts.setdefault(pin, Contact(Gpio(pin=pin)))
        contact.value = float(down)

    def spi(self) -> EmulatedSpi:
        return self._spi

    def i2c(self) -> EmulatedI2c:
        return self._i2c

    def chip_select(self, pin: int) -> Select:
        select = self._spi.selects.setdefault(pin, Select(None))
        select.switch_to_output(value=True)
        return select

    def pin_factory(self) -> Any:
        with self._factory_lock:
            if self._factory is None:
                from hal.emulators.pins import wired_factory

                self._factory = wired_factory(self._contacts)
        return self._factory

    def _part(self, channel: str) -> Part:
        if channel not in self._parts:
            raise ValueError(f"Channel {channel} is not emulated. Choose from: {', '.join(self._parts)}.")
        return self._parts[channel]

    def _wire(self, sensor: SensorSettings) -> Part:
        match sensor:
            case Max31865():
                if self.clock.simulated:
                    redirect_driver_sleeps()
                return self._on_spi(sensor.cs_pin, Max31865Chip(sensor, self.clock))
            case Max31856():
                return self._on_spi(sensor.cs_pin, Max31856Chip(sensor, self.clock))
            case Max31855():
                return self._on_spi(sensor.cs_pin, Max31855Chip())
            case Ads1115():
                converter = self._i2c.chips.setdefault(sensor.address, Ads1115Chip(self.clock))
                assert isinstance(converter, Ads1115Chip)
                return Transmitter(sensor, converter)
            case Sdp8xx():
                self._i2c.chips[sensor.address] = chip = Sdp8xxChip(self.clock)
                return chip
            case Gpio():
                contact = Contact(sensor)
                self._contacts |= dict.fromkeys(sensor.pins().values(), contact)
                return contact
        raise TypeError(f"There is no emulator for {type(sensor).__name__}.")

    def _on_spi(self, pin: int, chip: SpiChip) -> Part:
        self._spi.selects[pin] = Select(chip)
        return chip
