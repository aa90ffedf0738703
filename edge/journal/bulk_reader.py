"""A view of an open journal for reading months of figures of many checks. Close the journal, not the view."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from datetime import datetime
from typing import Any, cast

import msgspec

from edge.journal.envelope import Row
from edge.journal.reader import Journal
from edge.records import Average, Entry
from edge.rules.history import F
from edge.rules.periods import Span
from edge.times import DAY, iso

_PAGE = 10 * DAY
_SQL = """SELECT seq, time, data FROM records INDEXED BY records_by_start
    WHERE kind = ?1 AND start >= ?2 AND start < ?3 AND seq <= ?4 {} ORDER BY start, seq"""


class BulkReader(Journal):
    """Sifts out replaced figures itself. SQL's way of doing that slows with the square of the checks."""

    def __init__(self, journal: Journal) -> None:
        super().__init__(journal.path, journal._connection)
        self.upto = journal.upto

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
            rows = self.query(_SQL.format(""), kind.kind, iso(start), iso(min(start + _PAGE, end)), self.upto)
            yield from _latest(kind, rows)
            start += _PAGE

    def some_averages(self, span: Span, starts: Iterable[datetime]) -> Iterator[Entry[Average]]:
        """Of those that begin in the span: all that begin at one of these times, or when a deviation does."""
        chosen = """AND start IN (SELECT value FROM json_each(?5) UNION SELECT start FROM records
            INDEXED BY records_by_start WHERE kind = 'deviation' AND start >= ?2 AND start < ?3)"""
        listed = msgspec.json.encode(list(map(iso, starts))).decode()
        return _latest(
            Average, self.query(_SQL.format(chosen), Average.kind, *map(iso, span), self.upto, listed)
        )


def _latest(kind: type[F], rows: Sequence[Any]) -> Iterator[Entry[F]]:
    """A revision starts when the figure that it replaces does, so both are among the rows."""
    entries = _decoded(kind, rows)
    replaced = {entry.data.replaces for entry in entries}
    return (entry for entry in entries if entry.seq not in replaced)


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
