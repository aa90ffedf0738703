"""The records that open and close a journal."""

from datetime import datetime
from typing import Literal

from edge.records.base import Record

Source = Literal["live", "simulated", "replay", "office"]


class Origin(Record, frozen=True, kw_only=True):
    """Record 1: whose journal this is, and where its readings come from. One journal has one source."""

    kind = "journal"

    id: str
    format: int
    site: str
    device: str
    source: Source
    software: str
    files: tuple[str, ...] = ()  # the logger files of a replay
    follows: str | None = None  # the id of the journal that this one takes over from


class End(Record, frozen=True, kw_only=True):
    """A replay is complete. Time from `until` on lies outside the record."""

    kind = "end"

    until: datetime
