"""Entering records that revise verdicts: show what would change, ask, enter, and show what did."""

from collections import Counter
from collections.abc import Sequence
from datetime import datetime, tzinfo
from pathlib import Path

import click

from edge import times
from edge.actions.baselines import Revision, revisions
from edge.cli.output.terminal import say, show_table, styled
from edge.errors import InputError
from edge.journal.reader import Journal
from edge.records import Record
from edge.rules import phrases
from edge.store.entering import enter

_SHOWN = 10
_LONGEST_TEXT = 200


def _text(_: click.Context, option: click.Parameter, value: str | None) -> str | None:
    if value is None:
        return None
    if not (value.isprintable() and len(value) <= _LONGEST_TEXT and (value.strip() or option.name == "note")):
        raise click.BadParameter(f"give 1 to {_LONGEST_TEXT} printable characters.")
    return value.strip()


by_option = click.option("--by", required=True, metavar="NAME", callback=_text, help="Who enters this.")
note_option = click.option(
    "--note", default="", metavar="TEXT", callback=_text, help="Such as the test report's number."
)
yes_option = click.option("--yes", "-y", is_flag=True, help="Do not ask before recording.")
dry_run_option = click.option("--dry-run", is_flag=True, help="Only show what would change.")


def moment(text: str, zone: tzinfo) -> datetime:
    """A time as typed, in whole seconds. One that the clocks skip or repeat needs its offset."""
    time = times.parse_time(text, zone)
    typed = datetime.fromisoformat(text.strip())
    if (
        typed.tzinfo is None
        and typed.replace(tzinfo=zone).utcoffset() != typed.replace(tzinfo=zone, fold=1).utcoffset()
    ):
        raise InputError(
            f"The clocks change around {text}, so it is not one moment. Add its offset, as in -05:00."
        )
    return time.replace(microsecond=0)


def settle(
    db: Path,
    records: Sequence[Record],
    expected: Sequence[Revision],
    zone: tzinfo,
    *,
    yes: bool,
    dry_run: bool,
) -> None:
    say()
    _show(expected, zone, "would be")
    if dry_run or not (yes or _confirmed()):
        say("Nothing was recorded.")
        return
    numbers = enter(db, records)
    say(f"\nRecorded as record{'s' if len(numbers) > 1 else ''} {', '.join(map(str, numbers))}.", "bold")
    if not show_revised(db, numbers[0], zone, expected):
        _show((), zone, "were")


def show_revised(db: Path, seq: int, zone: tzinfo, shown: Sequence[Revision] = ()) -> bool:
    """What a record revised, if it revised anything."""
    with Journal.open(db) as journal:
        revised = revisions(journal, seq)
    if revised:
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
    changed = [each for each in revised if each.old.verdict != each.new.verdict]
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
        # New deviations are what the engineer must not miss.
        first = sorted(changed, key=lambda each: each.new.verdict != "deviation")[:_SHOWN]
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
                for each in first
            ],
        )
        if len(changed) > _SHOWN:
            say(f"and {len(changed) - _SHOWN:,} more.")
