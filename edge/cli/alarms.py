"""`cpms alarms`."""

from datetime import UTC
from pathlib import Path

import click
from msgspec.structs import asdict

from edge import times
from edge.actions.alarms import alarm_history, list_alarms
from edge.actions.fleet import fleet
from edge.cli.options import db_option, fleet_option, format_option
from edge.cli.options.flags import Command
from edge.cli.output.alarms import show_alarms, show_history
from edge.cli.output.terminal import say, show_json


@click.command("alarms", cls=Command)
@db_option
@fleet_option
@click.option(
    "--history",
    type=click.IntRange(1, 100_000),
    is_flag=False,
    flag_value=100,
    metavar="[COUNT]",
    help="List the latest changes instead: 100, or so many.",
)
@format_option
def command(db: Path, root: Path | None, history: int | None, form: str) -> None:
    """List the alarms, with what to do about each. The newest that nobody has answered comes first."""
    if root and history:
        raise click.UsageError("A history is of one device. Give its copy with --db.")
    if root:
        _show_fleet(root, form)
        return
    alarms, zone = list_alarms(db, times.now())
    changes = alarm_history(db, history) if history else []
    if form == "json":
        show_json([asdict(each.alarm) | {"change": each.change} for each in changes] if history else alarms)
    elif not (changes if history else alarms):
        say("No alarm is on record." if history else "There are no alarms.")
    elif history:
        show_history(changes, zone)
    else:
        show_alarms(alarms, zone)
        if any(each.is_unanswered for each in alarms):
            say("\nTo answer one, use `cpms acknowledge ID --by NAME`.")


def _show_fleet(root: Path, form: str) -> None:
    found = fleet(root, times.now())
    lists = [(None, None, found.alarms), *((each.site, each.device, each.alarms) for each in found.devices)]
    if form == "json":
        show_json(
            [{"site": site, "device": device} | asdict(each) for site, device, own in lists for each in own]
        )
        return
    for site, device, own in lists:
        show_alarms(own, UTC, f"{site}/{device}: " * bool(site))
    if not any(own for _, _, own in lists):
        say("There are no alarms.")
