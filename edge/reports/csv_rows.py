"""A report as the rows of one table, for a spreadsheet. `section` says what each row is."""

from collections.abc import Iterator
from datetime import datetime
from typing import Any

from msgspec import Struct
from msgspec.structs import asdict

from edge.reports.export import Row
from edge.reports.model import MonitorSummary, Report
from edge.times import iso

FIELDS = (
    *("section", "site", "device", "simulated", "monitor", "check", "channel", "start", "end", "hours"),
    *("operating_hours", "deviation_hours", "downtime_hours", "unjudged_hours", "not_covered_hours"),
    *("full_report_required", "complete", "value", "limit", "bound", "baseline", "unit", "verdict"),
    *("cause", "reason", "note", "action", "by", "journal", "seq", "hash"),
)
_Cells = dict[str, Any]


def rows(report: Report) -> Iterator[Row]:
    whose = {"site": report.site, "device": report.device, "simulated": report.simulated}
    for cells in (*_summary(report), *_upkeep(report)):
        values = map((cells | whose).get, FIELDS)
        yield tuple(iso(value) if isinstance(value, datetime) else value for value in values)


def _row(section: str, record: Struct | None = None, **cells: object) -> _Cells:
    return {**(asdict(record) if record else {}), **cells, "section": section}


def _summary(report: Report) -> Iterator[_Cells]:
    whole = {"start": report.start, "end": report.end, "complete": report.complete}
    yield from (_row("summary", monitor, **whole) for monitor in report.monitors)
    yield _row("statement", None, note=report.statement, **whole)
    yield from (_row("concern", reason=each.code, note=each.message) for each in report.concerns)
    yield from (_row("caution", each, reason=each.code, note=each.message) for each in report.cautions)
    yield from (_row("not_covered", each) for each in report.not_covered)
    yield from (_row("withdrawn", each, note=each.why) for each in report.withdrawn)
    for each in report.failures:
        verdict = "excused excursion" if each.excused else each.term
        told = {
            key: "; ".join(filter(None, (getattr(part, key) for part in each.causes)))
            for key in ("cause", "action")
        }
        note = f"{each.what} {each.excess or ''}".strip()
        yield _row("part_63", each, monitor=each.source, verdict=verdict, reason=each.kind, note=note, **told)
    for source in report.sources:
        yield _row("source", monitor=source.facility, note=f"{source.option}. {source.alternative}.")
    for monitor in report.monitors:
        yield from (cells | {"monitor": monitor.monitor} for cells in _lists(monitor))
    for result in report.monthly:
        check = " ".join(filter(None, [result["standard"], result["part"]]))
        yield result | _row("monthly", monitor=result["facility"], check=check)


def _lists(monitor: MonitorSummary) -> Iterator[_Cells]:
    for excursion in monitor.deviations:
        yield from (
            _row("deviation", each, value=each.mean, verdict="deviation") for each in excursion.periods
        )
        yield from (_row("deviation_cause", each) for each in excursion.causes)
    for outage in monitor.outages:
        yield _row("outage", outage, check=" ".join(outage.checks), reason="; ".join(outage.reasons))
        yield from (_row("downtime_cause", each) for each in outage.causes)
    yield from (
        _row("unlimited_outage", each, check=" ".join(each.checks)) for each in monitor.unlimited_outages
    )
    yield from (_row("unjudged", each, check=" ".join(each.checks)) for each in monitor.unjudged)


def _upkeep(report: Report) -> Iterator[_Cells]:
    yield from (_row("out_of_control", each, action=each.remedy) for each in report.out_of_control)
    yield from (_row("hold", each, cause=each.flag, action=each.remedy) for each in report.holds)
    for work in report.calibrations:
        verdict = {True: "pass", False: "fail", None: None}[work.passed]
        yield _row("calibration", work, start=work.at, reason=work.activity, verdict=verdict)
    for void in report.voided:
        yield _row(
            "voided",
            void,
            channel=void.work.channel,
            start=void.work.at,
            reason=void.work.activity,
            note=void.reason,
        )
    for entry in report.baselines:
        level, verdict = entry.baseline, "withdrawn" if entry.withdrawn else None
        yield _row("baseline", level, start=level.effective, baseline=level.value, verdict=verdict)
    for change in report.changes:
        yield _row("change", start=change.time, reason=change.key, note=f"{change.before} to {change.after}")
    yield from (_row("event", start=each.time, reason=each.code, note=each.message) for each in report.events)
    for stated in report.annotations:
        if stated.annotation.process_off:
            yield _row("stated_off", stated.annotation, journal=stated.journal, seq=stated.seq)
    for head in report.journals:
        yield _row("journal", head, journal=head.id, seq=head.head, start=head.first_scan, end=head.last_scan)
