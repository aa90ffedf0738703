"""A monitoring rule as applied to one quantity: all that the engine needs to judge it."""

from typing import Literal

import msgspec

from edge.units import STATE

Bound = Literal["min", "max"]
# How much data a period needs: `min_valid_hours`, 75 % of its operating hours, or subpart U's test.
DataTest = Literal["hours", "share", "subpart_u"]
Measure = Literal["total", "after_regeneration", "after_cooling"]


class Cycle(msgspec.Struct, frozen=True, kw_only=True):
    """A check that is judged once for each regeneration of a carbon bed."""

    measure: Measure
    regenerating: str  # on/off channels
    cooling: str
    regenerate_within_s: float  # of operating time


class Orifice(msgspec.Struct, frozen=True, kw_only=True):
    """A reading p stands for `velocity * sqrt(p / pressure)`, and for an outflow if p has the other sign."""

    pressure: float
    velocity: float


class GradeLevel(msgspec.Struct, frozen=True, kw_only=True):
    """One grade of a stripper, with its code and its configured baseline."""

    name: str
    code: int | None = None  # what the grade channel reads
    baseline: float | None = None
    exact_baseline: str | None = None


class Check(msgspec.Struct, frozen=True, kw_only=True):
    """One averaged quantity of one monitor. Its limit is `baseline * factor + offset`."""

    monitor: str
    name: str
    rule: str
    title: str = ""  # of the rule
    description: str = ""  # of the monitor
    pollutant: str = ""
    citation: str
    unit: str
    channel: str
    channel_unit: str | None = None  # where that is not `unit`: a flow that is totalled, or a pressure
    minus: str | None = None  # a channel to subtract, scan by scan
    operating: str | None = None  # the run signal
    bound: Bound | None = None  # None: recorded and averaged, with no limit
    factor: float = 1.0
    offset: float = 0.0
    baseline: float | None = None  # from the configuration; a baseline record supersedes it
    exact_baseline: str | None = (
        None  # as a fraction, if it was given in another unit and has no exact decimal
    )
    run_level: Literal["mean", "extreme"] = "mean"  # what each run of a test gives toward the baseline
    period_hours: int = 3  # for a cycle, the longest that its period can be
    rolling: bool = False
    day_start_hour: int = 0
    mean_of: Literal["hours", "readings"] = "hours"
    data_test: DataTest = "hours"
    min_valid_hours: int = 2
    two_reading_allowance: bool = True
    excuse_breakdowns: bool = False
    cycle: Cycle | None = None
    orifice: Orifice | None = None
    grades: tuple[GradeLevel, ...] = ()  # if there are any, each has a baseline of its own
    grade_channel: str | None = None  # None: grade records say which is running

    @property
    def key(self) -> tuple[str, str]:
        return self.monitor, self.name

    @property
    def channels(self) -> tuple[str, ...]:
        return (self.channel, self.minus) if self.minus else (self.channel,)

    @property
    def takes_baseline(self) -> bool:
        return self.bound is not None and self.unit != STATE

    @property
    def needs_positive_baseline(self) -> bool:
        """A share of zero, or a total of it, would be a limit that nothing can break or nothing can meet."""
        return self.factor != 1 or self.channel_unit is not None

    def grade(self, name: str | None) -> GradeLevel | None:
        return next((grade for grade in self.grades if grade.name == name), None)

    @property
    def configured(self) -> dict[str | None, float | None]:
        """The configuration's baseline for each grade, or under None if there are no grades."""
        return {each.name: each.baseline for each in self.grades} if self.grades else {None: self.baseline}

    @property
    def hour_unit(self) -> str:
        """The hours of a totalled flow hold its mean rate."""
        return self.channel_unit if self.cycle and self.channel_unit else self.unit
