"""A report that an engineer has signed, and the file that was signed."""

from datetime import date, datetime

import msgspec

from edge.records.base import Record

PART_BYTES = 60_000  # in base64, a part fits the smallest limit that brokers commonly have, 128 kB


class Head(msgspec.Struct, frozen=True, kw_only=True):
    """The last record of one journal that a report was made from."""

    journal: str
    device: str | None  # None: the office's
    seq: int
    hash: str


class FilePart(Record, frozen=True, kw_only=True):
    """A piece of a signed file. It is in the journal so that every backup and copy has the file too."""

    kind = "file_part"

    content: bytes


class Signature(Record, frozen=True, kw_only=True):
    """A person gave their password to approve one PDF. This is not EPA's electronic signature."""

    kind = "signature"

    by: str
    at: datetime
    first_day: date
    last_day: date
    start: datetime
    end: datetime
    devices: tuple[str, ...]
    whole_site: bool
    statement: str  # the findings of its first page
    sha256: str  # of the file
    parts: tuple[int, ...]  # the records of this journal that hold the file, in order
    heads: tuple[Head, ...]
    amends: str | None = None  # the sha256 of the report that this one takes the place of
    logged_in: bool = False
