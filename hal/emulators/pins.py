"""gpiozero's mock pins, with emulated contacts wired to them."""

from collections.abc import Mapping
from typing import Any

from gpiozero.pins.mock import MockFactory, MockPin

from hal.emulators.contact import Contact


class _WiredPin(MockPin):  # type: ignore[misc]
    def _get_state(self) -> bool:
        number = int(self.info.name.removeprefix("GPIO"))
        contact = self.factory.contacts.get(number)
        return bool(contact.level(number) if contact else super()._get_state())

    def output_with_state(self, state: bool) -> None:
        self._change_state(bool(state))  # first, as on a Pi: the mock would pass through low
        self.function = "output"

    def _set_state(self, value: bool) -> None:
        super()._set_state(value)
        self.clear_states()  # The mock would remember every blink for ever.


def wired_factory(contacts: Mapping[int, Contact]) -> Any:
    factory = MockFactory(pin_class=_WiredPin)
    factory.contacts = contacts
    return factory
