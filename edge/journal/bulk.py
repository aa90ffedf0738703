"""Views of an open journal for reading months of figures of many checks. Close the journal, not its views."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import datetime
from typing import Any, cast

import msgspec

from edge.journal.envelope import Row
from edge.journal.reader import Journal
from edge.records import Average, Entry
from edge.rules.book import F
from edge.times import DAY, iso

_PAGE = 10 * DAY
_SQL = """SELECT seq, time, data FROM records INDEXED BY records_by_start
    WHERE kind = ? AND start >= ? AND start < ? AND seq <= ? ORDER BY start, seq"""


class _View(Journal):
    def __init__(self, journal: Journal) -> None:
        super().__init__(journal.path, journal._connection)
        self.upto = journal.upto


class Skimmed(_View):
    """Sifts out replaced figures itself. SQL's way of doing that slows with the square of the checks."""

    def figures(
        self,
        kind: type[F],
        start: datetime | None = None,
        end: datetime | None = None,
        key: tuple[str, str] | None = None,
    ) -> Iterator[Entry[F]]:
        if key or start is None or end is None or start.microsecond or end.microsecond:
            yield from super().figures(kind, start, end, key)
            return
        while start < end:
            # A revision starts when the figure that it replaces does, so both are on one page.
            rows = self.query(_SQL, kind.kind, iso(start), iso(min(start + _PAGE, end)), self.upto)
            entries = _decoded(kind, rows)
            replaced = {entry.data.replaces for entry in entries}
            yield from (entry for entry in entries if entry.seq not in replaced)
            start += _PAGE


class Recalled(_View):
    """Answers for averages from those that were read already, which may have been revised in memory."""

    def __init__(self, journal: Journal, averages: Sequence[Entry[Average]]) -> None:
        super().__init__(journal)
        self._averages = averages

    def figures(
        self,
        kind: type[F],
        start: datetime | None = None,
        end: datetime | None = None,
        key: tuple[str, str] | None = None,
    ) -> Iterator[Entry[F]]:
        if kind.kind != Average.kind:
            return super().figures(kind, start, end, key)
        return (
            cast(Entry[F], entry)
            for entry in self._averages
            if key in (None, entry.data.key)
            and (start is None or entry.data.start >= start)
            and (end is None or entry.data.start < end)
        )


def _decoded(kind: type[F], rows: Sequence[Any]) -> list[Entry[F]]:
    decode = msgspec.json.Decoder(kind).decode
    with suppress(msgspec.MsgspecError, ValueError, TypeError):
        entries = [Entry(seq, datetime.fromisoformat(time), decode(data)) for seq, time, data in rows]
        if all(
            entry.data.end.tzinfo and entry.data.end.year - entry.data.start.year in (0, 1)
            for entry in entries
        ):
            return entries
    # The careful way, which names the record that is damaged.
    return [cast(Entry[F], Row(seq, kind.kind, time, data, b"").entry()) for seq, time, data in rows]
