"""A push button between a GPIO pin and ground."""

import time
from contextlib import suppress
from typing import Any

from hal.boards import Board
from hal.sample import ReadFailed

POLL_S = 0.025
_STEADY_POLLS = 3  # longer than a mains cycle, so that hum on the wire is no press
_RETRY_S = 2.0


class Button:
    """Polled, because gpiozero loses edges. A press is a release and then a push, so one that sticks does nothing."""

    def __init__(self, key: str, board: Board | None, pin: int | None) -> None:
        self.key, self.problem = key, ""
        self._board, self._pin = board, pin
        self._device: Any = None
        self._retry_s = 0.0
        self._down_polls: int | None = None  # None until it has been seen up

    def was_pressed(self, *, listening: bool) -> bool:
        """While it is not listened to, the pin is only claimed."""
        if self._board is None or self._pin is None or time.monotonic() < self._retry_s:
            return False
        try:
            if self._device is None:
                factory = self._board.pin_factory()
                from gpiozero import InputDevice

                self._device = InputDevice(self._pin, pull_up=True, pin_factory=factory)
            down, self.problem = self._device.is_active, ""
        except Exception as error:  # gpiozero and the kernel raise what they like.
            self.problem = (
                str(error)
                if isinstance(error, ReadFailed)
                else f"GPIO {self._pin} could not be used as an input ({error}). Stop whatever else uses it, "
                "or choose another pin in [outputs]."
            )
            self._retry_s = time.monotonic() + _RETRY_S
            self._release()
            return False
        if not listening or not down:
            self._down_polls = 0 if listening else None
        elif self._down_polls is not None:
            self._down_polls += 1
        return self._down_polls == _STEADY_POLLS

    def close(self) -> None:
        self._pin = None
        self._release()

    def _release(self) -> None:
        device, self._device = self._device, None
        if device is not None:
            with suppress(OSError):
                device.close()
