"""A baseline from the runs of a performance test: 40 CFR 60.546(e), 60.547, 63.5994(e) and 63.505."""

from collections.abc import Iterator, Sequence
from datetime import datetime
from fractions import Fraction
from itertools import pairwise
from typing import Literal
from zoneinfo import ZoneInfo

from msgspec.structs import replace

from edge import quality, units
from edge.errors import InputError
from edge.records import Average, Check, Readings, Setup
from edge.records.baseline import Run
from edge.rules import valid_readings
from edge.rules.carbon_bed import LONGEST_PERIOD
from edge.rules.entered_state import EnteredState, entered_state_of
from edge.rules.history import History
from edge.rules.hourly_average import QUARTER
from edge.rules.periods import Span, floor, hour_of
from edge.times import HOUR, MINUTE, SECOND, local_span, spoken

FEWEST_RUNS, MOST_RUNS = 3, 12
SHORTEST_RUN, LONGEST_RUN = HOUR, LONGEST_PERIOD


class BaselineRuns:
    """The readings of a journal as it stands, under its last configuration."""

    def __init__(self, history: History, setup: Setup) -> None:
        self._history, self._setup = history, setup
        self._entered: EnteredState = entered_state_of(history)
        self._zone = ZoneInfo(setup.timezone)

    def runs(self, check: Check, windows: Sequence[Span], grade: str | None = None) -> tuple[Run, ...]:
        """Raises InputError for a test that the rule would not accept."""
        windows = sorted(windows)
        if not FEWEST_RUNS <= len(windows) <= MOST_RUNS:
            raise InputError(
                f"A performance test has {FEWEST_RUNS} runs, or up to {MOST_RUNS}, and this has {len(windows)}. "
                "Give --run once for each."
            )
        for first, second in pairwise(windows):
            if second[0] < first[1]:
                raise InputError(
                    f"The runs {self._span(first)} and {self._span(second)} overlap. Check their times."
                )
        return tuple(self._run(check, window, grade) for window in windows)

    def _run(self, check: Check, window: Span, grade: str | None) -> Run:
        if not SHORTEST_RUN <= window[1] - window[0] <= LONGEST_RUN:
            raise InputError(
                f"The run {self._span(window)} must last from {spoken(SHORTEST_RUN)} to {spoken(LONGEST_RUN)}. "
                "Check its times."
            )
        last = next((entry.data for entry in self._entered.timeline.walk(backward=True)), None)
        if last is None or window[1] > last.end + self._setup.scan_interval_s * SECOND:
            raise InputError(
                f"The run {self._span(window)} reaches past the last recorded minute. Check its times."
            )
        values = self._cycles(check, window) if check.cycle else self._readings(check, window, grade)
        count, total, low, high = 0, Fraction(0), None, None
        for value in values:
            count, total = count + 1, total + value
            low, high = value if low is None else min(low, value), value if high is None else max(high, value)
        if low is None or high is None:
            raise self._refusal(
                check, window, "holds no whole regeneration cycle, from its start to the end of cooling"
            )
        level = total / count if check.run_level == "mean" else low if check.bound == "min" else high
        return Run(start=window[0], end=window[1], count=count, mean=float(total / count), level=float(level))

    def _readings(self, check: Check, window: Span, grade: str | None) -> Iterator[Fraction]:
        # A saturated reading may stand in for an upset, but it is no measurement to set a limit by.
        unsaturated, last = replace(check, bound=None), window[0]
        for entry in self._entered.timeline.readings(floor(window[0], MINUTE), window[1]):
            readings = entry.data
            counts_from = self._entered.service(check, hour_of(readings.start, self._setup)).counts_from
            scans = valid_readings.scans_from(
                readings, valid_readings.operating_scans(readings, check.operating), counts_from
            )
            scans = [index for index in scans if window[0] <= readings.scan_time(index) < window[1]]
            self._require_grade(check, window, grade, readings, scans)
            for index, value in valid_readings.values(readings, unsaturated, scans).items():
                self._require_reading(check, window, (last, readings.scan_time(index)))
                last = readings.scan_time(index)
                yield value
        self._require_reading(check, window, (last, window[1]))

    def _require_reading(self, check: Check, window: Span, between: Span) -> None:
        if between[1] - between[0] > QUARTER:
            problem = f"has no valid reading while operating over {self._span(between)}, and needs one every 15 minutes"
            raise self._refusal(check, window, problem)

    def _require_grade(
        self, check: Check, window: Span, grade: str | None, readings: Readings, scans: list[int]
    ) -> None:
        """The record must not say that another grade was running."""
        if (tested := check.grade(grade)) is None or not scans:
            return
        if series := readings.channels.get(check.grade_channel or ""):
            other = any(
                series.values[i] not in (None, tested.code) and series.flag(i) in quality.COUNTING
                for i in scans
            )
        else:
            stated = self._entered.levels.stated_grade(check.monitor, readings.start + MINUTE)
            other = stated is not None and stated.grade != grade
        if other:
            at = self._span((readings.start, readings.start + MINUTE))
            raise self._refusal(check, window, f"was on another grade than {grade} over {at}")

    def _cycles(self, check: Check, window: Span) -> Iterator[Fraction]:
        for entry in self._history.figures(Average, window[0] - LONGEST_PERIOD, window[1], check.key):
            period, cycle = entry.data, entry.data.cycle
            if cycle is None or cycle.began is None or not window[0] <= cycle.began < window[1]:
                continue
            if cycle.cooled and cycle.cooled > window[1]:
                continue
            if cycle.flaw or not cycle.cooled or period.mean is None or period.unit != check.unit:
                raise self._refusal(
                    check, window, f"holds a cycle that cannot serve: {cycle.flaw or 'it is incomplete'}"
                )
            if cycle.best != period.mean:
                raise self._refusal(check, window, "holds a cycle that was not measured throughout")
            yield units.exact(period.mean)

    def _refusal(self, check: Check, window: Span, problem: str) -> InputError:
        return InputError(
            f"{check.monitor} {check.name}: the run {self._span(window)} {problem}. "
            "Check its times, or use `cpms baseline enter` with the test report's figure."
        )

    def _span(self, span: tuple[datetime, datetime]) -> str:
        return local_span(*span, self._zone)


def weighting(check: Check) -> Literal["runs", "readings"]:
    """Subpart U takes the mean of the runs' extremes, and the others that of the whole test: 40 CFR 60.546(e)."""
    return "readings" if check.run_level == "mean" else "runs"


def level_of(runs: Sequence[Run], mean_of: Literal["runs", "readings"]) -> float:
    weights = [run.count if mean_of == "readings" else 1 for run in runs]
    total = sum(units.exact(run.level) * weight for run, weight in zip(runs, weights, strict=True))
    return float(total / sum(weights))
