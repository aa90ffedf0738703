"""Adding what a person has entered to a journal, whether or not its recorder is running."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from datetime import datetime
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

import msgspec

from edge import times
from edge.alarms.alarm_list import AlarmList
from edge.config.device import Config
from edge.errors import InputError, JournalBusy, JournalError
from edge.journal import lock
from edge.journal.reader import Journal
from edge.journal.writer import JournalWriter, is_vacant
from edge.records import KINDS, Entry, Record
from edge.records.alarm import Answer
from edge.records.averages import METHOD
from edge.records.monthly import Monthly
from edge.rules.calibration_state import RecordedHistories
from edge.store import control_socket, sidecar
from edge.store.calibration_events import consequences, of_voiding
from edge.store.entry_checks import ENTERABLE, check_entries
from edge.store.session import JournalSession, refuse_copy, require_own

MAX_RECORD_BYTES = 900_000  # leaves room for the envelope within a 1 MiB message

Entered = list[tuple[str, Any]]

_logged_in: ContextVar[str | None] = ContextVar("logged_in", default=None)


@contextmanager
def as_logged_in(name: str) -> Iterator[None]:
    """What is entered meanwhile under this name says that the person gave their password."""
    token = _logged_in.set(name)
    try:
        yield
    finally:
        _logged_in.reset(token)


def enter(path: Path, records: Sequence[Record], config: Config | None = None) -> list[int]:
    """Commit all of the records or none, with the revisions that follow. Returns their numbers.

    With a configuration, a journal that does not exist yet is created.
    """
    records = [_vouched(record) for record in records]
    if any(len(msgspec.json.encode(record)) > MAX_RECORD_BYTES for record in records):
        raise InputError(f"A record may hold {MAX_RECORD_BYTES:,} bytes, and this is more. Split it up.")
    if not (config and is_vacant(path)):
        with Journal.open(path) as journal:
            refuse_copy(journal)
            if config:
                require_own(journal, config.site, config.device)
    if not lock.is_held(path):
        try:
            return _enter_directly(path, records, config)
        except JournalBusy:
            pass
        except (JournalError, OSError):
            if os.access(path, os.W_OK) or not path.exists():
                raise
            raise JournalError(
                f"Nothing was recorded, because the recorder is not running and {path} cannot be written from here. "
                "Start the recorder, and try again."
            ) from None
    with Journal.open(path) as journal:  # The recorder checks too, but its refusal cannot name a field.
        check_entries(JournalSession(journal), records, times.now())
    request = [(record.kind, record) for record in records]
    try:
        return control_socket.ask(path, control_socket.ENTER, request, list[int], within_s=120)
    except control_socket.NoRecorder:  # It was another command that held the journal, for a moment.
        with suppress(JournalBusy):
            return _enter_directly(path, records, config)
        raise


def admit(session: JournalSession, arguments: object, now: datetime) -> list[Record]:
    """The records of a request to a recorder, which takes nothing on trust: not even a month's results."""
    records = decode(arguments)
    check_entries(session, records, now)
    for record in records:
        if getattr(record, "carried_from", None):
            raise InputError("Only a new journal takes records that are carried over.")
        if isinstance(record, Answer) and record.about:
            raise InputError(f"The recorder has no alarm {record.alarm[:80]!r}. See `cpms alarms` again.")
        if isinstance(record, Monthly):
            from edge.rules.monthly.judging import discrepancy

            if record.method != METHOD:
                raise InputError("This month was computed by another version of cpms. Restart the recorder.")
            if problem := discrepancy(record):
                raise InputError(f"This month cannot be stored: {problem}.")
    return records


def decode(arguments: object) -> list[Record]:
    records = []
    for kind, data in msgspec.convert(arguments, Entered):
        if KINDS.get(kind) not in ENTERABLE:
            raise InputError(f"A record of kind {kind[:40]!r} cannot be entered.")
        records.append(msgspec.convert(data, KINDS[kind]))
    return records


def _vouched(record: Record) -> Record:
    """Set either way, since a record may have been made from an earlier one."""
    if not hasattr(record, "logged_in"):
        return record
    changes: dict[str, Any] = {"logged_in": getattr(record, "by", "") == _logged_in.get()}
    return msgspec.structs.replace(record, **changes)


def _enter_directly(path: Path, records: Sequence[Record], config: Config | None) -> list[int]:
    now = times.now()
    first = sidecar.beginning(config, path, now) if config else None
    with JournalWriter.take(path, first) as journal:
        session = JournalSession(journal)
        if config and config.channels and session.engine.setup is None:
            session.post(now, config.setup(now))
        sidecar.make_good(session, now)
        check_entries(session, records, now)
        zone = ZoneInfo(session.engine.setup.data.timezone if session.engine.setup else "UTC")
        numbers, histories = [], RecordedHistories(session.pending)
        for record in records:
            numbers.append(session.post(now, record))
            entry = Entry(numbers[-1], now, record)
            for event in [*consequences(histories, entry, zone), *of_voiding(session.pending, record)]:
                session.post(now, event)
            for change in (
                AlarmList(session.pending).answer(record, now) if isinstance(record, Answer) else ()
            ):
                session.post(now, change)
        session.commit()
        sidecar.remember(session, now)
    return numbers
