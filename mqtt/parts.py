"""A message that is too large for the broker, cut up and put together again."""

import hashlib
from collections import OrderedDict
from collections.abc import Hashable
from typing import Annotated

import msgspec

from mqtt.outbox import MAX_PAYLOAD_BYTES

SMALLEST_PIECE_BYTES = 256
_MOST_PARTS = MAX_PAYLOAD_BYTES // SMALLEST_PIECE_BYTES
_WRAPPING_BYTES = 130  # a part's JSON, without its topic and its piece
_HELD_BYTES = 32 * 2**20
_OVERHEAD_BYTES = 512  # charged for each part, so that a flood of empty ones is bounded too


class Part(msgspec.Struct, frozen=True):
    """One piece of a payload. Joined in order of `index`, the pieces are that payload, byte for byte."""

    topic: Annotated[str, msgspec.Meta(max_length=80)]
    """Where the payload would have gone, below the device's own level, such as `records/monthly`."""
    sha256: Annotated[str, msgspec.Meta(pattern="^[0-9a-f]{64}$", max_length=64)]
    """Of the whole payload."""
    index: Annotated[int, msgspec.Meta(ge=0)]
    count: Annotated[int, msgspec.Meta(ge=1, le=_MOST_PARTS)]
    piece: bytes
    """In base64."""


def cut(topic: str, payload: bytes, most_bytes: int) -> list[bytes]:
    """Parts of at most that size, unless it leaves no room for the smallest piece."""
    step = max((most_bytes - _WRAPPING_BYTES - len(topic)) // 4 * 3, SMALLEST_PIECE_BYTES)
    pieces = [payload[start : start + step] for start in range(0, len(payload), step)]
    digest = hashlib.sha256(payload).hexdigest()
    return [
        msgspec.json.encode(Part(topic, digest, index, len(pieces), piece))
        for index, piece in enumerate(pieces)
    ]


class Assembler:
    """Holds unfinished payloads, and forgets the oldest when full. Their devices send them again."""

    def __init__(self) -> None:
        self._unfinished: OrderedDict[Hashable, dict[int, bytes]] = OrderedDict()
        self._sizes: dict[Hashable, int] = {}
        self._held_bytes = 0

    def add(self, sender: Hashable, message: bytes) -> tuple[str, bytes] | None:
        """The topic and the payload, if this was the last part missing. Raises ValueError for what is no part."""
        try:
            part = msgspec.json.decode(message, type=Part)
        except (msgspec.MsgspecError, RecursionError) as error:
            raise ValueError(error) from None
        if part.index >= part.count:
            raise ValueError("its index is past its count")
        key = (sender, part.topic, part.sha256, part.count)
        pieces = self._unfinished.setdefault(key, {})
        before = pieces.get(part.index)
        grown = len(part.piece) + (_OVERHEAD_BYTES if before is None else -len(before))
        pieces[part.index] = part.piece
        self._sizes[key] = self._sizes.get(key, 0) + grown
        self._held_bytes += grown
        if self._sizes[key] - len(pieces) * _OVERHEAD_BYTES > MAX_PAYLOAD_BYTES:
            self._forget(key)
            raise ValueError("the whole is too large")
        if len(pieces) < part.count:
            while self._held_bytes > _HELD_BYTES:
                self._forget(next(iter(self._unfinished)))
            return None
        self._forget(key)
        payload = b"".join(pieces[index] for index in range(part.count))
        if hashlib.sha256(payload).hexdigest() != part.sha256:
            raise ValueError("the whole does not match its hash")
        return part.topic, payload

    def _forget(self, key: Hashable) -> None:
        del self._unfinished[key]
        self._held_bytes -= self._sizes.pop(key)
