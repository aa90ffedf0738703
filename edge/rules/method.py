"""Today's method, in the points on which an earlier one differed. Those are in `superseded`, for `verify` alone.

To correct a calculation: raise METHOD, move the step here if it is not here yet, keep the old step in `superseded`,
and tell `edge.journal.second_opinion` where the two can disagree.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction

from msgspec.structs import replace

from edge import units
from edge.records import Check, Entry, Hour, Setup
from edge.records.averages import METHOD
from edge.records.base import R
from edge.rules.baselines import BaselineSchedule, Level
from edge.rules.entered_state import EnteredState
from edge.rules.history import F, History
from edge.rules.periods import Span
from edge.rules.verdict import limit_of, shows_breakdown


@dataclass(frozen=True)
class Terms:
    """What one period is held to."""

    check: Check  # its unit and its tests of the data
    limiting: Check  # whose baseline and allowance give the limit
    unbroken: bool = True  # the monitor measured one and the same thing throughout

    def level(self, levels: BaselineSchedule, span: Span, grades: Iterable[str] = ()) -> Level | None:
        source, target = self.limiting, self.check
        if not is_comparable(source, target):
            return None
        level = levels.strictest(source, span[0], grades) if source.grades else levels.level(source, span[0])
        if level is None or source is target or (limit := limit_of(source, level)) is None:
            return level

        def converted(value: Fraction) -> Fraction:
            return units.convert(value, source.unit, target.unit, difference=bool(target.minus))

        return Level(converted(level.value), level.record, level.grade, converted(limit))


class Method:
    """Version 2."""

    def view(self, history: History) -> History:
        """The records that it heeds."""
        return history

    def heeded(self, entry: Entry[R]) -> Entry[R]:
        """As much of a record as it heeds."""
        return entry

    def is_excused(self, entered: EnteredState, check: Check, hour: Hour) -> bool:
        """Whether an hour that is not valid is left out of subpart U's data test: 40 CFR 63.505(g)(1)(v)."""
        stated = {"calibration", "monitor_fault"} if check.excuse_breakdowns else {"calibration"}
        return shows_breakdown(check, hour) or entered.causes_of_downtime(hour) <= stated

    def stamped(self, figure: F) -> F:
        """As it is stored."""
        return replace(figure, method=METHOD)

    def essence(self, figure: F) -> F:
        """Without what may differ between two figures that say the same."""
        return replace(figure, reason=None, reason_code=figure.why, method=METHOD, replaces=None)

    def counted_under(self, entered: EnteredState, check: Check, seq: int) -> Check:
        """A reading counts under the configuration that it was taken with."""
        setup = entered.setup_of(seq)
        then = setup.data.check(check.key) if setup else None
        return then if then and then != check and is_comparable(then, check) else check

    def terms(self, entered: EnteredState, check: Check, configuration: int, span: Span) -> Terms:
        """A period is judged against the limit in force at its start, or the first that its monitor had."""
        during: list[Entry[Setup]] = []
        for setup in reversed(entered.setups):
            since = entered.in_force_from(setup)
            if since < span[1] or setup.seq <= configuration:
                during.insert(0, setup)
                if since <= span[0]:
                    break
        held = [each.data.check(check.key) for each in during]
        while held and held[0] is None:
            del held[0], during[0]
        first = (held[0] if held else None) or check
        unbroken = all(
            each
            and is_comparable(each, first)
            and (each == first or not entered.may_be_in_force(setup, span))
            for each, setup in zip(held, during, strict=True)
            if setup.seq <= configuration
            and (entered.in_force_from(setup) < span[1] or entered.may_be_in_force(setup, span))
        )
        if first == check:
            return Terms(check, check, unbroken)
        if check.cycle or first.cycle:
            return Terms(check, first, unbroken)
        unit = check.unit if is_comparable(first, check) else first.unit
        return Terms(replace(first, unit=unit, rolling=check.rolling), first, unbroken)


def is_comparable(one: Check, other: Check) -> bool:
    """Whether the two judge the same quantity from the same side."""
    return (
        units.convertible(one.unit, other.unit)
        and units.convertible(one.hour_unit, other.hour_unit)
        and (one.bound, bool(one.minus), bool(one.cycle))
        == (other.bound, bool(other.minus), bool(other.cycle))
    )


TODAY = Method()
