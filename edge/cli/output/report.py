"""A report in brief, for the terminal."""

from zoneinfo import ZoneInfo

import click

from edge.cli.output.terminal import program, say, show_table, styled
from edge.records.annotation import CAUSES
from edge.reports.formatting import hours, percent
from edge.reports.model import MonitorSummary, Report
from edge.reports.summary import THRESHOLDS
from edge.times import local_span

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
    if report.monitors:
        say()
        show_table(
            ("Monitor", ">Operating h", ">Deviation h", ">Downtime h", ">Not judged h", "Full report"),
            [
                (*_figures(each), styled("required", "alarm") if each.full_report_required else _spared(each))
                for each in report.monitors
            ],
        )
    _show_unexplained(report)
    say("\nFor the report to sign, add --output report.html.")


def warn(report: Report) -> None:
    """Beside a report that goes to a file or a program, where a person may not see what it lacks."""
    notes = [_SIMULATED] * report.simulated + [f"Warning: {each.message}" for each in report.concerns]
    if report.unexplained:
        notes.append(
            f"Deviations and outages without a cause: {len(report.unexplained)}. --format text lists them."
        )
    for note in notes:
        click.echo("".join(letter if letter.isprintable() else " " for letter in note), err=True)


def _spared(monitor: MonitorSummary) -> str:
    return "not on what was judged" if monitor.unjudged or monitor.not_covered_hours else "not required"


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
