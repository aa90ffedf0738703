"""`cpms export`."""

import sys
from collections.abc import Collection
from datetime import UTC
from pathlib import Path
from zoneinfo import ZoneInfo

import click

from edge.cli.options import db_option
from edge.errors import InputError, suggest
from edge.journal.reader import Journal
from edge.records import Setup
from edge.records.monthly import Monthly
from edge.reports.export import EXPORTS, READINGS_IN_FULL, Selection, as_csv, as_json
from edge.times import parse_time


@click.command("export")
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
def command(
    what: str,
    db: Path,
    form: str,
    start: str | None,
    end: str | None,
    channels: tuple[str, ...],
    monitors: tuple[str, ...],
    uncorrected: bool,
) -> None:
    """Print readings, hours, averages, deviations or events."""
    for flag, given, fits in (
        ("--channel", channels, what in ("readings", "events")),
        ("--monitor", monitors, what != "readings"),
        ("--uncorrected", uncorrected, what == "readings"),
    ):
        if given and not fits:
            raise InputError(f"{flag} does not apply to {what}. Leave it out.")
    with Journal.open(db) as journal:
        setups = [entry.data for entry in journal.walk(Setup)]
        _require_known("channel", channels, {name for setup in setups for name in setup.channels})
        known = {check.monitor for setup in setups for check in setup.checks}
        _require_known("monitor", monitors, known | {entry.data.facility for entry in journal.walk(Monthly)})
        zone = ZoneInfo(setups[-1].timezone) if setups else UTC
        first = None if start is None else parse_time(start, zone)
        last = None if end is None else parse_time(end, zone, whole_day=True)
        if first and last and last < first:
            raise InputError("--to comes before --from. Swap them.")
        if journal.origin.source == "simulated":
            click.echo("Note: this journal holds simulated readings.", err=True)
        export = READINGS_IN_FULL if uncorrected else EXPORTS[what]
        rows = export.rows(journal, Selection(first, last, channels, monitors))
        for text in (as_json if form == "json" else as_csv)(export.fields, rows):
            sys.stdout.buffer.write(text.encode())
        sys.stdout.buffer.flush()


def _require_known(what: str, names: Collection[str], known: Collection[str]) -> None:
    for name in names:
        if name not in known:
            raise InputError(f"This journal has no {what} {name!r}. {suggest(name, sorted(known))}")
