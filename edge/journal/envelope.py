"""A record as it is hashed, stored and published. Every byte here is part of the journal's format."""

import hashlib
import zlib
from datetime import datetime
from typing import NamedTuple

import msgspec

from edge.errors import DamagedJournal
from edge.records import KINDS, Entry, Origin, Readings, Record

NO_HASH = bytes(32)  # the `prev` of record 1

_DECODERS = {kind: msgspec.json.Decoder(record) for kind, record in KINDS.items()}


class Row(NamedTuple):
    """A record as stored. `data` is JSON text, or for readings that text compressed with zlib."""

    seq: int
    kind: str
    time: str
    data: str | bytes
    hash: bytes

    def json(self) -> bytes:
        try:
            return self.data.encode() if isinstance(self.data, str) else zlib.decompress(self.data)
        except (zlib.error, TypeError) as error:
            raise DamagedJournal(f"Record {self.seq} cannot be read: {error}.") from None

    def entry(self) -> Entry[Record]:
        try:
            return Entry(
                self.seq, datetime.fromisoformat(self.time), _DECODERS[self.kind].decode(self.json())
            )
        except KeyError:
            raise DamagedJournal(f"Record {self.seq} is of an unknown kind, {self.kind!r}.") from None
        except (msgspec.MsgspecError, ValueError, TypeError) as error:
            raise DamagedJournal(f"Record {self.seq} cannot be read: {error}.") from None


def seal(origin: Origin, seq: int, kind: str, time: str, json: bytes, prev: bytes) -> Row:
    digest = hashlib.sha256(_body(origin, seq, kind, time, json, prev)).digest()
    return Row(seq, kind, time, zlib.compress(json, 4) if kind == Readings.kind else json.decode(), digest)


def digest(origin: Origin, row: Row, prev: bytes) -> bytes:
    """The hash that this row should have."""
    return hashlib.sha256(_body(origin, row.seq, row.kind, row.time, row.json(), prev)).digest()


def payload(origin: Origin, row: Row, prev: bytes) -> bytes:
    """The hashed text, with the hash added as its last member."""
    body = _body(origin, row.seq, row.kind, row.time, row.json(), prev)
    return body[:-1] + f',"hash":"{row.hash.hex()}"}}'.encode()


def _body(origin: Origin, seq: int, kind: str, time: str, json: bytes, prev: bytes) -> bytes:
    head = f'{{"journal":"{origin.id}","source":"{origin.source}","seq":{seq},"kind":"{kind}","time":"{time}"'
    return b'%b,"data":%b,"prev":"%b"}' % (head.encode(), json, prev.hex().encode())
