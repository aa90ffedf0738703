"""Turning a published payload back into the row that it was made from. Nothing in it is trusted."""

import re
from datetime import datetime
from itertools import accumulate
from typing import Annotated, NamedTuple

import msgspec

from edge.errors import InputError
from edge.journal import envelope
from edge.journal.envelope import Row, Stamp

JOURNAL_ID = r"[0-9a-f]{32}"
MAX_DEPTH = 64

_Hash = Annotated[str, msgspec.Meta(pattern="^[0-9a-f]{64}$", max_length=64)]
_Word = Annotated[str, msgspec.Meta(pattern="^[A-Za-z0-9][A-Za-z0-9_.-]*$", max_length=64)]
_TIME = r"^[0-9]{4}-[0-9]{2}-[0-9]{2}T[0-9]{2}:[0-9]{2}:[0-9]{2}(\.[0-9]{3})?Z$"
_STRING = re.compile(rb'"(?:[^"\\]++|\\.)*+"')
_NOT_BRACKETS = bytes(set(range(256)) - set(b"[]{}"))


class Envelope(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """One journal record, as published. These members and their order never change."""

    journal: Annotated[str, msgspec.Meta(pattern=f"^{JOURNAL_ID}$", max_length=32)]
    source: _Word
    seq: Annotated[int, msgspec.Meta(ge=1, le=2**53)]
    kind: _Word
    time: Annotated[str, msgspec.Meta(pattern=_TIME)]
    data: msgspec.Raw
    prev: _Hash
    hash: _Hash


class Arrival(NamedTuple):
    """A published record, as a row that a copy can store."""

    stamp: Stamp
    row: Row
    prev: bytes

    def payload(self) -> bytes:
        return envelope.payload(self.stamp, self.row, self.prev)

    def is_sound(self) -> bool:
        """Its hash is that of its contents."""
        return envelope.digest(self.stamp, self.row, self.prev) == self.row.hash


_DECODER = msgspec.json.Decoder(Envelope)


def unpack(payload: bytes) -> Arrival:
    """Raises InputError unless the row gives this very payload again. `data` may be of any kind."""
    try:
        payload.decode()
        found = _DECODER.decode(payload)
        datetime.fromisoformat(found.time)
    except (msgspec.MsgspecError, ValueError) as error:
        raise InputError(f"it is not a record ({str(error)[:120]})") from None
    except RecursionError:
        raise InputError(f"it is nested more than {MAX_DEPTH} deep") from None
    json = bytes(found.data)
    if not json.startswith(b"{"):
        raise InputError("its data is not an object")
    if _too_deep(json):
        raise InputError(f"it is nested more than {MAX_DEPTH} deep")
    row = Row(found.seq, found.kind, found.time, envelope.stored(found.kind, json), bytes.fromhex(found.hash))
    arrival = Arrival(Stamp(found.journal, found.source), row, bytes.fromhex(found.prev))
    if arrival.payload() != payload:
        raise InputError("its JSON was reformatted on the way, so its hash cannot be checked")
    return arrival


def _too_deep(json: bytes) -> bool:
    if json.count(b"[") + json.count(b"{") <= MAX_DEPTH:
        return False
    brackets = _STRING.sub(b"", json).translate(None, _NOT_BRACKETS)
    return any(depth > MAX_DEPTH for depth in accumulate(1 if each in b"[{" else -1 for each in brackets))
