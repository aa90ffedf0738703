"""The averaging engine. Posted a journal's records in order, it writes the figures that follow from them.

Its state follows from the journal alone, so a restart changes nothing and `verify` can retrace every step.
"""

from collections.abc import Callable, Iterable, Sequence
from datetime import UTC, datetime

from edge.records import (
    Annotation,
    Baseline,
    Calibration,
    Check,
    End,
    Entry,
    Event,
    Hour,
    Origin,
    Readings,
    Record,
    Setup,
)
from edge.records.baseline import Grade, Withdrawal
from edge.records.calibration import Voiding
from edge.records.clock import Timestamps
from edge.records.event import GAP
from edge.records.loss import Loss
from edge.records.monthly import Monthly
from edge.records.pruning import Pruning
from edge.records.readings import SparseMinutes
from edge.records.recomputation import Recomputation
from edge.rules.carbon_bed import CarbonBed, beds_of
from edge.rules.entered_state import entered_state_of
from edge.rules.history import History, Writer
from edge.rules.hourly_average import QUARTER, HourAccumulator
from edge.rules.method import TODAY, Method, Terms
from edge.rules.monthly.judging import deviations
from edge.rules.periods import LONGEST_FILLED_GAP, Span, floor, hour_of, periods_holding
from edge.rules.revisions import VerdictWriter
from edge.rules.timeline import stamped_span, true_span
from edge.rules.valid_readings import is_counted
from edge.times import DAY, EPOCH, HOUR, MINUTE, SECOND

_NEVER = datetime(1000, 1, 1, tzinfo=UTC)


class AveragingEngine:
    """Its state follows from the journal alone, so a restart, a copy and `verify` all agree."""

    def __init__(
        self, history: History, write: Writer, settled_before: datetime | None = None, method: Method = TODAY
    ) -> None:
        history = method.view(history)
        self.history, self.entered, self.method = history, entered_state_of(history), method
        self.timeline = self.entered.timeline
        self._verdict_writer = VerdictWriter(history, write, self.entered, method)
        prunings = [entry.data.settled_before for entry in history.walk(Pruning)]
        self._settled_before = max(
            [settled_before or _NEVER, *prunings]
        )  # the readings of earlier hours may be gone
        self._replay = history.get(Origin, 1).data.source == "replay"
        self.setup = self.entered.setups[-1] if self.entered.setups else None
        self.first_scan = self.timeline.first_scan()
        # How far the record reaches; None before it begins, and once it has ended.
        self.mark = self._last_mark()
        self.ended = next((entry.data.until for entry in history.walk(End)), None)
        self.accumulators: list[HourAccumulator] = []
        self.beds: dict[str, CarbonBed] = (
            beds_of(history, self.entered, self.setup.data) if self.setup else {}
        )
        self._hour, self._open_is_final = EPOCH, False
        self._open()

    def accepts(self, time: datetime) -> bool:
        """Whether a scan at this time can count. An hour that was closed with scans in it takes no more."""
        if self.setup is None or self.mark is None:
            return True
        hour = hour_of(time, self.setup.data)
        return not (self._open_is_final if hour == self._hour else self._is_final(hour))

    def joins_until(self, minute: datetime) -> datetime:
        """Those from this minute until then may be `joinable`."""
        if self.mark is None or not self.mark <= minute < self._hour + HOUR:
            return minute + MINUTE
        end = min(self._hour, floor(minute, HOUR)) + HOUR  # the charts' hours are those of UTC
        return max(
            minute + MINUTE,
            floor(min([end, *(bed.serves_until(self.mark) for bed in self.beds.values())]), MINUTE),
        )

    def joinable(self, minutes: SparseMinutes) -> int:
        """How many of these may be posted as one, since only the last can call for a figure."""
        return min([len(minutes.offsets_ms), *(bed.rests_for(minutes) + 1 for bed in self.beds.values())])

    def terms(self, check: Check, span: Span) -> Terms:
        """What an open period is held to."""
        assert self.setup
        return self.method.terms(self.entered, check, self.setup.seq, span)

    def post(self, entry: Entry[Record]) -> None:
        """Take a record that has just been added to the history."""
        entry = self.method.heeded(entry)
        self._verdict_writer.now, mark = entry.time, self.mark
        match entry.data:
            case Readings() as readings if is_counted(readings):
                self._verdict_writer.now = readings.end.replace(microsecond=0)
                self._take(entry.seq, readings)
                self._advance_beds(mark or readings.start, Entry(entry.seq, entry.time, readings))
            case Event(end=datetime() as end) as event if event.code == GAP and self.mark:
                self._move(end)
                self._advance_beds(mark or end, None)
            case Setup() as setup:
                self._reconfigure(Entry(entry.seq, entry.time, setup))
            case End(until=until) if self.setup and self.mark:
                self._cut(self.setup.data.checks, until)
                self.mark, self.ended, self.accumulators = None, until, []
            case Baseline() | Grade() | Withdrawal() as record:
                self._relevel(self.entered.levels.learn(entry.seq, record))
            case Monthly() as month:
                for deviation in deviations(Entry(entry.seq, entry.time, month)):
                    self._verdict_writer.issue(deviation, always=True)
            case Pruning(settled_before=settled):
                self._settled_before = max(self._settled_before, settled)
            case Timestamps() as said:
                self._retime(Entry(entry.seq, entry.time, said))
            case Recomputation():
                for span in self.entered.learn(entry):
                    self._work_out_again(span)
            case Loss():
                self.entered.learn(entry)
            case Calibration() | Voiding():
                self._take_entered(entry)
            case Annotation() as annotation:
                causes = self.entered.causes_touched(annotation)
                self._take_entered(entry)
                for cause in causes:
                    for key in self._keys(lambda check: check.data_test == "subpart_u"):
                        self._verdict_writer.judge_again(key, cause.start - DAY + SECOND, cause.end)

    def _take_entered(self, entry: Entry[Record]) -> None:
        for start, end in self.entered.learn(entry):
            if end >= self._settled_before:
                self._revise((max(start, self._settled_before), end))
            for bed in self.beds.values():
                bed.forget()
        self._open()

    def _take(self, seq: int, readings: Readings) -> None:
        self.first_scan = self.first_scan or readings.scan_time(0)
        self._move(readings.start, before=seq)
        if not self._open_is_final:
            for accumulator in self.accumulators:
                accumulator.add(readings)
        self._move(readings.end)

    def _advance_beds(self, old: datetime, readings: Entry[Readings] | None) -> None:
        for bed in self.beds.values():
            assert self.setup and self.mark
            for period in bed.advance(old, self.mark, readings, fill=self._replay):
                assert period.end
                self._verdict_writer.judge_bed(period, period.end, self.setup.seq)

    def _move(self, time: datetime, before: int | None = None) -> None:
        """Close the hours that end by this time, and open the one that holds it."""
        if self.setup is None:
            return
        if self.mark is not None and self._hour <= time < self._hour + HOUR:
            self.mark = time
            return
        target = hour_of(time, self.setup.data)
        if self.mark is not None:
            self._close()
            for hour in self._between(self._hour, target, self.setup.data):
                self.mark = hour
                self._open(before)
                self._close()
        self.mark = time
        self._open(before)

    def _between(self, closed: datetime, target: datetime, setup: Setup) -> list[datetime]:
        count = (target - closed) // HOUR
        steps: Iterable[int] = range(1, count)
        if target - closed > LONGEST_FILLED_GAP and not self._replay:
            edge = max((check.period_hours for check in setup.checks if not check.cycle), default=1)
            steps = (*range(1, edge), *range(count - edge + 1, count))
        return [closed + step * HOUR for step in steps] if setup.checks else []

    def _open(self, before: int | None = None) -> None:
        if self.setup and self.mark:
            self._hour = hour_of(self.mark, self.setup.data)
            self._open_is_final = self._is_final(self._hour)
            self.accumulators = self._accumulator(
                self.setup.data.checks, self.setup, self._hour, before=before
            )

    def _accumulator(
        self,
        checks: Iterable[Check],
        setup: Entry[Setup],
        hour: datetime,
        until: datetime | None = None,
        before: int | None = None,
    ) -> list[HourAccumulator]:
        accumulators = [HourAccumulator(check, setup, hour, self.entered) for check in checks]
        # The run state carries over from the last hour only between scans that are over a minute apart.
        start = hour - QUARTER if setup.data.scan_interval_s > 60 else hour
        for entry in self.timeline.readings(start, until or hour + HOUR):
            for accumulator in accumulators if entry.seq != before else ():
                accumulator.add(
                    entry.data, self.method.counted_under(self.entered, accumulator.check, entry.seq)
                )
        return accumulators

    def _is_final(self, hour: datetime) -> bool:
        end = hour + HOUR
        return any(
            entry.data.scans
            and entry.data.until is None
            and (
                hour < self._settled_before
                or not self.timeline.reopens(end, entry.seq if entry.time >= end else 0)
            )
            for entry in self.history.figures(Hour, hour, hour + SECOND)
        )

    def _close(self) -> None:
        assert self.setup
        if not self._open_is_final:
            for accumulator in self.accumulators:
                self._verdict_writer.issue(accumulator.result(self.first_scan))
        for check in self.setup.data.checks:
            span = periods_holding(self._hour, check, self.setup.data)[0]
            if span[1] == self._hour + HOUR and not check.cycle:
                self._verdict_writer.judge(check, self.setup.seq, span)

    def _cut(self, checks: Sequence[Check], until: datetime) -> None:
        """These checks end here. Judge their open periods on what they hold."""
        assert self.setup
        for accumulator in [accumulator for accumulator in self.accumulators if accumulator.check in checks]:
            if until > accumulator.start and not self._open_is_final:
                self._verdict_writer.issue(accumulator.result(self.first_scan, until))
            span = periods_holding(accumulator.start, accumulator.check, self.setup.data)[0]
            if (
                until > (accumulator.start if accumulator.check.rolling else span[0])
                and not accumulator.check.cycle
            ):
                self._verdict_writer.judge(accumulator.check, self.setup.seq, span)
        end = until.replace(microsecond=0)
        for bed in self.beds.values():
            period = bed.open_period(self.mark) if self.mark and bed.checks[0] in checks else None
            if period and end > period.start:
                self._verdict_writer.judge_bed(period, end, self.setup.seq)

    def _reconfigure(self, setup: Entry[Setup]) -> None:
        # Dropping a monitor, or moving its periods, must not make its open period disappear.
        if self.setup and self.mark:
            kept = {_cadence(check, setup.data) for check in setup.data.checks}
            old = self.setup.data
            self._cut([check for check in old.checks if _cadence(check, old) not in kept], self.mark)
        self.entered.learn(setup)
        self.setup, self.beds = setup, beds_of(self.history, self.entered, setup.data)
        self._open()

    def _revise(self, span: Span) -> None:
        """Compute again the closed hours that touch a span, each under the configuration it had."""
        changed: dict[tuple[str, str], list[datetime]] = {}
        beds = set(self.beds)
        for entry in list(self.history.figures(Hour, span[0] - HOUR + SECOND, span[1] + SECOND)):
            hour = entry.data
            setup = self.history.get(Setup, hour.configuration)
            checks = [check for check in setup.data.checks if check.key == hour.key]
            beds |= {check.monitor for check in checks if check.cycle}
            for accumulator in self._accumulator(checks, setup, hour.start, hour.until):
                if self._verdict_writer.issue(accumulator.result(self.first_scan, hour.until)):
                    changed.setdefault(hour.key, []).append(hour.start)
        if beds:
            self._verdict_writer.measure_again((span[0] - HOUR, span[1] + HOUR))
        for key, starts in changed.items():
            self._verdict_writer.judge_again(key, min(starts) - DAY, max(starts) + HOUR)

    def _retime(self, entry: Entry[Timestamps]) -> None:
        """The record goes on from this entry's time, and readings leave or join the hours that it concerns."""
        changed, spans = self.entered.retime(entry)
        began, before, self.first_scan = self.first_scan, self.mark, self.timeline.first_scan()
        if self.first_scan is None or self.setup is None:
            self.mark, self.accumulators = None, []
            return
        self._verdict_writer.doubting = entry.data.standing in ("doubted", "void")
        spans += [span for said in changed for span in (stamped_span(said), true_span(said)) if span]
        spans += [(time, time) for time in (began, self.first_scan) if time and began != self.first_scan]
        for span in dict.fromkeys(spans):
            self._work_out_again(span)
        self._open()
        self._move(entry.time)
        for span in filter(None, map(true_span, changed)):
            self._fill(span)
        if before and before > entry.time:
            for key in self._keys():
                self._verdict_writer.judge_again(key, entry.time - DAY, None)
        self._open()
        for bed in self.beds.values():
            bed.forget()
        self._advance_beds(before or self.first_scan, None)
        self._verdict_writer.doubting = False

    def _work_out_again(self, span: Span) -> None:
        if span[1] >= self._settled_before:
            start, end = max(span[0], self._settled_before), span[1]
            self._revise((start, end))
            for key in self._keys():
                self._verdict_writer.judge_again(key, start - DAY, end + SECOND)

    def _fill(self, span: Span) -> None:
        """Close the hours and periods that moved readings have come to lie in, if the record had passed them by."""
        assert self.setup and self.first_scan
        since = max(span[0] - DAY, self.first_scan, self._settled_before)
        first, stop = hour_of(since, self.setup.data), min(span[1] + DAY, self._hour)
        hours = [first + step * HOUR for step in range(-((first - stop) // HOUR))]
        if len(hours) * HOUR > LONGEST_FILLED_GAP and next(self.timeline.readings(*span), None) is None:
            hours = hours[:48] + hours[-48:]
        for hour in hours:
            in_force = (
                each
                for each in reversed(self.entered.setups)
                if self.entered.in_force_from(each) < hour + HOUR
            )
            setup = next(in_force, self.entered.setups[0])
            held = {entry.data.key for entry in self.history.figures(Hour, hour, hour + SECOND)}
            missing = [check for check in setup.data.checks if check.key not in held]
            for accumulator in self._accumulator(missing, setup, hour) if missing else ():
                check = accumulator.check
                self._verdict_writer.issue(accumulator.result(self.first_scan))
                self._verdict_writer.judge_again(
                    check.key, hour - check.period_hours * HOUR + SECOND, hour + SECOND
                )
                period = periods_holding(hour, check, setup.data)[0]
                whole = period[0] >= first or first <= self.first_scan
                if period[1] == hour + HOUR and whole and not check.cycle:
                    self._verdict_writer.judge(check, setup.seq, period)

    def _keys(self, wanted: Callable[[Check], bool] = bool) -> list[tuple[str, str]]:
        return sorted(
            {check.key for setup in self.entered.setups for check in filter(wanted, setup.data.checks)}
        )

    def _last_mark(self) -> datetime | None:
        history = self.history
        last = next((each for each in history.walk(Readings, backward=True) if is_counted(each.data)), None)
        marks = [(last.seq, last.data.end)] if last else []
        marks += [(each.seq, each.time) for each in self.timeline.learnt[-1:] if self.first_scan]
        if not marks or next(history.walk(End, after=max(marks)[0]), None):
            return None
        seq, mark = max(marks)
        gaps = [entry.data.end for entry in history.walk(Event, after=seq) if entry.data.code == GAP]
        return gaps[-1] if gaps else mark

    def _relevel(self, changed: Sequence[Baseline | Grade]) -> None:
        """Judge again from the earliest moment that these records bear on."""
        since: dict[tuple[str, str], datetime] = {}
        for record in changed:
            if isinstance(record, Baseline):
                keys, start = {(record.monitor, record.check)}, record.effective
            else:
                checks = (check for entry in self.history.walk(Setup) for check in entry.data.checks)
                keys, start = (
                    {each.key for each in checks if each.monitor == record.monitor},
                    record.effective - HOUR,
                )
            since |= {key: min(start, since.get(key, start)) for key in sorted(keys)}
        for key, start in since.items():
            self._verdict_writer.judge_again(key, start, None)


def _cadence(check: Check, setup: Setup) -> tuple[object, ...]:
    return check.key, check.period_hours, check.rolling, check.day_start_hour, setup.standard_offset_minutes
