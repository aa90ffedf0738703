"""Format 2's short form for a whole minute of one scan, which is what most logger files give. It is part of the format.

`[0,812.3,[null,"bad"],[1250.0,"over_range",-3.5]]` is the scan's offset, then a cell for each row of the `series`
table: a good value, or a value with its flag and any correction. It stands for the record's usual text, which is
what is hashed, and SQL can read it, so these records need no rows in `minute_index`.
"""

import re
from collections.abc import Iterator, Sequence
from datetime import datetime
from itertools import chain, repeat
from types import GenericAlias
from typing import Annotated, Any, Self

import msgspec

from edge import quality
from edge.records.readings import Series, SparseMinutes
from edge.times import MILLISECOND, MINUTE, MINUTE_MS, iso

_FLAGGED = re.compile(r'\[([^\[\],"]+),("[a-z_]+")(?:,([^\[\],"]+))?\]')
_COMMA = "\0"  # stands for one until the cells have been parted. No JSON holds it
_NEXT_MINUTE = {f"{minute:02}:00Z": f"{minute + 1:02}:00Z" for minute in range(59)}
_Offset = Annotated[int, msgspec.Meta(ge=0, lt=MINUTE_MS)]


class _Flagged(msgspec.Struct, array_like=True, forbid_unknown_fields=True):
    value: float | None
    flag: str
    correction: float = 0.0


class Packing:
    """The channels of a journal, each with its unit and decimals. What cannot be read raises ValueError."""

    def __init__(self, series: Sequence[tuple[str, str, int]]) -> None:
        self.series = tuple(series)
        channels = ",".join(
            f'{_text(name)}:{{"unit":{_text(unit)},"decimals":{_text(decimals)},"values":[\n]}}'
            for name, unit, decimals in series
        )
        text = f'{{"start":"\n","end":"\n","clock":"ok","offsets_ms":[\n],"channels":{{{channels}}}}}'
        self._between = text.split("\n")  # the holes
        row = GenericAlias(tuple, (_Offset, *[float | _Flagged] * len(series)))
        self._decode = msgspec.json.Decoder(GenericAlias(list, row)).decode

    @classmethod
    def of(cls, minutes: SparseMinutes) -> Self:
        return cls([(name, each.unit, each.decimals) for name, each in minutes.channels.items()])

    def pack(self, minutes: SparseMinutes) -> list[str]:
        offsets = [offset % MINUTE_MS for offset in minutes.offsets_ms]
        rows = zip(offsets, *map(_cells, minutes.channels.values()), strict=True)
        return msgspec.json.Encoder().encode_lines(rows).decode().splitlines()

    def expand(self, times: Sequence[str], packed: Sequence[str]) -> Iterator[str]:
        """Each record's usual text, in which a number keeps its spelling."""
        width = len(self.series) + 1
        if _COMMA in "".join(packed):
            raise ValueError("it holds a NUL")
        rows = [_FLAGGED.sub(_members, text) if '"' in text else text for text in packed]
        for row in rows:
            if row[:1] != "[" or row[-1] != "]" or row.count(",") != width - 1:
                raise ValueError("it does not have one cell for each channel")
        cells = ",".join([row[1:-1] for row in rows]).split(",")
        holes = [times, map(_minute_after, times), *(cells[at::width] for at in range(width))]
        pieces = chain.from_iterable(zip(map(repeat, self._between), [*holes, repeat("")], strict=True))
        texts = map("".join, zip(*pieces, strict=False))
        return (text.replace(_COMMA, ",") for text in texts) if rows != list(packed) else texts

    def unpack(self, times: Sequence[str], packed: Sequence[str]) -> SparseMinutes:
        try:
            offsets, *columns = zip(*self._decode(f"[{','.join(packed)}]"), strict=True)
        except msgspec.MsgspecError as error:
            raise ValueError(str(error)) from None
        starts = list(map(datetime.fromisoformat, times))
        return SparseMinutes(
            start=starts[0],
            end=starts[-1] + MINUTE,
            offsets_ms=[(at - starts[0]) // MILLISECOND + ms for at, ms in zip(starts, offsets, strict=True)],
            channels={
                name: _series(unit, decimals, cells)
                for (name, unit, decimals), cells in zip(self.series, columns, strict=True)
            },
        )


def _text(value: object) -> str:
    return msgspec.json.encode(value).decode()


def _members(cell: re.Match[str]) -> str:
    flagged = f'{cell[1]}]{_COMMA}"flags":[{cell[2]}'
    return f'{flagged}]{_COMMA}"corrections":[{cell[3]}' if cell[3] else flagged


def _minute_after(time: str) -> str:
    if following := _NEXT_MINUTE.get(time[14:]):
        return time[:14] + following
    if time[14:] != "59:00Z":
        raise ValueError(f"{time[:40]} does not begin a minute")
    return iso(datetime.fromisoformat(time) + MINUTE)


def _cells(series: Series) -> Sequence[object]:
    if not series.flags:
        return series.values
    return [
        value if flag == quality.OK else (value, flag, correction) if correction else (value, flag)
        for value, flag, correction in zip(
            series.values, series.flags, series.corrections or repeat(0.0), strict=False
        )
    ]


def _series(unit: str, decimals: int, cells: Sequence[Any]) -> Series:
    if _Flagged not in set(map(type, cells)):
        return Series(unit=unit, decimals=decimals, values=list(cells))
    flagged = [cell if type(cell) is _Flagged else _Flagged(cell, quality.OK) for cell in cells]
    corrections = [cell.correction for cell in flagged]
    return Series(
        unit=unit,
        decimals=decimals,
        values=[cell.value for cell in flagged],
        flags=[cell.flag for cell in flagged],
        corrections=corrections if any(corrections) else None,
    )
