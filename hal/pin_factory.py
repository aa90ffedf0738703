"""gpiozero's pins, on gpiod.

gpiozero's own factory guesses the chip's number, needs a working folder that it can write, and drives every
output low before it sets the level that was asked for, which pulses an active-low relay.
"""

import threading
from typing import Any

import gpiod
from gpiod.line import Bias, Direction, Value
from gpiozero import PinFixedPull, PinInvalidFunction, PinInvalidPull, PinSetInput
from gpiozero.pins.local import LocalPiFactory, LocalPiPin

from hal.gpiochip import claiming

CONSUMER = "cpms"
WATCH_EVERY_S = 0.01
_BIASES = {"up": Bias.PULL_UP, "down": Bias.PULL_DOWN, "floating": Bias.DISABLED}


class GpiodFactory(LocalPiFactory):  # type: ignore[misc]
    """Inputs and on/off outputs. It opens nothing until a device claims its pin."""

    def __init__(self) -> None:
        super().__init__()
        self.pin_class = GpiodPin


class GpiodPin(LocalPiPin):  # type: ignore[misc]
    """One line of the header. Claiming it raises ReadFailed if the kernel refuses."""

    def __init__(self, factory: GpiodFactory, info: Any) -> None:
        super().__init__(factory, info)
        self._request: gpiod.LineRequest | None = None
        self._function = "input"
        self._pull = info.pull or "floating"
        self._edges = "both"
        self._bounce_s: float | None = None
        self._unwatched = threading.Event()

    def output_with_state(self, state: bool) -> None:
        """The direction and the level in one step.

        The pull leans the same way. A kernel that turns a released pin into an input then keeps the level,
        also after the process is killed.
        """
        self._configure("output", "up" if state else "down", bool(state))

    def close(self) -> None:
        """An output is let go as it stands: as an input it could float to the level that means on."""
        self.when_changed = None
        request, self._request = self._request, None
        if request:
            request.release()

    def _configure(self, function: str, pull: str, high: bool = False) -> None:
        settings = gpiod.LineSettings(
            direction=Direction.OUTPUT if function == "output" else Direction.INPUT,
            bias=_BIASES[pull],
            output_value=Value(high),
        )
        if self._request:
            self._request.reconfigure_lines({self._number: settings})
        else:
            with claiming(self._number) as chip:
                self._request = gpiod.request_lines(str(chip), {self._number: settings}, CONSUMER)
        self._function, self._pull = function, pull

    def _line(self) -> gpiod.LineRequest:
        if self._request is None:
            self._configure("input", self._pull)
        assert self._request
        return self._request

    def _get_function(self) -> str:
        return self._function

    def _set_function(self, value: str) -> None:
        if value not in ("input", "output"):
            raise PinInvalidFunction(f"{self!r} can be an input or an output, not {value!r}")
        self._configure(value, self._pull)

    def _get_state(self) -> bool:
        return self._line().get_value(self._number) is Value.ACTIVE

    def _set_state(self, value: bool) -> None:
        if self._function == "input":
            raise PinSetInput(f"{self!r} is an input")
        self._line().set_value(self._number, Value(bool(value)))

    def _get_pull(self) -> str:
        return str(self._pull)

    def _set_pull(self, value: str) -> None:
        if value not in _BIASES:
            raise PinInvalidPull(f"{self!r} has no pull {value!r}")
        if self._function != "input" or self.info.pull not in (value, ""):
            raise PinFixedPull(f"The pull of {self!r} cannot be changed")
        self._configure("input", value)

    def _get_edges(self) -> str:
        return self._edges

    def _set_edges(self, value: str) -> None:
        self._edges = value

    def _get_bounce(self) -> float | None:
        return self._bounce_s

    def _set_bounce(self, value: float | None) -> None:
        self._bounce_s = value

    def _enable_event_detect(self) -> None:
        """For gpiozero's Button and the like. cpms reads its own contacts at each scan."""
        self._unwatched = threading.Event()
        arguments = (self._unwatched, self.state)
        threading.Thread(target=self._watch, args=arguments, name=repr(self), daemon=True).start()

    def _disable_event_detect(self) -> None:
        self._unwatched.set()

    def _watch(self, unwatched: threading.Event, high: bool) -> None:
        while not unwatched.wait(max(WATCH_EVERY_S, self._bounce_s or 0)):
            with self._when_changed_lock:
                if not unwatched.is_set() and self.state != high:
                    high = not high
                    if self._edges in ("both", "rising" if high else "falling"):
                        self._call_when_changed(state=high)
