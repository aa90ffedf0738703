"""`cpms prune`."""

import sys
from pathlib import Path

import click

from edge import times
from edge.cli.options import db_option
from edge.cli.output.revisions import by_option
from edge.cli.output.terminal import STYLES, progress, say
from edge.errors import DamagedJournal
from edge.journal import pruning
from edge.journal.reader import Journal
from edge.journal.verify import verify
from edge.store.entering import enter
from edge.store.session import refuse_copy


@click.command("prune")
@db_option
@by_option
@click.option(
    "--keep-years",
    type=click.IntRange(pruning.KEEP_YEARS, 100),
    default=pruning.KEEP_YEARS,
    show_default=True,
)
@click.option("--yes", is_flag=True, help="Remove them. Without this, only say what would go.")
def command(db: Path, by: str, keep_years: int, yes: bool) -> None:
    """Remove readings that are over five years old and that a collector has confirmed."""
    with Journal.open(db) as journal:
        refuse_copy(journal)
        try:
            planned = pruning.plan(journal, times.now(), keep_years, by)
        except pruning.NothingToPrune as reason:
            say(f"Nothing to remove. {reason}")
            return
        extent = f"readings before {times.iso(planned.readings_from)}"
        if not yes:
            say(f"This would remove the {extent}. Hours, verdicts and all else stay. Add --yes to go ahead.")
            return
        try:
            with progress("Verifying") as show:
                verify(journal, show)
        except DamagedJournal as error:
            say(f"FAILED, so nothing was removed. {error}", STYLES["alarm"])
            sys.exit(1)
        enter(db, [planned])
        with progress("Removing") as show:
            removed = pruning.remove(journal, planned, show)
    say(f"Removed {removed:,} records of {extent}. New records will use the space.")
