"""`cpms acknowledge`."""

from collections.abc import Sequence
from pathlib import Path

import click

from edge import times
from edge.actions.alarms import acknowledge, acknowledge_notices, list_alarms
from edge.cli.options import by_option, db_option
from edge.cli.options.flags import Command
from edge.cli.output.alarms import show_alarms
from edge.cli.output.terminal import say
from edge.records.annotation import CAUSES


@click.command("acknowledge", cls=Command)
@click.argument("ids", nargs=-1, metavar="[ID]...")
@db_option
@by_option
@click.option("--note", default="", help="What was done about it.")
@click.option(
    "--cause",
    type=click.Choice(list(CAUSES["deviation"])),
    help="Why a reading is past its limit. With the note, it becomes the cause of the deviation if one follows.",
)
def command(ids: Sequence[str], db: Path, by: str, note: str, cause: str | None) -> None:
    """Answer alarms, by the ids that `cpms alarms` shows. That stops the horn and any escalation.

    With no id, it clears the notices in status, such as that of a damaged journal or a loosened limit.
    """
    if cause and not ids:
        raise click.UsageError("--cause needs the id of an alarm.")
    if ids:
        for alarm in acknowledge(db, ids, by, note, cause=cause or ""):
            say(f"{'Acknowledged' if alarm.is_unanswered else 'Already answered'}: {alarm.message}")
        return
    notices = acknowledge_notices(db, by, note)
    for notice in notices:
        say(f"Acknowledged: {notice.message}")
    alarms, zone = list_alarms(db, times.now())
    waiting = [each for each in alarms if each.is_unanswered]
    if not notices:
        say("There is nothing to acknowledge" + " without an id" * bool(waiting) + ".")
    if waiting:
        say("\nThese alarms await an answer. Give their ids, as in `cpms acknowledge ID --by NAME`.")
        show_alarms(waiting, zone)
