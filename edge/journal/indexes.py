"""Checking that what charts and plain SQL read follows from the records."""

from datetime import datetime

from edge.errors import DamagedJournal
from edge.journal.reader import Journal
from edge.journal.schema import VIEWS
from edge.times import iso


def check_file(journal: Journal, pruned_until: datetime | None) -> None:
    query = journal.query
    if (problem := query("PRAGMA integrity_check(1)")[0][0]) != "ok":
        raise DamagedJournal(f"The records are intact, but SQLite finds the file damaged: {problem}.")
    for name, select in VIEWS.items():
        found = query("SELECT sql FROM sqlite_master WHERE type = 'view' AND name = ?", name)
        if not found or not found[0][0].endswith(f" AS {select}"):
            raise DamagedJournal(f"The records are intact, but the `{name}` view was altered or removed.")
    rolled_up = """SELECT substr(time, 1, 13) || ':00:00Z' AS hour, series, sum(scans), sum(usable), min(low),
        max(high), sum(total) FROM minute_index JOIN records USING (seq) GROUP BY 1, 2 HAVING hour > ?1"""
    stored = "SELECT * FROM hour_index WHERE hour > ?1"
    since = iso(pruned_until) if pruned_until else ""
    for first, second in ((stored, rolled_up), (rolled_up, stored)):
        if wrong := query(f"{first} EXCEPT {second} LIMIT 1", since):
            raise DamagedJournal(f"The records are intact, but the chart index at {wrong[0][0]} was altered.")
    journal.staged()
