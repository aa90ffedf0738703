"""A view of an open journal for reading months of figures of many checks. Close the journal, not the view."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from datetime import datetime
from types import GenericAlias
from typing import Any, TypeVar, cast

import msgspec

from edge.journal.envelope import Row
from edge.journal.reader import Journal
from edge.records import Average, Entry
from edge.records.averages import Verdict
from edge.rules.history import F
from edge.rules.periods import Span
from edge.times import DAY, iso

_PAGE = 10 * DAY
_ROWS = """FROM records INDEXED BY records_by_start
    WHERE kind = ?1 AND start >= ?2 AND start < ?3 AND seq <= ?4 {} ORDER BY start, seq"""
_SQL = f"SELECT seq, time, data {_ROWS}"


class Outline(msgspec.Struct, gc=False):
    """The little that time accounting needs of most hours and periods. It decodes several times as fast."""

    monitor: str
    check: str
    start: str
    end: str
    unit: str
    configuration: int
    replaces: int | None = None


class HourOutline(Outline, gc=False, kw_only=True):
    """See `Hour`."""

    valid: bool
    operating_minutes: int
    minutes: str


class AverageOutline(Outline, gc=False, kw_only=True):
    """See `Average`."""

    verdict: Verdict
    limit: float | None
    baseline: float | None
    grade: str | None = None


L = TypeVar("L", HourOutline, AverageOutline)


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
        for page in _pages(start, end):
            yield from _latest(kind, self.query(_SQL.format(""), kind.kind, *map(iso, page), self.upto))

    def some_averages(self, span: Span, starts: Iterable[datetime]) -> Iterator[Entry[Average]]:
        """Of those that begin in the span: all that begin at one of these times, or when a deviation does."""
        chosen = """AND start IN (SELECT value FROM json_each(?5) UNION SELECT start FROM records
            INDEXED BY records_by_start WHERE kind = 'deviation' AND start >= ?2 AND start < ?3)"""
        listed = msgspec.json.encode(list(map(iso, starts))).decode()
        return _latest(
            Average, self.query(_SQL.format(chosen), Average.kind, *map(iso, span), self.upto, listed)
        )

    def outlines(
        self, kind: type[F], outline: type[L], start: datetime, end: datetime
    ) -> Iterator[tuple[int, L]]:
        """Those of `figures`, each with its number."""
        sql = f"""SELECT '[' || group_concat(seq) || ']', CAST('[' || group_concat(data) || ']' AS BLOB)
            FROM (SELECT seq, data {_ROWS.format("")})"""
        decode: Callable[[bytes], list[L]] = msgspec.json.Decoder(GenericAlias(list, outline)).decode
        for page in _pages(start, end):
            [(numbers, data)] = self.query(sql, kind.kind, *map(iso, page), self.upto)
            try:
                found = list(zip(msgspec.json.decode(numbers or "[]"), decode(data or b"[]"), strict=True))
                for text in {each.end for _, each in found} | {each.start for _, each in found}:
                    if not (time := datetime.fromisoformat(text)).tzinfo or abs(time.year - page[0].year) > 1:
                        raise ValueError(text)
            except (msgspec.MsgspecError, ValueError):  # the careful way names the record that is damaged
                found = list(outlined(self.figures(kind, *page), outline))
            replaced = {each.replaces for _, each in found}
            yield from [each for each in found if each[0] not in replaced] if any(replaced) else found


def outlined(entries: Iterable[Entry[F]], outline: type[L]) -> Iterator[tuple[int, L]]:
    return ((each.seq, msgspec.convert(msgspec.to_builtins(each.data), outline)) for each in entries)


def _pages(start: datetime, end: datetime) -> Iterator[Span]:
    """A revision starts when the figure that it replaces does, so both are on one page."""
    while start < end:
        yield start, min(start + _PAGE, end)
        start += _PAGE


def _latest(kind: type[F], rows: Sequence[Any]) -> Iterator[Entry[F]]:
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
