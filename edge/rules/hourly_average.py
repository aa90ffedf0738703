"""One hour of one check, built up minute by minute: 40 CFR 60.13(h)(2)."""

from collections import Counter
from datetime import datetime, timedelta
from decimal import Context
from fractions import Fraction

from edge import quality, units
from edge.records import Check, Entry, Hour, Readings, Setup
from edge.records.averages import NO_SCAN, OFF, OUTSIDE, RUNNING, STATED_OFF, UNKNOWN_GRADE
from edge.records.readings import SparseMinutes
from edge.records.reasons import Reason, words
from edge.rules import valid_readings
from edge.rules.entered_state import ControlStatus, EnteredState
from edge.times import HOUR, MILLISECOND, MINUTE, MINUTE_MS

QUARTER = timedelta(minutes=15)
_MILLION = 1_000_000
_EXACT = Context(prec=60)

MinuteSums = dict[int, tuple[float, int]]  # by minute of the hour, the sum of what counted, and how many


class HourAccumulator:
    """Feed it the hour's readings, after those of the quarter before, whose run state may still hold."""

    def __init__(self, check: Check, setup: Entry[Setup], start: datetime, entered: EnteredState) -> None:
        self.check, self.start = check, start
        self.millionths: int | Fraction = 0  # a fraction only after a change of unit
        self.count = 0
        self.minute_sums: MinuteSums = {}  # for early warnings, which need no exactness
        self.grades: set[str] = set()  # that the grade channel showed while operating
        self._graded: set[int] = set()  # the quarters in which it did
        self._setup, self._entered = setup, entered
        # In minutes. A source's own mean of a longer time stands for every quarter in it.
        self._quarter = max(15, (setup.data.means_s or 0) // 60)
        self._service = entered.service(check, start)
        self._failed = self._service.failed
        self._stated_off = entered.stated_off(check.monitor, start)
        self._serviced = self._service.checked
        self._scans = 0
        self._operated: dict[int, bool] = {}  # by minute, for those that hold a scan
        self._last_scans: dict[int, tuple[int, bool]] = {}  # by minute: when in the hour, and if operating
        self._counted_ms: list[int] = []  # the first and last of each addition
        self._excluded: Counter[str] = Counter()

    @property
    def mean(self) -> float | None:
        return float(self.millionths / (self.count * _MILLION)) if self.count else None

    @property
    def weight(self) -> float:
        """In its period's mean so far, where a whole hour weighs 1."""
        return (
            self.count * self._setup.data.scan_interval_s / 3600 if self.check.mean_of == "readings" else 1.0
        )

    def add(self, readings: Readings, taken_under: Check | None = None) -> None:
        """`taken_under` is the check as it was configured then, with the channels and the unit that it had.

        Several minutes at once must be new ones of this hour, taken under this check.
        """
        check = taken_under or self.check
        start_ms = (readings.start - self.start) // MILLISECOND
        times = [start_ms + offset_ms for offset_ms in readings.offsets_ms]
        operating = valid_readings.operating_scans(readings, check.operating)
        sparse = isinstance(readings, SparseMinutes) and len(times) > 1
        if sparse:
            minutes = [time // MINUTE_MS for time in times]
            running = list(map(set(operating).__contains__, range(len(times))))
            self._last_scans.update(zip(minutes, zip(times, running, strict=True), strict=True))
            self._operated.update(zip(minutes, running, strict=True))
        else:
            minute = start_ms // MINUTE_MS
            self._last_scans[minute] = times[-1], bool(operating) and operating[-1] == len(times) - 1
            if minute < 0:
                return
            self._operated[minute] = self._operated.get(minute, False) or bool(operating)
        self._scans += len(times)
        service = self._service
        if (
            check.channels != self.check.channels and not service.failed
        ):  # which voids the hour under any name
            service = self._entered.service(check, self.start)
        self._failed = self._failed or service.failed
        self._serviced = self._serviced or service.checked or _is_held(readings, check)
        readings = valid_readings.in_control(readings, service.restored)
        counted = valid_readings.count(readings, check, self._in_control(readings, operating, service))
        if check.grade_channel:
            self._note_grades(readings, check, operating, times)
        if counted.excluded:
            self._excluded += Counter(counted.excluded)
        if not counted.scans:
            return
        scans = len(counted.scans)
        millionths: int | Fraction = counted.millionths
        if check.hour_unit != self.check.hour_unit:
            mean = Fraction(millionths, scans * _MILLION)
            mean = units.convert(mean, check.hour_unit, self.check.hour_unit, difference=bool(check.minus))
            millionths = mean * scans * _MILLION
        self.millionths += millionths
        self.count += scans
        self._counted_ms += [times[counted.scans[end]] for end in (0, -1)]
        if sparse:
            each = zip(counted.scans, valid_readings.each_of(readings, check, counted.scans), strict=True)
            self.minute_sums |= {minutes[index]: (value / _MILLION, 1) for index, value in each}
        else:
            total, count = self.minute_sums.get(minute, (0.0, 0))
            self.minute_sums[minute] = (total + float(millionths / _MILLION), count + scans)

    def result(self, first_scan: datetime | None, until: datetime | None = None) -> Hour:
        """The hour as it stands. Time before `first_scan` and from `until` lies outside the record."""
        minutes = self._minutes(first_scan, until)
        operated = {quarter for quarter in range(60 // self._quarter) if self._is_operated(quarter, minutes)}
        flaw = self._flaw(operated)
        reason = flaw or (Reason.MEANS_ON_TRUST if self._setup.data.means_s else None)
        ungraded = {UNKNOWN_GRADE} if self.check.grade_channel and operated - self._graded else set()
        return Hour(
            monitor=self.check.monitor,
            check=self.check.name,
            start=self.start,
            end=self.start + HOUR,
            unit=self.check.hour_unit,
            mean=self.mean,
            reason=words(reason),
            reason_code=reason and reason.value,
            configuration=self._setup.seq,
            operating=bool(operated),
            valid=flaw is None,
            sum=f"{_EXACT.divide(self.millionths.numerator, self.millionths.denominator * _MILLION):f}",
            count=self.count,
            scans=self._scans,
            operating_minutes=minutes.count(RUNNING) + minutes.count(NO_SCAN),
            minutes=minutes,
            excluded=dict(sorted(self._excluded.items())),
            until=until,
            grades=tuple(sorted(self.grades | ungraded)),
        )

    def can_be_valid(self, first_scan: datetime | None, minute: int) -> bool:
        """Whether good readings from this minute on would make the hour valid."""
        counted = {counted // self._quarter for counted in self.minute_sums}
        lacking = [quarter for quarter in range(minute // self._quarter) if quarter not in counted]
        if self._service.counts_from == self.start + HOUR:
            return False
        if not lacking or (self._serviced and self.check.two_reading_allowance):
            return True
        minutes = self._minutes(first_scan, None)
        return not any(self._is_operated(quarter, minutes) for quarter in lacking)

    def _note_grades(
        self, readings: Readings, check: Check, scans: range | list[int], times: list[int]
    ) -> None:
        if (series := readings.channels.get(check.grade_channel or "")) is None:
            return
        names: dict[float | None, str] = {grade.code: grade.name for grade in check.grades}
        for index in scans:
            if (code := series.values[index]) is not None and series.flag(index) in quality.COUNTING:
                self.grades.add(names.get(code, UNKNOWN_GRADE))
                self._graded.add(times[index] // MINUTE_MS // self._quarter)

    def _in_control(
        self, readings: Readings, scans: range | list[int], service: ControlStatus
    ) -> range | list[int]:
        if service.counts_from is None:
            return scans
        kept = valid_readings.scans_from(readings, scans, service.counts_from)
        self._excluded += Counter({quality.OUT_OF_CONTROL: len(scans) - len(kept)})
        return kept

    def _minutes(self, first_scan: datetime | None, until: datetime | None) -> str:
        begins = first_scan if first_scan and self.start <= first_scan < self.start + HOUR else None
        if not (self._last_scans or self._stated_off or begins or until):
            return NO_SCAN * 60
        interval_ms = self._setup.data.scan_interval_s * 1000
        first = (begins - self.start) / MINUTE if begins else 0
        stop = (until - self.start) / MINUTE if until else 60
        before = [minute for minute in self._last_scans if minute < 0]
        last = self._last_scans[max(before)] if before else None
        letters = []
        for minute in range(60):
            if minute in self._operated:
                letters.append(RUNNING if self._operated[minute] else OFF)
                last = self._last_scans[minute]
                continue
            if not first <= minute < stop:
                letters.append(OUTSIDE)
            elif self._stated_off and self._is_stated_off(self.start + minute * MINUTE):
                letters.append(STATED_OFF)
            elif last and interval_ms > MINUTE_MS and minute * MINUTE_MS < last[0] + interval_ms:
                letters.append(RUNNING if last[1] else OFF)
            else:
                letters.append(NO_SCAN)
        return "".join(letters)

    def _is_stated_off(self, minute: datetime) -> bool:
        covered = minute
        for start, end in sorted(self._stated_off):
            if start <= covered < end:
                covered = end
        return covered >= minute + MINUTE

    def _is_operated(self, quarter: int, minutes: str) -> bool:
        span = range(quarter * self._quarter, (quarter + 1) * self._quarter)
        if scanned := [self._operated[minute] for minute in span if minute in self._operated]:
            return any(scanned)
        # An outage must never pass for a shutdown.
        return any(minutes[minute] not in (OUTSIDE, STATED_OFF) for minute in span)

    def _flaw(self, operated: set[int]) -> Reason | None:
        """Why the hour is not valid, if it is not."""
        if not operated:
            return Reason.NOT_OPERATING
        complete = operated <= {minute // self._quarter for minute in self.minute_sums}
        times = self._counted_ms
        two_readings = bool(times) and (len(operated) == 1 or max(times) - min(times) >= 15 * 60_000)
        allowed = self.check.two_reading_allowance
        if self._failed:
            return None if (two_readings if allowed else complete) else Reason.FAILED_CHECK
        if complete or (allowed and self._serviced and two_readings):
            return None
        return Reason.EMPTY_QUARTER if self._scans else Reason.NO_SCANS


def _is_held(readings: Readings, check: Check) -> bool:
    columns = (readings.channels.get(name) for name in check.channels)
    return any(series and series.flags and not quality.HOLDS.isdisjoint(series.flags) for series in columns)
