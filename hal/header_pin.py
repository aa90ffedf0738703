"""A GPIO pin that is claimed when it is first used, and claimed again a while after any trouble."""

import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any, ClassVar, TypeVar

from hal.boards import Board
from hal.sample import ReadFailed

T = TypeVar("T")

RETRY_S = 2.0


class HeaderPin:
    """`problem` gives the cause and the remedy while the pin cannot be used. `key` is its key in `[outputs]`."""

    use_as: ClassVar[str]

    def __init__(self, key: str, board: Board | None, pin: int | None) -> None:
        self.key, self.problem = key, ""
        self._board, self._pin = board, pin
        self._device: Any = None
        self._retry_s = 0.0

    def close(self) -> None:
        self._pin = None
        self._release()

    def _claim(self, pin: int, factory: Any) -> Any:
        raise NotImplementedError

    def _let_go(self, device: Any) -> None:
        device.close()

    def _use(self, act: Callable[[Any], T]) -> T | None:
        """None if there is no pin, or it failed."""
        if self._board is None or self._pin is None or time.monotonic() < self._retry_s:
            return None
        try:
            if self._device is None:
                self._device = self._claim(self._pin, self._board.pin_factory())
            result, self.problem = act(self._device), ""
        except Exception as error:  # gpiozero and the kernel raise what they like.
            self.problem = (
                str(error)
                if isinstance(error, ReadFailed)
                else f"GPIO {self._pin} could not be used as {self.use_as} ({error}). Stop whatever else uses it, "
                "or choose another pin in [outputs]."
            )
            self._retry_s = time.monotonic() + RETRY_S
            self._release()
            return None
        return result

    def _release(self) -> None:
        device, self._device = self._device, None
        if device is not None:
            with suppress(OSError):
                self._let_go(device)
