"""`cpms status`."""

from pathlib import Path

import click

from edge import times
from edge.cli.options import db_option, format_option
from edge.cli.status_text import show_status
from edge.cli.terminal import show_json
from edge.journal.reader import Journal
from edge.status.snapshot import snapshot


@click.command("status")
@db_option
@format_option
def command(db: Path, form: str) -> None:
    """Show values, averages so far, faults and backlog."""
    with Journal.open(db) as journal:
        state = snapshot(journal, times.now())
    if form == "json":
        show_json(state)
    else:
        show_status(state)
