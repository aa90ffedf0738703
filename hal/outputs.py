"""A lamp, a horn with its button, and a health relay. They inform people: they are no burner safety system."""

import threading
import time
from collections.abc import Callable
from typing import Any, Literal

from msgspec import Struct

from hal.boards import Board
from hal.button import POLL_S, Button
from hal.errors import HalError
from hal.header_pin import RETRY_S, HeaderPin
from hal.settings import Pin

LampState = Literal["off", "warning", "alarm"]
HALF_CYCLE_S = 0.5
FLASH_S = 0.125


class OutputSettings(Struct, frozen=True, kw_only=True):
    """Field names are the keys of `[outputs]`."""

    lamp_pin: Pin | None = None
    lamp_active: Literal["high", "low"] = "high"
    health_pin: Pin | None = None
    health_active: Literal["high", "low"] = "high"
    # A pin can keep its level after its process is killed. Pulses stop whatever the cause.
    health_signal: Literal["steady", "pulse"] = "steady"
    horn_pin: Pin | None = None
    horn_active: Literal["high", "low"] = "high"
    button_pin: Pin | None = None  # to ground; it acknowledges

    @property
    def needs_board(self) -> bool:
        return bool(self.pins())

    def pins(self) -> dict[str, int]:
        pins = {"lamp_pin": self.lamp_pin, "health_pin": self.health_pin}
        pins |= {"horn_pin": self.horn_pin, "button_pin": self.button_pin}
        return {key: pin for key, pin in pins.items() if pin is not None}


class Outputs:
    """All start off. With no pins set, every call does nothing.

    A pin that cannot be opened raises HalError. With `keep_trying` it is named in `problems` instead, and
    tried again every few seconds, while the others go on working. `on_press` is called from a thread of its own.
    """

    def __init__(
        self,
        settings: OutputSettings,
        board: Board | None,
        *,
        keep_trying: bool = False,
        on_press: Callable[[], None] = lambda: None,
    ) -> None:
        self._pulses = settings.health_signal == "pulse"
        self._relay = _Output("health_pin", board, settings.health_pin, settings.health_active)
        self._lamp = _Output("lamp_pin", board, settings.lamp_pin, settings.lamp_active)
        self._horn = _Output("horn_pin", board, settings.horn_pin, settings.horn_active)
        self._button, self._on_press = Button("button_pin", board, settings.button_pin), on_press
        self._has_button = settings.button_pin is not None
        self._unanswered = self._sounding = False
        self._state: LampState = "off"
        self._healthy_until_s = 0.0
        self._closed = False
        self._changed = threading.Condition()
        self._drive()
        if (problems := self.problems) and not keep_trying:
            self.close()
            raise HalError(" ".join(problems.values()))
        self._thread = threading.Thread(target=self._keep_time, name="outputs", daemon=True)
        if settings.needs_board:
            self._thread.start()

    @property
    def problems(self) -> dict[str, str]:
        """The cause and the remedy for each output that is not being driven, by its key."""
        with self._changed:
            return {
                each.key: each.problem
                for each in (self._relay, self._lamp, self._horn, self._button)
                if each.problem
            }

    def lamp(self, state: LampState) -> None:
        """A warning blinks. An alarm is steady."""
        with self._changed:
            self._state = state
            self._drive()
            self._changed.notify()

    def announce(self, *, unanswered: bool, horn: bool) -> None:
        """While an alarm is unanswered the button is listened to, and if there is one the lamp flashes fast."""
        with self._changed:
            self._unanswered, self._sounding = unanswered, horn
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
            for each in (self._relay, self._lamp, self._horn, self._button):
                each.close()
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
        listening = self._unanswered and self._has_button
        steady = self._state == "alarm" or (self._state == "warning" and lit)
        self._lamp.set(now_s // FLASH_S % 2 == 0 if listening else steady)
        self._horn.set(self._sounding)
        if self._button.was_pressed(listening=listening):
            self._on_press()
        self._relay.set(healthy and (lit or not self._pulses))
        waits_s = [self._healthy_until_s - now_s] if healthy else []
        if listening:
            waits_s.append(POLL_S)
        if self.problems:
            waits_s.append(RETRY_S)
        if self._state == "warning" or (healthy and self._pulses):
            waits_s.append(HALF_CYCLE_S - into_half_s)
        return min(waits_s, default=None)


class _Output(HeaderPin):
    use_as = "an output"

    def __init__(self, key: str, board: Board | None, pin: int | None, active: str) -> None:
        if pin is not None and board is None:
            raise HalError("Outputs need a board. Pass PiBoard() or an EmulatedBoard.")
        super().__init__(key, board, pin)
        self._active_high = active == "high"

    def set(self, on: bool) -> None:
        self._use(lambda device: setattr(device, "value", on))

    def _claim(self, pin: int, factory: Any) -> Any:
        from gpiozero import OutputDevice

        return OutputDevice(pin, active_high=self._active_high, pin_factory=factory)

    def _let_go(self, device: Any) -> None:
        with device:
            device.off()
