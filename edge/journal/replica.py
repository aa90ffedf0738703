"""Writing a collector's copy, and comparing a journal with one."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import cast

from edge.errors import DamagedJournal, JournalError
from edge.journal.envelope import Row
from edge.journal.pruning import in_effect
from edge.journal.reader import COPY, Journal
from edge.journal.writer import JournalWriter
from edge.records import Entry, Record

_UNREADABLE = (DamagedJournal, ArithmeticError, ValueError)


class CopyWriter(JournalWriter):
    """Keeps whatever chains. Readings that cannot be summarized are left out of the indexes only."""

    @classmethod
    def hold(cls, path: Path, first: Row | None = None) -> "CopyWriter":
        return cast(CopyWriter, cls.take(path, first, {COPY: True}))

    def _index(self, rows: Sequence[Row], decoded: Mapping[int, Entry[Record]]) -> None:
        if not self._try_index(rows):
            for row in rows:
                self._try_index([row])

    def _try_index(self, rows: Sequence[Row]) -> bool:
        self._connection.execute("SAVEPOINT indexing")
        try:
            super()._index(rows, {})
        except _UNREADABLE:
            self._connection.execute("ROLLBACK TO indexing")
            self._series.clear()
            return False
        return True


@contextmanager
def distrusting(journal: Journal) -> Iterator[None]:
    """A copy holds whatever was sent with a right hash, such as an unknown zone or a number too large to add."""
    try:
        yield
    except (ArithmeticError, LookupError, TypeError, ValueError) as error:
        if not journal.is_copy():
            raise
        raise DamagedJournal(
            f"{journal.path} holds a record that this cpms cannot compute with ({str(error)[:200]}). "
            "Upgrade cpms if the device's is newer."
        ) from None


def compare(journal: Journal, other: Journal) -> int:
    """How many records the two share. Raises DamagedJournal if either has a history that the other denies.

    Open `other` first: a running recorder's journal can then only be ahead of its copy.
    """
    ours, theirs = journal.origin, other.origin
    if ours.id != theirs.id:
        why = "It says that it follows that one" if ours.follows == theirs.id else "It may have been replaced"
        raise DamagedJournal(
            f"{journal.path} is journal {ours.id} of {ours.site}/{ours.device}, but {other.path} is journal "
            f"{theirs.id} of {theirs.site}/{theirs.device}. {why}; look for a copy named {ours.id}.db."
        )
    # The first record after a pruned stretch has a hash that covers all of it.
    shared = max((pruned.through for each in (journal, other) if (pruned := in_effect(each))), default=0)
    if min(journal.head(), other.head()) <= shared:
        raise JournalError(
            f"{journal.path} and {other.path} share nothing past record {shared}, which was pruned."
        )
    for row, kept in zip(_rows(journal, shared), _rows(other, shared), strict=False):
        # Two versions of zlib may pack the same readings differently.
        if row != kept and _content(row) != _content(kept):
            raise DamagedJournal(
                f"History was rewritten from record {shared + 1}: {journal.path} has {_name(row)}, "
                f"but {other.path} has {_name(kept)}."
            )
        shared += 1
    # A copy may lag, and so may a backup. A device's own journal may not.
    if other.head() > shared and not journal.is_copy():
        raise _cut_short(journal, other)
    if journal.head() > shared and journal.is_copy() and not other.is_copy():
        raise _cut_short(other, journal)
    return shared


def _rows(journal: Journal, after: int) -> Iterator[Row]:
    while page := journal.rows(after):
        yield from page
        after = page[-1].seq


def _content(row: Row) -> tuple[object, ...]:
    return row._replace(data=row.json()).columns


def _name(row: Row) -> str:
    return f"{row.kind} at {row.time} with hash {row.hash.hex()[:16]}"


def _cut_short(short: Journal, long: Journal) -> DamagedJournal:
    return DamagedJournal(
        f"Record {short.head() + 1} and those after it were removed from {short.path}, or an old file was "
        f"put back: {long.path} goes on to record {long.head()}."
    )
