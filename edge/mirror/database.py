"""The connection to PostgreSQL, with the schema and its partitions."""

import logging
from collections.abc import Iterable, Sequence
from datetime import datetime
from pathlib import Path
from typing import Any

import psycopg
from psycopg import sql
from psycopg.conninfo import conninfo_to_dict

from edge.errors import CpmsError, FieldError

log = logging.getLogger("cpms")

VERSION = 1
READER = "cpms_reader"
PARTITIONED = ("records", "readings", "minutes")

# Without these, a database that vanishes without a word would hold the mirror for hours.
_PATIENCE = {"connect_timeout": 10, "keepalives_idle": 30, "keepalives_count": 3, "tcp_user_timeout": 60_000}


class DatabaseDown(CpmsError):
    """The database cannot be used at all, for now."""


def connection_settings(url: str) -> dict[str, Any]:
    """No message repeats the URL, since a mistyped one may hold a password anywhere."""
    try:
        if not url.startswith(("postgresql://", "postgres://")) or url.partition("?")[0].count("@") > 1:
            raise ValueError
        given = conninfo_to_dict(url)
        if "@" in str(given.get("dbname")) or not set(str(given.get("port", ""))) <= set("0123456789,"):
            raise ValueError
    except (psycopg.Error, ValueError):
        template = (
            "{to} must be like postgresql://USER@HOST:5432/DATABASE. Put the password in a pgpass file."
        )
        raise FieldError("to", template) from None
    return {**_PATIENCE, "application_name": "cpms mirror", **given, "client_encoding": "UTF8"}


def in_words(error: psycopg.Error) -> str:
    return " ".join(str(error.diag.message_primary or str(error).partition("\n")[0]).split()).rstrip(".")


class Database:
    """Everything that two mirrors could do at the same time is done under a lock that the server keeps."""

    def __init__(self, settings: dict[str, Any]) -> None:
        self.connection = psycopg.connect(autocommit=True, **settings)
        self._months: set[tuple[int, int]] = set()
        try:
            # A mirror that freezes must not keep its locks from the others.
            self.connection.execute("SET idle_in_transaction_session_timeout = '10min'")
            self.connection.execute("SET default_transaction_isolation = 'read committed'")
            self._install()
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        self.connection.close()

    def query(self, statement: str, *values: object) -> list[Any]:
        cursor = self.connection.execute(statement.encode(), values or None)
        return cursor.fetchall() if cursor.description else []

    def lock(self, name: str) -> None:
        """Until the transaction ends."""
        self.query("SELECT pg_advisory_xact_lock(hashtextextended(%s, 0))", f"cpms {name}")

    def copy(self, table: str, lines: Iterable[str], columns: Sequence[str] = ()) -> None:
        """Each line is a row in COPY's text format."""
        if text := "".join(lines):
            named = (
                sql.SQL("({})").format(sql.SQL(", ").join(map(sql.Identifier, columns)))
                if columns
                else sql.SQL("")
            )
            statement = sql.SQL("COPY {} {} FROM STDIN").format(sql.Identifier(*table.split(".")), named)
            with self.connection.cursor() as cursor, cursor.copy(statement) as stream:
                stream.write(text.encode())

    def cover(self, times: Iterable[datetime]) -> None:
        """Give each of their months its partitions."""
        for year, month in sorted({(time.year, time.month) for time in times} - self._months):
            names = [f"{table}_{year:04}_{month:02}" for table in PARTITIONED]
            if not all(map(self._exists, names)):
                self.lock("partitions")
            after = f"{year + month // 12:04}-{month % 12 + 1:02}-01 00:00Z"
            for table, name in zip(PARTITIONED, names, strict=True):
                if not self._exists(name):
                    # Made apart and then attached, since that waits for no query that is running.
                    self.query(f"CREATE TABLE cpms.{name} (LIKE cpms.{table})")
                    self.query(
                        f"ALTER TABLE cpms.{table} ATTACH PARTITION cpms.{name} "
                        f"FOR VALUES FROM ('{year:04}-{month:02}-01 00:00Z') TO ('{after}')"
                    )
            self._months.add((year, month))

    def forget_partitions(self) -> None:
        """After a failure, which may have undone one, or come of somebody's dropping one."""
        self._months.clear()

    def _exists(self, table: str) -> bool:
        return bool(self.query("SELECT 1 FROM pg_tables WHERE schemaname = 'cpms' AND tablename = %s", table))

    def _install(self) -> None:
        with self.connection.transaction():
            self.lock("schema")
            if not self.query("SELECT 1 FROM pg_namespace WHERE nspname = 'cpms'"):
                self.query("CREATE SCHEMA cpms")
            if not self._exists("version"):
                self.query(Path(__file__).with_name("schema.sql").read_text())
            if (found := self.query("SELECT max(version) FROM cpms.version")[0][0]) != VERSION:
                raise DatabaseDown(
                    f"The schema cpms has version {found}, and this cpms knows {VERSION}. Upgrade cpms."
                )
            try:
                with self.connection.transaction():
                    self._admit_readers()
            except (psycopg.errors.InsufficientPrivilege, psycopg.errors.UniqueViolation):
                log.warning(
                    "There is no read-only role. Have the database's keeper run: CREATE ROLE %s;", READER
                )

    def _admit_readers(self) -> None:
        if not self.query("SELECT 1 FROM pg_roles WHERE rolname = %s", READER):
            self.query(f"CREATE ROLE {READER}")
        if not self.query("SELECT has_table_privilege(%s, 'cpms.version', 'SELECT')", READER)[0][0]:
            self.query(f"GRANT USAGE ON SCHEMA cpms TO {READER}")
            self.query(f"GRANT SELECT ON ALL TABLES IN SCHEMA cpms TO {READER}")
