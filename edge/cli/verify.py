"""`cpms verify`."""

import sys
from contextlib import ExitStack
from pathlib import Path

import click

from edge.actions.fleet import contradiction
from edge.cli.options import FILE, db_option
from edge.cli.output.terminal import STYLES, progress, say
from edge.errors import DamagedJournal, InputError
from edge.journal.reader import Journal
from edge.journal.replica import compare, distrusting
from edge.journal.verify import Verified, verify
from edge.times import iso


@click.command("verify")
@db_option
@click.option(
    "--against",
    type=FILE,
    metavar="COPY",
    help="A collector's copy or a backup, to show whether history was rewritten since.",
)
def command(db: Path, against: Path | None) -> None:
    """Check the chain, and recompute every figure from the readings."""
    if against and db.exists() and against.exists() and db.samefile(against):
        raise InputError(f"--against names {db} itself. Name a copy that was kept elsewhere.")
    try:
        with ExitStack() as stack:
            other = stack.enter_context(Journal.open(against)) if against else None
            _check(stack.enter_context(Journal.open(db)), other)
    except DamagedJournal as error:
        say(f"FAILED. {error}", STYLES["alarm"])
        sys.exit(1)


def _check(journal: Journal, other: Journal | None) -> None:
    with distrusting(journal), progress("Verifying") as show:
        verified = verify(journal, show)
    shared = compare(journal, other) if other else 0
    _show(journal, verified)
    if other:
        rest = f"; the {verified.records - shared:,} after them are not in it" * (verified.records > shared)
        say(f"Records 1 to {shared:,} are the same in {other.path}{rest}.")
    else:
        say(
            "A chain that was rewritten whole shows only against a head kept elsewhere, so note this one down."
        )
    for each in (journal, other):
        if each and (alarm := contradiction(each)):
            say(f"ALARM   {alarm.message}", STYLES["alarm"])


def _show(journal: Journal, verified: Verified) -> None:
    origin = journal.origin
    say(
        f"OK. {verified.records:,} records are intact, and {verified.figures:,} figures follow from "
        f"{verified.readings:,} readings.",
        STYLES["ok"],
    )
    if since := verified.recomputed_from:
        say(f"Old readings were pruned, so figures before {iso(since)} are unchanged but not recomputed.")
    say(f"Journal {origin.id} of {origin.site}/{origin.device} ({origin.source})")
    say(f"Head    {verified.head_hash}")
