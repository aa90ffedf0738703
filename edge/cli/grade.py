"""`cpms grade`."""

from pathlib import Path

import click

from edge import times
from edge.actions.baselines import BaselineHeading, BaselineRegister
from edge.cli.options import db_option
from edge.cli.output.revisions import by_option, dry_run_option, moment, settle, yes_option
from edge.cli.output.terminal import say
from edge.journal.reader import Journal


@click.command("grade")
@click.argument("monitor")
@click.argument("grade")
@db_option
@by_option
@click.option(
    "--effective", metavar="TIME", help="From when; the site's time, unless it has an offset.  [default: now]"
)
@click.option("--replaces", type=int, metavar="RECORD", help="A mistaken grade record.")
@yes_option
@dry_run_option
def command(
    monitor: str,
    grade: str,
    db: Path,
    by: str,
    effective: str | None,
    replaces: int | None,
    yes: bool,
    dry_run: bool,
) -> None:
    """Say which grade of rubber a stripper is running.

    It asks first only if closed hours would be judged again.
    """
    with Journal.open(db) as journal:
        register, now = BaselineRegister(journal), times.now()
        start = moment(effective, register.zone) if effective else now
        record = register.grade(
            BaselineHeading(monitor, by, start, grade, replaces=[] if replaces is None else [replaces])
        )
        expected = register.preview([record], now)
    before = register.levels.stated_grade(monitor, start + times.SECOND)
    was = f"was {before.grade}" if before else "none was stated"
    say(f"{monitor}: grade {grade} ({was}), from {times.local(start, register.zone)}", "bold")
    settle(db, [record], expected, register.zone, yes=yes or not expected, dry_run=dry_run)
