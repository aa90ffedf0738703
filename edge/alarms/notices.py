"""Notices that nobody has acknowledged yet."""

from collections.abc import Iterator

from edge.records import Entry, Event
from edge.records.notice import Acknowledgement, Notice
from edge.rules.history import History


def open_notices(history: History) -> list[Entry[Notice]]:
    acknowledged = {entry.data.notice for entry in history.walk(Acknowledgement)}
    return [entry for entry in history.walk(Notice) if entry.seq not in acknowledged]


def notice_concerns(history: History) -> Iterator[Event]:
    for entry in open_notices(history):
        message = f"{entry.data.message} Clear this with `cpms acknowledge`."
        yield Event(code=entry.data.code, level="alarm", message=message, start=entry.time)
