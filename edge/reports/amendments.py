"""What has been entered since a report was made, and changes what it says of its dates."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple

from calibration.wording import NAMES
from edge.journal import recent
from edge.journal.reader import Journal
from edge.journal.recovered import RecoveredJournal
from edge.records import Annotation, Baseline, Calibration, Entry, Record
from edge.records.baseline import Grade, Withdrawal
from edge.records.calibration import Voiding
from edge.records.monthly import Monthly
from edge.records.signature import Signature
from edge.reports.formatting import counted, dated_span
from edge.rules.carbon_bed import LONGEST_PERIOD
from edge.rules.periods import Span, overlap
from edge.store.journal_set import JournalSet
from edge.times import HOUR, local

_ENTERED: tuple[type[Record], ...] = (Annotation, Monthly, Calibration, Voiding, Baseline, Grade, Withdrawal)


class Filed(NamedTuple):
    """A signature, and the journal that holds it and its file."""

    journal: Journal
    signature: Signature


@dataclass(frozen=True)
class SignedReport:
    """A signed report, and whether it still stands."""

    signature: Signature
    replaced: bool  # a later one covers its dates and devices
    changes: Sequence[str]  # since it was signed; if there are any, an amended report is due
    doubts: Sequence[str]  # why that cannot be told from the journals at hand


def signatures(sets: Sequence[JournalSet]) -> list[Filed]:
    """Those that speak of any of these devices, newest first."""
    devices = {each.origin.device for each in sets}
    found = {
        entry.data.sha256: Filed(journal, entry.data)
        for each in sets
        for journal in each.journals
        for entry in journal.walk(Signature)
        if devices & {*entry.data.devices} or not each.recorded
    }
    return sorted(found.values(), key=lambda each: each.signature.at)[::-1]


def signed_reports(sets: Sequence[JournalSet]) -> list[SignedReport]:
    found, signed = [], [each.signature for each in signatures(sets)]
    for number, signature in enumerate(signed):
        if any(_covers(later, signature) for later in signed[:number]):
            found.append(SignedReport(signature, True, (), ()))
            continue
        own = [each for each in sets if signature.whole_site or each.origin.device in signature.devices]
        heads = {each.journal: each.seq for each in signature.heads}
        changes = changes_since(own or sets, heads, (signature.start, signature.end))
        found.append(SignedReport(signature, False, changes, list(_doubts(sets, signature))))
    return found


def changes_since(sets: Sequence[JournalSet], heads: Mapping[str, int], dates: Span) -> list[str]:
    """In sentences. `heads` gives the last record that the report saw of each journal."""
    found: list[str] = []
    for journal_set in sets:
        for journal in journal_set.journals:
            after = heads.get(journal.origin.id, 0)
            entries = [entry for kind in _ENTERED for entry in journal.walk(kind, after=after)]
            for entry in sorted(entries, key=lambda each: each.seq):
                if what := _bearing(journal_set, journal, entry, dates):
                    by = getattr(entry.data, "by", None) or "somebody"
                    found.append(f"On {local(entry.time, journal_set.zone)}, {by} {what}.")
            if not isinstance(journal, RecoveredJournal) and (
                count := recent.figures_since(journal, after, dates[0] - LONGEST_PERIOD, dates)
            ):
                found.append(
                    f"{counted(count, 'average')} of {journal.origin.device} changed, or came in late."
                )
    return list(dict.fromkeys(found))


def _covers(later: Signature, earlier: Signature) -> bool:
    spans = later.first_day <= earlier.first_day and later.last_day >= earlier.last_day
    return spans and (later.whole_site or ({*later.devices} >= {*earlier.devices} and not earlier.whole_site))


def _bearing(journal_set: JournalSet, journal: Journal, entry: Entry[Record], dates: Span) -> str | None:
    end: datetime = dates[1]
    if getattr(entry.data, "carried_from", None):
        return None
    match said := entry.data:
        case Annotation():
            return _of_annotation(journal_set, journal, said, dates)
        case Monthly() if overlap((said.start, said.end), dates):
            return f"stored the month of {said.facility} from {said.inputs.first_day}"
        case Calibration() if said.at < end:
            return f"entered an earlier {NAMES.get(said.activity, said.activity)} of {said.channel}"
        case Voiding() if journal.get(Calibration, said.record).data.at < end:
            return f"voided work on {said.channel}"
        case Baseline() | Grade() if said.effective < end:
            return f"set a {said.kind} for {said.monitor}"
        case Withdrawal():
            levels: list[Entry[Baseline] | Entry[Grade]] = [*journal.walk(Baseline), *journal.walk(Grade)]
            if gone := [
                each.data for each in levels if each.seq == said.replaces and each.data.effective < end
            ]:
                return f"withdrew a {gone[0].kind} of {gone[0].monitor}"
    return None


def _of_annotation(journal_set: JournalSet, journal: Journal, said: Annotation, dates: Span) -> str | None:
    checks = [check for _, setup in journal_set.setups for check in setup.checks]
    of_month = said.monitor is not None and said.monitor not in {check.monitor for check in checks}
    if said.device not in (None, journal_set.origin.device) and not of_month:
        return None
    # What the office says of a shutdown writes no figures, though it revises periods that cross the dates' ends.
    revises = journal.origin.source == "office" and said.subject is None
    reach = max((check.period_hours for check in checks), default=0) * HOUR * revises
    if not overlap((said.start - reach, said.end + reach), dates):
        return None
    what = (
        "stated a shutdown"
        if said.process_off
        else "gave a cause"
        if said.subject
        else "took back a statement"
    )
    return (
        f"{what} for {said.monitor or 'every monitor'}, {dated_span(said.start, said.end, journal_set.zone)}"
    )


def _doubts(sets: Sequence[JournalSet], signature: Signature) -> Iterator[str]:
    held = [journal for each in sets for journal in each.journals]
    for head in signature.heads:
        whose = head.device or "the office"
        copies = [each for each in held if each.origin.id == head.journal and each.head() >= head.seq]
        if not copies:
            yield f"It also rests on records of {whose} that this page does not have."
        # Pruning may have removed the record itself.
        elif not any(
            isinstance(each, RecoveredJournal) or each.hash_at(head.seq) in (None, bytes.fromhex(head.hash))
            for each in copies
        ):
            yield f"The journal of {whose} is not the one that it was made from."
