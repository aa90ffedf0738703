"""The alarm list, whose states follow ISA-18.2, and the answers that people give to it."""

from datetime import datetime, timedelta
from typing import Literal

import msgspec

from edge.records.base import Record

AlarmLevel = Literal["warning", "alarm"]
State = Literal["unacknowledged", "acknowledged", "cleared", "shelved", "ended"]
Change = Literal[
    "raised",
    "worsened",
    "updated",
    "cleared",
    "returned",
    "superseded",
    "acknowledged",
    "shelved",
    "unshelved",
]

LONGEST_SHELF = timedelta(days=7)


class Alarm(msgspec.Struct, frozen=True, kw_only=True):
    """One alarm, from when it is raised until it has both gone and been answered. Then it is `ended`."""

    id: str
    code: str
    level: AlarmLevel
    state: State = "unacknowledged"
    since: datetime
    title: str  # two or three words, to be read from across the room
    message: str
    action: str
    channel: str | None = None
    monitor: str | None = None
    check: str | None = None
    start: datetime | None = None  # of the period that it is about
    value: float | None = None
    limit: float | None = None
    unit: str | None = None
    minutes_left: int | None = None  # at this level, before the period is lost
    holds: bool = True  # whether its condition does
    sounded: datetime  # when it last asked for an answer
    changed: datetime
    revision: int = 0
    by: str | None = None  # who answered
    note: str = ""
    until: datetime | None = None  # the end of its shelving
    cause: str  # alarms with the same cause are one alarm

    @property
    def is_unanswered(self) -> bool:
        return self.state in ("unacknowledged", "cleared")


class AlarmChange(Record, frozen=True, kw_only=True):
    """An alarm as a change has left it."""

    kind = "alarm"

    change: Change
    alarm: Alarm
    listed: tuple[str, ...]  # the ids of all that are now on the list


class Answer(Record, frozen=True, kw_only=True):
    """A person answers an alarm. Its change follows. This never alters a flag, a verdict or a report."""

    kind = "answer"

    alarm: str
    answer: Literal["acknowledged", "shelved", "unshelved"]
    by: str
    note: str = ""
    until: datetime | None = None
    about: Alarm | None = None  # one that no recorder has listed, such as that of a stopped recorder
    logged_in: bool = False
