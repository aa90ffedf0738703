"""What every kind of sensor states about itself, before anything is opened."""

import math
from collections.abc import Sequence
from typing import Annotated, ClassVar, Protocol, Self

from msgspec import Meta, Struct

from hal.boards import Board
from hal.errors import SettingsError
from hal.sample import Sample
from hal.timing import Deadline

Pin = Annotated[int, Meta(ge=0, le=27, description="a GPIO number, not a position on the header")]


class SensorSettings(Struct, frozen=True, kw_only=True):
    """Field names are the keys of `[channels.NAME]`."""

    unit: ClassVar[str | None] = None
    """The unit of Sample.value, or None if the value is scaled straight to the channel's unit."""
    judges_range: ClassVar[bool] = False
    """True if the sensor has a `range` field and reports saturation itself."""
    needs_board: ClassVar[bool] = True

    @property
    def bus(self) -> str:
        """Sensors on one bus are read in turn. Buses are read side by side."""
        raise NotImplementedError

    @classmethod
    def read_time_s(cls, channels: Sequence[Self]) -> float:
        """The time to allow one device for these channels."""
        raise NotImplementedError

    def pins(self) -> dict[str, int]:
        """The GPIO pins that it needs to itself, by key."""
        return {}

    def connections(self) -> dict[str, str]:
        """Whatever else it needs to itself, in words, by key."""
        return {}

    def caution(self) -> str:
        """What is allowed in these settings but often a mistake, with the remedy. Empty if nothing is."""
        return ""


class Sensor(Protocol):
    """A wired sensor that has been opened."""

    def read(self, deadline: Deadline) -> Sample:
        """Take a new reading, or raise ReadFailed."""

    def close(self) -> None:
        """Forget the chip's state, so that the next read sets it up afresh."""


class WiredSettings(SensorSettings, frozen=True, kw_only=True):
    """A sensor on the board's own pins."""

    allowance_s: ClassVar[float]

    @classmethod
    def read_time_s(cls, channels: Sequence[Self]) -> float:
        return cls.allowance_s

    def open(self, board: Board) -> Sensor:
        """Never fails: a missing sensor shows when it is read."""
        raise NotImplementedError


class SpiSettings(WiredSettings, frozen=True, kw_only=True):
    """A sensor on the SPI bus, with a chip-select pin of its own."""

    cs_pin: Pin

    @property
    def bus(self) -> str:
        return "SPI"

    def pins(self) -> dict[str, int]:
        return {"cs_pin": self.cs_pin}


def require_finite(key: str, *numbers: float) -> None:
    if not all(math.isfinite(number) and abs(number) < 1e15 for number in numbers):
        raise SettingsError(key, f"{key} is not a usable number. Give a finite one, smaller than 1e15.")
