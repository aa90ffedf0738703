"""Where a Modbus device is, and what can be asked of it."""

from collections.abc import Mapping
from typing import Annotated, ClassVar, Literal, Protocol, Self
from urllib.parse import urlsplit

from msgspec import Meta, Struct

from hal.errors import SettingsError
from hal.sample import Sample
from hal.settings import SensorSettings
from hal.timing import Deadline

Table = Literal["holding", "input", "coil", "discrete"]
SERIAL_KEYS = ("baud", "parity", "stop_bits")
TURNAROUND_S = 0.02


class Request(Struct, frozen=True):
    device_id: int
    table: Table
    start: int
    count: int


class Link(Protocol):
    name: str

    def fetch(self, request: Request, deadline: Deadline) -> list[int]:
        """Exactly the registers or bits asked for, or raise ReadFailed."""

    def close(self) -> None: ...


class Device(Protocol):
    def read(self, deadline: Deadline) -> dict[str, Sample]: ...


class LineSettings(SensorSettings, frozen=True, kw_only=True):
    needs_board: ClassVar[bool] = False

    url: str
    device_id: Annotated[int, Meta(ge=0, le=255)] = 1
    baud: Literal[1200, 2400, 4800, 9600, 19200, 38400, 57600, 115200] = 19200
    parity: Literal["none", "even", "odd"] = "none"
    stop_bits: Literal[1, 2] = 1

    def __post_init__(self) -> None:
        if not _is_usable(self.url):
            # The URL is not repeated: it might hold a password.
            raise SettingsError(
                "url", 'That is not a Modbus address. Write "tcp://HOST:PORT" or "rtu:///dev/ttyUSB0".'
            )
        if self.is_serial and not 1 <= self.device_id <= 247:
            raise SettingsError("device_id", "On a serial line, give a device_id from 1 to 247.")

    @property
    def is_serial(self) -> bool:
        return self.url.startswith("rtu:")

    @property
    def serial_port(self) -> str:
        return self.url.removeprefix("rtu://")

    @property
    def tcp_address(self) -> tuple[str, int]:
        parts = urlsplit(self.url)
        return parts.hostname or "", parts.port or 502

    @property
    def bus(self) -> str:
        return self.serial_port if self.is_serial else "{}:{}".format(*self.tcp_address)

    def request_time_s(self, registers: int) -> float:
        # 8 bytes out, 5 and the data back, two silences of 3.5 characters; 11 bits to a character.
        return TURNAROUND_S + self.is_serial * (20 + 2 * registers) * 11 / self.baud

    @classmethod
    def open(cls, channels: Mapping[str, Self], link: Link) -> Device:
        """All the channels of one device, which are read together."""
        raise NotImplementedError


def _is_usable(url: str) -> bool:
    if not url.isprintable() or " " in url:
        return False
    if url.startswith("rtu:///"):
        return len(url) > len("rtu:///") and "?" not in url
    try:
        parts = urlsplit(url)
        extras = parts.path.strip("/") or parts.query or parts.fragment or "@" in url
        host = (parts.hostname or "").encode("idna")
        return url.startswith("tcp://") and bool(host) and parts.port != 0 and not extras
    except ValueError:
        return False
