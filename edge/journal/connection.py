"""Opening the file, and putting SQLite's errors into words."""

import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from edge.errors import DamagedJournal, JournalError
from edge.journal.schema import APPLICATION_ID, FORMAT

_DAMAGE = ("SQLITE_CORRUPT", "SQLITE_NOTADB")
_DISK_TROUBLE = ("SQLITE_IOERR", "SQLITE_FULL")


class DiskTrouble(JournalError):
    """The disk failed a request, as a full one, a quota or a worn card does. It may pass."""


class JournalLocked(DiskTrouble):
    """Another process has a transaction open."""


def translate(path: Path, error: sqlite3.Error) -> JournalError:
    name = getattr(error, "sqlite_errorname", "")
    if name.startswith(_DAMAGE) or "no such" in str(error) or "malformed" in str(error):
        return DamagedJournal(f"{path} is damaged: {error}.")
    if name.startswith("SQLITE_BUSY"):
        return JournalLocked(f"{path}: another program has it locked.")
    return (DiskTrouble if name.startswith(_DISK_TROUBLE) else JournalError)(f"{path}: {error}.")


@contextmanager
def translated(path: Path) -> Iterator[None]:
    try:
        yield
    except sqlite3.Error as error:
        raise translate(path, error) from None
    except OSError as error:
        raise JournalError(f"{path}: {error.strerror}.") from None


def beside(path: Path, suffix: str) -> Path:
    """A file that belongs to the journal, whichever link the journal is reached through."""
    return Path(f"{path.resolve()}{suffix}")


def connect(path: Path, options: str) -> sqlite3.Connection:
    # A connection may be handed to another thread, but is never shared by two.
    return sqlite3.connect(
        f"{path.resolve().as_uri()}?{options}", uri=True, isolation_level=None, check_same_thread=False
    )


def fetch(connection: sqlite3.Connection, sql: str, parameters: Sequence[object]) -> list[Any]:
    """Text that is not UTF-8, as in a damaged file, is read with replacements. That is too slow to do always."""
    try:
        return connection.execute(sql, parameters).fetchall()
    except sqlite3.OperationalError as error:
        if not str(error).startswith("Could not decode"):
            raise
    connection.text_factory = lambda text: text.decode(errors="replace")
    return connection.execute(sql, parameters).fetchall()


def connect_to_read(path: Path) -> sqlite3.Connection:
    """Leaves the file untouched, and refuses one that is no journal or is of a newer format."""
    if not path.is_file():
        raise JournalError(f"There is no journal at {path}. Name one with --db.")
    with translated(path):
        if not _looks_like_a_journal(path):
            raise JournalError(f"{path} is not a cpms journal. Name another file with --db.")
        try:
            return _checked(path, connect(path, "mode=ro"))
        except sqlite3.OperationalError:
            if has_log(path):
                raise
        # To read, SQLite must create files beside the journal, unless it is told that nothing will change.
        return _checked(path, connect(path, "immutable=1"))


def has_log(path: Path) -> bool:
    log = beside(path, "-wal")
    return log.exists() and log.stat().st_size > 0


def _looks_like_a_journal(path: Path) -> bool:
    """Its header says so, or the header is gone and a recorder has used this path."""
    # Through SQLite, since closing a plain handle on the file would drop this process's locks on it.
    with closing(connect(path, "immutable=1")) as connection:
        try:
            connection.execute("PRAGMA writable_schema = ON")  # reads the header of a cut-off file too
            return bool(connection.execute("PRAGMA application_id").fetchone()[0] == APPLICATION_ID)
        except sqlite3.DatabaseError as error:
            if not error.sqlite_errorname.startswith(_DAMAGE):
                raise
            return error.sqlite_errorname != "SQLITE_NOTADB" or beside(path, ".lock").exists()


def _checked(path: Path, connection: sqlite3.Connection) -> sqlite3.Connection:
    try:
        version = connection.execute("PRAGMA user_version").fetchone()[0]
        if version > FORMAT:
            raise JournalError(
                f"{path} has format {version}, and this cpms reads up to format {FORMAT}. Upgrade cpms to open it."
            )
        connection.execute("PRAGMA cache_size = -512")
    except BaseException:
        connection.close()
        raise
    return connection
