"""The path that every scan takes, whether it comes from a sensor, the demo or a logger file. It has no clock."""

from bisect import bisect_left
from collections.abc import Callable, Mapping, Sequence
from datetime import datetime, timedelta

from msgspec.structs import asdict, replace

from edge import quality
from edge.alarms.health import unjudged
from edge.config.device import Config
from edge.errors import JournalError
from edge.journal.reader import STAGING
from edge.journal.schema import PACKED_FORMAT
from edge.journal.writer import JournalWriter
from edge.recorder.calibration_monitor import CalibrationMonitor
from edge.recorder.configuration_change import follow_change
from edge.recorder.early_warning import EarlyWarnings
from edge.recorder.fault_events import FaultEvents
from edge.recorder.flagging import Column, QualityFlagger
from edge.recorder.minute import OpenMinute, sparse_minutes
from edge.records import Deviation, End, Entry, Event, Figure, Origin, Readings, Record, Setup
from edge.records.batch import Batch
from edge.records.event import GAP, SAMPLE_REQUIRED
from edge.records.readings import ClockState, SparseMinutes
from edge.rules.hourly_average import QUARTER
from edge.rules.periods import floor, hour_of
from edge.store.session import JournalSession
from edge.store.verdict_events import VERDICT_EVENTS
from edge.times import HOUR, MILLISECOND, MINUTE, MINUTE_MS, SECOND, from_ms, local_span, spoken, to_ms

# Keeps a record's payload under 1 MiB however fast a logger ran.
MAX_READINGS_IN_A_RECORD = 16_000
# What may wait in memory while the disk refuses writes: about three days of 8 channels at 1 Hz.
MAX_WAITING_BYTES = 8 * 2**20


class Recorder:
    """Turns scans into records. Its caller says what time it is, and when to save."""

    def __init__(
        self,
        config: Config,
        journal: JournalWriter,
        listener: Callable[[Entry[Record]], None] = lambda _: None,
        unsaved: Sequence[Entry[Record]] = (),
    ) -> None:
        self.config = config
        self.moments: dict[
            tuple[str, str | None, str | None], Deviation | Event
        ] = {}  # until an alarm takes them
        self._listener = listener
        self.session = JournalSession(journal, self._hear)
        self.engine = self.session.engine
        unsaved = [entry for entry in unsaved if not 0 < entry.seq <= journal.head()]
        if not any(isinstance(entry.data, Readings) for entry in unsaved):
            # The minute that a power cut left open.
            self.session.seal_staged(self.engine.mark or journal.get(Origin, 1).time)
        for entry in unsaved:
            self.session.post(entry.time, entry.data)
        self.early_warnings = EarlyWarnings(self.engine, config.zone)
        self.faults = FaultEvents(config.channels, self.session.pending)
        self.minute: OpenMinute | None = None
        self.latest: dict[str, Column] = {}
        self.losing = False  # readings are being dropped, because the disk refuses them and memory is full
        self._refused = False
        self._replay = journal.origin.source == "replay"
        self._packs = journal.format >= PACKED_FORMAT
        self._flagger = QualityFlagger(config, replay=self._replay)
        self.calibration_monitor = CalibrationMonitor(self.engine, config.zone, replay=self._replay)
        self._interval = timedelta(seconds=config.sample_period_s)
        self._last_scan: datetime | None = None
        self._absence: str | None = None  # why the next scan that counts follows a gap, however short

    def start(self, time: datetime, setup: Setup, clock: ClockState = "ok", row_spacing_s: float = 0) -> None:
        """Take up the journal where it ends. Hours missed since then close under the configuration they had."""
        former = self.engine.setup
        if former and (former.data.standard_offset_minutes - setup.standard_offset_minutes) % 60:
            raise JournalError(
                f"{self.session.journal.path} counts its hours in {former.data.timezone}, and those of "
                f"{setup.timezone} begin at another minute. Restore timezone, or name a new file with --db."
            )
        self._interval = timedelta(seconds=max(setup.scan_interval_s, row_spacing_s))
        self._last_scan, self._absence = self.engine.mark, "The recorder was off"
        if clock != "wrong":
            self._note_gap(time)
        if not former or replace(former.data, not_before=None) != setup:
            mark = self.engine.mark
            self.session.post(time, replace(setup, not_before=mark if mark and time < mark else None))
            for event in unjudged(self.engine, time):
                self.session.post(time, event)
            if former:
                follow_change(self.session, former.data, setup, time)
            self.calibration_monitor.reload()
        self._look(time)

    def record(self, batch: Batch, details: Mapping[str, str] = {}, clock: ClockState = "ok") -> None:
        times, first = batch.times, 0
        most = max(1, MAX_READINGS_IN_A_RECORD // len(self.config.channels))
        while first < len(times):
            if self._packs and clock == "ok" and (last := self._sparse_until(times, first)) > first:
                self._record_sparse(part_of(batch, first, last))
                first = last
                continue
            minute = self._minute_for(times[first], clock, most)
            last = min(bisect_left(times, minute.end_ms, first), first + most - len(minute.offsets_ms))
            part = batch if last - first == len(times) else part_of(batch, first, last)
            self.latest = self._flagger.apply(part, self.calibration_monitor.overrides)
            for time, event in self.faults.watch(part.times, self.latest, details):
                self.note(time, event)
            minute.extend(part.times, self.latest)
            if minute.clock == "wrong":
                _distrust(self.latest)
            for excursion in self.calibration_monitor.watch(part.times[-1], self.latest):
                self.enter(excursion.at, excursion)
            first = last

    def _sparse_until(self, times: Sequence[int], first: int) -> int:
        """The scans from here to there each have a minute to themselves, in one hour and with no gap."""
        if self.engine.setup is None or (self.minute and times[first] < self.minute.end_ms):
            return first
        end_ms = to_ms(hour_of(from_ms(times[first]), self.engine.setup.data) + HOUR)
        longest_ms = self._longest_step // MILLISECOND
        # The next batch may go on in the minute in which this one ends.
        stop = min(bisect_left(times, end_ms, first), len(times) - 1)
        for index in range(first, stop):
            if times[index + 1] // MINUTE_MS <= times[index] // MINUTE_MS:
                return index
            if times[index + 1] - times[index] > longest_ms:
                return index + 1
        return stop

    def _record_sparse(self, batch: Batch) -> None:
        """It writes the records that a minute at a time would, in the same order."""
        self.reach(from_ms(batch.times[0]))
        self._note_gap(from_ms(batch.times[0]))
        self.latest = self._flagger.apply(batch)
        minutes, done = sparse_minutes(batch.times, self.config.channels, self.latest), 0
        for time, event in self.faults.watch(batch.times, self.latest, {}):
            done = self._post_sparse(minutes, done, bisect_left(batch.times, to_ms(time)))
            self.note(time, event)
        self._post_sparse(minutes, done, len(batch.times))
        self._last_scan = from_ms(batch.times[-1])
        self._spill()

    def _post_sparse(self, minutes: SparseMinutes, first: int, stop: int) -> int:
        """As many at once as can have no figure or warning between them."""
        while first < stop:
            until = self.engine.joins_until(floor(minutes.scan_time(first), MINUTE))
            joining = bisect_left(minutes.offsets_ms, (until - minutes.start) // MILLISECOND, first, stop)
            part = minutes.part(first, joining)
            if joining > first + 1:
                part = part.part(
                    0, min(self.engine.joinable(part), self.early_warnings.none_within(part) + 1)
                )
            self.session.post(part.start, part)
            self._look(part.end)
            first += len(part.offsets_ms)
        return stop

    def reach(self, time: datetime) -> None:
        """Seal the open minute if it is over."""
        if self.minute and to_ms(time) >= self.minute.end_ms:
            self.seal(from_ms(self.minute.end_ms))

    def seal(self, end: datetime | None = None) -> None:
        if (minute := self.minute) is None:
            return
        readings = minute.record(end)
        self.losing = self._is_full()
        if minute.clock != "wrong" and not self.losing:
            self._note_gap(readings.scan_time(0))  # while the minute is still held, in case a read fails
            self._last_scan = readings.scan_time(-1)
        self.minute = None
        if self.losing:
            self._absence = "Readings were lost while the disk refused them"
            return
        if self._packs and len(readings.offsets_ms) == 1 and readings.clock == "ok" and end:
            readings = SparseMinutes(**asdict(readings))
        self.session.post(readings.start, readings)
        self._look(readings.end)
        self._spill()

    def note(self, time: datetime, event: Record) -> None:
        if not self.losing:
            self.session.post(time, event)

    def enter(self, time: datetime, record: Record) -> int:
        """Add what a person has entered, such as a check or a baseline."""
        seq = self.session.post(time, record)
        for event in self.calibration_monitor.learn(Entry(seq, time, record)):
            self.note(time, event)
        self.early_warnings.forecaster.forget()
        self._look(time)
        return seq

    def clock_stepped(self) -> None:
        """No reading has stood still for the time that was skipped."""
        self.seal()
        self._flagger = QualityFlagger(self.config, replay=self._replay)

    def catch_up(self, time: datetime) -> None:
        """Take in what others have just put on record, such as the true times of checks."""
        self.calibration_monitor.reload()
        self.early_warnings.forecaster.forget()
        self._look(time)

    def save(self, state: Mapping[str, object] = {}) -> None:
        """Commit the records so far and the open minute. If the disk refuses, they wait for the next try."""
        self._refused = True
        self.session.commit({**state, STAGING: self.minute.record() if self.minute else None})
        self._refused = self.losing = False

    def unsaved(self, through: int | None = None) -> list[Entry[Record]]:
        """What is only in memory, less what the engine would write again. It needs nothing of the disk."""
        waiting = (row.entry() for row in self.session.pending.rows if through is None or row.seq <= through)
        entries = [entry for entry in waiting if not _is_derived(entry.data)]
        if self.minute and self.minute.offsets_ms:
            entries.append(Entry(0, from_ms(self.minute.start_ms), self.minute.record()))
        return entries

    def finish(self) -> None:
        """End a replay. The last scan speaks for one scan interval, within its quarter hour or its mean."""
        self.seal()
        if last := self._last_scan:
            assert self.engine.setup
            longest = max(QUARTER, (self.engine.setup.data.means_s or 0) * SECOND)
            end = floor(last, longest, self.engine.setup.data.standard_offset) + longest
            until = min(max(floor(last, MINUTE) + MINUTE, last + self._interval), end)
            self.session.post(until, End(until=until))

    def _hear(self, entry: Entry[Record]) -> None:
        """What is over as soon as it is known must be alarmed too, such as a deviation that a restart closes."""
        record = entry.data
        if isinstance(record, Deviation) or (isinstance(record, Event) and record.code == SAMPLE_REQUIRED):
            self.moments[record.kind, record.monitor, record.check] = record
        self._listener(entry)

    def _minute_for(self, time_ms: int, clock: ClockState, most: int) -> OpenMinute:
        minute = self.minute
        time = from_ms(time_ms)
        if (
            minute
            and minute.last_ms <= time_ms < minute.end_ms
            and len(minute.offsets_ms) < most
            and (minute.clock == clock or (minute.clock == "wrong" and not self.engine.accepts(time)))
        ):
            return minute
        self.reach(time)
        self.seal()
        clock = clock if self._replay or self.engine.accepts(time) else "wrong"
        if clock != "wrong" and not self._is_full():
            self._note_gap(time)
        self.minute = OpenMinute(time_ms, clock, self.config.channels)
        return self.minute

    def _note_gap(self, resumed: datetime) -> None:
        last, mark, why = self._last_scan, self.engine.mark, self._absence
        self._last_scan, self._absence = resumed, None
        longest = SECOND if why else self._longest_step
        if last is None or mark is None or resumed - last <= longest or resumed < mark:
            return
        why = why or ("The file has no rows" if self._replay else "No scans were taken")
        message = f"{why} for {spoken(resumed - last)}, {local_span(last, resumed, self.config.zone)}."
        self.session.post(resumed, Event(code=GAP, level="warning", message=message, start=last, end=resumed))
        self._spill()

    @property
    def _longest_step(self) -> timedelta:
        """Between scans, that is no gap."""
        return max(2 * self._interval, MINUTE)

    def _is_full(self) -> bool:
        return self._refused and self.session.pending.size_bytes > MAX_WAITING_BYTES

    def _spill(self) -> None:
        """Nobody calls `save` during a replay, so its memory is kept flat here."""
        if self._replay and self.session.pending.size_bytes > MAX_WAITING_BYTES / 8:
            self.session.commit()

    def _look(self, time: datetime) -> None:
        for news in (*self.early_warnings.look(), *self.calibration_monitor.review(time)):
            self.note(time, news)


def _is_derived(record: Record) -> bool:
    return isinstance(record, Figure) or (isinstance(record, Event) and record.code in VERDICT_EVENTS)


def part_of(batch: Batch, first: int, last: int) -> Batch:
    flags = {name: column[first:last] for name, column in batch.flags.items()}
    return Batch(
        batch.times[first:last],
        {name: column[first:last] for name, column in batch.values.items()},
        {name: column for name, column in flags.items() if column.count(quality.OK) < len(column)},
    )


def _distrust(columns: Mapping[str, Column]) -> None:
    for column in columns.values():
        for index in range(len(column.values)):
            if column.shows_process(index):
                column.mark(index, quality.CLOCK)
