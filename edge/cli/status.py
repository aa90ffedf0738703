"""`cpms status`."""

from pathlib import Path

import click

from edge import times
from edge.actions.fleet import fleet
from edge.actions.status import status, status_with_checks
from edge.cli.options import db_option, fleet_option, format_option
from edge.cli.options.flags import Command
from edge.cli.output.fleet import show_fleet
from edge.cli.output.status import show_status
from edge.cli.output.terminal import show_json


@click.command("status", cls=Command)
@db_option
@fleet_option
@format_option
def command(db: Path, root: Path | None, form: str) -> None:
    """Show values, averages so far, faults, backlog and checks due."""
    if root is None and form == "json":
        show_json(status(db, times.now()))
    elif root is None:
        show_status(*status_with_checks(db, times.now()))
    else:
        (show_json if form == "json" else show_fleet)(fleet(root, times.now()))
