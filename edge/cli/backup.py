"""`cpms backup`."""

import sys
from pathlib import Path

import click

from edge.cli.options import db_option
from edge.cli.output.terminal import STYLES, progress, say
from edge.errors import DamagedJournal
from edge.journal.backup import back_up, backup_name
from edge.journal.reader import Journal


@click.command("backup")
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
def command(db: Path, target: Path) -> None:
    """Copy the journal, or bring an earlier backup up to date. Safe while recording."""
    try:
        with Journal.open(db) as journal, progress("Backing up") as show:
            file = target / backup_name(journal) if target.is_dir() else target
            added, head = back_up(journal, file, show), journal.head()
    except DamagedJournal as error:
        say(f"FAILED. {error}", STYLES["alarm"])
        sys.exit(1)
    say(f"{file} holds all {head:,} records; {added:,} were added.")
