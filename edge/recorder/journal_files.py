"""Noticing that the journal or its log is removed under a recorder. SQLite would go on writing without a word."""

import os
from contextlib import suppress
from datetime import datetime
from pathlib import Path

from edge.errors import JournalError
from edge.journal.connection import beside
from edge.journal.writer import JournalWriter
from edge.recorder.pipeline import Recorder
from edge.records import Event


class Reopen(Exception):
    """Every connection to the journal must be closed and made again, since they share SQLite's view of the log."""


class JournalFiles:
    """The files that the journal's connection has open, as they were last seen."""

    def __init__(self, recorder: Recorder, journal: JournalWriter) -> None:
        self._recorder, self._journal, self._path = recorder, journal, journal.path
        self._file = self._path.stat()
        # Found once: following the journal's links at every scan was a tenth of the recorder's processor time.
        self._beside = {suffix: beside(self._path, suffix) for suffix in ("-wal", "-shm")}
        self._logs: dict[str, os.stat_result] = {}
        self._read_only = not os.access(self._path, os.W_OK)
        self.trouble: Event | None = None

    def committed(self) -> None:
        with suppress(OSError):
            self._logs = {suffix: path.stat() for suffix, path in self._beside.items()}

    def look(self, now: datetime) -> None:
        """Raises Reopen if that is the remedy."""
        if not _is_there(self._path, self._file):
            remedy = "Put it back, or restart cpms."
            self._complain(
                now,
                "journal_gone",
                f"{self._path.name} was moved, removed or replaced while recording. {remedy}",
            )
        elif gone := [
            suffix for suffix, was in self._logs.items() if not _is_there(self._beside[suffix], was)
        ]:
            self._save_log(
                now,
                f"{self._path.name}{gone[0]} was removed while recording. Never remove the files beside the journal.",
            )
        elif self._read_only and os.access(self._path, os.W_OK):
            message = "The disk takes records again."
            self._recorder.note(now, Event(code="disk_refused_ended", level="info", message=message, end=now))
            raise Reopen
        else:
            self.trouble = None

    def _save_log(self, now: datetime, message: str) -> None:
        """It holds committed records, which can be saved for as long as it is open here."""
        with suppress(JournalError):
            if self._journal.merge_log():
                self._recorder.session.notify(now, "log_removed", f"{message} cpms has saved what it held.")
                raise Reopen
        self._complain(now, "log_removed", message)

    def _complain(self, now: datetime, code: str, message: str) -> None:
        if self.trouble is None or self.trouble.code != code:
            self.trouble = Event(code=code, level="alarm", message=message)
            self._recorder.note(now, self.trouble)


def _is_there(path: Path, was: os.stat_result) -> bool:
    try:
        return os.path.samestat(was, path.stat())
    except OSError as error:
        return not isinstance(error, FileNotFoundError)
