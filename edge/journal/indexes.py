"""Checking that what charts and plain SQL read follows from the records."""

import re
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from datetime import datetime

import msgspec

from edge.errors import DamagedJournal
from edge.journal import summaries
from edge.journal.connection import connect_to_read, fetch, translated
from edge.journal.reader import Journal
from edge.journal.schema import definitions, views
from edge.records.readings import SparseMinutes
from edge.times import iso

_ROWS_AT_ONCE = 2000


def check_schema(journal: Journal) -> None:
    """What is read depends on these definitions as much as on the records. The guards on editing may be gone."""
    found = {
        name: (kind, sql or "")
        for kind, name, sql in journal.query("SELECT type, name, sql FROM sqlite_master")
    }
    for name, select in views(journal.format).items():
        if not re.fullmatch(
            rf'CREATE VIEW ["\[]?{name}["\]]? AS {re.escape(select)}', found.pop(name, ("", ""))[1]
        ):
            raise DamagedJournal(f"The `{name}` view was altered or removed.")
    for name, sql in definitions().items():
        kind = sql.split()[1].lower()
        if found.pop(name, (kind, sql) if kind == "trigger" else None) != (kind, sql):
            raise DamagedJournal(f"The definition of the {kind} `{name}` was altered or removed.")
    for name, (kind, _) in found.items():
        if kind == "trigger":
            raise DamagedJournal(f"A trigger, {name[:60]!r}, was added. It could alter what is written.")


@contextmanager
def checking_pages(journal: Journal) -> Iterator[None]:
    """SQLite checks the file on another core meanwhile. What it finds counts once the records have passed."""
    with closing(connect_to_read(journal.path)) as connection, ThreadPoolExecutor(1) as aside:
        found = aside.submit(fetch, connection, "PRAGMA integrity_check(1)", ())
        try:
            yield
            with translated(journal.path):
                [(problem,), *_] = found.result()
        finally:
            connection.interrupt()
    if problem != "ok":
        raise DamagedJournal(f"The records are intact, but SQLite finds the file damaged: {problem}.")


class PackedHours:
    """The summaries of packed minutes, which have no rows in `minute_index`. They wait in a temporary table."""

    def __init__(self, journal: Journal) -> None:
        self._journal = journal
        self._waiting: list[tuple[object, ...]] = []
        self._table: str | None = None

    def add(self, minutes: SparseMinutes) -> None:
        """They must keep to one hour of UTC."""
        hour = summaries.hour_of(iso(minutes.start))
        numbered = enumerate(minutes.channels.values(), 1)
        self._waiting += [(hour, number, *summaries.summarize(series)) for number, series in numbered]
        if len(self._waiting) > _ROWS_AT_ONCE:
            self.table()

    def table(self) -> str | None:
        if self._waiting:
            if self._table is None:
                self._table = "temp.packed_hours"
                self._journal.query(f"DROP TABLE IF EXISTS {self._table}")
                self._journal.query(
                    f"CREATE TABLE {self._table} (hour, series, scans, usable, low, high, total)"
                )
            cells = ", ".join(f"json_extract(value, '$[{column}]')" for column in range(7))
            rows, self._waiting = msgspec.json.encode(self._waiting).decode(), []
            self._journal.query(f"INSERT INTO {self._table} SELECT {cells} FROM json_each(?)", rows)
        return self._table


def check_file(journal: Journal, pruned_until: datetime | None, packed: PackedHours) -> None:
    query = journal.query
    stray = """SELECT seq FROM minute_index AS m WHERE typeof(seq) <> 'integer'
        OR NOT EXISTS (SELECT 1 FROM records WHERE seq = m.seq AND +kind = 'readings'
            AND typeof(data) = 'blob') LIMIT 1"""
    if found := query(stray):
        raise DamagedJournal(
            f"The records are intact, but a row was added to the index of minutes, as {found[0][0]!r}."
        )
    parts = """SELECT substr(time, 1, 13) || ':00:00Z' AS hour, series, scans, usable, low, high, total
        FROM minute_index JOIN records USING (seq)"""
    if table := packed.table():
        parts += f" UNION ALL SELECT * FROM {table}"
    rolled_up = f"""SELECT hour, series, sum(scans), sum(usable), min(low), max(high), sum(total) FROM ({parts})
        GROUP BY 1, 2 HAVING hour > ?1"""
    stored = "SELECT * FROM hour_index WHERE hour > ?1"
    since = iso(pruned_until) if pruned_until else ""
    for first, second in ((stored, rolled_up), (rolled_up, stored)):
        if wrong := query(f"{first} EXCEPT {second} LIMIT 1", since):
            raise DamagedJournal(f"The records are intact, but the chart index at {wrong[0][0]} was altered.")
    journal.staged()
