"""`cpms verify`."""

import sys
from pathlib import Path

import click

from edge.cli.options import db_option
from edge.cli.terminal import STYLES, progress, say
from edge.errors import DamagedJournal
from edge.journal.reader import Journal
from edge.journal.verify import verify


@click.command("verify")
@db_option
def command(db: Path) -> None:
    """Check the chain, and recompute every figure from the readings."""
    try:
        with Journal.open(db) as journal, progress("Verifying") as show:
            verified, origin = verify(journal, show), journal.origin
    except DamagedJournal as error:
        say(f"FAILED. {error}", STYLES["alarm"])
        sys.exit(1)
    say(
        f"OK. {verified.records:,} records are intact, and {verified.figures:,} figures follow from "
        f"{verified.readings:,} readings.",
        STYLES["ok"],
    )
    say(f"Journal {origin.id} of {origin.site}/{origin.device} ({origin.source})")
    say(f"Head    {verified.head_hash}")
    say("A chain that was rewritten whole shows only against a head kept elsewhere, so note this one down.")
