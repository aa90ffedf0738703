"""What subpart XXXX's credit takes besides readings in range: the right monitors, and passed inspections."""

from collections.abc import Mapping, Sequence
from datetime import UTC, datetime

from calibration.schedule import MONTHLY
from edge.records import Calibration, Check
from edge.records.monthly import Control, Evidence
from edge.rules.catalog import RULES
from edge.rules.periods import Span

Watched = Mapping[str, Sequence[Check]]  # a control's monitors, each with its checks on one day


def evidence(control: Control, watched: Watched, inspected: bool) -> tuple[Evidence, ...]:
    """Subpart BBB's 28 °C allowance does not serve: 40 CFR 63.5994(e)."""
    found: set[Evidence] = {"capture"} if control.capture_monitoring else set()
    for name, checks in watched.items():
        for rule in (RULES[check.rule] for check in checks if check.rule in RULES):
            if rule.subpart in ("XXXX", None):
                found.add("capture" if rule.of_enclosure or name in control.capture_monitors else "device")
    return tuple(sorted(found | {"inspection"} if inspected else found))


def is_enclosure(check: Check) -> bool:
    return check.rule in RULES and RULES[check.rule].of_enclosure


def failed_inspection(inspections: Sequence[Calibration], day: Span) -> Calibration | None:
    """One that failed, and that no pass had followed when the day began. Give one channel's, in order."""
    before = [each for each in inspections if each.at <= day[0]][-1:]
    during = [each for each in inspections if day[0] < each.at < day[1]]
    return next((each for each in (*before, *during) if not each.passed), None)


def is_inspected(inspections: Sequence[Calibration], day: Span) -> bool:
    """A pass covers its own calendar month, and the days until the next is due (our choice)."""
    zone = day[0].tzinfo or UTC

    def month(time: datetime) -> tuple[int, int]:
        return time.astimezone(zone).year, time.astimezone(zone).month

    passes = (each.at for each in inspections if each.passed)
    return any(month(at) == month(day[0]) or at <= day[0] < MONTHLY.after(at) for at in passes)
