"""A value in the registers or coils of any Modbus device."""

import math
import struct
from collections.abc import Mapping, Sequence
from typing import Annotated, Literal, Self

from msgspec import Meta, Struct

from hal.errors import SettingsError
from hal.modbus.line import Device, LineSettings, Link, Request, Table
from hal.sample import Fault, ReadFailed, Sample
from hal.settings import require_finite
from hal.timing import Deadline

FORMATS = {"int16": ">h", "uint16": ">H", "int32": ">i", "uint32": ">I", "float32": ">f"}
# Controllers park a register at the end of its type when their own input overflows or breaks.
RAILS = {
    "int16": (-(2**15), 2**15 - 1),
    "uint16": (None, 2**16 - 1),
    "int32": (-(2**31), 2**31 - 1),
    "uint32": (None, 2**32 - 1),
}
MOST_REGISTERS = 125  # What one reply can hold.


class Modbus(LineSettings, frozen=True, kw_only=True):
    register: Annotated[int, Meta(ge=0, le=65535)]
    table: Table = "holding"
    type: Literal["int16", "uint16", "int32", "uint32", "float32"] = "int16"
    word_order: Literal["high-first", "low-first"] = "high-first"
    bit: Annotated[int, Meta(ge=0, le=15)] | None = None
    scale: float = 1.0
    offset: float = 0.0
    fault_values: tuple[float, ...] = ()

    def __post_init__(self) -> None:
        super().__post_init__()
        require_finite("scale", self.scale)
        require_finite("offset", self.offset)
        if not self.scale:
            raise SettingsError(
                "scale", "A scale of 0 would make every reading the same. Remove or correct it."
            )
        if self.holds_bits and (self.bit is not None or self.width > 1):
            key = "type" if self.bit is None else "bit"
            raise SettingsError(key, f"The {self.table} table holds single bits. Remove `{key}`.")
        if self.bit is not None and self.width > 1:
            raise SettingsError("bit", "A bit is taken from one 16-bit register. Remove `type`.")
        if self.register + self.width > 65536:
            raise SettingsError("register", f"A {self.type} takes two registers, so 65534 is the last start.")

    @property
    def holds_bits(self) -> bool:
        return self.table in ("coil", "discrete")

    @property
    def width(self) -> int:
        return 2 if self.type.endswith("32") else 1

    @classmethod
    def read_time_s(cls, channels: Sequence[Self]) -> float:
        blocks = _blocks({str(number): channel for number, channel in enumerate(channels)})
        return sum(channels[0].request_time_s(block.request.count) for block in blocks)

    @classmethod
    def open(cls, channels: Mapping[str, Self], link: Link) -> Device:
        return _Registers(_blocks(channels), link)


class _Block(Struct, frozen=True):
    request: Request
    channels: dict[str, Modbus]


def _blocks(channels: Mapping[str, Modbus]) -> list[_Block]:
    """Join only registers that touch: many devices refuse a request that spans a hole in their map."""
    blocks: list[_Block] = []
    for name, channel in sorted(channels.items(), key=lambda item: (item[1].table, item[1].register)):
        start, end, members = channel.register, channel.register + channel.width, {name: channel}
        if blocks and (last := blocks[-1].request).table == channel.table:
            last_end = last.start + last.count
            if start <= last_end and end - last.start <= MOST_REGISTERS:
                start, end, members = last.start, max(end, last_end), blocks.pop().channels | members
        blocks.append(_Block(Request(channel.device_id, channel.table, start, end - start), members))
    return blocks


class _Registers:
    def __init__(self, blocks: list[_Block], link: Link) -> None:
        self._blocks = blocks
        self._link = link

    def read(self, deadline: Deadline) -> dict[str, Sample]:
        samples: dict[str, Sample] = {}
        for block in self._blocks:
            samples |= self._read_block(block, deadline)
        return samples

    def _read_block(self, block: _Block, deadline: Deadline) -> dict[str, Sample]:
        try:
            words = self._link.fetch(block.request, deadline)
        except ReadFailed as failure:
            if failure.sample.fault is not Fault.DEVICE_ERROR or len(block.channels) == 1:
                return dict.fromkeys(block.channels, failure.sample)
            # One bad address makes a device refuse the whole request. It must not cost its neighbours.
            singles = [_blocks({name: channel})[0] for name, channel in block.channels.items()]
            return _Registers(singles, self._link).read(deadline)
        first = block.request.start
        return {
            name: _decode(channel, words[channel.register - first :][: channel.width])
            for name, channel in block.channels.items()
        }


def _decode(channel: Modbus, words: list[int]) -> Sample:
    if channel.holds_bits or channel.bit is not None:
        bit = words[0] >> (channel.bit or 0) & 1
        return Sample(float(bit * channel.scale + channel.offset), raw=bit, raw_unit="bit")
    if channel.word_order == "low-first":
        words.reverse()
    raw = _number(channel.type, words)
    if not math.isfinite(raw):
        return Sample(
            None, Fault.DEVICE_ERROR, "The device sends no number. Check its input, and word_order."
        )
    # A float32 cannot hold a code such as -999.9 exactly.
    tolerance = 1e-7 if channel.type == "float32" else 0
    if any(math.isclose(raw, code, rel_tol=tolerance) for code in channel.fault_values):
        detail = "The device sends one of its fault_values. Check its input."
        return Sample(None, Fault.DEVICE_ERROR, detail, raw, channel.type)
    if channel.type == "float32" and _looks_swapped(raw, words):
        detail = "The number is absurdly large or small. Try the other word_order, and check `register`."
        return Sample(None, Fault.IMPLAUSIBLE, detail, raw, channel.type)
    if raw in RAILS.get(channel.type, ()):
        fault = Fault.OVER_RANGE if raw * channel.scale > 0 else Fault.UNDER_RANGE
        detail = "The register is at the end of its type. Check the device's own input."
        return Sample(None, fault, detail, raw, channel.type)
    return Sample(float(raw * channel.scale + channel.offset), raw=raw, raw_unit=channel.type)


def _number(type_name: str, words: list[int]) -> float:
    number: float = struct.unpack(FORMATS[type_name], struct.pack(f">{len(words)}H", *words))[0]
    return number


def _looks_swapped(raw: float, words: list[int]) -> bool:
    """The wrong order turns 760.5 into 1e-19. A filter that decays to zero gives such numbers too."""
    return abs(raw) > 1e9 or (0 < abs(raw) < 1e-9 and 1e-3 < abs(_number("float32", words[::-1])) < 1e7)
