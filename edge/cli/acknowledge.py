"""`cpms acknowledge`."""

from pathlib import Path

import click

from edge.actions.maintenance import acknowledge_notices
from edge.cli.options import by_option, db_option
from edge.cli.options.flags import Command
from edge.cli.output.terminal import say


@click.command("acknowledge", cls=Command)
@db_option
@by_option
@click.option("--note", default="", help="What was done about it.")
def command(db: Path, by: str, note: str) -> None:
    """Clear the notices in status, such as that of a damaged journal or a loosened limit."""
    notices = acknowledge_notices(db, by, note)
    for notice in notices:
        say(f"Acknowledged: {notice.message}")
    if not notices:
        say("There is nothing to acknowledge.")
