"""A push button between a GPIO pin and ground."""

from typing import Any

from hal.header_pin import HeaderPin

POLL_S = 0.025
_STEADY_POLLS = 3  # longer than a mains cycle, so that hum on the wire is no press


class Button(HeaderPin):
    """Polled, because gpiozero loses edges. A press is a release and then a push, so one that sticks does nothing."""

    use_as = "an input"
    _down_polls: int | None = None  # None until it has been seen up

    def was_pressed(self, *, listening: bool) -> bool:
        """While it is not listened to, the pin is only claimed."""
        if (down := self._use(lambda device: bool(device.is_active))) is None:
            return False
        if not listening or not down:
            self._down_polls = 0 if listening else None
        elif self._down_polls is not None:
            self._down_polls += 1
        return self._down_polls == _STEADY_POLLS

    def _claim(self, pin: int, factory: Any) -> Any:
        from gpiozero import InputDevice

        return InputDevice(pin, pull_up=True, pin_factory=factory)
