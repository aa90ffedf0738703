"""The averaging engine. Posted a journal's records in order, it writes the figures that follow from them.

Its state follows from the journal alone, so a restart changes nothing and `verify` can retrace every step.
"""

from collections.abc import Iterable, Sequence
from datetime import datetime

from msgspec.structs import asdict, replace

from edge.records import (
    Annotation,
    Average,
    Baseline,
    Calibration,
    Check,
    Deviation,
    End,
    Entry,
    Event,
    Hour,
    Origin,
    Readings,
    Record,
    Setup,
)
from edge.records.event import GAP
from edge.rules.book import F, History, Writer
from edge.rules.facts import Facts
from edge.rules.grid import Span, hour_of, periods_holding
from edge.rules.tally import QUARTER, Tally
from edge.rules.verdict import judge
from edge.times import DAY, EPOCH, HOUR, SECOND

# A longer jump on a device is more likely a wrong clock than an outage. It gets a gap event and empty
# hours at each end only; a report counts the time between as downtime all the same.
LONGEST_FILLED_GAP = 45 * DAY


class Ledger:
    def __init__(self, history: History, write: Writer) -> None:
        self.history, self._write = history, write
        self.facts = Facts()
        for kind in (Calibration, Baseline, Annotation):
            for entry in history.walk(kind):
                self.facts.learn(entry)
        self._replay = history.get(Origin, 1).data.source == "replay"
        self.setup = next(history.walk(Setup, backward=True), None)
        self.first_scan = next((e.data.scan_time(0) for e in history.walk(Readings) if _counts(e.data)), None)
        # How far the record reaches; None before it begins, and once it has ended.
        self.mark = _last_mark(history)
        self.ended = next((entry.data.until for entry in history.walk(End)), None)
        self.tallies: list[Tally] = []
        self._now = history.get(Origin, 1).time
        self._hour, self._open_is_final = EPOCH, False
        self._open()

    def accepts(self, time: datetime) -> bool:
        """Whether a scan at this time can count. An hour that was closed with scans in it takes no more."""
        if self.setup is None or self.mark is None:
            return True
        hour = hour_of(time, self.setup.data)
        return not (self._open_is_final if hour == self._hour else self._is_final(hour))

    def post(self, entry: Entry[Record]) -> None:
        """Take a record that has just been added to the history."""
        self._now = entry.time
        match entry.data:
            case Readings() as readings if _counts(readings):
                self._now = readings.end.replace(microsecond=0)
                self._take(entry.seq, readings)
            case Event(end=datetime() as end) as event if event.code == GAP and self.mark:
                self._move(end)
            case Setup() as setup:
                self._reconfigure(Entry(entry.seq, entry.time, setup))
            case End(until=until) if self.setup and self.mark:
                self._cut(self.setup.data.checks, until)
                self.mark, self.ended, self.tallies = None, until, []
            case Baseline() as baseline:
                self.facts.learn(entry)
                self._judge_again((baseline.monitor, baseline.check), baseline.effective, None)
            case Calibration() | Annotation():
                for span in self.facts.learn(entry):
                    self._revise(span)
                self._open()

    def _take(self, seq: int, readings: Readings) -> None:
        self.first_scan = self.first_scan or readings.scan_time(0)
        self._move(readings.start, before=seq)
        if not self._open_is_final:
            for tally in self.tallies:
                tally.add(readings)
        self._move(readings.end)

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
            edge = max((check.period_hours for check in setup.checks), default=1)
            steps = (*range(1, edge), *range(count - edge + 1, count))
        return [closed + step * HOUR for step in steps] if setup.checks else []

    def _open(self, before: int | None = None) -> None:
        if self.setup and self.mark:
            self._hour = hour_of(self.mark, self.setup.data)
            self._open_is_final = self._is_final(self._hour)
            self.tallies = self._tally(self.setup.data.checks, self.setup, self._hour, before=before)

    def _tally(
        self,
        checks: Iterable[Check],
        setup: Entry[Setup],
        hour: datetime,
        until: datetime | None = None,
        before: int | None = None,
    ) -> list[Tally]:
        tallies = [Tally(check, setup, hour, self.facts) for check in checks]
        # The run state carries over from the last hour only between scans that are over a minute apart.
        start = hour - QUARTER if setup.data.scan_interval_s > 60 else hour
        for entry in self.history.entries(Readings, start, until or hour + HOUR):
            if _counts(entry.data) and entry.seq != before:
                for tally in tallies:
                    tally.add(entry.data)
        return tallies

    def _is_final(self, hour: datetime) -> bool:
        closed = self.history.figures(Hour, hour, hour + SECOND)
        return any(entry.data.scans and entry.data.until is None for entry in closed)

    def _close(self) -> None:
        assert self.setup
        if not self._open_is_final:
            for tally in self.tallies:
                self._issue(tally.result(self.first_scan))
        for check in self.setup.data.checks:
            span = periods_holding(self._hour, check, self.setup.data)[0]
            if span[1] == self._hour + HOUR:
                self._judge(check, self.setup.seq, span)

    def _cut(self, checks: Sequence[Check], until: datetime) -> None:
        """These checks end here. Judge their open periods on what they hold."""
        assert self.setup
        for tally in [tally for tally in self.tallies if tally.check in checks]:
            if until > tally.start and not self._open_is_final:
                self._issue(tally.result(self.first_scan, until))
            span = periods_holding(tally.start, tally.check, self.setup.data)[0]
            if until > (tally.start if tally.check.rolling else span[0]):
                self._judge(tally.check, self.setup.seq, span)

    def _reconfigure(self, setup: Entry[Setup]) -> None:
        # Dropping a monitor, or moving its periods, must not make its open period disappear.
        if self.setup and self.mark:
            kept = {_cadence(check, setup.data) for check in setup.data.checks}
            old = self.setup.data
            self._cut([check for check in old.checks if _cadence(check, old) not in kept], self.mark)
        self.setup = setup
        self._open()

    def _judge(self, check: Check, configuration: int, span: Span) -> None:
        hours = [entry.data for entry in self.history.figures(Hour, *span, check.key)]
        average = judge(check, span, hours, self.facts.baseline(check, span[0]), configuration)
        if self._issue(average) and average.verdict == "deviation":
            self._issue(Deviation(**asdict(average)), always=True)

    def _issue(self, figure: F, *, always: bool = False) -> bool:
        """Write a figure, as a revision if there is one for its span, unless nothing has changed."""
        for earlier in list(
            self.history.figures(type(figure), figure.start, figure.start + SECOND, figure.key)
        ):
            if earlier.data.end == figure.end:
                if replace(earlier.data, replaces=None) == figure and not always:
                    return False
                figure = replace(figure, replaces=earlier.seq)
        self._write(self._now, figure)
        return True

    def _revise(self, span: Span) -> None:
        """Compute again the closed hours that touch a span, each under the configuration it had."""
        changed: dict[tuple[str, str], list[datetime]] = {}
        for entry in list(self.history.figures(Hour, span[0] - HOUR + SECOND, span[1] + SECOND)):
            hour = entry.data
            setup = self.history.get(Setup, hour.configuration)
            checks = [check for check in setup.data.checks if check.key == hour.key]
            for tally in self._tally(checks, setup, hour.start, hour.until):
                if self._issue(tally.result(self.first_scan, hour.until)):
                    changed.setdefault(hour.key, []).append(hour.start)
        for key, starts in changed.items():
            self._judge_again(key, min(starts) - DAY, max(starts) + HOUR)

    def _judge_again(self, key: tuple[str, str], start: datetime, end: datetime | None) -> None:
        setups: dict[int, Setup] = {}
        for entry in list(self.history.figures(Average, start, end, key)):
            seq = entry.data.configuration
            setups[seq] = setups.get(seq) or self.history.get(Setup, seq).data
            if check := setups[seq].check(key):
                self._judge(check, seq, (entry.data.start, entry.data.end))


def _counts(readings: Readings) -> bool:
    return readings.clock != "wrong"


def _cadence(check: Check, setup: Setup) -> tuple[object, ...]:
    return check.key, check.period_hours, check.rolling, check.day_start_hour, setup.standard_offset_minutes


def _last_mark(history: History) -> datetime | None:
    last = next((entry for entry in history.walk(Readings, backward=True) if _counts(entry.data)), None)
    if last is None or next(history.walk(End, after=last.seq), None):
        return None
    gaps = [entry.data.end for entry in history.walk(Event, after=last.seq) if entry.data.code == GAP]
    return gaps[-1] if gaps else last.data.end
