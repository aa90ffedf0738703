"""`cpms export`."""

import sys
from pathlib import Path
from typing import Any

import click

from edge.actions.reports import export
from edge.cli.options import db_option
from edge.cli.options.flags import Command
from edge.journal.reader import Journal
from edge.reports.export import EXPORTS, as_csv, as_json


@click.command("export", cls=Command)
@click.argument("what", type=click.Choice(list(EXPORTS)))
@db_option
@click.option("--format", "form", type=click.Choice(["csv", "json"]), default="csv", show_default=True)
@click.option("--from", "start", metavar="TIME", help="A date or time; the site's, unless it has an offset.")
@click.option("--to", "end", metavar="TIME", help="Up to this time, or through the end of this date.")
@click.option("--channel", "channels", multiple=True, metavar="NAME", help="Only this channel. Repeatable.")
@click.option("--monitor", "monitors", multiple=True, metavar="NAME", help="Only this monitor. Repeatable.")
@click.option(
    "--uncorrected", is_flag=True, help="Add each reading's unit, and its value as the sensor gave it."
)
def command(what: str, db: Path, form: str, **selection: Any) -> None:
    """Print readings, hours, averages, deviations or events."""
    with Journal.open(db) as journal:
        fields, rows = export([journal], what, **selection)
        if journal.origin.source == "simulated":
            click.echo("Note: this journal holds simulated readings.", err=True)
        for text in (as_json if form == "json" else as_csv)(fields, rows):
            sys.stdout.buffer.write(text.encode())
        sys.stdout.buffer.flush()
