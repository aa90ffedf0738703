"""One period of a carbon bed: its time in service, the regeneration that follows, and the cooling.

A bed's periods follow one another without a break, so no operating time escapes a verdict. Where a period ends
depends on the readings alone, so that a revision never moves it.
"""

from collections.abc import Sequence
from datetime import datetime
from fractions import Fraction
from typing import Literal

from edge import quality, units
from edge.records import Check, Readings, Series, Setup
from edge.records.averages import Regeneration
from edge.records.check import Measure
from edge.records.readings import MAX_DECIMALS
from edge.records.reasons import FIRST_WORDING, Reason
from edge.rules import valid_readings
from edge.rules.entered_state import EnteredState
from edge.rules.periods import hour_of
from edge.times import MINUTE_MS, from_ms, to_ms

Stage = Literal["in_service", "regenerating", "regenerated", "cooling", "cooled"]

COOLED_WITHIN_MS = 15 * MINUTE_MS  # 40 CFR 63.5994(e)
# Signals that go unread for longer could hide a regeneration, and a longer pause in one ends it.
QUARTER_MS = 15 * MINUTE_MS
IDLE_PERIOD_MS = 24 * 60 * MINUTE_MS
LONGEST_CYCLE_MS = 6 * 60 * MINUTE_MS  # unless `regenerate_within` is longer
LONGEST_PERIOD_HOURS = 7 * 24

BLIND = FIRST_WORDING[Reason.SIGNALS_UNREAD]
OVERDUE = FIRST_WORDING[Reason.REGENERATION_OVERDUE]
UNFINISHED = FIRST_WORDING[Reason.CYCLE_UNFINISHED]
NO_READING = FIRST_WORDING[Reason.NO_CYCLE_READING]
UNMEASURED = FIRST_WORDING[Reason.CYCLE_UNMEASURED]


class BedPeriod:
    """Feed it readings in order of time, until it has an `end`. A closed one is measured again with `until`."""

    def __init__(
        self,
        checks: Sequence[Check],
        setup: Setup,
        start: datetime,
        entered: EnteredState,
        until: datetime | None = None,
    ) -> None:
        self.checks = {check.cycle.measure: check for check in checks if check.cycle}
        assert checks[0].cycle
        self.cycle, self._monitor, self._run_signal = checks[0].cycle, checks[0].monitor, checks[0].operating
        self.start, self._setup, self._entered = start, setup, entered
        self.end: datetime | None = None
        self.stage: Stage = "in_service"
        self._service_ms = 0  # operating time before the regeneration, in which an outage counts
        self._until_ms = to_ms(until) if until else None
        self._interval_ms = round(setup.scan_interval_s * 1000)
        self.reads_from = from_ms(to_ms(start) - 2 * self._interval_ms)
        self._seen_resting = False  # just before the period
        self._outage_ms = max(2 * self._interval_ms, MINUTE_MS)
        self._scan_ms = self._signals_ms = to_ms(start)  # the last scan, and the last that read both signals
        self._scanned = self._operating = self._operated = self._blind = self._cycle_blind = False
        self._began_ms = self._hot_ms = self._cooling_ms = 0  # the first and last scans of the stages
        self._rate: Fraction | None = None
        self._peak_rate: Fraction | None = None
        self._rate_ms, self._unmeasured_ms = Fraction(0), 0
        self._temperatures: dict[Measure, Fraction] = {}

    def add(self, readings: Readings) -> None:
        start_ms = to_ms(readings.start)
        signals = [_signal(readings, name) for name in (self.cycle.regenerating, self.cycle.cooling)]
        operating = valid_readings.operating_scans(readings, self._run_signal)
        scans: Sequence[int] = range(len(readings.offsets_ms))
        quiet = (
            self.stage == "in_service" and 1 not in signals[0] and not any(None in each for each in signals)
        )
        values: dict[Measure, dict[int, Fraction]] = {}
        if not quiet:
            values = {measure: self._values(readings, check) for measure, check in self.checks.items()}
        elif (
            len(operating) in (0, len(scans))
            and readings.offsets_ms[-1] < MINUTE_MS
            and self._holds_whole(start_ms)
        ):
            scans = (0, scans[-1])
        for index in scans:
            time_ms = start_ms + readings.offsets_ms[index]
            if time_ms < to_ms(self.start):
                self._seen_resting = signals[0][index] == 0 and time_ms >= to_ms(self.reads_from)
                continue
            if self._scanned and time_ms <= self._scan_ms:
                continue
            self._reach(time_ms)
            if self.end or (self._until_ms is not None and time_ms >= self._until_ms):
                return
            read = {measure: found[index] for measure, found in values.items() if index in found}
            self._scan(time_ms, signals[0][index], signals[1][index], index in operating, read)

    def reach(self, time: datetime) -> None:
        """The record has come this far."""
        self._reach(to_ms(time))

    def measured(self, measure: Measure, end: datetime) -> tuple[float | None, Regeneration]:
        """A check's value if the period ends here, and what is needed to judge it against any limit."""
        end_ms = to_ms(end)
        blind_tail = self._is_blind(end_ms)
        value, best, flaw = self._total() if measure == "total" else self._temperature(measure, end_ms)
        if self.stage == "in_service":
            overdue = self.service_by(end_ms) > self.cycle.regenerate_within_s * 1000
            seen = overdue and measure == "total" and not (self._blind or blind_tail)
            value = best = Fraction(0) if seen else None
            flaw = OVERDUE if overdue else UNFINISHED
        elif self._cycle_blind and measure == "total":
            best = None
        return _rounded(value), Regeneration(
            measure=measure,
            operated=self._operated or self.stage != "in_service" or self._is_outage(end_ms),
            began=from_ms(self._began_ms) if self.stage != "in_service" else None,
            cooled=from_ms(self._cooling_ms) if self.stage == "cooled" else None,
            best=_rounded(best),
            flaw=BLIND if self._blind or blind_tail else flaw,
        )

    def _holds_whole(self, minute_ms: int) -> bool:
        return minute_ms >= to_ms(self.start) and (
            self._until_ms is None or minute_ms + MINUTE_MS <= self._until_ms
        )

    def _values(self, readings: Readings, check: Check) -> dict[int, Fraction]:
        service = self._entered.service(check, hour_of(readings.start, self._setup))
        scans = valid_readings.scans_from(readings, range(len(readings.offsets_ms)), service.counts_from)
        return valid_readings.values(valid_readings.in_control(readings, service.restored), check, scans)

    def _reach(self, time_ms: int) -> None:
        if self.end is None and self._until_ms is None and time_ms >= (due_ms := self._due_ms(time_ms)):
            self.end = from_ms(due_ms)

    def _due_ms(self, time_ms: int) -> int:
        start_ms, within_ms = to_ms(self.start), round(self.cycle.regenerate_within_s * 1000)
        due = [start_ms + LONGEST_PERIOD_HOURS * 60 * MINUTE_MS]
        if self.stage == "cooled":
            due.append(_minute_after(max(self._cooling_ms + COOLED_WITHIN_MS, self._scan_ms)))
        elif self.stage != "in_service":  # a signal may be stuck
            due.append(_minute_after(self._began_ms + max(within_ms, LONGEST_CYCLE_MS)))
        elif (service_ms := self.service_by(time_ms)) > within_ms:
            due.append(_minute_after(self._scan_ms + max(0, within_ms - self._service_ms)))
        elif not service_ms:
            due.append(start_ms + IDLE_PERIOD_MS)
        return min(due)

    def service_by(self, time_ms: int) -> int:
        elapsed = time_ms - self._scan_ms
        return self._service_ms + (elapsed if self._operating or elapsed > self._outage_ms else 0)

    def service_left_ms(self, time: datetime, share: float = 1) -> float:
        """At the least, until this share of its time in service. A pause in the scans may yet become an outage."""
        return share * self.cycle.regenerate_within_s * 1000 - self.service_by(to_ms(time)) - self._outage_ms

    def _is_outage(self, time_ms: int) -> bool:
        return self._unexplained_ms(self._scan_ms, time_ms) > self._outage_ms

    def _is_blind(self, time_ms: int) -> bool:
        longest = max(QUARTER_MS, self._interval_ms * 3 // 2)
        if time_ms - self._signals_ms <= longest:
            return False
        return self._signals_ms < self._scan_ms or self._unexplained_ms(self._signals_ms, time_ms) > longest

    def _unexplained_ms(self, start_ms: int, end_ms: int) -> int:
        """Of a time without scans, how much nobody has stated to be a shutdown."""
        if end_ms - start_ms <= self._outage_ms:
            return end_ms - start_ms
        return round(
            self._entered.not_stated_off(self._monitor, from_ms(start_ms), from_ms(end_ms)).total_seconds()
            * 1000
        )

    def _scan(
        self,
        time_ms: int,
        regenerating: float | None,
        cooling: float | None,
        operating: bool,
        read: dict[Measure, Fraction],
    ) -> None:
        if regenerating and cooling is not None and self._begins_another(time_ms):
            self.end = from_ms(max(time_ms - time_ms % 1000, to_ms(self.start) + 1000))
            return
        self._operated = self._operated or operating or self._is_outage(time_ms)
        if self.stage == "in_service":
            self._service_ms = self.service_by(time_ms)
        elif self.stage == "regenerating":
            self._add_flow(time_ms)
        self._rate = None
        if regenerating is not None and cooling is not None:
            blind = self._is_blind(time_ms)
            self._blind |= blind
            self._cycle_blind |= blind and (bool(regenerating) or self.stage == "regenerating")
            if regenerating:
                self._regenerate(time_ms, read.get("total"))
            elif self.stage != "in_service":
                self._cool(time_ms, bool(cooling), read)
            self._signals_ms = time_ms
        self._scan_ms, self._scanned, self._operating = time_ms, True, operating

    def _begins_another(self, time_ms: int) -> bool:
        paused = self.stage == "regenerated" and time_ms - self._hot_ms > QUARTER_MS
        return self._until_ms is None and (paused or self.stage in ("cooling", "cooled"))

    def _add_flow(self, time_ms: int) -> None:
        """A rate stands until the next scan. Time without one adds nothing."""
        elapsed = time_ms - self._scan_ms
        measured = (
            0 if self._rate is None else elapsed if elapsed < 2 * self._interval_ms else self._interval_ms
        )
        self._rate_ms += (self._rate or 0) * measured
        self._unmeasured_ms += elapsed - measured

    def _regenerate(self, time_ms: int, rate: Fraction | None) -> None:
        if self.stage == "in_service":
            self._began_ms = time_ms
            # A period that opens on a regeneration may have missed its beginning.
            self._cycle_blind |= not (self._scanned or self._seen_resting)
        if self.stage != "regenerating" and time_ms - self._signals_ms >= 2 * self._interval_ms:
            self._unmeasured_ms += time_ms - self._signals_ms
        self.stage, self._hot_ms, self._rate = "regenerating", time_ms, rate
        self._temperatures.clear()
        if rate is not None:
            self._peak_rate = max(rate, self._peak_rate or Fraction(0))

    def _cool(self, time_ms: int, cooling: bool, read: dict[Measure, Fraction]) -> None:
        if "after_regeneration" in read and time_ms - self._hot_ms <= self._outage_ms:
            self._temperatures.setdefault("after_regeneration", read["after_regeneration"])
        if cooling:
            self.stage, self._cooling_ms = "cooling", time_ms
            self._temperatures.pop("after_cooling", None)
        elif self.stage in ("cooling", "cooled"):
            self.stage = "cooled"
            if "after_cooling" in read and time_ms - self._cooling_ms <= COOLED_WITHIN_MS:
                reading = read["after_cooling"]
                self._temperatures["after_cooling"] = min(
                    reading, self._temperatures.get("after_cooling", reading)
                )
        else:
            self.stage = "regenerated"

    def _total(self) -> tuple[Fraction | None, Fraction | None, str | None]:
        if self._peak_rate is None:
            return None, None, NO_READING
        per_ms = units.TOTALS[self.checks["total"].hour_unit][1] * 1000
        total = self._rate_ms / per_ms
        if self.stage == "regenerating":
            return total, None, UNFINISHED
        best = total + self._peak_rate * self._unmeasured_ms / per_ms
        return total, best, UNMEASURED if self._unmeasured_ms > QUARTER_MS else None

    def _temperature(
        self, measure: Measure, end_ms: int
    ) -> tuple[Fraction | None, Fraction | None, str | None]:
        if (value := self._temperatures.get(measure)) is not None:
            had_time = measure != "after_cooling" or end_ms > self._cooling_ms + COOLED_WITHIN_MS
            return value, value if had_time else None, None
        reached = self.stage == "cooled" or (measure == "after_regeneration" and self.stage != "regenerating")
        return None, None, NO_READING if reached else UNFINISHED


def _signal(readings: Readings, name: str) -> Sequence[float | None]:
    series: Series | None = readings.channels.get(name)
    if series is None or series.unit != units.STATE:
        return [None] * len(readings.offsets_ms)
    if not series.flags:
        return series.values
    return [
        value if flag in quality.COUNTING else None
        for value, flag in zip(series.values, series.flags, strict=True)
    ]


def _minute_after(time_ms: int) -> int:
    return time_ms - time_ms % MINUTE_MS + MINUTE_MS


def _rounded(value: Fraction | None) -> float | None:
    """To the decimals of a reading, so that the recorded figure is the one that is judged."""
    return None if value is None else float(round(value, MAX_DECIMALS))
