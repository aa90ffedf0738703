"""Signing a report, and fetching a signed one again. The page has checked the password."""

import hashlib
from collections.abc import Iterator, Mapping, Sequence
from functools import partial

from edge import times
from edge.actions.reports import Days, as_file, as_one, reports_of
from edge.actions.scope import Progress, Scope, unheard
from edge.errors import InputError
from edge.journal.recovered import RecoveredJournal
from edge.journal.verify import verify
from edge.records.plant import EnteredParticulars
from edge.records.signature import Head, Signature
from edge.reports.amendments import SignedReport, changes_since, signatures, signed_reports
from edge.reports.formatting import counted
from edge.reports.model import Report
from edge.store.entering import enter
from edge.store.journal_set import JournalSet
from edge.store.signed_files import as_parts, signed_file

UNEXPLAINED = "Some deviations or outages have no cause yet. If one is not known, give “Unknown cause”."
_PARTS_AT_ONCE = 10  # as many as fit one request to a recorder
_SHORTEST_HASH = 8


def obstacles(report: Report) -> Iterator[str]:
    """Why it cannot be signed. An incomplete record is no obstacle, since the report says so itself."""
    if report.simulated:
        yield "These readings are simulated, so this report can never be signed."
    if any(each.code == "not_ended" for each in report.concerns):
        yield f"Its last day, {report.last_day}, is not over. Wait until it is, or choose earlier dates."
    if report.unexplained:
        yield UNEXPLAINED


def replaced_by(report: Report, signed: Sequence[Signature]) -> Signature | None:
    """The latest signed report that this one would amend. Give them newest first."""
    alike = (
        each for each in signed if (each.first_day, each.last_day) == (report.first_day, report.last_day)
    )
    same = (each for each in alike if each.whole_site == report.whole_site)
    return next((each for each in same if each.whole_site or each.devices == report.devices), None)


def sign(
    scope: Scope,
    days: Days,
    *,
    by: str,
    seen: Mapping[str, int],
    knows_incomplete: bool,
    progress: Progress = unheard,
) -> Signature:
    """`seen` has the last record of each journal when the person was shown the report."""
    from edge.reports.render import Signing

    progress("Making the report", None)
    with scope.open() as sets:
        report = as_one(scope, reports_of(scope, sets, days, times.now(), charts=True))
        if obstacle := next(obstacles(report), None):
            raise InputError(f"Nothing was signed. {obstacle}")
        if change := next(_unseen(sets, seen, report), None):
            raise InputError(
                f"Nothing was signed, because the report has changed since it was shown. {change}"
            )
        if not (report.complete or knows_incomplete):
            raise InputError(
                "Nothing was signed. The record is incomplete: tick the box to sign all the same."
            )
        amends = replaced_by(report, [each.signature for each in signatures(sets)])
        store = scope.ready_store(sets[0])
    content = as_file(report, "pdf", signing=Signing(by, amends), progress=progress)
    progress("Recording the signature", None)
    parts = as_parts(content)
    numbers = [
        seq
        for at in range(0, len(parts), _PARTS_AT_ONCE)
        for seq in enter(store, parts[at : at + _PARTS_AT_ONCE])
    ]
    signature = Signature(
        by=by,
        at=report.generated,
        first_day=report.first_day,
        last_day=report.last_day,
        start=report.start,
        end=report.end,
        devices=report.devices,
        whole_site=report.whole_site,
        statement=report.statement,
        sha256=hashlib.sha256(content).hexdigest(),
        parts=tuple(numbers),
        heads=tuple(Head(journal=j.id, device=j.device, seq=j.head, hash=j.hash) for j in report.journals),
        amends=amends.sha256 if amends else None,
    )
    enter(store, [signature])
    return signature


def list_signed(scope: Scope) -> list[SignedReport]:
    with scope.open() as sets:
        return signed_reports(sets)


def fetch_signed(scope: Scope, sha256: str) -> tuple[Signature, bytes]:
    """By the file's hash, or by enough of its beginning."""
    with scope.open() as sets:
        found = [
            each for each in signatures(sets) if each.signature.sha256.startswith(sha256.strip().lower())
        ]
        if len(found) != 1 or len(sha256.strip()) < _SHORTEST_HASH:
            raise InputError(
                f"No signed report has the hash {sha256[:64]!r}. Give at least its first {_SHORTEST_HASH} characters."
            )
        return found[0].signature, signed_file(*found[0])


def verify_journals(scope: Scope, progress: Progress = unheard) -> str:
    """Raises DamagedJournal unless every figure follows from the readings. Says what was checked."""
    readings = figures = 0
    with scope.open() as sets:
        journals = list(dict.fromkeys(journal for each in sets for journal in each.journals))
        for number, journal in enumerate(journals, 1):
            if isinstance(journal, RecoveredJournal):
                raise InputError(
                    f"{journal.path.name} is damaged, so its figures cannot be worked out again."
                )
            done = verify(journal, partial(progress, f"Verifying journal {number} of {len(journals)}"))
            readings, figures = readings + done.readings, figures + done.figures
    return (
        f"No record was changed, and {counted(figures, 'figure')} follow from {counted(readings, 'reading')}."
    )


def _unseen(sets: Sequence[JournalSet], seen: Mapping[str, int], report: Report) -> Iterator[str]:
    yield from changes_since(sets, seen, (report.start, report.end))
    for journal in (journal for each in sets for journal in each.journals):
        after = seen.get(journal.origin.id, 0)
        yield from (
            f"{each.data.by} changed the particulars."
            for each in journal.walk(EnteredParticulars, after=after)
        )
        if signed := replaced_by(report, [each.data for each in journal.walk(Signature, after=after)]):
            yield f"{signed.by} has just signed it."
