"""That backups have begun to fail, or work again."""

from edge.records.base import Record


class BackupResult(Record, frozen=True, kw_only=True):
    """Status warns for as long as the last of these has a problem."""

    kind = "backup"

    problem: str | None
