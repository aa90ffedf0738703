"""`cpms backup`."""

import sys
from pathlib import Path

import click

from edge.actions.maintenance import back_up, note_backup
from edge.cli.options import db_option
from edge.cli.options.flags import Command
from edge.cli.output.terminal import STYLES, progress, say
from edge.errors import DamagedJournal


@click.command("backup", cls=Command)
@db_option
@click.option(
    "--to",
    "target",
    required=True,
    type=click.Path(readable=False, path_type=Path),
    envvar="CPMS_BACKUP",
    show_envvar=True,
    help="A file, or a folder in which to keep one file for each journal.",
)
@click.option("--refused", hidden=True, help="Make none, and report this reason. For the timer's script.")
def command(db: Path, target: Path, refused: str | None) -> None:
    """Copy the journal, or bring an earlier backup up to date. Safe while recording."""
    if refused:
        note_backup(db, refused)
        return
    try:
        with progress("Backing up") as show:
            file, head, added = back_up(db, target, show)
    except DamagedJournal as error:
        say(f"FAILED. {error}", STYLES["alarm"])
        sys.exit(1)
    say(f"{file} holds all {head:,} records; {added:,} were added.")
