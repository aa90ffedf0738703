"""`cpms init`."""

from pathlib import Path

import click

from edge.cli.options import config_option
from edge.cli.options.flags import Command
from edge.cli.output.terminal import program, quoted, say, show_table
from edge.installing import initial_config
from edge.paths import INSTALLED_CONFIG


@click.command("init", cls=Command)
@click.argument("kind", required=False)
@click.option("--site", metavar="NAME", help="The plant, as MQTT topics will name it.")
@click.option("--device", metavar="NAME", help="This recorder, within the site.")
@click.option("--timezone", "--tz", metavar="ZONE", help="Such as America/Chicago.")
@click.option("--emulated", is_flag=True, help="For a trial: emulated sensors, and the example's baselines.")
@config_option
def command(kind: str | None, emulated: bool, config_path: Path, **identity: str | None) -> None:
    """Write a commented configuration for a kind of device. Without KIND, list the kinds.

    A file that exists is never written over.
    """
    if kind is None:
        show_table(("Kind", "Is"), initial_config.kinds().items())
        if emulated or any(identity.values()):
            raise click.UsageError("Name one of these kinds.")
        return
    initial_config.write_configuration(config_path, kind, emulated=emulated, **identity)
    option = "" if config_path == INSTALLED_CONFIG else f" --config {quoted(config_path)}"
    if emulated:
        say(f"Wrote {config_path}, with emulated sensors. To try it:")
        say(f"  {program()} run{option} --db try.db")
    else:
        say(f"Wrote {config_path}. It has no baselines yet, and its wiring is an example's.")
        say("Edit each table marked TODO, then run:")
        say(f"  {program()} doctor{option}")
