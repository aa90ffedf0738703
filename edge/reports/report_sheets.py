"""A report as a workbook, with a sheet for each of its sections."""

from collections.abc import Iterator, Sequence
from datetime import date
from zoneinfo import ZoneInfo

from calibration import wording
from edge import units
from edge.records.annotation import CAUSES, CONDITIONS, Subject
from edge.reports import sentences
from edge.reports.decimals import Decimals, unit_of
from edge.reports.formatting import VERDICTS
from edge.reports.model import Explanation, MonitorSummary, Report
from edge.reports.sentences import spoken
from edge.reports.workbook import Column, Rounded, Sheet, about, as_xlsx, times_of

_MONITOR, _QUANTITY, _BY = Column("Monitor", 18), Column("Quantity", 18), Column("By", 16)
_SPAN = times_of("Start", "End")
_CAUSE = [Column("Cause", 26), Column("Note", 40), Column("Action", 40), _BY]
_FIGURE = [Column("Value"), Column("Must be", 9), Column("Limit"), Column("Unit", 10)]
_SIDES = {"min": "at least", "max": "at most", None: ""}
_ALWAYS = ("Summary", "Deviations", "Outages")

_Row = tuple[object, ...]


def as_workbook(report: Report) -> bytes:
    decimals = Decimals.of(report.monitors, report.monthly)
    sheets = (
        *_findings(report),
        *_episodes(report, decimals),
        *_plant(report, decimals),
        *_upkeep(report, decimals),
    )
    return as_xlsx((each for each in sheets if each.rows or each.title in _ALWAYS), ZoneInfo(report.timezone))


def _findings(report: Report) -> Iterator[Sheet]:
    plant = report.plant
    facts = {
        "SIMULATED": "These readings come from emulated sensors." * report.simulated,
        "Findings": report.statement,
        **{f"Incomplete record, {n}": each.message for n, each in enumerate(report.concerns, 1)},
        **{f"About the logger files, {n}": each.message for n, each in enumerate(report.cautions, 1)},
        "Still without a cause": len(report.unexplained),
        "Company": plant.company,
        "Address": plant.address,
        "Permit": plant.permit,
        "Process unit": plant.unit,
        "Site": report.site,
        "Devices": report.device,
        "First day": report.first_day,
        "Last day": report.last_day,
        "Time zone": report.timezone,
        **{f"Due under {each.rule}": each.date for each in report.due},
        "Filing": report.filing,
        "Out of control": report.out_of_control_statement,
        "Prepared": report.generated,
        "Prepared with": report.software,
    }
    yield about(facts, "Report")
    headings = (
        "Operating hours",
        "Deviations",
        "Deviation hours",
        "Deviation, %",
        "Outages",
        "Downtime hours",
    )
    more = ("Downtime, %", "Hours not judged", "Hours not covered")
    columns = [_MONITOR, *map(Column, (*headings, *more)), Column("Full report", 24)]
    yield Sheet("Summary", columns, list(map(_summary, report.monitors)))
    by_cause = [
        (each.monitor, kind, CAUSES[subject][code], Rounded(hours))
        for each in report.monitors
        for subject, kind, spent in _by_cause(each)
        for code, hours in spent.items()
    ]
    yield Sheet("Hours by cause", [_MONITOR, Column("Of"), _CAUSE[0], Column("Hours")], by_cause)


def _by_cause(monitor: MonitorSummary) -> Iterator[tuple[Subject, str, dict[str, float]]]:
    yield "deviation", "Deviations", monitor.deviation_hours_by_cause
    yield "downtime", "Outages", monitor.downtime_hours_by_cause


def _summary(monitor: MonitorSummary) -> _Row:
    return (
        monitor.monitor,
        Rounded(monitor.operating_hours),
        *(len(monitor.deviations), Rounded(monitor.deviation_hours), Rounded(monitor.deviation_percent)),
        *(len(monitor.outages), Rounded(monitor.downtime_hours), Rounded(monitor.downtime_percent)),
        *(Rounded(monitor.unjudged_hours), Rounded(monitor.not_covered_hours)),
        sentences.of_full_report(monitor),
    )


def _cause(subject: Subject, part: Explanation | None) -> _Row:
    if part is None or part.cause is None:
        return "No cause given" if part else "", "", "", ""
    return CAUSES[subject].get(part.cause, part.cause), part.note, part.action, part.by


def _figure(
    decimals: Decimals, value: float | None, bound: str | None, limit: float | None, unit: str
) -> _Row:
    if unit == units.STATE:
        value, limit = (None if each is None else 100 * each for each in (value, limit))
    places, symbol = decimals.places(unit), "% of time on" if unit == units.STATE else units.symbol(unit)
    return Rounded(value, places), _SIDES[bound], Rounded(limit, places), symbol


def _episodes(report: Report, decimals: Decimals) -> Iterator[Sheet]:
    """An episode that has several causes has a row for each, so that the hours can be added up."""
    deviations: list[_Row] = []
    periods: list[_Row] = []
    outages: list[_Row] = []
    unjudged: list[_Row] = []
    for monitor in report.monitors:
        name = monitor.monitor
        for number, episode in enumerate(monitor.deviations, 1):
            what = sentences.of_deviation(episode, decimals)
            parts: Sequence[Explanation | None] = episode.causes or [None]
            for part in parts:
                span = part or episode
                deviations.append(
                    (
                        name,
                        number,
                        span.start,
                        span.end,
                        Rounded(span.hours),
                        what,
                        *_cause("deviation", part),
                    )
                )
            periods += [
                (
                    name,
                    number,
                    spoken(each.check),
                    each.start,
                    each.end,
                    *_figure(decimals, each.mean, each.bound, each.limit, each.unit),
                    Rounded(each.baseline, decimals.places(each.unit)),
                    each.grade,
                    each.reason,
                    each.seq,
                )
                for each in episode.periods
            ]
        outages += [
            (
                name,
                number,
                part.start,
                part.end,
                Rounded(part.hours),
                sentences.of_outage(outage),
                *_cause("downtime", part),
            )
            for number, outage in enumerate(monitor.outages, 1)
            for part in outage.causes
        ]
        unjudged += [
            (
                name,
                spoken(", ".join(each.checks)),
                each.start,
                each.end,
                Rounded(each.hours),
                f"{sentences.of_unjudged(each)} {sentences.of_past_limit(each)}".strip(),
            )
            for each in monitor.unjudged
        ]
    number_column, hours = Column("No.", 6), Column("Hours", 9)
    columns = [_MONITOR, number_column, *_SPAN, hours, Column("What happened", 44), *_CAUSE]
    yield Sheet("Deviations", columns, deviations)
    yield Sheet("Outages", columns, outages)
    yield Sheet("Not judged", [_MONITOR, _QUANTITY, *_SPAN, hours, Column("Why", 60)], unjudged)
    rest = [Column("Baseline"), Column("Grade"), Column("Remark", 30), Column("Record")]
    yield Sheet("Periods", [_MONITOR, Column("Deviation"), _QUANTITY, *_SPAN, *_FIGURE, *rest], periods)
    limits = [
        (
            monitor.monitor,
            spoken(check.check),
            each.start,
            each.end,
            *_figure(decimals, each.baseline, check.bound, each.limit, each.unit),
            each.grade,
            check.requirement,
            check.citation,
        )
        for monitor in report.monitors
        for check in monitor.checks
        for each in check.limits
    ]
    rule = [Column("Grade"), Column("Requirement", 50), Column("Rule", 24)]
    yield Sheet("Limits", [_MONITOR, _QUANTITY, *_SPAN, Column("Baseline"), *_FIGURE[1:], *rule], limits)


def _plant(report: Report, decimals: Decimals) -> Iterator[Sheet]:
    monthly = [
        (
            row["facility"],
            row["first_day"],
            row["days"],
            " ".join(filter(None, [row["standard"], row["part"]])),
            *_figure(decimals, row["value"], row["bound"], row["limit"], unit_of(row)),
            VERDICTS[row["verdict"]],
            " ".join(filter(None, [row["reason"], *row["warnings"]])),
            CAUSES["deviation"].get(row["cause"], "No cause given" * (row["verdict"] == "deviation")),
            row["note"],
            row["action"],
            row["by"],
        )
        for row in report.monthly
    ]
    month = [Column("Facility", 18), Column("Month from"), Column("Days", 7), Column("Standard", 26)]
    yield Sheet("Monthly", [*month, *_FIGURE, Column("Verdict", 14), Column("Remark", 40), *_CAUSE], monthly)
    failures = [
        (
            each.subpart,
            each.source,
            "excused excursion" if each.excused else each.term,
            each.start,
            each.end,
            Rounded(each.hours),
            each.what,
            each.excess or "No estimate given",
            *_cause("downtime" if each.kind == "data" else "deviation", part),
            CONDITIONS.get(part.during or "", "Not stated") if part else "",
        )
        for each in report.failures
        for part in each.causes or [None]
    ]
    what = [Column("Hours", 9), Column("What happened", 44), Column("Emitted over the limit", 40)]
    kind = [Column("Subpart", 9), Column("Source", 18), Column("Kind", 18)]
    yield Sheet("Part 63", [*kind, *_SPAN, *what, *_CAUSE, Column("Condition", 30)], failures)
    sources: list[tuple[str, date, date, str, str]] = [
        (each.facility, each.first_day, each.last_day, each.option, each.alternative)
        for each in report.sources
    ]
    choices = [Column("First day"), Column("Last day"), Column("Option", 30), Column("Alternative", 60)]
    yield Sheet("Sources", [Column("Source", 18), *choices], sources)
    withdrawn = [
        (each.monitor, spoken(each.check), each.start, each.end, each.entered, each.by, each.why)
        for each in report.withdrawn
    ]
    yield Sheet(
        "Withdrawn", [_MONITOR, _QUANTITY, *_SPAN, *times_of("Withdrawn"), _BY, Column("Why", 60)], withdrawn
    )


def _upkeep(report: Report, decimals: Decimals) -> Iterator[Sheet]:
    sensor, note = Column("Sensor", 18), Column("Note", 50)
    instruments = [
        (
            monitor.monitor,
            each.channel,
            each.make,
            each.model,
            each.serial,
            each.last_audit,
            wording.RESULTS[each.last_audit_passed],
        )
        for monitor in report.monitors
        for each in monitor.instruments
    ]
    names = [Column(each, 18) for each in ("Make", "Model", "Serial number")]
    yield Sheet("Sensors", [_MONITOR, sensor, *names, *times_of("Last check"), Column("Result")], instruments)
    work = [
        (each.channel, each.at, wording.summary(each), wording.RESULTS[each.passed], each.by, each.note)
        for each in report.calibrations
    ]
    done = [sensor, *times_of("Done"), Column("Work", 60)]
    yield Sheet("Calibrations", [*done, Column("Result"), _BY, note], work)
    voided = [
        (each.work.channel, each.work.at, wording.summary(each.work), each.entered, each.by, each.reason)
        for each in report.voided
    ]
    yield Sheet("Voided", [*done, *times_of("Voided"), _BY, Column("Why", 50)], voided)
    service = [
        (each.channel, each.start, each.end, spoken(each.flag), each.reason, each.by, each.remedy)
        for each in (*report.out_of_control, *report.holds)
    ]
    why = [Column("State", 16), Column("Why", 40), _BY, Column("Ended by", 40)]
    yield Sheet("Out of service", [sensor, *_SPAN, *why], service)
    baselines = [
        (
            level.monitor,
            spoken(level.check),
            level.effective,
            Rounded(level.value, decimals.places(level.unit)),
            units.symbol(level.unit),
            level.grade,
            len(level.runs),
            each.withdrawn,
            level.by,
            level.note,
        )
        for each in report.baselines
        for level in [each.baseline]
    ]
    facts = map(Column, ("Baseline", "Unit", "Grade", "Runs", "Withdrawn"))
    yield Sheet("Baselines", [_MONITOR, _QUANTITY, *times_of("Effective"), *facts, _BY, note], baselines)
    shutdowns = [
        (said.device, said.monitor or "every one", said.start, said.end, said.note, said.by, each.entered)
        for each in report.annotations
        if (said := each.annotation).process_off
    ]
    yield Sheet("Shutdowns", [Column("Device"), _MONITOR, *_SPAN, note, _BY, *times_of("Stated")], shutdowns)
    changes = [(each.time, each.key, each.before, each.after) for each in report.changes]
    settings = [Column(each, 36) for each in ("Setting", "Before", "After")]
    yield Sheet("Changes", [*times_of("Time"), *settings], changes)
    events = [(each.time, each.message) for each in report.events]
    yield Sheet("Events", [*times_of("Time"), Column("Event", 100)], events)
    journals = [
        (each.id, each.device or "office", each.source, each.first_scan, each.last_scan, each.head, each.hash)
        for each in report.journals
    ]
    holds = [
        Column("Journal", 34),
        Column("Of", 16),
        Column("Source"),
        *times_of("First reading", "Last reading"),
    ]
    yield Sheet("Journals", [*holds, Column("Last record"), Column("SHA-256", 68)], journals)
