"""A record as it is hashed, stored and published. Every byte here is part of the journal's format."""

import zlib
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime
from hashlib import sha256
from itertools import repeat
from typing import NamedTuple

import msgspec

from edge.errors import DamagedJournal, JournalError
from edge.journal.packed_minutes import Packing
from edge.records import KINDS, Entry, Origin, Readings, Record
from edge.records.readings import SparseMinutes

NO_HASH = bytes(32)  # the `prev` of record 1

# zlib's preset dictionary: what every minute of readings repeats, which would otherwise be a fifth of its size.
_PRESET = (
    b'{"start":":00Z","end":":00Z","clock":"ok","offsets_ms":['
    + b",".join(b"%d" % ms for ms in range(0, 60_000, 1000))
    + b'],"channels":{"":{"unit":"degC","decimals":1,"values":['
)

_DECODERS = {kind: msgspec.json.Decoder(record) for kind, record in KINDS.items()}
_YEARS = range(100, 9900)  # well inside what date arithmetic can bear


class Stamp(NamedTuple):
    """What every record repeats of its journal's origin."""

    id: str
    source: str


class Row(NamedTuple):
    """A record as stored. `data` is JSON text. For readings it is that text compressed with zlib, or else packed."""

    seq: int
    kind: str
    time: str
    data: str | bytes
    hash: bytes
    packing: Packing | None = None  # if it is packed

    @property
    def columns(self) -> tuple[object, ...]:
        return self[:5]

    def json(self) -> bytes:
        try:
            if not isinstance(self.data, str):
                return _unpack(self.data)
            return (
                next(self.packing.expand([self.time], [self.data])) if self.packing else self.data
            ).encode()
        except (zlib.error, TypeError, ValueError, OverflowError) as error:
            raise DamagedJournal(f"Record {self.seq} cannot be read: {error}.") from None

    def entry(self) -> Entry[Record]:
        try:
            time, record = datetime.fromisoformat(self.time), _DECODERS[self.kind].decode(self.json())
            for value in (time, *msgspec.structs.astuple(record)):
                if type(value) is datetime and (value.tzinfo is None or value.year not in _YEARS):
                    raise ValueError(f"{value.isoformat()} is not a possible UTC time")
            return Entry(self.seq, time, record)
        except KeyError:
            raise JournalError(
                f"Record {self.seq} is of an unknown kind, {self.kind!r}. Upgrade cpms to read it."
            ) from None
        except (msgspec.MsgspecError, ValueError, TypeError) as error:
            raise DamagedJournal(f"Record {self.seq} cannot be read: {error}.") from None


def seal(origin: Origin, seq: int, kind: str, time: str, json: bytes, prev: bytes) -> Row:
    digest = sha256(_body(origin, seq, kind, time, json, prev)).digest()
    return Row(seq, kind, time, stored(kind, json), digest)


def seal_packed(
    origin: Origin, first: int, times: Sequence[str], packed: Sequence[str], packing: Packing, prev: bytes
) -> list[Row]:
    """Successive minutes, from this number on. It is `seal` for each, in half the time."""
    form = _body(origin, "\n", Readings.kind, "\n", b"\n", b"").decode().replace('"prev":"', '"prev":"\n')
    head, between, opening, closing, end = form.rsplit("\n", 4)
    numbers, hashes, last = range(first, first + len(times)), [], prev.hex()
    for seq, time, text in zip(numbers, times, packing.expand(times, packed), strict=True):
        hashes.append(
            prev := sha256(f"{head}{seq}{between}{time}{opening}{text}{closing}{last}{end}".encode()).digest()
        )
        last = prev.hex()
    return list(map(Row._make, zip(numbers, repeat(Readings.kind), times, packed, hashes, repeat(packing))))


def are_sealed(origin: Origin, first: int, rows: list[Row], prev: bytes) -> bool:
    """Whether packed rows have the right numbers and hashes."""
    _, _, times, packed, _, packings = zip(*rows, strict=True)
    with suppress(ValueError, TypeError, OverflowError):
        return seal_packed(origin, first, times, packed, packings[0], prev) == rows
    return False


def joined(rows: Sequence[Row]) -> SparseMinutes:
    """Packed rows as one."""
    _, _, times, packed, _, packings = zip(*rows, strict=True)
    try:
        minutes: SparseMinutes = packings[0].unpack(times, packed)
        if minutes.start.tzinfo is None or minutes.start.year not in _YEARS:
            raise ValueError(f"{times[0]} is not a possible UTC time")
    except (ValueError, TypeError, OverflowError) as error:
        for row in rows if rows[1:] else ():
            joined([row])
        raise DamagedJournal(f"Record {rows[0].seq} cannot be read: {error}.") from None
    return minutes


def stored(kind: str, json: bytes) -> str | bytes:
    if kind != Readings.kind:
        return json.decode()
    packer = zlib.compressobj(5, zdict=_PRESET)
    return packer.compress(json) + packer.flush()


def _unpack(data: bytes) -> bytes:
    unpacker = zlib.decompressobj(zdict=_PRESET)
    json = unpacker.decompress(data)
    if not unpacker.eof or unpacker.unused_data:
        raise zlib.error("its compressed data is cut short or overlong")
    return json


def digest(origin: Origin | Stamp, row: Row, prev: bytes) -> bytes:
    """The hash that this row should have."""
    return sha256(_body(origin, row.seq, row.kind, row.time, row.json(), prev)).digest()


def payload(origin: Origin | Stamp, row: Row, prev: bytes) -> bytes:
    """The hashed text, with the hash added as its last member."""
    body = _body(origin, row.seq, row.kind, row.time, row.json(), prev)
    return body[:-1] + f',"hash":"{row.hash.hex()}"}}'.encode()


def _body(origin: Origin | Stamp, seq: int | str, kind: str, time: str, json: bytes, prev: bytes) -> bytes:
    head = f'{{"journal":"{origin.id}","source":"{origin.source}","seq":{seq},"kind":"{kind}","time":"{time}"'
    return b'%b,"data":%b,"prev":"%b"}' % (head.encode(), json, prev.hex().encode())
