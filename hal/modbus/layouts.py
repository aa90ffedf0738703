"""The ways in which devices lay a number out in 16-bit registers."""

import struct
from collections.abc import Sequence
from typing import Literal

from msgspec import Struct

TypeName = Literal["int16", "uint16", "int32", "uint32", "float32", "float64"]
WordOrder = Literal["high-first", "low-first"]
ByteOrder = Literal["normal", "swapped"]

FORMATS = {"int16": ">h", "uint16": ">H", "int32": ">i", "uint32": ">I", "float32": ">f", "float64": ">d"}


class Order(Struct, frozen=True):
    """Of the registers of one number, and of the two bytes in each."""

    word_order: WordOrder
    byte_order: ByteOrder

    @property
    def keys(self) -> str:
        """As the configuration says it."""
        return f'word_order = "{self.word_order}" and byte_order = "{self.byte_order}"'

    def number(self, type_name: str, words: Sequence[int]) -> float:
        layout = f"{'>' if self.byte_order == 'normal' else '<'}{len(words)}H"
        packed = struct.pack(layout, *(words if self.word_order == "high-first" else reversed(words)))
        number: float = struct.unpack(FORMATS[type_name], packed)[0]
        return number


# Manuals call them ABCD, CDAB, BADC and DCBA.
ORDERS = (
    Order("high-first", "normal"),
    Order("low-first", "normal"),
    Order("high-first", "swapped"),
    Order("low-first", "swapped"),
)


def width_of(type_name: str) -> int:
    """In registers."""
    return struct.calcsize(FORMATS[type_name]) // 2
