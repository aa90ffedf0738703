"""`cpms status`."""

from pathlib import Path

import click
from click.core import ParameterSource

from edge import times
from edge.actions.fleet import fleet
from edge.actions.status import status
from edge.cli.options import db_option, format_option
from edge.cli.options.flags import Command
from edge.cli.output.fleet import show_fleet
from edge.cli.output.status import show_status
from edge.cli.output.terminal import show_json


@click.command("status", cls=Command)
@db_option
@click.option(
    "--dir",
    "root",
    type=click.Path(exists=True, file_okay=False, path_type=Path),
    help="List the fleet in a collector's folder instead.",
)
@format_option
def command(db: Path, root: Path | None, form: str) -> None:
    """Show values, averages so far, faults, backlog and checks due."""
    if root is None:
        (show_json if form == "json" else show_status)(status(db, times.now()))
    elif click.get_current_context().get_parameter_source("db") is ParameterSource.COMMANDLINE:
        raise click.UsageError("Give --db for one device or --dir for a fleet, not both.")
    else:
        (show_json if form == "json" else show_fleet)(fleet(root, times.now()))
