"""A backup is a copy of the journal. Since records never change, each run adds only the new ones."""

from collections.abc import Callable
from pathlib import Path

from edge.errors import DamagedJournal, JournalError
from edge.journal import envelope, pruning
from edge.journal.reader import COPY, STAGING, Journal
from edge.journal.writer import JournalWriter

_ROWS_A_COMMIT = 1000


def backup_name(journal: Journal) -> str:
    origin = journal.origin
    return f"{origin.site}.{origin.device}.{origin.id}.db"


def back_up(journal: Journal, target: Path, progress: Callable[[float], None] = lambda _: None) -> int:
    """Returns how many records were added. Each is checked against its hash on the way."""
    if target.resolve() == journal.path.resolve():
        raise JournalError(f"{target} is the journal itself. Name another place for the backup.")
    staged, head = journal.staged(), journal.head()
    with JournalWriter.take(target, journal.rows(0, 1)[0], {COPY: True}) as copy:
        held = start = copy.head()
        _require_same_history(journal, copy, held)
        pruned = pruning.in_effect(journal)
        behind = pruned and held <= pruned.through
        prev = bytes.fromhex(pruned.through_hash) if pruned and behind else journal.hash_at(held) or b""
        while rows := journal.rows(held, _ROWS_A_COMMIT):
            for row in rows:
                if pruned and row.seq <= pruned.through:
                    continue  # `verify` checks these together
                if envelope.digest(journal.origin, row, prev) != row.hash:
                    raise DamagedJournal(
                        f"Record {row.seq} of {journal.path} does not follow from the one before, so the backup "
                        f"stops at record {held}. Run `cpms verify`."
                    )
                prev = row.hash
            held = rows[-1].seq
            copy.store(rows, {STAGING: None})
            progress((held - start) / (head - start))
        copy.store([], {STAGING: staged})
        copy.settle()
    return held - start


def _require_same_history(journal: Journal, copy: Journal, held: int) -> None:
    if not copy.is_copy() or copy.origin.id != journal.origin.id:
        raise JournalError(
            f"{copy.path} is not a backup of {journal.path}, and is left as it is. Name a new file."
        )
    ours, pruned = journal.hash_at(held), pruning.in_effect(journal)
    if copy.hash_at(held) != ours and not (ours is None and pruned and held <= pruned.through):
        raise DamagedJournal(
            f"{journal.path} no longer holds record {held} as it was backed up in {copy.path}: its history was "
            "rewritten or rolled back. The backup is left as it is; compare them with `cpms verify --against`."
        )
