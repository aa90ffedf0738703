"""The office's own journal, for what is entered where there is no device."""

from pathlib import Path

from edge import times
from edge.journal.reader import Journal
from edge.journal.writer import JournalWriter, first_row, is_vacant


def open_office(path: Path, site: str, device: str) -> Journal:
    """Open a journal to read, first creating an office's if there is none. Add to it with `enter`."""
    if is_vacant(path):
        JournalWriter.take(path, first_row(site, device, "office", times.now())).close()
    return Journal.open(path)
