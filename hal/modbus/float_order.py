"""Noticing a float that is read in the wrong order.

812.3 comes out as 2e-27, 1.3e7 or 3e-8. The small ones would be stored as a healthy zero.
"""

from collections.abc import Sequence

from msgspec import Struct

from hal.modbus.layouts import ORDERS, Order

LARGEST_RAW = 1e9
USUAL_SIZES = (1e-3, 1e7)  # Another order is taken to fit only if it gives a number like this.
GRADUAL = 1000  # A reading within this factor of the last one came from it.
TRUSTED_AFTER = 10  # Different believable readings in a row.


class Expected(Struct, frozen=True):
    """What a channel can measure, in its own unit."""

    low: float = -LARGEST_RAW
    high: float = LARGEST_RAW
    near_zero: float = 1e-6  # Anything smaller passes for zero.
    rests_at_zero: bool = True  # as a flow does, and a temperature does not


class OrderCheck:
    """Follows one channel's readings.

    A noisy value in the wrong order comes out believable now and then, by chance. So once another order has
    fitted better, the channel stays in doubt for as long as that order goes on fitting.
    """

    def __init__(self, type_name: str, order: Order, scale: float, offset: float, expected: Expected) -> None:
        self._type, self._order, self._expected = type_name, order, expected
        self._scale, self._offset = scale, offset
        self._rivals: list[Order] = []
        self._believable_since: set[float] = set()
        self._last_size = 0.0

    def doubt(self, words: Sequence[int]) -> str:
        """Why this reading cannot be believed, with the remedy. Empty if it can."""
        raw, expected = self._order.number(self._type, words), self._expected
        if not any(words):  # Zero in every order.
            return ""
        size = abs(raw * self._scale)
        # A filter that decays, or a draught that hovers about zero, gives tiny numbers honestly.
        gradual = self._last_size / GRADUAL <= size <= self._last_size * GRADUAL
        tiny = 0 < size < expected.near_zero and not gradual
        odd = tiny or abs(raw) > LARGEST_RAW or not self._is_possible(raw)
        if odd:
            self._believable_since.clear()
        elif self._rivals:
            self._believable_since.add(raw)
        suspects = ORDERS if odd else self._rivals if len(self._believable_since) < TRUSTED_AFTER else ()
        self._rivals = [order for order in suspects if order != self._order and self._fits(order, words)]
        if self._rivals:
            return self._naming_rivals(raw, words)
        if abs(raw) > LARGEST_RAW or (
            tiny and size < expected.near_zero * 1e-4 and not expected.rests_at_zero
        ):
            return f"It reads {raw:.3g}, and no other order fits either. Check `register` and `type`."
        if size and (not tiny or size >= expected.near_zero / 100):
            self._last_size = size
        return ""

    def _is_possible(self, raw: float) -> bool:
        return self._expected.low <= raw * self._scale + self._offset <= self._expected.high

    def _fits(self, order: Order, words: Sequence[int]) -> bool:
        raw = order.number(self._type, words)
        usual = USUAL_SIZES[0] < abs(raw) < USUAL_SIZES[1]
        return usual and abs(raw * self._scale) >= self._expected.near_zero and self._is_possible(raw)

    def _naming_rivals(self, raw: float, words: Sequence[int]) -> str:
        choices = ", or ".join(
            f"{order.number(self._type, words) * self._scale + self._offset:.6g} with {order.keys}"
            for order in self._rivals
        )
        return (
            f"It reads {raw:.3g}, so its bytes seem to be in another order. It would be {choices}. "
            "Compare that with the device's display."
        )
