"""Where a Modbus device is, and what can be asked of it."""

import re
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
# The only functions that are ever sent: the code and the name of each.
FUNCTIONS = {
    "coil": (1, "read_coils"),
    "discrete": (2, "read_discrete_inputs"),
    "holding": (3, "read_holding_registers"),
    "input": (4, "read_input_registers"),
}
TURNAROUND_S = 0.02
LONGEST_PAUSE_S = 5.0
_PAUSE = re.compile(r"\s*(\d{1,6}(?:\.\d{1,3})?)\s*(ms|s)\s*", re.ASCII | re.IGNORECASE)


class Request(Struct, frozen=True):
    """A read of neighbouring registers or bits from one device."""

    device_id: int
    table: Table
    start: int
    count: int


class Link(Protocol):
    """The connection that the devices on one line share."""

    name: str

    def fetch(self, request: Request, deadline: Deadline) -> list[int]:
        """Exactly the registers or bits asked for, or raise ReadFailed."""

    def close(self) -> None: ...


class Device(Protocol):
    """Whatever gives samples for one or more channels in one go."""

    def read(self, deadline: Deadline) -> dict[str, Sample]: ...


class LineSettings(SensorSettings, frozen=True, kw_only=True):
    """The keys that say where a Modbus device is, and how to talk to it."""

    needs_board: ClassVar[bool] = False

    url: str
    device_id: Annotated[int, Meta(ge=0, le=255)] = 1
    baud: Literal[1200, 2400, 4800, 9600, 19200, 38400, 57600, 115200] = 19200
    parity: Literal["none", "even", "odd"] = "none"
    stop_bits: Literal[1, 2] = 1
    pause: str | None = None  # Between a reply and the next request. Left out, it is learnt.

    def __post_init__(self) -> None:
        if not _is_usable(self.url):
            # The URL is not repeated: it might hold a password.
            raise SettingsError(
                "url",
                'That is not a Modbus address. Write "tcp://HOST:PORT", "rtu:///dev/ttyUSB0", or for a serial '
                'server "rtu+tcp://HOST:PORT".',
            )
        if self.has_rtu_frames and not 1 <= self.device_id <= 247:
            raise SettingsError("device_id", "On a serial line, give a device_id from 1 to 247.")
        if not (self.pause is None or _PAUSE.fullmatch(self.pause)) or self.pause_s > LONGEST_PAUSE_S:
            raise SettingsError("pause", f'Write a time of up to {LONGEST_PAUSE_S:g} s, such as "50ms".')

    @property
    def has_rtu_frames(self) -> bool:
        return self.url.startswith("rtu")

    @property
    def pause_s(self) -> float:
        stated = _PAUSE.fullmatch(self.pause or "")
        return float(stated[1]) / (1 if stated[2].lower() == "s" else 1000) if stated else 0.0

    @property
    def gap_s(self) -> float:
        """The least silence before a request. RTU wants 3.5 characters, and never under 1.75 ms."""
        return max(self.pause_s, self.has_rtu_frames * max(3.5 * 11 / self.baud, 0.00175))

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

    def wire_time_s(self, registers: int) -> float:
        # 8 bytes out, 5 and the data back, two silences of 3.5 characters; 11 bits to a character.
        return self.has_rtu_frames * (20 + 2 * registers) * 11 / self.baud

    def request_time_s(self, registers: int) -> float:
        return TURNAROUND_S + self.pause_s + self.wire_time_s(registers)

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
        return url.startswith(("tcp://", "rtu+tcp://")) and bool(host) and parts.port != 0 and not extras
    except ValueError:
        return False
