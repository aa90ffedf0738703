"""What status goes on showing until a person acknowledges it."""

from edge.records.base import Record


class Notice(Record, frozen=True, kw_only=True):
    kind = "notice"

    code: str
    message: str


class Acknowledgement(Record, frozen=True, kw_only=True):
    kind = "acknowledgement"

    notice: int  # its record number
    by: str
    note: str = ""
