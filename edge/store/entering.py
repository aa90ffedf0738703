"""Adding what a person has entered to a journal, whether or not its recorder is running."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

import msgspec

from edge import times
from edge.calibrating.dossier import Dossiers
from edge.config.device import Config
from edge.errors import InputError, JournalBusy
from edge.journal.reader import Journal
from edge.journal.writer import JournalWriter, first_row, is_vacant
from edge.recorder.calibration_monitor import consequences
from edge.records import KINDS, End, Entry, Figure, Origin, Readings, Record, Setup
from edge.records.calibration import Response
from edge.store import control_socket
from edge.store.session import JournalSession, refuse_copy, require_own

ENTER = "enter"
MAX_RECORD_BYTES = 900_000  # leaves room for the envelope within a 1 MiB message

Entered = list[tuple[str, Any]]


def enter(path: Path, records: Sequence[Record], config: Config | None = None) -> list[int]:
    """Commit all of the records or none, with the revisions that follow. Returns their numbers.

    With a configuration, a journal that does not exist yet is created.
    """
    if any(len(msgspec.json.encode(record)) > MAX_RECORD_BYTES for record in records):
        raise InputError(f"A record may hold {MAX_RECORD_BYTES:,} bytes, and this is more. Split it up.")
    if not (config and is_vacant(path)):
        with Journal.open(path) as journal:
            refuse_copy(journal)
            if config:
                require_own(journal, config.site, config.device)
    try:
        return _enter_directly(path, records, config)
    except JournalBusy:
        return control_socket.ask(
            path, ENTER, [(record.kind, record) for record in records], list[int], within_s=120
        )


def decode(arguments: object) -> list[Record]:
    """The records of a request. What only the recorder may write is refused."""
    records = []
    for kind, data in msgspec.convert(arguments, Entered):
        if kind not in KINDS or issubclass(KINDS[kind], Origin | Setup | Readings | Figure | End | Response):
            raise InputError(f"A record of kind {kind!r} cannot be entered.")
        records.append(msgspec.convert(data, KINDS[kind]))
    return records


def _enter_directly(path: Path, records: Sequence[Record], config: Config | None) -> list[int]:
    now = times.now()
    first = first_row(config.site, config.device, config.source, now) if config else None
    with JournalWriter.take(path, first) as journal:
        session = JournalSession(journal)
        if config and config.channels and session.engine.setup is None:
            session.post(now, config.setup(now))
        zone = ZoneInfo(session.engine.setup.data.timezone if session.engine.setup else "UTC")
        numbers, dossiers = [], Dossiers(journal)
        for record in records:
            numbers.append(session.post(now, record))
            for event in consequences(dossiers, Entry(numbers[-1], now, record), zone):
                session.post(now, event)
        session.commit()
    return numbers
