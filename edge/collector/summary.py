"""What the fleet's list needs of every device, in one file, so that no copy has to be opened for it.

Each entry names the state of the file that it stands for. If that file has changed since, a reader goes to the file.
"""

import os
import zlib
from datetime import datetime
from itertools import islice
from pathlib import Path

import msgspec

from edge.alarms.calibration import CHECK_DUE, CHECK_OVERDUE
from edge.collector import folder_layout
from edge.collector.state_files import Contact, Instant, replace_file
from edge.journal.reader import Journal
from edge.records import Average, Event
from edge.times import DAY, HOUR

Mark = tuple[int, ...]

_MOST_PERIODS = 10_000  # two days of 200 checks, each judged hourly
REACH = 2 * DAY  # back from now, to the start of any period that ended in the last 24 hours


class CopyFacts(msgspec.Struct, array_like=True, gc=False):
    """One copy, as the fleet's list needs it."""

    mark: Mark
    head: int  # with what waits in the spool
    source: str
    scan_interval_s: float
    since: Instant
    deviation_ends: list[Instant]  # of the deviating periods that began since then


class Summary(msgspec.Struct):
    """Contacts by `SITE/DEVICE`, and copies by their path below the folder."""

    contacts: dict[str, tuple[Mark, Contact]] = {}
    copies: dict[str, CopyFacts] = {}


class _Abridged(msgspec.Struct, frozen=True):
    time: msgspec.Raw
    source: msgspec.Raw
    concerns: list[Event]
    deviations: msgspec.Raw
    alarms: msgspec.Raw = msgspec.Raw(b"null")
    notes: list[Event] = []


def is_note(concern: Event) -> bool:
    """It needs no attention, and the fleet's page neither shows nor counts it."""
    return concern.level == "info" and concern.code not in (CHECK_DUE, CHECK_OVERDUE)


def abridged(status: msgspec.Raw) -> msgspec.Raw:
    """What the fleet's list needs of a status. Its notes are set apart, so that the page need not read them."""
    try:
        told = msgspec.json.decode(status, type=_Abridged)
    except (msgspec.MsgspecError, ValueError, RecursionError):
        return msgspec.Raw(b"null")
    concerns = [each for each in told.concerns if not is_note(each)]
    notes = [*told.notes, *filter(is_note, told.concerns)]
    return msgspec.Raw(msgspec.json.encode(msgspec.structs.replace(told, concerns=concerns, notes=notes)))


def mark_of(path: str | Path) -> Mark:
    """Any write changes it. It is empty if there is no such file."""
    try:
        found = os.stat(path)
    except OSError:
        return ()
    return (found.st_ino, found.st_size, found.st_mtime_ns) if found.st_size else ()


def copy_mark(path: str | Path) -> Mark:
    return mark_of(path) + mark_of(f"{path}-wal")


def facts_of(journal: Journal, now: datetime | None = None) -> CopyFacts:
    """Without `now`, they reach back from the last record. Nothing is computed, so nothing in a copy can take long."""
    head, setup = journal.head(), journal.setup()
    since = (now or datetime.fromisoformat(journal.rows(head - 1, 1)[0].time) - HOUR) - REACH
    scan_s = setup.scan_interval_s if setup else 0
    return CopyFacts((), head, journal.origin.source, scan_s, since, deviation_ends(journal, since))


def deviation_ends(journal: Journal, since: datetime) -> list[datetime]:
    periods = islice(journal.figures(Average, since), _MOST_PERIODS)
    return [each.data.end for each in periods if each.data.verdict == "deviation"]


def save(root: Path, summary: Summary) -> None:
    replace_file(folder_layout.summary_file(root), zlib.compress(msgspec.json.encode(summary), 1))


def load(root: Path) -> Summary:
    try:
        return msgspec.json.decode(
            zlib.decompress(folder_layout.summary_file(root).read_bytes()), type=Summary
        )
    except (OSError, zlib.error, msgspec.MsgspecError, ValueError, RecursionError):
        return Summary()
