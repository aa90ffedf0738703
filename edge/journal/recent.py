"""The newest records of a kind, for lists that people page through. Rows are decoded only if they are shown."""

from collections.abc import Collection, Sequence
from datetime import datetime

from edge.journal.envelope import Row
from edge.journal.reader import Journal
from edge.rules.periods import Span
from edge.times import iso

Dated = tuple[datetime, Row]


def deviations(journal: Journal, before: datetime, most: int, without: Collection[int] = ()) -> list[Dated]:
    """Averages that are deviations in their latest revision, by their start."""
    sql = """SELECT r.start, r.seq, r.kind, r.time, r.data, r.hash
        FROM records AS r INDEXED BY records_by_start
        WHERE r.kind = 'average' AND r.seq <= ?1 AND r.seq NOT IN (SELECT value FROM json_each(?4))
            AND r.start IN (SELECT start FROM records INDEXED BY records_by_start
                WHERE kind = 'deviation' AND start < ?2)
            AND json_extract(r.data, '$.verdict') = 'deviation'
            AND NOT EXISTS (SELECT 1 FROM records AS later INDEXED BY records_by_start
                WHERE later.kind = r.kind AND later.start = r.start AND later.seq > r.seq AND later.seq <= ?1
                    AND json_extract(later.data, '$.replaces') = r.seq)
        ORDER BY r.start DESC, r.seq DESC LIMIT ?3"""
    return _dated(journal, sql, journal.upto, iso(before), most, str(list(without)))


def events(journal: Journal, levels: Sequence[str], before: datetime, most: int) -> list[Dated]:
    sql = f"""SELECT time, seq, kind, time, data, hash FROM records INDEXED BY records_by_time
        WHERE kind = 'event' AND seq <= ? AND time < ?
            AND json_extract(data, '$.level') IN ({", ".join("?" * len(levels))})
        ORDER BY time DESC, seq DESC LIMIT ?"""
    return _dated(journal, sql, journal.upto, iso(before), *levels, most)


def of_kind(journal: Journal, kind: str, before: datetime, most: int) -> list[Dated]:
    sql = """SELECT time, seq, kind, time, data, hash FROM records INDEXED BY records_by_time
        WHERE kind = ? AND seq <= ? AND time < ? ORDER BY time DESC, seq DESC LIMIT ?"""
    return _dated(journal, sql, kind, journal.upto, iso(before), most)


def answers(journal: Journal, before: datetime, most: int) -> list[Dated]:
    """The changes that people made to alarms."""
    sql = """SELECT time, seq, kind, time, data, hash FROM records INDEXED BY records_by_time
        WHERE kind = 'alarm' AND seq <= ? AND time < ?
            AND json_extract(data, '$.change') IN ('acknowledged', 'shelved')
        ORDER BY time DESC, seq DESC LIMIT ?"""
    return _dated(journal, sql, journal.upto, iso(before), most)


def figures_since(journal: Journal, seq: int, earliest: datetime, span: Span) -> int:
    """How many hours and periods that touch the span, and begin no earlier, were written after this record."""
    sql = """SELECT count(*) FROM records INDEXED BY records_by_start
        WHERE kind IN ('hour', 'average') AND start >= ? AND start < ? AND seq > ? AND seq <= ?
            AND json_extract(data, '$.end') > ?"""
    return int(journal.query(sql, iso(earliest), iso(span[1]), seq, journal.upto, iso(span[0]))[0][0])


def _dated(journal: Journal, sql: str, *parameters: object) -> list[Dated]:
    return [(datetime.fromisoformat(row[0]), Row(*row[1:])) for row in journal.query(sql, *parameters)]
