"""The journal's tables and views. A released migration is never edited: add another, and raise FORMAT.

Format 2 adds packed minutes. Only a replay has use for them, so other journals stay in format 1, which the first
release can open.
"""

import sqlite3
from collections.abc import Iterator

APPLICATION_ID = int.from_bytes(b"CPMS")
FORMAT = 2
PACKED_FORMAT = 2


def _fields(*names: str) -> str:
    return ", ".join(f"json_extract(data, '$.{name}') AS \"{name}\"" for name in names)


def _latest(kind: str, *names: str) -> str:
    return f"""SELECT seq, {_fields("monitor", "check", "start", "end", "mean", "unit", *names, "replaces")}
        FROM records AS r WHERE kind = '{kind}' AND NOT EXISTS (
            SELECT 1 FROM records AS later
            WHERE later.kind = r.kind AND later.start = r.start AND json_extract(later.data, '$.replaces') = r.seq
        )"""


_TABLES = """
CREATE TABLE records (
    seq INTEGER PRIMARY KEY,
    kind TEXT NOT NULL,
    time TEXT NOT NULL,
    data NOT NULL,
    hash BLOB NOT NULL,
    start TEXT AS (CASE WHEN kind IN ('hour', 'average', 'deviation') THEN json_extract(data, '$.start') END)
);
CREATE INDEX records_by_time ON records (kind, time);
CREATE INDEX records_by_kind ON records (kind) WHERE kind <> 'readings';
CREATE INDEX records_by_start ON records (kind, start) WHERE start IS NOT NULL;
CREATE TRIGGER records_are_not_edited BEFORE UPDATE ON records
    BEGIN SELECT RAISE(ABORT, 'the journal is append-only'); END;
CREATE TRIGGER records_are_not_removed BEFORE DELETE ON records
    BEGIN SELECT RAISE(ABORT, 'the journal is append-only'); END;

CREATE TABLE state (key TEXT PRIMARY KEY, value BLOB NOT NULL) WITHOUT ROWID;

CREATE TABLE series (
    id INTEGER PRIMARY KEY, channel TEXT NOT NULL, unit TEXT NOT NULL, decimals INTEGER NOT NULL
);
CREATE TABLE minute_index (
    seq INTEGER, series INTEGER, scans INTEGER, usable INTEGER, low INTEGER, high INTEGER, total INTEGER,
    PRIMARY KEY (seq, series)
) WITHOUT ROWID;
CREATE TABLE hour_index (
    hour TEXT, series INTEGER, scans INTEGER, usable INTEGER, low INTEGER, high INTEGER, total INTEGER,
    PRIMARY KEY (hour, series)
) WITHOUT ROWID;
"""

_VIEWS = {
    "hours": _latest("hour", "operating", "valid", "reason", "sum", "count", "operating_minutes"),
    "averages": _latest(
        "average", "limit", "baseline", "operating_hours", "valid_hours", "verdict", "reason", "grade"
    ),
    "deviations": "SELECT * FROM averages WHERE verdict = 'deviation'",
    "events": f"""SELECT seq, time, {_fields("code", "level", "message", "channel", "monitor", "check", "start", "end")}
        FROM records WHERE kind = 'event'""",
    "minutes": """SELECT r.seq, r.time, s.channel, s.unit, m.scans, m.usable,
            m.low / s.steps AS min, m.high / s.steps AS max, m.total / s.steps / m.usable AS mean
        FROM records AS r JOIN minute_index AS m ON m.seq = r.seq
        JOIN (SELECT *, CAST('1e' || decimals AS REAL) AS steps FROM series) AS s ON s.id = m.series
        WHERE r.kind = 'readings'""",
}


# What `minute_index` would hold for the packed records. The flags are those of `quality.SHOWING`.
PACKED_INDEX = """SELECT seq, time, series, 1 AS scans, steps IS NOT NULL AS usable, steps AS low, steps AS high,
            coalesce(steps, 0) AS total
        FROM (SELECT r.seq, r.time, s.id AS series, CAST(round(CAST('1e' || s.decimals AS REAL) * CASE
            WHEN json_type(r.data, '$[' || s.id || ']') <> 'array' THEN json_extract(r.data, '$[' || s.id || ']')
            WHEN json_extract(r.data, '$[' || s.id || '][1]')
                IN ('ok', 'unmoving', 'disagrees', 'above_rated', 'over_range', 'under_range')
                THEN json_extract(r.data, '$[' || s.id || '][0]') END) AS INTEGER) AS steps
            FROM records AS r CROSS JOIN series AS s WHERE r.kind = 'readings' AND typeof(r.data) = 'text')"""
_MINUTES_2 = f"""SELECT m.seq, m.time, s.channel, s.unit, m.scans, m.usable,
            m.low / s.steps AS min, m.high / s.steps AS max, m.total / s.steps / m.usable AS mean
        FROM ({PACKED_INDEX}) AS m
        CROSS JOIN (SELECT *, CAST('1e' || decimals AS REAL) AS steps FROM series) AS s ON s.id = m.series
        UNION ALL {_VIEWS["minutes"]}"""


def format_for(source: str) -> int:
    return PACKED_FORMAT if source == "replay" else 1


def views(version: int) -> dict[str, str]:
    return _VIEWS | {"minutes": _MINUTES_2} if version >= PACKED_FORMAT else _VIEWS


def definitions() -> dict[str, str]:
    """By name, the SQL of each table, index and trigger, as SQLite keeps it."""
    return {statement.split()[2]: statement.removesuffix(";") for statement in _statements()}


def _statements() -> Iterator[str]:
    statement = ""
    for line in _TABLES.splitlines(keepends=True):
        statement += line
        if sqlite3.complete_statement(statement):
            yield statement.strip()
            statement = ""


def migrate(connection: sqlite3.Connection, version: int = 1) -> None:
    """Bring a new or older file to this format. The caller has refused a newer one."""
    # Only now, so that a recorder that opens a current journal never pays for the import.
    from sqlite_utils import Database, Migrations

    migrations = Migrations("cpms")

    @migrations()
    def format_1(db: Database) -> None:
        for statement in _statements():
            db.execute(statement)
        for name, select in _VIEWS.items():
            db.create_view(name, select)
        db.execute(f"PRAGMA application_id = {APPLICATION_ID}")
        db.execute("PRAGMA user_version = 1")

    def format_2(db: Database) -> None:
        db.create_view("minutes", _MINUTES_2, replace=True)
        db.execute("PRAGMA user_version = 2")

    if version >= PACKED_FORMAT:
        migrations()(format_2)
    migrations.apply(Database(connection, execute_plugins=False))
