"""Where a journal's predecessors are kept, and which of several files hold the same history."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, suppress
from pathlib import Path

from edge.errors import DamagedJournal, JournalError
from edge.journal.reader import Journal
from edge.journal.recovered import RecoveredJournal

_SET_ASIDE = ".damaged-"


def predecessor_name(path: Path, journal_id: str) -> Path:
    real = path.resolve()
    return real.with_name(f"{real.stem}.{journal_id}{real.suffix}")


def open_any(path: Path) -> Journal:
    """A journal to read. Of one that was set aside as damaged, what is left."""
    if _SET_ASIDE not in path.name or not path.is_file():
        return Journal.open(path)
    remains = RecoveredJournal(path)
    if remains.known_id is None:
        remains.close()
        raise DamagedJournal(f"{path} is too damaged to tell whose journal it was. Leave it out.")
    return remains


def with_predecessors(journals: Sequence[Journal], closing: ExitStack) -> list[Journal]:
    """These, and those that they follow as far as they lie beside them. `closing` closes what is opened."""
    found = list(journals)
    for journal in found:  # which grows, so that a predecessor's own is looked for too
        wanted = journal.origin.follows
        if wanted is None or any(each.origin.id == wanted for each in found):
            continue
        for path in _candidates(journal.path, wanted):
            with suppress(JournalError):
                candidate = closing.enter_context(open_any(path))
                if candidate.origin.id == wanted:
                    found.append(candidate)
    return found


def distinct(journals: Sequence[Journal]) -> list[Journal]:
    """Without those whose every record another holds too. The fullest come first, and damaged ones last."""
    kept: list[Journal] = []
    for journal in sorted(journals, key=_rank):
        if not any(_holds(fuller, journal) for fuller in kept):
            kept.append(journal)
    return kept


def head_hash(journal: Journal) -> str:
    """In hex. Empty if a damaged journal has lost it."""
    try:
        return (journal.hash_at(journal.head()) or b"").hex()
    except DamagedJournal:
        return ""


def _rank(journal: Journal) -> tuple[bool, int, str, bool]:
    return isinstance(journal, RecoveredJournal), -journal.head(), head_hash(journal), _is_copy(journal)


def _is_copy(journal: Journal) -> bool:
    return isinstance(journal, RecoveredJournal) or journal.is_copy()


def _holds(fuller: Journal, other: Journal) -> bool:
    if fuller.origin.id != other.origin.id:
        return False
    try:
        return (fuller.hash_at(other.head()) or b"").hex() == head_hash(other) != ""
    except DamagedJournal:
        return False


def _candidates(path: Path, journal_id: str) -> Iterator[Path]:
    """A restored history and a collector's copy have the id in their names. A damaged file does not."""
    real = path.resolve()
    with suppress(OSError):
        for each in sorted(real.parent.iterdir()):
            named = journal_id in each.name or _SET_ASIDE in each.name
            if named and each != real and not each.name.endswith(("-wal", "-shm", ".lock", ".sock")):
                yield each
