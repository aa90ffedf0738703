"""The journal as the publisher sees it: committed records, as payloads."""

from edge.errors import JournalError
from edge.journal import envelope, pruning
from edge.journal.envelope import Row
from edge.journal.reader import Journal
from edge.records import Deviation
from edge.times import DAY, iso

Message = tuple[int, str, bytes]


class JournalOutbox:
    """Give it a connection of its own: it is used from the publisher's thread."""

    def __init__(self, journal: Journal) -> None:
        self._journal = journal
        self.journal_id = journal.origin.id

    def head(self) -> int:
        return self._journal.head()

    def hash_at(self, seq: int) -> str | None:
        found = self._journal.hash_at(seq) if 0 < seq < 2**62 else None
        return found.hex() if found else None

    def messages(self, after: int, limit: int) -> list[Message]:
        prev = self._journal.hash_at(after) or envelope.NO_HASH
        messages = []
        for seq, row in enumerate(self._journal.rows(after, limit), after + 1):
            if row.seq != seq and pruning.in_effect(self._journal):
                raise JournalError(f"record {seq} was pruned; restore the collector's copy from a backup")
            messages.append((row.seq, row.kind, envelope.payload(self._journal.origin, row, prev)))
            prev = row.hash
        return messages

    def urgent(self, after: int) -> list[Message]:
        """The deviations of the journal's last day."""
        last = self._journal.rows(self.head() - 1, 1)[0].entry().time
        sql = """SELECT seq, kind, time, data, hash FROM records INDEXED BY records_by_time
            WHERE kind = ? AND time >= ? AND seq > ? ORDER BY time DESC LIMIT 64"""
        rows = sorted(Row(*row) for row in self._journal.query(sql, Deviation.kind, iso(last - DAY), after))
        return [message for row in rows for message in self.messages(row.seq - 1, 1)]
