"""How each check's open period stands, in the terms of the first screen."""

from dataclasses import dataclass
from datetime import datetime
from typing import Literal

from edge import quality
from edge.actions.status import Snapshot
from edge.alarms.health import is_beyond_saving, is_past_limit
from edge.journal.reader import Journal
from edge.publishing.payloads import Live, shelf_life
from edge.records import Average, Check, Setup
from edge.rules.forecast import Outlook

State = Literal["stale", "no_limit", "unjudged", "at_risk", "past_limit", "idle", "begun", "within"]


@dataclass(frozen=True)
class CheckState:
    check: Check
    outlook: Outlook | None
    last: Average | None  # the latest closed period
    state: State
    why: str = ""  # it cannot be judged

    @property
    def margin(self) -> float | None:
        """How far the mean is on the right side of the limit; negative on the wrong side."""
        if self.outlook is None or self.outlook.mean is None or self.outlook.limit is None:
            return None
        above = self.outlook.mean - self.outlook.limit
        return above if self.check.bound == "min" else -above


def progress(journal: Journal, setup: Setup, state: Snapshot) -> list[CheckState]:
    outlooks = {(each.monitor, each.check): each for each in state.standing.open_periods}
    closed = {each.key: each for each in state.standing.last_periods}
    found = []
    for check in setup.checks:
        outlook = outlooks.get(check.key)
        found.append(
            CheckState(check, outlook, closed.get(check.key), *_state(check, outlook, journal, setup, state))
        )
    return found


def _state(
    check: Check, outlook: Outlook | None, journal: Journal, setup: Setup, state: Snapshot
) -> tuple[State, str]:
    if state.stale or state.live is None:
        return "stale", ""
    if check.bound is None:
        return "no_limit", ""
    if outlook is None:
        return "unjudged", "its first period has not begun"
    if outlook.limit is None:
        return "unjudged", "the grade or its baseline is not known" if check.grades else "it has no baseline"
    if outlook.at_risk:
        return "at_risk", ""
    if why := _unusable(check, state.live):
        return "unjudged", why
    if is_beyond_saving(check, outlook, journal):
        return "unjudged", "too many hours of this period lack valid data"
    if is_past_limit(check, outlook):
        return "past_limit", ""
    if _is_off(check, state.live):
        return "idle", ""
    if outlook.mean is not None or check.cycle:
        return "within", ""
    if _has_just_begun(outlook, setup, state.time):
        return "begun", ""
    return "unjudged", "this period has no valid hour yet"


def _unusable(check: Check, live: Live) -> str:
    for name in check.channels:
        flag = live.channels[name].quality if name in live.channels else quality.MISSING
        if flag not in quality.COUNTING:
            return f"{name} is flagged {flag.replace('_', ' ')}"
    return ""


def _is_off(check: Check, live: Live) -> bool:
    signal = live.channels.get(check.operating or "")
    return signal is not None and signal.value == 0 and signal.quality in quality.COUNTING


def _has_just_begun(outlook: Outlook, setup: Setup, now: datetime) -> bool:
    """Its first scan may not have been taken, or committed, yet."""
    return now - outlook.start <= shelf_life(setup.scan_interval_s)
