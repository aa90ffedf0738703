"""`cpms replay`."""

from collections import Counter
from datetime import timedelta, tzinfo
from pathlib import Path
from typing import Any

import click

from edge import quality
from edge.actions.replay import UNJUDGED, Replayed, read_files, replay
from edge.cli.options import FILE, config_option, db_option
from edge.cli.options.flags import Command
from edge.cli.options.logger_files import log_options
from edge.cli.output.terminal import console, program, progress, quoted, say, show_table, styled
from edge.config.device import Config, load
from edge.reports.formatting import counted
from edge.rules import phrases
from edge.rules.hourly_average import QUARTER
from edge.times import local_span, spoken


@click.command("replay", cls=Command)
@click.argument("files", nargs=-1, required=True, type=FILE)
@config_option
@db_option
@log_options
def command(files: tuple[Path, ...], config_path: Path, db: Path, zone: tzinfo | None, **flags: Any) -> None:
    """Run logger files through the recorder into a new journal.

    FILES are CSV exports or workbooks, with a column for each channel or a row for each tag. They may
    overlap and come in any order. Most need none of the flags: a file that leaves something open is refused
    with the flag that settles it.
    """
    config = load(config_path)
    with progress("Reading") as show:
        logs = read_files(config, db, files, show, zone, **flags)
    with progress("Replaying") as show:
        replayed = replay(
            config, db, logs.batches(show), spacing_s=logs.spacing_s, files=[file.name for file in files]
        )
    for note in logs.notes:
        level = "warning" if note.startswith("Warning") else "info"
        console(stderr=True).print(styled(note, level), soft_wrap=True)
    _summarize(replayed, logs.repeats, config)
    if logs.spacing_s > QUARTER.total_seconds():
        apart = spoken(timedelta(seconds=logs.spacing_s))
        say(f"\nRows are {apart} apart, but a valid hour needs a reading in each operated quarter.", "yellow")
    say(f"\nThe journal is {db}. Next:")
    say(f"  {program()} export deviations --db {quoted(db)}")
    say(f"  {program()} verify --db {quoted(db)}")


def _summarize(replayed: Replayed, repeats: int, config: Config) -> None:
    assert replayed.first and replayed.last
    span = local_span(replayed.first, replayed.last, config.zone)
    say(f"Replayed {counted(replayed.scans, 'scan')}, {span}, with {counted(replayed.gaps, 'gap')}.", "bold")
    if repeats:
        say(f"Left out {counted(repeats, 'row')} that repeated another exactly.")
    say()
    show_table(
        ("Channel", ">ok", ">flagged", "Flags"),
        [_channel_row(name, replayed.scans, replayed.flags.get(name, Counter())) for name in config.channels],
    )
    if replayed.verdicts:
        say()
        _show_verdicts(replayed)
    if replayed.first_deviations:
        say("\nThe first deviations:")
        for period in replayed.first_deviations:
            say(f"  {phrases.deviation(period, config.zone)}")
    for name, flags in replayed.flags.items():
        if sum(count for flag, count in flags.items() if flag not in quality.COUNTING) == replayed.scans:
            say(f"\nEvery reading of {name} is flagged. Check its column and its unit.", "yellow")


def _channel_row(name: str, scans: int, flags: Counter[str]) -> tuple[str, ...]:
    kinds = ", ".join(f"{count:,} {flag}" for flag, count in flags.most_common())
    return name, f"{scans - flags.total():,}", f"{flags.total():,}", kinds


def _show_verdicts(replayed: Replayed) -> None:
    verdicts = ["ok", "deviation", "insufficient", "idle"]
    verdicts += [UNJUDGED] if any(counts[UNJUDGED] for counts in replayed.verdicts.values()) else []
    show_table(
        ("Periods of", *(f">{verdict}" for verdict in verdicts)),
        [
            (" ".join(key), *(f"{counts[each]:,}" for each in verdicts))
            for key, counts in replayed.verdicts.items()
        ],
    )
