"""`cpms replay`."""

from pathlib import Path

import click

from edge.actions.replay import preview_files, read_files, replay_files
from edge.cli.options import FILE, config_option, db_option
from edge.cli.options.flags import Command
from edge.cli.options.logger_files import log_options
from edge.cli.output.replay import show_notes, show_preview, show_summary
from edge.cli.output.terminal import program, progress, quoted, say
from edge.config.device import load
from edge.config.replay import ReplaySettings, read_replay


@click.command("replay", cls=Command)
@click.argument("files", nargs=-1, required=True, type=FILE)
@config_option
@db_option
@click.option("--preview", is_flag=True, help="Show how the files will be read, and record nothing.")
@log_options
def command(
    files: tuple[Path, ...], config_path: Path, db: Path, preview: bool, flags: ReplaySettings
) -> None:
    """Run logger files through the recorder into a new journal.

    FILES are CSV exports or workbooks, with a column for each channel or a row for each tag. They may
    overlap and come in any order. Most need none of the flags: a file that leaves something open is refused
    with the flag that settles it. The configuration's [replay] table can keep the flags for next time.
    """
    config = load(config_path)
    settings = read_replay(config.table).overruled_by(flags)
    with progress("Reading") as show:
        logs = read_files(config, None if preview else db, files, show, settings.options(config.zone))
    if preview:
        seen = preview_files(config, logs)
        show_notes(logs, stderr=False)
        show_preview(seen, logs, config)
        if flags.given.keys() - {"start_time"}:
            say(f"\nTo read such files without flags, put this in {config_path}:\n\n{settings.as_toml()}")
        say("\nNothing was recorded. If this is right, give the same command without --preview.")
        return
    with progress("Replaying") as show:
        replayed = replay_files(config, db, logs, show)
    show_notes(logs, stderr=True)
    show_summary(replayed, logs, config)
    say(f"\nThe journal is {db}. Next:")
    say(f"  {program()} export deviations --db {quoted(db)}")
    say(f"  {program()} verify --db {quoted(db)}")
