"""What each minute of a span was, for each monitor, across a device's journals."""

import math
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from functools import cache, lru_cache
from itertools import chain
from typing import Any, NamedTuple

from edge import quality
from edge.journal.bulk_reader import AverageOutline, BulkReader, HourOutline, L, outlined
from edge.journal.reader import Journal
from edge.journal.recovered import RecoveredJournal
from edge.records import Average, Check, Entry, Hour, Setup
from edge.records.averages import NO_SCAN, OFF, RUNNING, STATED_OFF
from edge.records.reasons import Reason
from edge.reports.minutes import Minutes, Run, minute_from, time_of
from edge.rules.history import F, History
from edge.rules.periods import hour_of
from edge.store.annotations import StoredAnnotation, annotations_in_force, revised, revisions_in
from edge.store.journal_set import JournalSet, RecordedJournal
from edge.times import HOUR, SECOND

_LETTERS = RUNNING + OFF + NO_SCAN + STATED_OFF
_RUNS = re.compile("|".join(f"{letter}+" for letter in _LETTERS))


class Finding(NamedTuple):
    """What the record itself shows of an hour that is not valid. The cause is None if it shows none."""

    reason: str
    cause: str | None = None


NO_SCANS = Finding("No scans")
NO_HOURS = Finding("No journal holds this time")


class Judged(NamedTuple):
    """A period's verdict, its journal, and the minutes that it accounts for."""

    journal: str
    entry: Entry[Average]
    minutes: Minutes  # of operating time that it speaks for


@dataclass
class TimeAccount:
    """One monitor. Every set lies within the span asked for."""

    name: str
    checks: dict[str, Check] = field(default_factory=dict)  # each as last configured
    covered: Minutes = field(default_factory=Minutes)  # inside the record
    operating: Minutes = field(default_factory=Minutes)
    unscanned: Minutes = field(default_factory=Minutes)  # operating only because no scan says otherwise
    stated_off: Minutes = field(default_factory=Minutes)
    twice: Minutes = field(default_factory=Minutes)  # scanned by more than one journal
    lost: dict[str, dict[Finding, Minutes]] = field(default_factory=dict)  # downtime, by check
    no_verdict: dict[str, Minutes] = field(default_factory=dict)  # valid time that no period covers, by check
    unheld: dict[str, Minutes] = field(default_factory=dict)  # between journals, with no verdict, by check
    flagged: list[Judged] = field(default_factory=list)  # deviating and insufficient periods
    judged: dict[str, Minutes] = field(default_factory=dict)  # in periods that are ok or deviate, by check
    # By journal and check: the periods that deviate, have no verdict, or were revised.
    notable: dict[tuple[Journal, str], list[Entry[Average]]] = field(default_factory=dict)
    histories: dict[Journal, History] = field(default_factory=dict)  # as the other journals revise each
    # By check, then by baseline, limit, unit and grade: when periods were held to them.
    levels: dict[str, dict["Level", Minutes]] = field(default_factory=dict)

    @property
    def limited(self) -> list[str]:
        return [name for name, check in self.checks.items() if check.bound]

    def downtime_of(self, check: str) -> Minutes:
        return Minutes.union(self.lost.get(check, {}).values())

    @property
    def downtime(self) -> Minutes:
        return Minutes.union(map(self.downtime_of, self.limited))

    @property
    def deviating(self) -> Minutes:
        return Minutes.union(each.minutes for each in self.flagged if each.entry.data.verdict == "deviation")


class Level(NamedTuple):
    """The baseline and the limit that a period was judged by."""

    baseline: float | None
    limit: float | None
    unit: str
    grade: str | None


@dataclass
class _Leaf:
    """What one journal holds of one check."""

    letters: dict[str, list[Run]] = field(default_factory=lambda: defaultdict(list))
    invalid: dict[Finding, list[Run]] = field(default_factory=lambda: defaultdict(list))
    levels: dict[Level, list[Run]] = field(default_factory=lambda: defaultdict(list))
    judged: list[Run] = field(default_factory=list)
    notable: list[Entry[Average]] = field(default_factory=list)
    configuration: int = 0

    def having(self, letters: str) -> Minutes:
        return Minutes(run for letter in letters for run in self.letters[letter])


_Leaves = dict[str, dict[str, _Leaf]]  # by monitor and check


def time_accounts(
    journal_set: JournalSet, start: datetime, end: datetime, now: datetime
) -> list[TimeAccount]:
    window = Minutes.between(start, end)
    # Where journals overlap, a recorder's own goes before a replay, and a sound one before a damaged one.
    recorded = sorted(
        journal_set.recorded,
        key=lambda each: (isinstance(each.journal, RecoveredJournal), each.ended, -each.journal.head()),
    )
    histories = {
        volume.journal: revised(volume.journal, journal_set.journals, start, end) for volume in recorded
    }
    read = [(volume, _read(volume, histories[volume.journal], start, end)) for volume in recorded]
    accounts = {
        name: TimeAccount(name, checks, histories=histories)
        for name, checks in _checks(journal_set, read, start, end).items()
    }
    for account in accounts.values():
        _fill(account, [(volume, leaves[account.name]) for volume, leaves in read], window)
    if journal_set.reach:
        inside = Minutes.between(journal_set.reach[0], min(journal_set.reach[1], now)) & window
        holes = inside - Minutes.union(account.covered for account in accounts.values())
        stated = annotations_in_force(journal_set.journals, start, end)
        # The hour that a journal left open is an outage, but it does hold scans.
        left_open = Minutes.union(
            Minutes.between(each.closed or each.begins, each.last_scan)
            for each in recorded
            if each.begins and each.last_scan
        )
        for account in accounts.values():
            _charge(account, holes & _configured(journal_set, account.name, start, end), stated)
            account.unscanned -= holes & left_open
            _void_seams(account, holes & account.unscanned, journal_set.setups[-1][1])
    return list(accounts.values())


def _read(volume: RecordedJournal, history: History, start: datetime, end: datetime) -> _Leaves:
    """Hours and periods that are alike are gathered first, since a half year can have 70,000 of them."""
    leaves: _Leaves = defaultdict(lambda: defaultdict(_Leaf))
    minute = cache(lambda text: minute_from(datetime.fromisoformat(text)))
    reached = volume.closed if volume.ran_ahead and volume.closed else end
    hours: dict[tuple[str, str, int, str], list[str]] = defaultdict(list)
    for seq, hour in _outlines(volume, history, Hour, HourOutline, start - HOUR + SECOND, min(end, reached)):
        hours[hour.monitor, hour.check, hour.configuration, hour.minutes].append(hour.start)
        if not hour.valid and hour.operating_minutes:
            first, finding = minute(hour.start), _finding(history.get(Hour, seq).data)
            _extend(leaves[hour.monitor][hour.check].invalid[finding], first, first + 60)
    for (monitor, check, configuration, letters), starts in hours.items():
        leaf, firsts = leaves[monitor][check], list(map(minute, starts))
        leaf.configuration = max(leaf.configuration, configuration)
        for letter, low, high in _runs(letters):
            leaf.letters[letter] += Minutes([(first + low, first + high) for first in firsts])
    lengths = [check.period_hours for setup in volume.setups.values() for check in setup.data.checks]
    since, begins = start - max(lengths, default=0) * HOUR, minute_from(start)
    closed = minute_from(volume.closed) if volume.ran_ahead and volume.closed else math.inf
    periods: dict[tuple[str, str, int, str, tuple[Any, ...]], list[Run]] = defaultdict(list)
    for seq, each in _outlines(volume, history, Average, AverageOutline, since, end):
        if (stop := minute(each.end)) > begins and (stop <= closed or each.verdict == "deviation"):
            level = each.baseline, each.limit, each.unit, each.grade
            periods[each.monitor, each.check, each.configuration, each.verdict, level].append(
                (minute(each.start), stop)
            )
            if each.replaces or each.verdict in ("deviation", "insufficient"):
                leaves[each.monitor][each.check].notable.append(history.get(Average, seq))
    for (monitor, check, configuration, verdict, level), runs in periods.items():
        leaf, joined = leaves[monitor][check], Minutes(runs)
        leaf.configuration = leaf.configuration or configuration
        leaf.levels[Level(*level)] += joined
        leaf.judged += joined if verdict in ("ok", "deviation") else ()
    return leaves


def _outlines(
    volume: RecordedJournal, history: History, kind: type[F], outline: type[L], start: datetime, end: datetime
) -> Iterable[tuple[int, L]]:
    if isinstance(volume.journal, RecoveredJournal):
        return outlined(history.figures(kind, start, end), outline)
    stored = BulkReader(volume.journal).outlines(kind, outline, start, end)
    added, replaced = revisions_in(history, volume.journal)
    if not (
        own := [each for each in added if isinstance(each.data, kind) and start <= each.data.start < end]
    ):
        return stored
    return chain((each for each in stored if each[0] not in replaced), outlined(own, outline))


@lru_cache(maxsize=64)
def _runs(letters: str) -> list[tuple[str, int, int]]:
    return [(run[0][0], run.start(), run.end()) for run in _RUNS.finditer(letters)]


def _extend(runs: list[Run], first: int, stop: int) -> None:
    if runs and runs[-1][0] <= first <= runs[-1][1]:
        runs[-1] = runs[-1][0], max(stop, runs[-1][1])
    else:
        runs.append((first, stop))


def _finding(hour: Hour) -> Finding:
    if hour.why == Reason.FAILED_CHECK:
        return Finding("Out of control", "monitor_fault")
    # A few flagged readings do not explain an hour that an outage would have voided anyway.
    if not hour.excluded or any(hour.minutes[at : at + 15] == NO_SCAN * 15 for at in range(0, 60, 15)):
        return NO_SCANS
    match flag := max(hour.excluded, key=hour.excluded.__getitem__):
        case quality.CALIBRATION:
            return Finding("Held for calibration", "calibration")
        case quality.MAINTENANCE:
            return Finding("Held for maintenance", "other_known")
        case quality.OUT_OF_CONTROL:
            return Finding("Out of control", "monitor_fault")
        case quality.MISSING | quality.BAD | quality.CLOCK:
            return Finding(f"Readings flagged {flag}")
    return Finding(f"Sensor fault: {flag}", "monitor_fault")


def _checks(
    journal_set: JournalSet, read: Sequence[tuple[RecordedJournal, _Leaves]], start: datetime, end: datetime
) -> dict[str, dict[str, Check]]:
    """Those that have figures in the span or were configured during it, by monitor."""
    found = [check for setup, _ in _in_force(journal_set, start, end) for check in setup]
    known = {check.key for check in found}
    for volume, leaves in read:
        for monitor, checks in leaves.items():
            for name, leaf in checks.items():
                if (monitor, name) not in known and leaf.configuration in volume.setups:
                    found += filter(None, [volume.setups[leaf.configuration].data.check((monitor, name))])
    monitors: dict[str, dict[str, Check]] = defaultdict(dict)
    for check in found:
        monitors[check.monitor][check.name] = check
    return monitors


def _in_force(
    journal_set: JournalSet, start: datetime, end: datetime
) -> Iterator[tuple[Sequence[Check], Minutes]]:
    """The first configuration also stands for the time before it, so that its monitors are always named."""
    times = [start, *(min(max(since, start), end) for since, _ in journal_set.setups[1:]), end]
    for (_, setup), since, until in zip(journal_set.setups, times, times[1:], strict=False):
        if since < until:
            yield setup.checks, Minutes.between(since, until)


def _configured(journal_set: JournalSet, monitor: str, start: datetime, end: datetime) -> Minutes:
    spans = _in_force(journal_set, start, end)
    return Minutes.union(span for checks, span in spans if any(each.monitor == monitor for each in checks))


def _fill(
    account: TimeAccount, read: Sequence[tuple[RecordedJournal, dict[str, _Leaf]]], window: Minutes
) -> None:
    """Each minute goes to one journal: the first that scanned it, or else the first that holds it at all."""

    def having(leaves: dict[str, _Leaf], letters: str) -> Minutes:
        return Minutes.union(leaf.having(letters) for leaf in leaves.values()) & window

    owned = []
    for _, leaves in read:
        scanned = having(leaves, RUNNING + OFF)
        owned.append(scanned - account.covered)
        account.twice |= scanned & account.covered
        account.covered |= scanned
    for (volume, leaves), scanned in zip(read, owned, strict=True):
        own = scanned | (having(leaves, NO_SCAN + STATED_OFF) - account.covered)
        account.covered |= own
        account.operating |= having(leaves, RUNNING + NO_SCAN) & own
        account.unscanned |= having(leaves, NO_SCAN) & own
        account.stated_off |= having(leaves, STATED_OFF) & own
        for name in leaves.keys() & account.checks.keys():
            _take(account, name, leaves[name], own, volume.journal.origin.id)
            account.notable[volume.journal, name] = leaves[name].notable
    # A deviation stands whichever journal shows it, but its time is the device's operating time.
    account.flagged = [each._replace(minutes=each.minutes & account.operating) for each in account.flagged]


def _take(account: TimeAccount, check: str, leaf: _Leaf, own: Minutes, journal: str) -> None:
    running = leaf.having(RUNNING + NO_SCAN)
    operating, lost = running & own, account.lost.setdefault(check, {})
    for finding, runs in leaf.invalid.items():
        lost[finding] = lost.get(finding, Minutes()) | (Minutes(runs) & operating)
    waiting = (
        operating - Minutes(run for runs in leaf.levels.values() for run in runs) - account.downtime_of(check)
    )
    account.no_verdict[check] = account.no_verdict.get(check, Minutes()) | waiting
    levels = account.levels.setdefault(check, {})
    for level, runs in leaf.levels.items():
        levels[level] = levels.get(level, Minutes()) | (Minutes(runs) & own)
    account.judged[check] = account.judged.get(check, Minutes()) | Minutes(leaf.judged)
    leaf.notable.sort(key=lambda each: each.data.start)
    for entry in (each for each in leaf.notable if each.data.verdict in ("deviation", "insufficient")):
        span = Minutes.between(entry.data.start, entry.data.end)
        counts = running if entry.data.verdict == "deviation" else operating
        account.flagged.append(Judged(journal, entry, span & counts))


def _charge(account: TimeAccount, holes: Minutes, stated: Sequence[StoredAnnotation]) -> None:
    """Time inside the record that no hour accounts for is an outage, unless the process is stated to be off."""
    said = (each.annotation for each in stated if each.annotation.process_off and each.bears_on(account.name))
    # As in the engine, only a minute that is stated off from end to end.
    off = holes & Minutes((minute_from(each.start), minute_from(each.end + SECOND) - 1) for each in said)
    outage = holes - off
    account.covered |= holes
    account.stated_off |= off
    account.operating |= outage
    account.unscanned |= outage
    for check in account.checks:
        account.lost.setdefault(check, {})[NO_HOURS] = outage
        account.unheld[check] = outage - account.judged.get(check, Minutes())


def _void_seams(account: TimeAccount, outage: Minutes, setup: Setup) -> None:
    """A journal judges its first and last hour on what it holds. An empty quarter beside it voids the hour."""
    unscanned = account.unscanned | account.stated_off
    for first in {minute_from(hour_of(time_of(edge), setup)) for run in outage for edge in run}:
        quarters = (Minutes([(at, at + 15)]) for at in range(first, first + 60, 15))
        if any(quarter & outage and not quarter - unscanned for quarter in quarters):
            void = Minutes([(first, first + 60)]) & account.operating
            for check in account.checks:
                account.lost[check][NO_HOURS] |= void - account.downtime_of(check)
