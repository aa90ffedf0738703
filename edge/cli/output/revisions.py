"""Entering records that revise verdicts: show what would change, ask, enter, and show what did."""

from collections import Counter
from collections.abc import Sequence
from datetime import tzinfo
from pathlib import Path

import click

from edge import times
from edge.actions.baseline_register import Revision
from edge.actions.baseline_review import changed_verdicts
from edge.actions.baselines import Proposal, accept, revised_by
from edge.cli.output.terminal import say, show_table, styled
from edge.errors import InputError
from edge.rules import phrases

_SHOWN = 10


def settle(proposal: Proposal, *, yes: bool, dry_run: bool) -> None:
    zone = proposal.before.zone
    if not is_agreed(proposal.revisions, zone, yes=yes, dry_run=dry_run):
        return
    numbers = accept(proposal)
    say(f"\nRecorded as record{'s' if len(numbers) > 1 else ''} {', '.join(map(str, numbers))}.", "bold")
    if not show_revised(proposal.db, numbers[0], zone, proposal.revisions):
        _show((), zone, "were")


def is_agreed(revised: Sequence[Revision], zone: tzinfo, *, yes: bool, dry_run: bool) -> bool:
    say()
    _show(revised, zone, "would be")
    if dry_run or not (yes or _confirmed()):
        say("Nothing was recorded.")
        return False
    return True


def show_revised(db: Path, seq: int, zone: tzinfo, shown: Sequence[Revision] = ()) -> bool:
    """What a record revised, if it revised anything."""
    if revised := revised_by(db, seq):
        _show(revised, zone, "were", rows=revised != shown)
        say("The earlier verdicts stay in the journal.")
    return bool(revised)


def _confirmed() -> bool:
    try:
        return click.confirm("Record this?", err=True)
    except click.Abort:
        click.echo(err=True)
        raise InputError("There was no answer, so nothing was recorded. In a script, give --yes.") from None


def _show(revised: Sequence[Revision], zone: tzinfo, verb: str, *, rows: bool = True) -> None:
    changed = changed_verdicts(revised)
    if not revised:
        say(f"No closed periods {verb} revised.")
        return
    kinds = Counter(f"{each.old.verdict} to {each.new.verdict}" for each in changed)
    outcome = (
        ", ".join(f"{count:,} from {kind}" for kind, count in kinds.most_common()) or "no verdict differs"
    )
    one = len(revised) == 1
    say(
        f"{len(revised):,} period{'' if one else 's'} {'was' if one and verb == 'were' else verb} revised: {outcome}."
    )
    if changed and rows:
        show_table(
            ("Check", "Period", ">Figure", "Old limit", "Was", "New limit", "Becomes"),
            [
                (
                    f"{each.new.monitor} {each.new.check}",
                    times.local_span(each.new.start, each.new.end, zone),
                    phrases.amount(each.new.mean, each.new.unit, each.new.limit),
                    phrases.limit(each.old),
                    styled(each.old.verdict),
                    phrases.limit(each.new),
                    styled(each.new.verdict),
                )
                for each in changed[:_SHOWN]
            ],
        )
        if len(changed) > _SHOWN:
            say(f"and {len(changed) - _SHOWN:,} more.")
        if any(each.old.verdict == "deviation" for each in changed):
            say(
                "A deviation may be withdrawn only by a test that ended before it, or to correct a mistake. "
                "The first page of the report lists each one, with your name and note.",
                "yellow",
            )
