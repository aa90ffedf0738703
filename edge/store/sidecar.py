"""Two small files beside a device's journal, by which it is noticed if the journal is removed or loses its end.

`.head` says how far the journal had come. `.carry` says whose it was, and holds what a successor must not forget.
"""

import os
from collections.abc import Iterable
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import Any

import msgspec

from edge.config.device import Config
from edge.journal.connection import beside
from edge.journal.envelope import Row
from edge.journal.reader import Journal
from edge.journal.writer import first_row
from edge.records import KINDS, Baseline, Calibration, Event, Origin, Readings, Record
from edge.records.baseline import Grade, Withdrawal
from edge.records.calibration import Hold, Instrument, Voiding
from edge.records.clock import Timestamps
from edge.records.loss import Loss
from edge.store.clock_watch import Stretch
from edge.store.recovery import JOURNAL_DAMAGED, RESTORED, carried_from, inventory, lacking
from edge.store.session import JournalSession

JOURNAL_LOST, RECORDS_LOST = "journal_lost", "records_lost"

_CARRIED = (Baseline, Grade, Calibration, Hold, Instrument)
_BEARING = {each.kind for each in (*_CARRIED, Withdrawal, Voiding, Timestamps)}


class _Carry(msgspec.Struct, frozen=True):
    origin: Origin
    records: list[tuple[str, Any]]
    stretch: Stretch | None = None


def recall(config: Config, path: Path) -> tuple[str | None, list[Record]]:
    """The id of the journal that was last written at this path, and what its successor must not forget."""
    kept = _load(path, config.site, config.device, config.source)
    return (kept.origin.id, _decoded(kept)) if kept else (None, [])


def recalled_stretch(journal: Journal) -> Stretch | None:
    """How the clock stood when this path was last written."""
    origin = journal.origin
    kept = _load(journal.path, origin.site, origin.device, origin.source)
    return kept.stretch if kept else None


def beginning(config: Config, path: Path, now: datetime) -> Row:
    """Record 1, should there be no journal at this path. It follows the one that was there."""
    return first_row(config.site, config.device, config.source, now, follows=recall(config, path)[0])


def make_good(session: JournalSession, now: datetime) -> None:
    """If this is not the journal that was last written here, or not all of it, say so and restore what it lacks."""
    journal, origin = session.journal, session.journal.origin
    if (kept := _load(journal.path, origin.site, origin.device, origin.source)) is None:
        return
    head, reached, same = journal.head(), _head(journal.path, kept.origin.id), kept.origin.id == origin.id
    if (same and reached <= head) or next(session.pending.walk(Loss, after=head), None):
        return
    missing = lacking(_decoded(kept), carried_from(session.pending, now))
    for record in missing:
        session.post(now, record)
    restored = f"{inventory(missing)} Check the baselines and calibration states in force."
    if same:
        message = (
            f"{journal.path.name} ends at record {head:,}, but had reached {reached:,}: its -wal file was removed, or "
            f"an old copy was put back. The rest may be at the collector or in a backup. {restored}"
        )
        session.post(now, _loss(session))
        session.notify(now, RECORDS_LOST, message)
    elif not any(each.data.code in (JOURNAL_DAMAGED, RESTORED) for each in journal.walk(Event)):
        message = (
            f"Journal {kept.origin.id} was removed from {journal.path}, and another has taken its place. Keep a backup "
            f"or the collector's copy of it for the report. {restored}"
        )
        session.post(now, _loss(session))
        session.notify(now, JOURNAL_LOST, message)


def remember(
    session: JournalSession, now: datetime, kinds: Iterable[str] | None = None, stretch: Stretch | None = None
) -> None:
    """After a commit of these kinds of record, or with None of any. A disk that refuses this has its own alarm."""
    journal = session.journal
    if journal.origin.source not in ("live", "simulated"):
        return
    with suppress(OSError):
        _write_head(beside(journal.path, ".head"), f"{journal.origin.id} {session.pending.head:20d}\n")
    if stretch or kinds is None or not _BEARING.isdisjoint(kinds):
        records = [(each.kind, each) for each in carried_from(session.pending, now)]
        carry = _Carry(journal.origin, list(records), stretch or recalled_stretch(journal))
        with suppress(OSError):
            _replace(beside(journal.path, ".carry"), msgspec.json.encode(carry))


def _loss(session: JournalSession) -> Loss:
    last = next(session.pending.walk(Readings, backward=True), None)
    return Loss(after=last.seq, since=last.data.end) if last else Loss()


def _load(path: Path, site: str, device: str, source: str) -> _Carry | None:
    with suppress(OSError, msgspec.MsgspecError, RecursionError, UnicodeError):
        kept = msgspec.json.decode(beside(path, ".carry").read_bytes(), type=_Carry)
        if (kept.origin.site, kept.origin.device, kept.origin.source) == (site, device, source):
            return kept
    return None


def _decoded(kept: _Carry) -> list[Record]:
    records = []
    for kind, data in kept.records:
        with suppress(msgspec.MsgspecError):
            records += [msgspec.convert(data, KINDS[kind])] if KINDS.get(kind) in _CARRIED else []
    return records


def _head(path: Path, journal_id: str) -> int:
    with suppress(OSError, ValueError):
        whose, head = beside(path, ".head").read_text().split()
        return int(head) if whose == journal_id else 0
    return 0


def _write_head(file: Path, line: str) -> None:
    """In place and unsynced, which costs a card least. It may lag behind the journal, and never leads it."""
    try:
        with file.open("r+") as stream:
            stream.write(line)
    except (FileNotFoundError, PermissionError):
        _replace(file, line.encode())


def _replace(file: Path, data: bytes) -> None:
    scratch = file.with_name(f"{file.name}.new")
    scratch.unlink(missing_ok=True)
    with scratch.open("xb") as stream:
        stream.write(data)
        stream.flush()
        os.fsync(stream.fileno())
    scratch.replace(file)
