"""The limits that a configuration gives, in words, and which of them a change loosens."""

from collections.abc import Iterator
from datetime import datetime
from fractions import Fraction

from edge import units
from edge.records import Check, Setup
from edge.rules.baselines import BaselineSchedule
from edge.rules.method import is_comparable
from edge.rules.phrases import amount
from edge.rules.verdict import breaks, limit_of
from edge.rules.wording import limit_in_words


def limits_in_words(check: Check, levels: BaselineSchedule, now: datetime) -> Iterator[str]:
    """A sentence for each grade that has a limit, with the figures that result."""
    for grade in check.configured:
        level = levels.level(check, now, grade)
        if level and (limit := limit_of(check, level)) is not None:
            source = f"record {level.record}" if level.record else "the configuration"
            baseline = f" The baseline is {amount(float(level.value), check.unit)}, from {source}."
            rule = limit_in_words(check) + baseline * check.takes_baseline
            yield f"{_name(check, grade)} must be {_bound(check, limit)}. {rule}"


def loosenings(former: Setup, setup: Setup, levels: BaselineSchedule, now: datetime) -> Iterator[str]:
    """A sentence for each limit that would now pass what it did not before."""
    for old in former.checks:
        new = setup.check(old.key) or _renamed(old, former, setup)
        for grade in old.configured:
            if (before := limit_of(old, levels.level(old, now, grade))) is None:
                continue
            was = f"{_name(old, grade)} had to be {_bound(old, before)}"
            comparable = new is not None and is_comparable(old, new)
            after = limit_of(new, levels.level(new, now, grade)) if new and comparable else None
            if new is None or after is None:
                yield f"{was}, and now has no such limit."
                continue
            restated = units.convert(after, new.unit, old.unit, difference=bool(old.minus))
            # A limit that was restated in another unit, and rounded, is not worth an alarm.
            if breaks(old, restated, before) and (
                new.unit == old.unit or abs(restated - before) > abs(before) / 10_000
            ):
                same = f" ({amount(float(restated), old.unit, float(before))})" * (new.unit != old.unit)
                yield f"{was}, and now only {_bound(new, after)}{same}."
            elif easier := _easier(old, new):
                yield f"{_name(old, grade)} {easier}."


def _renamed(old: Check, former: Setup, setup: Setup) -> Check | None:
    added = (each for each in setup.checks if former.check(each.key) is None)
    return next((each for each in added if (each.name, each.channels) == (old.name, old.channels)), None)


def _easier(old: Check, new: Check) -> str | None:
    if new.period_hours > old.period_hours or (old.rolling and not new.rolling):
        return "is now averaged over longer or fewer periods"
    if new.min_valid_hours < old.min_valid_hours or new.excuse_breakdowns > old.excuse_breakdowns:
        return "now needs less data"
    if old.cycle and new.cycle and new.cycle.regenerate_within_s > old.cycle.regenerate_within_s:
        return "may now go longer without a regeneration"
    if old.orifice and new.orifice and new.channel_unit == old.channel_unit and _gain(new) > _gain(old):
        return "now takes the same pressure for a higher velocity"
    return None


def _gain(check: Check) -> float:
    assert check.orifice
    return check.orifice.velocity**2 / abs(check.orifice.pressure)


def _name(check: Check, grade: str | None) -> str:
    return f"{check.monitor} {check.name}" + (f" for grade {grade}" if grade else "")


def _bound(check: Check, limit: Fraction) -> str:
    if check.unit == units.STATE:
        return "on" if check.bound == "min" else "off"
    return f"{'at least' if check.bound == 'min' else 'at most'} {amount(float(limit), check.unit)}"
