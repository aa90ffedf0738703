"""What a replay could not be sure of in its logger files."""

from datetime import datetime

from edge.records.base import Record

UNMOVING_VALUE = "unmoving_value"
MEANS_ON_TRUST = "means_on_trust"
FILE_WARNING = "file_warning"


class Caution(Record, frozen=True, kw_only=True, omit_defaults=True):
    """It changes no verdict, and reports print it. Without `start` and `end`, it bears on the whole replay."""

    kind = "caution"

    code: str
    message: str
    channel: str | None = None
    start: datetime | None = None
    end: datetime | None = None
