"""Removing old readings, in a way that leaves the rest provable."""

import hashlib
from collections.abc import Callable
from contextlib import closing
from datetime import datetime

from edge.errors import JournalError
from edge.journal.connection import connect, translated
from edge.journal.reader import LINK, Journal
from edge.records import Readings
from edge.records.pruning import Pruning
from edge.rules.valid_readings import is_counted
from edge.times import DAY, iso
from mqtt.link import Link

KEEP_YEARS = 5  # 40 CFR 63.10(b)(1)
YEAR = 365.25 * DAY
# Readings are kept this much longer, so that every figure of the years kept can be recomputed: a carbon bed's
# period lasts up to a week, and begins where the one before it ended.
_MARGIN = 16 * DAY
_RECORDS_A_COMMIT = 2000


class NothingToPrune(JournalError):
    """The message says why."""


def plan(journal: Journal, now: datetime, keep_years: int, by: str) -> Pruning:
    confirmed = (journal.state(LINK, Link) or Link()).collector
    cutoff = now - keep_years * YEAR - _MARGIN
    sql = "SELECT min(seq) FROM records WHERE kind = 'readings' AND time >= ?"
    first_young = journal.query(sql, iso(cutoff.replace(microsecond=0)))[0][0] or journal.head()
    head, journal.upto = journal.upto, min(first_young - 1, confirmed)
    try:
        # A record made on a wrong clock may be younger than it says.
        last = next(
            (entry for entry in journal.walk(Readings, backward=True) if is_counted(entry.data)), None
        )
    finally:
        journal.upto = head
    if last is None:
        raise NothingToPrune(
            f"No readings are both over {keep_years} years old and confirmed by a collector, which has "
            f"confirmed {confirmed:,} records."
        )
    return Pruning(
        by=by,
        through=last.seq,
        through_hash=(journal.hash_at(last.seq) or b"").hex(),
        kept_hash=kept_hash(journal, last.seq),
        readings_from=last.data.end,
        settled_before=last.data.end + _MARGIN,
    )


def is_allowed(journal: Journal, pruning: Pruning, now: datetime) -> bool:
    """Whether it removes only readings that are old enough, and that a collector has confirmed."""
    last = (
        next(journal.walk(Readings, after=pruning.through - 1), None) if 0 < pruning.through < 2**63 else None
    )
    return (
        last is not None
        and last.seq == pruning.through <= (journal.state(LINK, Link) or Link()).collector
        and (journal.hash_at(last.seq) or b"").hex() == pruning.through_hash
        and (pruning.readings_from, pruning.settled_before) == (last.data.end, last.data.end + _MARGIN)
        and last.time < now - KEEP_YEARS * YEAR - _MARGIN
    )


def kept_hash(journal: Journal, through: int) -> str:
    """SHA-256 over a line for each record that stays: its number, kind, time, hash and data."""
    digest, after = hashlib.sha256(), 0
    sql = """SELECT seq, kind, time, lower(hex(hash)), data FROM records
        WHERE seq > ? AND seq <= ? AND +kind <> 'readings' ORDER BY seq LIMIT 1000"""
    while rows := journal.query(sql, after, through):
        digest.update("".join(" ".join(map(str, row)) + "\n" for row in rows).encode())
        after = rows[-1][0]
    return digest.hexdigest()


def remove(journal: Journal, pruning: Pruning, progress: Callable[[float], None]) -> int:
    """In short transactions, so that a running recorder is not held up. Returns how many records went.

    The pruning is already on record, so this can be interrupted and run again.
    """
    removed = 0
    with translated(journal.path), closing(connect(journal.path, "mode=rw")) as db:
        [guard] = db.execute(
            "SELECT sql FROM sqlite_master WHERE name = 'records_are_not_removed'"
        ).fetchone()
        for first in range(1, pruning.through + 1, _RECORDS_A_COMMIT):
            span = (first, min(first + _RECORDS_A_COMMIT - 1, pruning.through))
            db.execute("BEGIN IMMEDIATE")
            db.execute("DROP TRIGGER records_are_not_removed")
            removed += db.execute(
                "DELETE FROM records WHERE seq BETWEEN ? AND ? AND +kind = 'readings'", span
            ).rowcount
            db.execute("DELETE FROM minute_index WHERE seq BETWEEN ? AND ?", span)
            db.execute(guard)
            db.execute("COMMIT")
            progress(span[1] / pruning.through)
    return removed


def in_effect(journal: Journal) -> Pruning | None:
    """The last pruning, if this file has lost readings to one. A copy holds the record, but may be whole."""
    pruning = max(
        (entry.data for entry in journal.walk(Pruning)), key=lambda each: each.through, default=None
    )
    sql = "SELECT count(*) FROM records WHERE seq <= ?"
    return pruning if pruning and journal.query(sql, pruning.through)[0][0] < pruning.through else None
