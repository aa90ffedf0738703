"""The figures that a damaged journal still holds."""

from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import Any

from edge.errors import JournalError
from edge.journal.damaged_file import DamagedFile
from edge.journal.reader import Journal
from edge.records import Entry, Readings
from edge.records.base import R
from edge.rules.history import F


class RecoveredJournal(DamagedFile):
    """Reads like a journal from which every record that is unreadable, or fails its hash, has gone."""

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self._sound: dict[str, list[Entry[Any]]] = {}

    def head(self) -> int:
        try:
            return super().head()
        except JournalError:
            return max((seq for seq, _ in self._searched), default=0)

    def walk(self, kind: type[R], *, backward: bool = False, after: int = 0) -> Iterator[Entry[R]]:
        if kind.kind == Readings.kind:
            with suppress(JournalError):
                yield from Journal.walk(self, kind, backward=backward, after=after)
            return
        if kind.kind not in self._sound:
            self._sound[kind.kind] = list(super().walk(kind))
        entries = self._sound[kind.kind]
        yield from (entry for entry in (reversed(entries) if backward else entries) if entry.seq > after)

    def figures(
        self,
        kind: type[F],
        start: datetime | None = None,
        end: datetime | None = None,
        key: tuple[str, str] | None = None,
    ) -> Iterator[Entry[F]]:
        entries = list(self.walk(kind))
        replaced = {entry.data.replaces for entry in entries}
        wanted = (
            entry
            for entry in entries
            if entry.seq not in replaced
            and key in (None, entry.data.key)
            and (start is None or entry.data.start >= start)
            and (end is None or entry.data.start < end)
        )
        return iter(sorted(wanted, key=lambda entry: entry.data.start))
