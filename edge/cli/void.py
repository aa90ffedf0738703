"""`cpms void`."""

from pathlib import Path

import click

from calibration import wording
from edge.actions.voiding import accept_void, propose_void
from edge.cli.options import by_option, db_option, dry_run_option, yes_option
from edge.cli.options.flags import Command
from edge.cli.output.revisions import is_agreed
from edge.cli.output.terminal import say
from edge.times import local


@click.command("void", cls=Command)
@click.argument("seq", metavar="RECORD", type=click.IntRange(1, 2**62))
@db_option
@by_option
@click.option("--reason", required=True, metavar="TEXT", help="What the mistake was.")
@yes_option
@dry_run_option
def command(seq: int, db: Path, by: str, reason: str, yes: bool, dry_run: bool) -> None:
    """Void a check, adjustment, inspection or replacement that was entered by mistake.

    RECORD is its number in `cpms calibrate history`. It stays in the journal, the figures that followed from it
    are revised, and the report lists it on its first page.
    """
    proposal = propose_void(db, seq, by=by, reason=reason)
    work = proposal.work
    say(f"Record {seq}: {wording.summary(work)} It was done at {local(work.at, proposal.zone)} by {work.by}.")
    for effect in proposal.effects:
        say(effect)
    if is_agreed(proposal.revisions, proposal.zone, yes=yes, dry_run=dry_run):
        say(f"Record {seq} is void, by record {accept_void(proposal)}.", "bold")
