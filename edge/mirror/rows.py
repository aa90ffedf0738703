"""A journal's records as rows of the database's tables, in the text format of COPY. No I/O."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import UTC, datetime

from edge import quality
from edge.errors import JournalError
from edge.journal.envelope import Row
from edge.publishing.flat import minute_figures, minute_quality
from edge.records import Annotation, Average, Entry, Event, Readings, Record
from edge.records.alarm import Alarm, AlarmChange
from edge.records.clock import Timestamps
from edge.records.monthly import Monthly
from edge.rules.timeline import Timeline
from edge.times import DAY, EPOCH

NULL = r"\N"
ALARM_FIELDS = (
    *("id", "code", "level", "state", "holds", "since", "changed", "message", "action"),
    *("channel", "monitor", "check", "by", "note"),
)

# PostgreSQL's text can hold no NUL.
_ESCAPES = str.maketrans({"\\": "\\\\", "\t": "\\t", "\n": "\\n", "\r": "\\r", "\0": "\ufffd"})
_LONGEST_KEY = 256  # of a name that goes into an index
_UNREADABLE = (JournalError, ArithmeticError, LookupError, TypeError, ValueError)
_CAUSE_REACHES_BACK = 32 * DAY  # to the start of the month or the period that it touches


def cell(value: object) -> str:
    return NULL if value is None else value.translate(_ESCAPES) if isinstance(value, str) else str(value)


def line(*values: object) -> str:
    return "\t".join(map(cell, values)) + "\n"


@dataclass
class Batch:
    """What some records of one journal add. `whose` is the cells that begin every row."""

    whose: str
    with_readings: bool
    records: list[str] = field(default_factory=list)
    readings: list[str] = field(default_factory=list)
    minutes: list[str] = field(default_factory=list)
    events: list[str] = field(default_factory=list)
    alarms: dict[str, str] = field(default_factory=dict)
    times: list[datetime] = field(default_factory=list)  # of the rows in partitioned tables
    restamped: list[Timestamps] = field(default_factory=list)
    revise_own: list[datetime] = field(default_factory=list)  # from when this journal's figures have changed
    revise_all: list[datetime] = field(default_factory=list)  # and those of the journals beside it
    unreadable: int = 0

    def add(self, row: Row, payload: bytes, timeline: Timeline) -> None:
        """The record itself is kept whatever it holds."""
        self.records.append(
            f"{self.whose}{row.seq}\t{row.kind}\t{row.time}\t{row.hash.hex()}\t\\\\x{payload.hex()}\n"
        )
        self.times.append(datetime.fromisoformat(row.time))
        self.derive(row, timeline)

    def derive(self, row: Row, timeline: Timeline) -> None:
        sizes = len(self.readings), len(self.minutes)
        try:
            self._derive(row.entry(), timeline)
        except _UNREADABLE:
            del self.readings[sizes[0] :], self.minutes[sizes[1] :]
            self.unreadable += 1

    def _derive(self, entry: Entry[Record], timeline: Timeline) -> None:
        match record := entry.data:
            case Readings():
                for each in timeline.as_shown(Entry(entry.seq, entry.time, record)):
                    self._add_minute(entry.seq, each.data)
            case Event():
                values = (getattr(record, name) for name in Event.__struct_fields__)
                self.events.append(self.whose + line(entry.time, *values, entry.seq))
            case AlarmChange():
                self._add_alarm(record.alarm, entry.seq)
            case Timestamps():
                self.restamped.append(record)
                self.restamped += [each.data for each in timeline.learnt if each.seq == record.replaces]
            case Average() | Monthly():
                self.revise_own.append(record.start)
            case Annotation():
                cancels = record.replaces or record.overrules
                self.revise_all.append(EPOCH if cancels else record.start - _CAUSE_REACHES_BACK)

    def _add_minute(self, seq: int, readings: Readings) -> None:
        start = readings.start.astimezone(UTC)
        scans = [readings.scan_time(index).astimezone(UTC) for index in range(len(readings.offsets_ms))]
        self.times += [start, min(scans), max(scans)]
        leads = [f"{self.whose}{seq}\t{each.isoformat()}\t" for each in scans] if self.with_readings else []
        for name, series in readings.channels.items():
            _require_short(name)
            figures = minute_figures(series).values()
            self.minutes.append(
                self.whose + line(seq, start, name, series.unit, minute_quality(series), *figures)
            )
            channel, unit = cell(name), cell(series.unit)
            flags: Iterable[str] = map(cell, series.flags) if series.flags else [quality.OK] * len(scans)
            self.readings += [
                f"{lead}{channel}\t{NULL if value is None else value}\t{unit}\t{flag}\n"
                for lead, value, flag in zip(leads, series.values, flags, strict=False)
            ]

    def _add_alarm(self, alarm: Alarm, seq: int) -> None:
        _require_short(alarm.id)
        self.alarms[alarm.id] = self.whose + line(*(getattr(alarm, name) for name in ALARM_FIELDS), seq)


def _require_short(key: str) -> None:
    if len(key) > _LONGEST_KEY or "\0" in key:
        raise ValueError("no device gives such a name")
