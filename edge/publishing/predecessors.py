"""The journals that a device's present one follows, as outboxes: what they hold must reach the collector too."""

from collections.abc import Mapping
from contextlib import ExitStack, suppress

from edge.errors import JournalError
from edge.journal.damaged_file import intact_payload
from edge.journal.predecessors import with_predecessors
from edge.journal.reader import LINK, Journal
from edge.publishing.outbox import JournalOutbox, Message
from mqtt.link import Link
from mqtt.outbox import Cursor

EARLIER = "earlier"  # a key of the state table: how far each predecessor is confirmed, by its id


class PredecessorOutbox(JournalOutbox):
    """It ends before the first record that is asked for and found unreadable, or that fails its hash."""

    def __init__(self, journal: Journal) -> None:
        super().__init__(journal)
        self._head = journal.head()

    def head(self) -> int:
        return self._head

    def hash_at(self, seq: int) -> str | None:
        try:
            return super().hash_at(seq)
        except JournalError:
            return None

    def messages(self, after: int, limit: int) -> list[Message]:
        journal, messages = self._journal, []
        for seq in range(after + 1, min(after + limit, self._head) + 1):
            if (payload := intact_payload(journal, seq)) is None:
                break
            messages.append((seq, journal.rows(seq - 1, 1)[0].kind, payload))
        if len(messages) < limit:
            self._head = min(self._head, after + len(messages))
        return messages

    def urgent(self, after: int) -> list[Message]:
        return []


def predecessor_outboxes(
    journal: Journal, saved: Mapping[str, Cursor], closing: ExitStack
) -> list[tuple[PredecessorOutbox, Cursor]]:
    """Newest first, leaving out those that a collector has confirmed to their end."""
    found: dict[str, tuple[PredecessorOutbox, Cursor]] = {}
    for earlier in with_predecessors([journal], closing)[1:]:
        with suppress(JournalError):
            outbox = PredecessorOutbox(earlier)
            cursor = saved.get(outbox.journal_id) or _own_cursor(earlier, outbox.head())
            rival = found.get(outbox.journal_id)
            if rival is None or outbox.head() > rival[0].head():
                found[outbox.journal_id] = outbox, cursor
    return [(outbox, cursor) for outbox, cursor in found.values() if cursor.collector < outbox.head()]


def _own_cursor(journal: Journal, head: int) -> Cursor:
    """A backup keeps none. Its last record then goes first, and the collector's answer shows what is wanted."""
    with suppress(JournalError):
        if link := journal.state(LINK, Link):
            return link.cursor
        if not journal.is_copy():
            return Cursor()
    return Cursor(broker=head - 1)
