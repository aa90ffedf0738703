"""`cpms replay`."""

from pathlib import Path
from zoneinfo import ZoneInfo

import click

from edge import phrases
from edge.cli.options import FILE, config_option, db_option
from edge.cli.terminal import progress, quoted, say, show_table
from edge.config.device import Config, load
from edge.errors import InputError, suggest
from edge.importing.logs import LogFiles, LogOptions
from edge.recorder.replay import UNJUDGED, Replayed, replay
from edge.times import local_span


@click.command("replay")
@click.argument("files", nargs=-1, required=True, type=FILE)
@config_option
@db_option
@click.option("--time-column", metavar="NAME", help="The column of times, if it is not found by itself.")
@click.option(
    "--map", "maps", multiple=True, metavar="CHANNEL=COLUMN", help="Read a channel from this column."
)
@click.option("--tz", metavar="ZONE", help="The zone of times without an offset.  [default: the site's]")
def command(
    files: tuple[Path, ...],
    config_path: Path,
    db: Path,
    time_column: str | None,
    maps: tuple[str, ...],
    tz: str | None,
) -> None:
    """Run logger files through the recorder into a new journal."""
    config = load(config_path)
    config.require_channels()
    units = {name: channel.unit for name, channel in config.channels.items() if name not in config.thresholds}
    options = LogOptions(
        zone=_zone(tz) if tz else config.zone, time_column=time_column, columns=_columns(maps, units)
    )
    logs = LogFiles(files, units, options)
    with progress("Replaying") as show:
        replayed = replay(
            config, db, logs.batches(show), spacing_s=logs.spacing_s, files=[file.name for file in files]
        )
    for note in logs.notes:
        click.echo(note, err=True)
    _summarize(replayed, config, db)


def _zone(name: str) -> ZoneInfo:
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise InputError(
            f"--tz: there is no zone {name!r}. Use a name such as America/Chicago or UTC."
        ) from None


def _columns(maps: tuple[str, ...], units: dict[str, str]) -> dict[str, str]:
    columns = {}
    for text in maps:
        channel, _, column = text.partition("=")
        if not column:
            raise InputError(f"--map {text}: write CHANNEL=COLUMN.")
        if channel not in units:
            raise InputError(f"--map {text}: there is no channel {channel!r}. {suggest(channel, units)}")
        columns[channel] = column
    return columns


def _summarize(replayed: Replayed, config: Config, db: Path) -> None:
    assert replayed.first and replayed.last
    span = local_span(replayed.first, replayed.last, config.zone)
    say(f"Replayed {replayed.scans:,} scans, {span}, with {replayed.gaps:,} gaps.", "bold")
    for channel, flags in replayed.flags.items():
        say(f"Flagged in {channel}: {', '.join(f'{count:,} {flag}' for flag, count in flags.most_common())}")
    verdicts = ["ok", "deviation", "insufficient", "idle"]
    verdicts += [UNJUDGED] if any(counts[UNJUDGED] for counts in replayed.verdicts.values()) else []
    if replayed.verdicts:
        say()
        show_table(
            ("Periods of", *(f">{verdict}" for verdict in verdicts)),
            [
                (" ".join(key), *(f"{counts[each]:,}" for each in verdicts))
                for key, counts in replayed.verdicts.items()
            ],
        )
    if replayed.first_deviations:
        say("\nThe first deviations:")
        for period in replayed.first_deviations:
            say(f"  {phrases.deviation(period, config.zone)}")
    say(f"\nThe journal is {db}. Next:")
    say(f"  cpms export deviations --db {quoted(db)}")
    say(f"  cpms verify --db {quoted(db)}")
