"""A changeover contact whose common side is grounded."""

from hal.emulators.buses import Part
from hal.sensors.gpio import Gpio


class Contact(Part):
    """It is on while its value is not zero."""

    FAULTS = ("open", "short", "chatter")

    def __init__(self, settings: Gpio) -> None:
        super().__init__(0.0)
        self._settings = settings
        self._looks = 0

    def level(self, pin: int) -> bool:
        """High, from the pull-up, unless the contact grounds the pin."""
        is_main = pin == self._settings.pin
        self._looks += is_main
        if self.fault:
            return self._looks % 2 == 0 if self.fault == "chatter" else self.fault == "open"
        closed = bool(self.value) == (self._settings.on_when == "closed")
        return closed != is_main
