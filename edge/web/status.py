"""The first screen of a device, and of a fleet."""

from collections.abc import Sequence
from datetime import datetime
from pathlib import Path

from flask import render_template

from calibration.due_dates import DueWork
from edge.actions.calibration_history import soonest_first
from edge.actions.fleet import Member, fleet, member
from edge.actions.headline import fleet_headline, headline
from edge.actions.status import checks_of, status_of, unalarmed
from edge.alarms.calibration import NEVER_CHECKED
from edge.records import Check
from edge.records.alarm_codes import LIVE_CODES
from edge.reports.charts import check_trend, courses
from edge.times import HOUR, MINUTE
from edge.web import query
from edge.web.charts import Figure, figure
from edge.web.request_context import DeviceJournals, shown
from edge.web.trends import anchor

# Each refresh draws these again, and the recorder shares the processor.
_MOST_CHARTS = 6


def status() -> str:
    device = shown()
    in_fleet = _member(device)
    state = status_of(device.current, device.now, in_fleet)
    checks = checks_of(device.current, state)
    return render_template(
        "status.html",
        state=state,
        member=in_fleet,
        headline=headline(state, checks),
        concerns=[each for each in unalarmed(state.standing) if each.code != NEVER_CHECKED],
        past={name for each in checks if each.state == "reading_past" for name in each.check.channels}
        | {each.channel for each in state.standing.concerns if each.code in LIVE_CODES},
        checks=checks,
        figures=_recent(device, [each.check for each in checks[:_MOST_CHARTS]]),
        due_work=needed_checks(device),
    )


def needed_checks(device: DeviceJournals) -> list[DueWork]:
    return soonest_first(device.current, device.now)


def overview(root: Path, now: datetime) -> str:
    found = fleet(root, now, with_notes=False)
    return render_template(
        "fleet.html",
        sites=sorted({each.site for each in found.devices if each.journals}),
        fleet=found,
        headline=fleet_headline(found),
        page=query.page_of(found.devices),
    )


def _member(device: DeviceJournals) -> Member | None:
    return member(device.source.path, *device.names, device.now) if device.source.is_fleet else None


def _recent(device: DeviceJournals, checks: Sequence[Check]) -> dict[tuple[str, str], Figure]:
    if device.extent is None:
        return {}
    end, figures = anchor(device), {}
    for hours in {_hours_shown(check) for check in checks}:
        start = max(end - hours * HOUR, min(device.extent[0], end - 10 * MINUTE))
        keys = [check.key for check in checks if _hours_shown(check) == hours]
        for key, course in courses(device.journals, keys, start, end, device.offices).items():
            figures[key] = figure(check_trend(device.journals, key, start, end, course), device.zone, 200)
    return figures


def _hours_shown(check: Check) -> int:
    return max(12, 2 * check.period_hours)
