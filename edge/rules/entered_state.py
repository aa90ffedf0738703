"""What people have entered that bears on the figures: configurations, checks, baselines and shutdowns."""

import heapq
from bisect import bisect_left, insort
from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from datetime import datetime, timedelta

from edge.records import Annotation, Baseline, Calibration, Check, Entry, Hour, Record, Setup
from edge.records.baseline import Grade, Withdrawal
from edge.records.calibration import Voiding
from edge.records.clock import Timestamps
from edge.records.loss import Loss
from edge.records.reasons import Reason
from edge.records.recomputation import Recomputation
from edge.rules.baselines import BaselineSchedule, Level
from edge.rules.history import History
from edge.rules.periods import Span, overlap
from edge.rules.timeline import Timeline
from edge.times import HOUR, MINUTE


@dataclass(frozen=True)
class ControlStatus:
    """What accuracy checks mean for one hour."""

    checked: bool = False
    failed: bool = False
    counts_from: datetime | None = None  # earlier readings were taken out of control, or are void
    # The channels whose `out_of_control` flags may come from a failure that is void, with each range that they had.
    restored: Mapping[str, Collection[tuple[float, float]]] = field(default_factory=dict)


class EnteredState:
    """The configurations, accuracy checks, baselines and stated shutdowns entered so far."""

    def __init__(self, timeline: Timeline) -> None:
        self.timeline = timeline
        self.setups: list[Entry[Setup]] = []
        self.levels = BaselineSchedule()
        self._checks: dict[str, list[tuple[datetime, int, bool]]] = defaultdict(list)
        self._stamped: dict[int, datetime] = {}  # the time that each check gives for itself
        self._mistaken: dict[str, list[Span]] = defaultdict(list)  # from a failure until it was voided
        self._shutdowns: dict[int, Annotation] = {}
        self._causes: dict[int, Annotation] = {}  # of downtime
        self._clouded: list[Span] = []
        self._losses: dict[int, Loss] = {}

    def learn(self, entry: Entry[Record]) -> list[Span]:
        """Take a record into account, and return the spans whose hours it may change."""
        match entry.data:
            case Setup() as setup:
                self.setups.append(Entry(entry.seq, entry.time, setup))
            case Loss() as loss:
                self._losses[entry.seq] = loss
            case Recomputation(start=start, end=end, clock=clock):
                self._clouded += [(start, end)] * clock
                return [(start, end)]
            case Calibration(decides_control=True) as check:
                self._stamped[entry.seq] = check.at
                checks = self._checks[check.channel]
                result = (self.timeline.placed(entry.seq, check.at), entry.seq, bool(check.passed))
                insort(checks, result)
                following = checks[checks.index(result) + 1 :]
                return [(check.at, following[0][0] if following else max(entry.time, check.at))]
            case Voiding(record=seq, channel=channel) if seq in self._stamped:
                checks = self._checks[channel]
                for at, _, passed in [each for each in checks if each[1] == seq]:
                    checks.remove((at, seq, passed))
                    span = (at, max(entry.time, at))
                    self._mistaken[channel] += [span] * (not passed)
                    return [span]
            case Baseline() | Grade() | Withdrawal() as record:
                self.levels.learn(entry.seq, record)
            case Annotation() as annotation:
                changed = [self._shutdowns.pop(annotation.replaces or 0, None)]
                self._causes.pop(annotation.replaces or 0, None)
                if annotation.subject == "downtime":
                    self._causes[entry.seq] = annotation
                if annotation.process_off:
                    self._shutdowns[entry.seq] = annotation
                    changed.append(annotation)
                return [(stated.start, stated.end) for stated in changed if stated]
        return []

    def retime(self, entry: Entry[Timestamps]) -> tuple[list[Timestamps], list[Span]]:
        """Returns the records that have begun or ceased to hold, and the spans that checks have moved over."""
        changed, spans = self.timeline.learn(entry), []
        for channel, before in self._checks.items():
            after = sorted((self.timeline.placed(seq, self._stamped[seq]), seq, ok) for _, seq, ok in before)
            moved = {at for at, _, _ in set(before) ^ set(after)}
            times = sorted({at for at, _, _ in (*before, *after)})
            spans += [(at, next((each for each in times if each > at), max(at, entry.time))) for at in moved]
            self._checks[channel] = after
        return changed, sorted(spans)

    def setup_of(self, seq: int) -> Entry[Setup] | None:
        """The configuration under which this record was made."""
        index = bisect_left(self.setups, seq, key=lambda entry: entry.seq)
        return self.setups[index - 1] if index else None

    def in_force_from(self, setup: Entry[Setup]) -> datetime:
        ruling = self.timeline.ruling(setup.seq)
        if ruling and ruling.data.standing != "doubted":
            return self.timeline.placed(setup.seq, setup.time)
        return setup.data.not_before or setup.time

    def may_be_in_force(self, setup: Entry[Setup], span: Span) -> bool:
        """Though dated after the span began, by a clock that is in doubt."""
        ruling = self.timeline.ruling(setup.seq)
        return bool(ruling and ruling.data.standing == "doubted" and ruling.time <= span[0] < setup.time)

    def doubt_about(self, span: Span) -> Reason | None:
        """What keeps this span from being ok, whatever its readings."""
        if self.timeline.clouds(span) or any(overlap(span, each) for each in self._clouded):
            return Reason.CLOCK
        return Reason.READINGS_LOST if self._lacks_readings(span) else None

    def _lacks_readings(self, span: Span) -> bool:
        """Whether readings that this journal has lost may belong to the span."""
        for seq, loss in self._losses.items():
            if loss.since is None or self.timeline.placed(loss.after, loss.since) < span[1]:
                resumed = next(self.timeline.walk(after=seq), None)
                if resumed is None or span[0] < resumed.data.scan_time(0):
                    return True
        return False

    def service(self, check: Check, hour: datetime) -> ControlStatus:
        """A failed check voids its hour, and what follows, until one passes: 40 CFR 60.13(h)(2)."""
        checked = failed = False
        starts = []
        for channel in check.channels:
            results = self._checks.get(channel, [])
            first, last = bisect_left(results, (hour,)), bisect_left(results, (hour + HOUR,))
            in_control = first == 0 or results[first - 1][2]
            counts_from = hour if in_control else hour + HOUR
            for at, _, passed in results[first:last]:
                checked, failed = True, failed or not passed
                counts_from = min(counts_from, at) if passed else hour + HOUR
            starts.append(counts_from)
        restored = {
            channel: self._ranges_of(channel)
            for channel in check.channels
            if any(start < hour + HOUR and end >= hour for start, end in self._mistaken.get(channel, ()))
        }
        return ControlStatus(checked, failed, max(starts) if max(starts) > hour else None, restored)

    def _ranges_of(self, channel: str) -> set[tuple[float, float]]:
        known = (entry.data.channels.get(channel) for entry in self.setups)
        return {each.range for each in known if each and each.range}

    def causes_touched(self, annotation: Annotation) -> list[Annotation]:
        """The causes of downtime that an annotation would give or take back. Ask before it is learnt."""
        touched = (self._causes.get(annotation.replaces or 0), annotation)
        return [each for each in touched if each and each.subject == "downtime"]

    def causes_of_downtime(self, hour: Hour) -> set[str | None]:
        """The last that a person gave for each of its operating minutes. None stands for a minute without one."""
        stated = [
            each
            for each in reversed(self._causes.values())
            if each.monitor in (None, hour.monitor) and each.start < hour.end and each.end > hour.start
        ]
        minutes = (hour.start + at * MINUTE for at, letter in enumerate(hour.minutes) if letter.isupper())
        found = {next((each.cause for each in stated if each.start <= at < each.end), None) for at in minutes}
        return found or {None}

    def stated_off(self, monitor: str, hour: datetime) -> list[Span]:
        return [
            (stated.start, stated.end)
            for stated in self._shutdowns.values()
            if stated.monitor in (None, monitor) and stated.start < hour + HOUR and stated.end > hour
        ]

    def not_stated_off(self, monitor: str, start: datetime, end: datetime) -> timedelta:
        left, covered = end - start, start
        for stated in sorted(self._shutdowns.values(), key=lambda stated: stated.start):
            first, last = max(stated.start, covered), min(stated.end, end)
            if stated.monitor in (None, monitor) and first < last:
                left, covered = left - (last - first), last
        return left

    def baseline(self, check: Check, period_start: datetime) -> Level | None:
        """The baseline in effect when a period starts. For a stripper, the strictest of any grade."""
        if not check.grades:
            return self.levels.level(check, period_start)
        tested = [each.name for each in check.grades if self.levels.level(check, period_start, each.name)]
        return self.levels.strictest(check, period_start, tested)


def entered_state_of(history: History) -> EnteredState:
    entered = EnteredState(Timeline(history))
    kinds: tuple[type[Record], ...] = (
        Setup,
        Calibration,
        Voiding,
        Annotation,
        Baseline,
        Grade,
        Withdrawal,
        Recomputation,
        Loss,
    )
    for entry in heapq.merge(*map(history.walk, kinds), key=lambda entry: entry.seq):
        entered.learn(entry)
    return entered
