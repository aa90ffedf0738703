"""`cpms acknowledge`."""

from pathlib import Path

import click

from edge.alarms.notices import open_notices
from edge.cli.options import db_option
from edge.cli.output.revisions import by_option
from edge.cli.output.terminal import say
from edge.journal.reader import Journal
from edge.records.notice import Acknowledgement
from edge.store.entering import enter


@click.command("acknowledge")
@db_option
@by_option
@click.option("--note", default="", help="What was done about it.")
def command(db: Path, by: str, note: str) -> None:
    """Clear the notice that a damaged journal leaves in status."""
    with Journal.open(db) as journal:
        notices = open_notices(journal)
    if not notices:
        say("There is nothing to acknowledge.")
        return
    enter(db, [Acknowledgement(notice=entry.seq, by=by, note=note) for entry in notices])
    for entry in notices:
        say(f"Acknowledged: {entry.data.message}")
