"""When to commit, and what to say when the disk is filling up or refuses."""

import math
import os
from collections.abc import Mapping
from datetime import datetime

from edge.errors import DamagedJournal, JournalError
from edge.recorder.pipeline import Recorder
from edge.records import Event
from edge.times import spoken

COMMIT_WITHIN_S = 10  # the most that a power cut can take
LOW_DISK_BYTES = 200 * 2**20  # about three months of 8 channels at 1 Hz


class CommitPolicy:
    """Commits often enough for a power cut and seldom enough for a card, and watches the disk."""

    def __init__(self, recorder: Recorder) -> None:
        self._recorder = recorder
        self._oldest_unsaved_s: float | None = -math.inf  # the first scan is committed at once
        self._low: Event | None = None
        self._refused: Event | None = None
        self._gone: Event | None = None
        self._file = recorder.session.journal.path.stat()
        self._tried_s = -math.inf
        self._measured_minute = -1

    @property
    def troubles(self) -> list[Event]:
        return [event for event in (self._gone, self._refused, self._low) if event]

    @property
    def refusal(self) -> str | None:
        return self._refused.message if self._refused else None

    def scanned(self, time_s: float) -> None:
        if self._oldest_unsaved_s is None or time_s < self._oldest_unsaved_s:
            self._oldest_unsaved_s = time_s

    def is_due(self, now_s: float, next_scan_s: float) -> bool:
        minute, oldest_s = self._recorder.minute, self._oldest_unsaved_s
        if self._refused:
            # Soon at first, since a brief refusal should not leave records in memory for long.
            refused_s = abs(self._tried_s - self._refused.start.timestamp()) if self._refused.start else 0
            return abs(now_s - self._tried_s) >= min(max(refused_s, 1), COMMIT_WITHIN_S)
        if self._recorder.session.pending.rows:
            return True
        if minute is None or oldest_s is None:
            return False
        # A minute that is about to be sealed needs no commit of its own just before.
        sealed_in_time = minute.end_ms / 1000 - oldest_s <= COMMIT_WITHIN_S
        return next_scan_s - oldest_s >= COMMIT_WITHIN_S and not sealed_in_time

    def save(self, now: datetime, state: Mapping[str, object]) -> None:
        self._tried_s = now.timestamp()
        self._measure(now)
        self._look_for_file(now)
        try:
            self._recorder.save(state)
        except DamagedJournal:
            raise
        except JournalError as error:
            if self._refused is None:
                message = f"Cannot write {error} Records wait in memory; free space or mend the disk."
                self._refused = Event(code="disk_refused", level="alarm", message=message, start=now)
                self._recorder.note(now, self._refused)
            return
        if self._recorder.minute or self._oldest_unsaved_s != -math.inf:
            self._oldest_unsaved_s = None
        if self._refused and (since := self._refused.start):
            self._refused = None
            message = f"The disk takes records again after {spoken(now - since)}."
            self._recorder.note(
                now, Event(code="disk_refused_ended", level="info", message=message, start=since, end=now)
            )
            self.save(now, state)

    def _look_for_file(self, now: datetime) -> None:
        """SQLite would go on writing to a removed file without a word."""
        path = self._recorder.session.journal.path
        try:
            present = os.path.samestat(self._file, path.stat())
        except OSError as error:
            present = not isinstance(error, FileNotFoundError)
        if present:
            self._gone = None
        elif self._gone is None:
            message = (
                f"{path.name} was moved, removed or replaced while recording. Put it back, or restart cpms."
            )
            self._gone = Event(code="journal_gone", level="alarm", message=message)
            self._recorder.note(now, self._gone)

    def _measure(self, now: datetime) -> None:
        if now.minute == self._measured_minute:
            return
        self._measured_minute = now.minute
        try:
            disk = os.statvfs(self._recorder.session.journal.path)
        except OSError:
            return
        free = disk.f_bavail * disk.f_frsize
        if free < LOW_DISK_BYTES and self._low is None:
            message = f"Less than {LOW_DISK_BYTES >> 20} MiB is free on the journal's disk. Free some space."
            self._low = Event(code="disk_low", level="warning", message=message)
            self._recorder.note(now, self._low)
        elif free > 1.25 * LOW_DISK_BYTES and self._low:
            self._low = None
            self._recorder.note(
                now, Event(code="disk_low_ended", level="info", message="The disk has room again.")
            )
