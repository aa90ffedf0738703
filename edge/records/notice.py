"""What status goes on showing until a person acknowledges it."""

from edge.records.base import Record


class Notice(Record, frozen=True, kw_only=True):
    """Something that has happened to the journal itself, and that somebody must see."""

    kind = "notice"

    code: str
    message: str


class Acknowledgement(Record, frozen=True, kw_only=True):
    """A person has seen a notice."""

    kind = "acknowledgement"

    notice: int  # its record number
    by: str
    note: str = ""
    logged_in: bool = False
