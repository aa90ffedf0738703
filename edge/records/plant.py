"""What the office keeps of the plant: its settings, and the duties that have been met."""

from datetime import date
from typing import Any

from edge.records.base import Record

SETTINGS = ("plant", "facilities", "monthly")


class PlantSettings(Record, frozen=True, kw_only=True):
    """The configuration's tables named in SETTINGS, as they were when months were last stored."""

    kind = "plant"

    timezone: str
    settings: dict[str, Any]


class Completion(Record, frozen=True, kw_only=True):
    """A person says that an item of the compliance calendar was done. The latest for an item holds."""

    kind = "completion"

    item: str
    on: date | None  # None takes back what was said
    by: str
    note: str = ""
    logged_in: bool = False


class EnteredParticulars(Record, frozen=True, kw_only=True):
    """Keys of `[plant]` that were entered on the page. Each goes before the configuration's, unless it is empty."""

    kind = "particulars"

    values: dict[str, str]
    by: str
    device: str | None = None  # in an office's journal: None speaks for the whole site
    logged_in: bool = False
