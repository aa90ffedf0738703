"""`cpms restore`."""

from pathlib import Path

import click

from edge import times
from edge.cli.options import FILE, db_option
from edge.cli.output.terminal import say
from edge.journal.reader import Journal
from edge.store.recovery import restore


@click.command("restore")
@click.argument("backup", type=FILE)
@db_option
def command(backup: Path, db: Path) -> None:
    """Go on from a backup or a collector's copy, on a new card.

    Its history is put beside --db, and a new journal that follows it begins at --db.
    """
    with Journal.open(backup) as journal:
        history, carried = restore(journal, db, times.now())
        say(f"The history, {journal.head():,} records, is in {history}.")
    say(f"{db} follows it. {carried}")
    say("Enter again any check or baseline made after the backup, then start the recorder.")
