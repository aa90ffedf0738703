"""A lamp and a health relay. They inform people: they are no burner safety system."""

import threading
import time
from typing import Any, Literal

from msgspec import Struct

from hal.boards import Board
from hal.errors import HalError
from hal.settings import Pin

LampState = Literal["off", "warning", "alarm"]
HALF_CYCLE_S = 0.5


class OutputSettings(Struct, frozen=True, kw_only=True):
    """Field names are the keys of `[outputs]`."""

    lamp_pin: Pin | None = None
    lamp_active: Literal["high", "low"] = "high"
    health_pin: Pin | None = None
    health_active: Literal["high", "low"] = "high"
    # A pin can keep its level after its process is killed. Pulses stop whatever the cause.
    health_signal: Literal["steady", "pulse"] = "steady"

    @property
    def needs_board(self) -> bool:
        return bool(self.pins())

    def pins(self) -> dict[str, int]:
        pins = {"lamp_pin": self.lamp_pin, "health_pin": self.health_pin}
        return {key: pin for key, pin in pins.items() if pin is not None}


class Outputs:
    """Both start off. With no pins set, every call does nothing."""

    def __init__(self, settings: OutputSettings, board: Board | None) -> None:
        self._pulses = settings.health_signal == "pulse"
        self._lamp = _open(board, settings.lamp_pin, settings.lamp_active)
        try:
            self._relay = _open(board, settings.health_pin, settings.health_active)
        except HalError:
            _release(self._lamp)
            raise
        self._state: LampState = "off"
        self._healthy_until_s = 0.0
        self._closed = False
        self._changed = threading.Condition()
        self._thread = threading.Thread(target=self._keep_time, name="outputs", daemon=True)
        if settings.needs_board:
            self._thread.start()

    def lamp(self, state: LampState) -> None:
        """A warning blinks. An alarm is steady."""
        with self._changed:
            self._state = state
            self._drive()
            self._changed.notify()

    def beat(self, within_s: float) -> None:
        """Hold the health relay up. It drops unless the next beat comes within this time."""
        with self._changed:
            self._healthy_until_s = time.monotonic() + within_s
            self._drive()
            self._changed.notify()

    def close(self) -> None:
        with self._changed:
            self._closed = True
            devices, self._lamp, self._relay = (self._relay, self._lamp), None, None
            for device in devices:
                _release(device)
            self._changed.notify()

    def _keep_time(self) -> None:
        with self._changed:
            while not self._closed:
                self._changed.wait(self._drive())

    def _drive(self) -> float | None:
        """Set the pins, and say how soon they next change by themselves."""
        now_s = time.monotonic()
        half_cycles, into_half_s = divmod(now_s, HALF_CYCLE_S)
        lit = half_cycles % 2 == 0
        healthy = now_s < self._healthy_until_s
        if self._lamp is not None:
            self._lamp.value = self._state == "alarm" or (self._state == "warning" and lit)
        if self._relay is not None:
            self._relay.value = healthy and (lit or not self._pulses)
        waits_s = [self._healthy_until_s - now_s] if healthy else []
        if self._state == "warning" or (healthy and self._pulses):
            waits_s.append(HALF_CYCLE_S - into_half_s)
        return min(waits_s, default=None)


def _open(board: Board | None, pin: int | None, active: str) -> Any:
    if pin is None:
        return None
    if board is None:
        raise HalError("Outputs need a board. Pass PiBoard() or an EmulatedBoard.")
    from gpiozero import OutputDevice

    try:
        return OutputDevice(pin, active_high=active == "high", pin_factory=board.pin_factory())
    except Exception as error:  # lgpio's own error derives from Exception alone.
        raise HalError(
            f"GPIO {pin} could not be opened as an output ({error}). Stop whatever else uses it, "
            "or choose another pin in [outputs]."
        ) from error


def _release(device: Any) -> None:
    if device is not None:
        device.off()
        device.close()
