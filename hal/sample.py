"""What reading a sensor gives: a value or a named fault."""

from enum import StrEnum

from msgspec import Struct


class Fault(StrEnum):
    """These words are stored as quality flags, so they can never change."""

    OPEN = "open"
    SHORT = "short"
    ABSENT = "absent"
    TIMEOUT = "timeout"
    RESET = "reset"
    CHECKSUM = "checksum"
    DEVICE_ERROR = "device_error"
    FROZEN = "frozen"
    IMPLAUSIBLE = "implausible"
    OVER_RANGE = "over_range"
    UNDER_RANGE = "under_range"


class Sample(Struct, frozen=True):
    """A fault has no value, except that a saturated sensor gives the end of its stated range."""

    value: float | None
    fault: Fault | None = None
    detail: str = ""
    raw: float | None = None
    raw_unit: str = ""


class ReadFailed(Exception):
    """Carries a fault out through a vendor's driver. The scanner turns it into a Sample."""

    def __init__(self, fault: Fault, detail: str, raw: float | None = None, raw_unit: str = "") -> None:
        super().__init__(detail)
        self.sample = Sample(None, fault, detail, raw, raw_unit)
