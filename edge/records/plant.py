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
