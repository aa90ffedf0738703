"""Voiding work that was entered by mistake. It stays in the journal, and what followed from it is revised."""

from dataclasses import dataclass
from pathlib import Path
from zoneinfo import ZoneInfo

from calibration import wording
from calibration.work import ADJUSTMENT, REPLACEMENT
from edge import times
from edge.actions import fields
from edge.actions.baseline_register import Revision, revisions
from edge.journal.reader import Journal
from edge.records import Calibration
from edge.records.calibration import Voiding
from edge.rules.calibration_state import RecordedHistories
from edge.store.entering import enter
from edge.store.entry_checks import LONGEST_NOTE, check_entries, require_voidable
from edge.store.session import JournalSession, refuse_copy


@dataclass(frozen=True)
class VoidProposal:
    """A voiding that has been checked but not entered, and what it would change."""

    db: Path
    record: Voiding
    work: Calibration
    effects: list[str]  # on the channel from now on, in words
    revisions: list[Revision]
    zone: ZoneInfo


def propose_void(db: Path, seq: int, *, by: str, reason: str) -> VoidProposal:
    by, reason, now = fields.name("by", by), fields.words("reason", reason, LONGEST_NOTE), times.now()
    with Journal.open(db) as journal:
        refuse_copy(journal)
        session, head = JournalSession(journal), journal.head()
        work = require_voidable(session.pending, seq)
        record = Voiding(record=seq, channel=work.channel, by=by, reason=reason)
        check_entries(session, [record], now)
        before = RecordedHistories(journal)[work.channel]
        session.post(now, record)
        after, effects = RecordedHistories(session.pending)[work.channel], []
        if bool(before.failure) != bool(after.failure):
            effects.append(f"{work.channel} will be {'out of' if after.failure else 'back in'} control.")
        if work.activity in (ADJUSTMENT, REPLACEMENT) and before.adjustment != after.adjustment:
            earlier = after.adjustment.data if after.adjustment else None
            words = wording.correction(earlier.correction, earlier.unit) if earlier else "none"
            effects.append(f"Its correction will be: {words}. Readings that are recorded keep their values.")
        if work.carried_from:
            effects.append(
                "This work was carried over, and the figures of the earlier journal stay as they are."
            )
        zone = ZoneInfo(session.engine.setup.data.timezone if session.engine.setup else "UTC")
        return VoidProposal(db, record, work, effects, revisions(session.pending, head), zone)


def accept_void(proposal: VoidProposal) -> int:
    return enter(proposal.db, [proposal.record])[0]
