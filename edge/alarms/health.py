"""What needs attention, as the journal shows it."""

from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import Literal
from zoneinfo import ZoneInfo

import msgspec
from msgspec.structs import replace

from edge.alarms.notices import notice_concerns
from edge.records import Average, Check, Event, Hour, Setup
from edge.records.event import EARLY_WARNING, Level
from edge.rules import phrases
from edge.rules.engine import AveragingEngine
from edge.rules.forecast import Outlook
from edge.rules.history import History
from edge.rules.verdict import NO_BASELINE, TOO_FEW_HOURS, breaks, judge
from edge.times import HOUR, local_span

Health = Literal["ok", "warning", "alarm"]

URGENCY = {"alarm": 0, "warning": 1, "info": 2, "ok": 2}


class Standing(msgspec.Struct, frozen=True, kw_only=True):
    health: Health  # the level of the worst concern
    concerns: list[Event]  # worst first; these are present states, in the shape of events
    deviations: list[Average]  # checks whose last closed period was one
    open_periods: list[Outlook]
    last_periods: list[Average]


def assess(
    engine: AveragingEngine, outlooks: list[Outlook], troubles: Sequence[Event], now: datetime
) -> Standing:
    """`troubles` are what the caller knows besides: faults, a full disk, stale readings."""
    setup = engine.setup.data if engine.setup else None
    last = [period for check in (setup.checks if setup else ()) if (period := _last_period(engine, check))]
    concerns = [*troubles, *notice_concerns(engine.history)]
    if setup:
        zone = ZoneInfo(setup.timezone)
        concerns += [
            *_of_periods(last, zone),
            *_of_outlooks(outlooks, setup, engine.history, zone),
            *unjudged(engine, now),
        ]
    concerns.sort(key=lambda concern: URGENCY[concern.level])
    return Standing(
        health=health_of(concerns),
        concerns=concerns,
        deviations=[period for period in last if period.verdict == "deviation"],
        open_periods=outlooks,
        last_periods=last,
    )


def health_of(worst_first: Sequence[Event]) -> Health:
    return worst_first[0].level if worst_first and worst_first[0].level != "info" else "ok"


def unjudged(engine: AveragingEngine, now: datetime) -> Iterator[Event]:
    for check in engine.setup.data.checks if engine.setup else ():
        if check.bound and engine.entered.baseline(check, now) is None:
            message = f"{check.monitor} {check.name} has no baseline: cpms averages it but cannot judge it."
            yield Event(
                code="no_baseline", level="warning", message=message, monitor=check.monitor, check=check.name
            )


def _last_period(engine: AveragingEngine, check: Check) -> Average | None:
    reach = engine.mark or engine.ended
    if reach is None:
        return None
    recent = engine.history.figures(Average, reach - 2 * check.period_hours * HOUR, reach, check.key)
    return max((entry.data for entry in recent), key=lambda period: period.end, default=None)


def _of_periods(periods: Sequence[Average], zone: ZoneInfo) -> Iterator[Event]:
    for period in periods:
        if period.verdict == "deviation":
            yield _about(period, "deviation", "alarm", f"Deviation: {phrases.deviation(period, zone)}")
        elif period.verdict == "insufficient" and period.reason != NO_BASELINE:
            span = local_span(period.start, period.end, zone)
            message = f"{period.monitor} {period.check} could not be judged over {span}: {period.reason}."
            yield _about(period, "insufficient", "warning", message)


def is_beyond_saving(check: Check, outlook: Outlook, history: History) -> bool:
    """Whether the period would be short of data even if every hour still to come were valid."""
    hours = [entry.data for entry in history.figures(Hour, outlook.start, outlook.end, check.key)]
    if check.cycle or all(hour.valid or not hour.operating for hour in hours):
        return False
    while (last := hours[-1]).end < outlook.end:
        hours.append(replace(last, start=last.end, end=last.end + HOUR, operating=True, valid=True, count=1))
    return judge(check, (outlook.start, outlook.end), hours, None, 0).reason == TOO_FEW_HOURS


def is_past_limit(check: Check, outlook: Outlook) -> bool:
    if check.cycle or outlook.mean is None or outlook.limit is None:
        return False
    return breaks(check, round(outlook.mean, 8), outlook.limit)


def _of_outlooks(
    outlooks: Sequence[Outlook], setup: Setup, history: History, zone: ZoneInfo
) -> Iterator[Event]:
    for outlook in outlooks:
        check, name = setup.check((outlook.monitor, outlook.check)), f"{outlook.monitor} {outlook.check}"
        if outlook.at_risk:
            yield _about(outlook, EARLY_WARNING, "warning", phrases.early_warning(outlook, zone))
        elif check and is_past_limit(check, outlook):
            so_far = phrases.amount(outlook.mean, outlook.unit, outlook.limit)
            message = f"{name} averages {so_far} so far in this period; it must be {phrases.limit(outlook)}."
            yield _about(outlook, "past_limit", "warning", message)
        if check and is_beyond_saving(check, outlook, history):
            message = f"{name} will have no verdict for this period: too many of its hours lack valid data."
            yield _about(outlook, "short_of_data", "warning", message)


def _about(period: Average | Outlook, code: str, level: Level, message: str) -> Event:
    return Event(
        code=code,
        level=level,
        message=message,
        monitor=period.monitor,
        check=period.check,
        start=period.start,
        end=period.end,
    )
