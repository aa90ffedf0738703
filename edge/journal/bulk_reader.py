"""A view of an open journal for reading months of figures of many checks. Close the journal, not the view."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import datetime
from typing import Any, cast

import msgspec

from edge.journal.envelope import Row
from edge.journal.reader import Journal
from edge.records import Entry
from edge.rules.history import F
from edge.times import DAY, iso

_PAGE = 10 * DAY
_SQL = """SELECT seq, time, data FROM records INDEXED BY records_by_start
    WHERE kind = ? AND start >= ? AND start < ? AND seq <= ? ORDER BY start, seq"""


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
            # A revision starts when the figure that it replaces does, so both are on one page.
            rows = self.query(_SQL, kind.kind, iso(start), iso(min(start + _PAGE, end)), self.upto)
            entries = _decoded(kind, rows)
            replaced = {entry.data.replaces for entry in entries}
            yield from (entry for entry in entries if entry.seq not in replaced)
            start += _PAGE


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
