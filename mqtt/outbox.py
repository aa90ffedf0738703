"""What the publisher needs of a journal."""

from typing import Protocol

import msgspec

MAX_PAYLOAD_BYTES = 1024 * 1024

Entry = tuple[int, str, bytes]
"""A record's seq, its kind, and its JSON."""


class Outbox(Protocol):
    """Committed records, numbered from 1 without gaps.

    Only the publisher's own thread calls this. Any call may raise: the link says why, and it is tried again.
    """

    @property
    def journal_id(self) -> str: ...

    def head(self) -> int:
        """The seq of the newest record, or 0."""

    def messages(self, after: int, limit: int) -> list[Entry]:
        """Up to `limit` records in order, starting at `after + 1`."""

    def hash_at(self, seq: int) -> str | None:
        """That record's hash in hex, or None if there is no such record."""

    def urgent(self, after: int) -> list[Entry]:
        """The recent deviations past that seq, which go ahead of a backlog."""


class Cursor(msgspec.Struct, frozen=True):
    """The seq through which each has confirmed every record. An out-of-date cursor costs only duplicates."""

    broker: int = 0
    collector: int = 0
