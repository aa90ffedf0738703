"""A report in brief, for the terminal."""

from zoneinfo import ZoneInfo

import click
from rich.text import Text

from edge.cli.output.terminal import program, say, show_table, styled
from edge.records.annotation import CAUSES
from edge.reports.formatting import counted, dated_span, hours, percent
from edge.reports.model import MonitorSummary, Report
from edge.reports.sentences import of_full_report
from edge.reports.summary import THRESHOLDS
from edge.reports.withdrawals import by_entry
from edge.times import local, local_span

_SIMULATED = "SIMULATED: these readings come from emulated sensors."


def show(report: Report) -> None:
    say(
        f"{report.site}/{report.device}, {report.first_day} to {report.last_day} in {report.timezone}", "bold"
    )
    if report.simulated:
        say(_SIMULATED, "bold red")
    for due in report.due:
        say(f"Due {due.date} under {due.rule}.")
    say(f"\n{report.statement}")
    for concern in report.concerns:
        say(f"  - {concern.message}", "yellow")
    if report.cautions:
        say("\nAbout the logger files", "bold")
    for caution in report.cautions:
        say(f"  - {caution.message}", "yellow")
    _show_particulars(report)
    if report.monitors:
        say()
        show_table(
            ("Monitor", ">Operating h", ">Deviation h", ">Downtime h", ">Not judged h", "Full report"),
            [(*_figures(each), _full_report(each)) for each in report.monitors],
        )
    _show_unexplained(report)
    say("\nFor the report to sign, add --output report.pdf.")


def warn(report: Report) -> None:
    """Beside a report that goes to a file or a program, where a person may not see what it lacks."""
    notes = [_SIMULATED] * report.simulated
    notes += [f"Warning: {each.message}" for each in report.concerns]
    notes += [f"Warning: {each.message}" for each in report.cautions]
    if report.withdrawn:
        notes.append(f"Warning: withdrawn deviations, listed on the first page: {len(report.withdrawn)}.")
    if report.unexplained:
        notes.append(
            f"Deviations and outages without a cause: {len(report.unexplained)}. --format text lists them."
        )
    for note in notes:
        click.echo("".join(letter if letter.isprintable() else " " for letter in note), err=True)


def _full_report(monitor: MonitorSummary) -> str | Text:
    words = of_full_report(monitor).lower()
    return styled(words, "alarm") if monitor.summary_test_applies and monitor.full_report_required else words


def _show_particulars(report: Report) -> None:
    zone = ZoneInfo(report.timezone)
    if report.withdrawn:
        say("\nWithdrawn deviations", "bold")
    for first, _, spans in by_entry(report.withdrawn):
        when = "; ".join(dated_span(each.start, each.end, zone) for each in spans)
        who = f"by {first.by}" if first.by else "with no name given"
        say(f"  {first.monitor} {first.check}, {counted(len(spans), 'deviation')}: {when}.")
        say(f"    Withdrawn {who} on {local(first.entered, zone)}. {first.why}")
    if report.filing:
        say("\nPart 63", "bold")
        say(f"  {report.filing}")
    for source in report.sources:
        say(f"  {source.facility}: {source.option}. {source.alternative}.")
        for control, how in source.capture_monitoring.items():
            say(f"    Capture for {control} is monitored by: {how}")
    for each in report.failures:
        term = "excused excursion" if each.excused else each.term
        say(f"  {each.source}, {dated_span(each.start, each.end, zone)}: {term}. {each.what}")
        if each.kind in ("limit", "monthly") and not each.excused:
            say(
                f"    Emitted over the limit: {each.excess or 'not estimated. Use `cpms annotate --excess`.'}"
            )
    for allowance in (each for each in report.allowances if each.quarterly_reports):
        say(f"  {allowance.monitor} has more excursions than are excused, which calls for quarterly reports.")


def _figures(monitor: MonitorSummary) -> tuple[str, ...]:
    deviating = percent(monitor.deviation_minutes, monitor.operating_minutes, THRESHOLDS["deviation"])
    down = percent(monitor.downtime_minutes, monitor.operating_minutes, THRESHOLDS["downtime"])
    return (
        monitor.monitor,
        hours(monitor.operating_hours),
        f"{hours(monitor.deviation_hours)} ({deviating})",
        f"{hours(monitor.downtime_hours)} ({down})",
        hours(monitor.unjudged_hours),
    )


def _show_unexplained(report: Report) -> None:
    zone, called = ZoneInfo(report.timezone), program()
    for subject, causes in CAUSES.items():
        if not (waiting := [each for each in report.unexplained if each.subject == subject]):
            continue
        say(f"\n{'Deviations' if subject == 'deviation' else 'Outages'} without a cause", "bold")
        say(f"CAUSE is one of: {', '.join(causes)}.")
        for each in waiting:
            say(f"\n{each.monitor}, {local_span(each.start, each.end, zone)}, {hours(each.hours)} h")
            say(f"  {called}{each.command.removeprefix('cpms')}")
            if each.off_command:
                say(f"  Or, if the process was off:\n  {called}{each.off_command.removeprefix('cpms')}")
