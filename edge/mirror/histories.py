"""Copying one journal's records. How far that has come is kept in the database, in the same transaction."""

from collections.abc import Sequence
from datetime import datetime
from typing import NamedTuple

from edge.errors import DamagedJournal
from edge.journal import envelope
from edge.journal.reader import Journal
from edge.mirror.database import Database
from edge.mirror.rows import Batch, cell, line
from edge.reports.export import EXPORTS, Selection
from edge.rules.timeline import Timeline

_RECORDS_A_COMMIT = 128
_WHOSE = ("site", "device", "source", "journal_no")


class History(NamedTuple):
    """A row of `cpms.journals`."""

    journal_no: int
    branch: int
    forked_after: int
    head: int
    head_hash: str
    revise_from: datetime | None


class JournalMirror:
    """One open copy, under the name that its collector knows it by."""

    def __init__(
        self, database: Database, site: str, device: str, journal: Journal, with_readings: bool
    ) -> None:
        self._database, self._journal, self._with_readings = database, journal, with_readings
        self._site, self._device = site, device

    def add_some(self) -> tuple[int, bool]:
        """Copy the next few records. Gives how many, and whether that was all. Another mirror may be doing the same."""
        database, journal = self._database, self._journal
        with database.connection.transaction():
            histories = self._lock()
            history = self._continued(histories) or self._begin(histories)
            if history is None or not (rows := journal.rows(history.head, _RECORDS_A_COMMIT)):
                return 0, True
            batch, timeline = self._batch(history), Timeline(journal)
            prev = journal.hash_at(history.head) or envelope.NO_HASH
            for seq, row in enumerate(rows, history.head + 1):
                if row.seq != seq or envelope.digest(journal.origin, row, prev) != row.hash:
                    if seq > history.head + 1:  # what is sound goes first
                        break
                    raise DamagedJournal(
                        f"Record {seq} of {journal.path} is missing, or does not match its hash."
                    )
                batch.add(row, envelope.payload(journal.origin, row, prev), timeline)
                prev = row.hash
            self._store(history, batch)
            head = history.head + len(batch.records)
            for said in batch.restamped:
                self._restamp(
                    history, max(said.first, history.forked_after + 1), min(said.last, head), timeline
                )
            database.query(
                """UPDATE cpms.journals SET head = %s, head_hash = %s, mirrored_at = now(),
                unreadable = unreadable + %s, revise_from = least(revise_from, %s) WHERE journal_no = %s""",
                *(
                    head,
                    prev.hex(),
                    batch.unreadable,
                    min(batch.revise_own, default=None),
                    history.journal_no,
                ),
            )
            if batch.revise_all:
                database.query(
                    """UPDATE cpms.journals SET revise_from = least(revise_from, %s)
                    WHERE site = %s AND (device = %s OR %s)""",
                    *(min(batch.revise_all), self._site, self._device, journal.origin.source == "office"),
                )
            return len(batch.records), head == journal.head()

    def revise(self, beside: Sequence[Journal]) -> None:
        """Bring its averages and deviations up to date, so that they are the rows that `cpms export` gives."""
        database, journal = self._database, self._journal
        with database.connection.transaction():
            history = self._continued(self._lock())
            if history is None or history.revise_from is None:
                return
            journal.upto = history.head  # The copy may have grown since.
            since, whose = history.revise_from, self._batch(history).whose
            for table in ("averages", "deviations"):
                export = EXPORTS[table]
                at, start = export.fields.index("seq"), export.fields.index("start")
                rows = export.rows(journal, Selection(start=since, beside=beside))
                rows = (row for row in rows if datetime.fromisoformat(row[start]) >= since)
                database.query(
                    f"DELETE FROM cpms.{table} WHERE site = %s AND device = %s AND journal_no = %s AND start >= %s",
                    *(self._site, self._device, history.journal_no, since),
                )
                own = (row for row in rows if row[at] is None or row[at] > history.forked_after)
                database.copy(f"cpms.{table}", (whose + line(*row) for row in own), (*_WHOSE, *export.fields))
            database.query(
                "UPDATE cpms.journals SET revise_from = NULL WHERE journal_no = %s", history.journal_no
            )

    def _lock(self) -> list[History]:
        name = self._site, self._device, self._journal.origin.id
        self._database.lock("/".join(name))
        found = self._database.query(
            f"""SELECT {", ".join(History._fields)} FROM cpms.journals
            WHERE site = %s AND device = %s AND journal = %s ORDER BY branch FOR UPDATE""",
            *name,
        )
        return [History(*row) for row in found]

    def _continued(self, histories: Sequence[History]) -> History | None:
        """The one whose last record this copy holds too."""
        journal = self._journal
        held = (each for each in histories if each.head <= journal.head())
        return next(
            (each for each in held if (journal.hash_at(each.head) or b"").hex() == each.head_hash), None
        )

    def _begin(self, histories: Sequence[History]) -> History | None:
        """A first history, or a branch. None if the copy only lags behind one that is there."""
        journal, numbers = self._journal, [each.journal_no for each in histories]
        # A hash covers all that came before it, so the records that are there already are the first so many.
        shared, unknown = 0, journal.head() + 1
        while numbers and unknown - shared > 1:
            middle = (shared + unknown) // 2
            wanted = "SELECT 1 FROM cpms.records WHERE journal_no = ANY(%s) AND seq = %s AND hash = %s"
            is_there = self._database.query(wanted, numbers, middle, (journal.hash_at(middle) or b"").hex())
            shared, unknown = (middle, unknown) if is_there else (shared, middle)
        if shared == journal.head():
            return None
        origin, last = journal.origin, (journal.hash_at(shared) or b"").hex()
        [(number,)] = self._database.query(
            """INSERT INTO cpms.journals (site, device, source, journal, branch, forked_after, head, head_hash)
            VALUES (%s, %s, %s, %s, %s, %s, %s, %s) RETURNING journal_no""",
            *(self._site, self._device, origin.source, origin.id, len(histories) + 1, shared, shared, last),
        )
        return History(number, len(histories) + 1, shared, shared, last, None)

    def _batch(self, history: History) -> Batch:
        whose = (self._site, self._device, self._journal.origin.source, history.journal_no)
        return Batch("".join(f"{cell(each)}\t" for each in whose), self._with_readings)

    def _store(self, history: History, batch: Batch) -> None:
        database = self._database
        database.cover(batch.times)
        if batch.alarms:
            database.query(
                "DELETE FROM cpms.alarms WHERE journal_no = %s AND id = ANY(%s)",
                history.journal_no,
                [*batch.alarms],
            )
        database.copy("cpms.alarms", batch.alarms.values())
        for table in ("records", "readings", "minutes", "events"):
            database.copy(f"cpms.{table}", getattr(batch, table))

    def _restamp(self, history: History, first: int, last: int, timeline: Timeline) -> None:
        """Readings that were taken on a wrong clock are written again, as they now stand."""
        for table in ("readings", "minutes") * (first <= last):
            self._database.query(
                f"""DELETE FROM cpms.{table}
                WHERE site = %s AND device = %s AND journal_no = %s AND seq BETWEEN %s AND %s""",
                *(self._site, self._device, history.journal_no, first, last),
            )
        for after in range(first - 1, last, _RECORDS_A_COMMIT):
            batch = self._batch(history)
            for row in self._journal.rows(after, min(_RECORDS_A_COMMIT, last - after)):
                if row.kind == "readings":
                    batch.derive(row, timeline)
            self._store(history, batch)
