"""The first screen of a device, and of a fleet."""

from collections.abc import Iterator, Sequence
from datetime import datetime
from pathlib import Path

from flask import render_template

from edge.actions.fleet import Fleet, Member, fleet, member
from edge.actions.headline import Headline, headline
from edge.actions.status import Snapshot, snapshot
from edge.alarms.calibration import NEVER_CHECKED
from edge.alarms.check_states import progress
from edge.calibrating.dossier import Dossiers
from edge.calibrating.duties import Duty, duties
from edge.records import Check, Event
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
    state = snapshot(device.current, device.now)
    in_fleet = _member(device)
    concerns = _concerns(state, in_fleet)
    checks = progress(device.current, device.setup, state) if device.setup else []
    return render_template(
        "status.html",
        state=state,
        member=in_fleet,
        headline=headline(state, checks, concerns),
        concerns=concerns,
        checks=checks,
        figures=_recent(device, [each.check for each in checks[:_MOST_CHARTS]]),
        duties=needed_checks(device),
    )


def needed_checks(device: DeviceJournals) -> list[Duty]:
    """Soonest first."""
    if device.setup is None or device.origin.source == "replay":
        return []
    return sorted(duties(device.setup, Dossiers(device.current)), key=lambda duty: duty.due or device.now)


def overview(root: Path, now: datetime) -> str:
    found = fleet(root, now)
    return render_template(
        "fleet.html", fleet=found, headline=next(_of_fleet(found)), page=query.page_of(found.devices)
    )


def _member(device: DeviceJournals) -> Member | None:
    return member(device.source.path, *device.names, device.now) if device.source.is_fleet else None


def _concerns(state: Snapshot, in_fleet: Member | None) -> list[Event]:
    """A copy lacks what only the device or the collector knows, such as a full disk or a lost link."""
    own = state.standing.concerns
    known = {(each.code, each.channel, each.monitor, each.check) for each in own}
    told = [
        each
        for each in (in_fleet.concerns if in_fleet else ())
        if (each.code, each.channel, each.monitor, each.check) not in known
    ]
    listed = [each for each in (*own, *told) if each.code != NEVER_CHECKED]
    return sorted(listed, key=lambda each: (each.level != "alarm", each.level != "warning"))


def _recent(device: DeviceJournals, checks: Sequence[Check]) -> dict[tuple[str, str], Figure]:
    if device.extent is None:
        return {}
    end, figures = anchor(device), {}
    for hours in {_hours_shown(check) for check in checks}:
        start = max(end - hours * HOUR, min(device.extent[0], end - 10 * MINUTE))
        keys = [check.key for check in checks if _hours_shown(check) == hours]
        for key, course in courses(device.journals, keys, start, end).items():
            figures[key] = figure(check_trend(device.journals, key, start, end, course), device.zone, 200)
    return figures


def _hours_shown(check: Check) -> int:
    return max(12, 2 * check.period_hours)


def _of_fleet(found: Fleet) -> Iterator[Headline]:
    members = found.devices
    if not found.collecting:
        yield Headline("unknown", "Not collecting", "How the devices stand now is not known.")
    if not members:
        yield Headline(
            "idle", "No devices yet", "Check their [mqtt] tables, and that the ACL lets the collector read."
        )
    online = f"{sum(each.online for each in members):,} of {len(members):,} online."
    if troubled := [each for each in members if each.health != "ok"]:
        yield Headline(troubled[0].health, f"{_counted(troubled)} attention", online)
    if found.problem:
        yield Headline("warning", "The collector needs attention", online)
    yield Headline("ok", "Nothing needs attention", online)


def _counted(members: Sequence[Member]) -> str:
    return "1 device needs" if len(members) == 1 else f"{len(members):,} devices need"
