"""A value in the registers or coils of any Modbus device."""

import math
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Annotated, Self

from msgspec import Meta, Struct

from hal.errors import SettingsError
from hal.modbus.float_order import Expected, OrderCheck
from hal.modbus.layouts import FORMATS as FORMATS
from hal.modbus.layouts import ByteOrder, Order, TypeName, WordOrder, width_of
from hal.modbus.line import Device, LineSettings, Link, Request, Table
from hal.rounds import Round, Turn
from hal.sample import Fault, ReadFailed, Sample
from hal.settings import require_finite
from hal.timing import Deadline

# Controllers park a register at the end of its type when their own input overflows or breaks.
RAILS = {
    "int16": (-(2**15), 2**15 - 1),
    "uint16": (None, 2**16 - 1),
    "int32": (-(2**31), 2**31 - 1),
    "uint32": (None, 2**32 - 1),
}
MOST_REGISTERS = 125  # What one reply can hold.
# Manuals number each table from 1, behind a digit that names it: 40001 is holding register 0.
TABLES_BY_DIGIT = {1: "discrete", 3: "input", 4: "holding"}


class Modbus(LineSettings, frozen=True, kw_only=True):
    """The keys of a channel with `sensor = "modbus"`."""

    register: Annotated[int, Meta(ge=0)]
    table: Table = "holding"
    type: TypeName = "int16"
    word_order: WordOrder = "high-first"
    byte_order: ByteOrder = "normal"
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
        if self.holds_bits and self.byte_order != "normal":
            raise SettingsError(
                "byte_order", f"The {self.table} table holds single bits. Remove `byte_order`."
            )
        if self.register + self.width > 65536:
            last = f"The last register at which a {self.type} can start is {65536 - self.width}."
            raise SettingsError("register", f"{last} {_as_in_a_manual(self.register, 100_000)}".strip())

    @property
    def holds_bits(self) -> bool:
        return self.table in ("coil", "discrete")

    @property
    def width(self) -> int:
        return width_of(self.type)

    @property
    def order(self) -> Order:
        return Order(self.word_order, self.byte_order)

    def caution(self) -> str:
        # Many maps have real registers from 10001. Only a table of bits is likely to mean a manual's.
        if self.register < 30000 and not self.holds_bits:
            return ""
        meant = _as_in_a_manual(self.register, 10_000)
        return meant and f"{meant} If the device really has the address {self.register}, leave it as it is."

    @classmethod
    def read_time_s(cls, channels: Sequence[Self]) -> float:
        blocks = _blocks({str(number): channel for number, channel in enumerate(channels)})
        return sum(channels[0].request_time_s(block.request.count) for block in blocks)

    @classmethod
    def open(cls, channels: Mapping[str, Self], link: Link, expected: Mapping[str, Expected] = {}) -> Device:
        return _Registers(channels, link, expected)


def _as_in_a_manual(register: int, table_step: int) -> str:
    digit, number = divmod(register, table_step)
    if digit not in TABLES_BY_DIGIT or not 1 <= number <= 65536:
        return ""
    table = TABLES_BY_DIGIT[digit]
    return (
        f"A manual's {register} is {table} register {number - 1}, since cpms counts from 0. "
        f'For that, write register = {number - 1} and table = "{table}".'
    )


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
    def __init__(self, channels: Mapping[str, Modbus], link: Link, expected: Mapping[str, Expected]) -> None:
        self._link = link
        self._checks = {
            name: OrderCheck(each.type, each.order, each.scale, each.offset, expected.get(name, Expected()))
            for name, each in channels.items()
            if each.type.startswith("float")
        }
        self._round = self._round_of(_blocks(channels))

    def read(self, deadline: Deadline) -> dict[str, Sample]:
        samples: dict[str, Sample] = {}
        self._round.read(deadline, samples)
        return samples

    def _round_of(self, blocks: list[_Block]) -> Round:
        line = next(iter(blocks[0].channels.values()))
        turns = (
            Turn(partial(self._read_block, each), line.request_time_s(each.request.count)) for each in blocks
        )
        return Round(turns, learns=True)

    def _read_block(self, block: _Block, deadline: Deadline) -> dict[str, Sample]:
        try:
            words = self._link.fetch(block.request, deadline)
        except ReadFailed as failure:
            samples = dict.fromkeys(block.channels, failure.sample)
            if failure.sample.fault is not Fault.DEVICE_ERROR or len(block.channels) == 1:
                return samples
            # One bad address makes a device refuse the whole request. It must not cost its neighbours.
            singles: dict[str, Sample] = {}
            alone = [_blocks({name: channel})[0] for name, channel in block.channels.items()]
            self._round_of(alone).read(deadline, singles)
            return samples | singles
        first = block.request.start
        return {
            name: _decode(channel, words[channel.register - first :][: channel.width], self._checks.get(name))
            for name, channel in block.channels.items()
        }


def _decode(channel: Modbus, words: list[int], check: OrderCheck | None) -> Sample:
    if channel.holds_bits or channel.bit is not None:
        bit = int(channel.order.number("uint16", words)) >> (channel.bit or 0) & 1
        return Sample(float(bit * channel.scale + channel.offset), raw=bit, raw_unit="bit")
    raw = channel.order.number(channel.type, words)
    if not math.isfinite(raw):
        detail = "The device sends no number. Check its input, then word_order and byte_order."
        return Sample(None, Fault.DEVICE_ERROR, detail)
    # A float32 cannot hold a code such as -999.9 exactly, and a float64 may have been made from one.
    tolerance = 1e-7 if check else 0
    if any(math.isclose(raw, code, rel_tol=tolerance) for code in channel.fault_values):
        detail = "The device sends one of its fault_values. Check its input."
        return Sample(None, Fault.DEVICE_ERROR, detail, raw, channel.type)
    if check and (doubt := check.doubt(words)):
        return Sample(None, Fault.IMPLAUSIBLE, doubt, raw, channel.type)
    if raw in RAILS.get(channel.type, ()):
        fault = Fault.OVER_RANGE if raw * channel.scale > 0 else Fault.UNDER_RANGE
        detail = "The register is at the end of its type. Check the device's own input."
        return Sample(None, fault, detail, raw, channel.type)
    return Sample(float(raw * channel.scale + channel.offset), raw=raw, raw_unit=channel.type)
