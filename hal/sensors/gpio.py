"""A dry contact between a GPIO pin and ground."""

from typing import Any, ClassVar, Literal

from hal.boards import Board
from hal.sample import Fault, ReadFailed, Sample
from hal.settings import Pin, Sensor, WiredSettings
from hal.timing import Deadline

# Five looks span 28 ms, longer than a mains cycle, so hum on the wire cannot pass for a steady level.
POLL_S, STEADY_POLLS, MOST_POLLS = 0.007, 5, 14


class Gpio(WiredSettings, frozen=True, kw_only=True):
    """The keys of a channel with `sensor = "gpio"`."""

    unit: ClassVar[str | None] = "state"
    allowance_s: ClassVar[float] = 0.11

    pin: Pin
    on_when: Literal["closed", "open"] = "closed"
    # The other side of a changeover contact. Without it, a cut wire reads as an open contact.
    opposite_pin: Pin | None = None

    @property
    def bus(self) -> str:
        return "GPIO"

    def pins(self) -> dict[str, int]:
        return {"pin": self.pin} | ({} if self.opposite_pin is None else {"opposite_pin": self.opposite_pin})

    def open(self, board: Board) -> Sensor:
        return _Contact(self, board)


class _Contact:
    def __init__(self, settings: Gpio, board: Board) -> None:
        self._settings = settings
        self._board = board
        self._inputs: list[Any] = []

    def read(self, deadline: Deadline) -> Sample:
        if not self._inputs:
            factory = self._board.pin_factory()
            from gpiozero import InputDevice

            for pin in self._settings.pins().values():
                self._inputs.append(InputDevice(pin, pull_up=True, pin_factory=factory))
        closed, *opposite = self._steady_levels(deadline)
        if opposite == [closed]:
            raise ReadFailed(
                Fault.SHORT if closed else Fault.OPEN,
                f"Both sides of the changeover contact on GPIO {self._settings.pin} read "
                + ("closed. Look for a short in its cable." if closed else "open. Look for a cut wire."),
            )
        is_on = closed == (self._settings.on_when == "closed")
        return Sample(float(is_on), raw=float(not closed), raw_unit="level")

    def close(self) -> None:
        while self._inputs:
            self._inputs.pop().close()

    def _steady_levels(self, deadline: Deadline) -> list[bool]:
        """Poll, because gpiozero loses edges."""
        seen: list[list[bool]] = []
        for _ in range(MOST_POLLS):
            seen.append([device.is_active for device in self._inputs])
            if seen[-STEADY_POLLS:].count(seen[-1]) == STEADY_POLLS:
                return seen[-1]
            deadline.clock.sleep(POLL_S)
        raise ReadFailed(
            Fault.IMPLAUSIBLE,
            f"The contact on GPIO {self._settings.pin} chatters. Check its terminals, and that it is a "
            "dry contact with no mains voltage near its wires.",
        )
