"""`cpms init`."""

import os
import re
from pathlib import Path

import click

from edge.cli.options import INSTALLED_CONFIG, config_option
from edge.cli.output.terminal import program, quoted, say, show_table
from edge.config.device import read_zone
from edge.config.toml_table import Table
from edge.errors import ConfigError, InputError
from edge.installing import initial_config
from mqtt import topics


def _name(_: click.Context, __: click.Parameter, name: str | None) -> str | None:
    if name is not None and not re.fullmatch(topics.NAME, name):
        raise click.BadParameter("use 1 to 64 letters, digits, '-', '_' or '.'.")
    return name


def _zone(_: click.Context, __: click.Parameter, name: str | None) -> str | None:
    try:
        return name if name is None else read_zone(Table(Path(), (), {"timezone": name})).key
    except ConfigError as error:
        raise click.BadParameter(str(error).partition("timezone: ")[2]) from None


@click.command("init")
@click.argument("kind", required=False)
@click.option("--site", metavar="NAME", callback=_name, help="The plant, as MQTT topics will name it.")
@click.option("--device", metavar="NAME", callback=_name, help="This recorder, within the site.")
@click.option("--timezone", "--tz", metavar="ZONE", callback=_zone, help="Such as America/Chicago.")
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
    given = {key: value for key, value in identity.items() if value}
    text = initial_config.render(kind, given, emulated=emulated)
    if not emulated and (missing := [f"--{key}" for key in sorted(identity.keys() - given.keys())]):
        raise click.UsageError(
            f"Give {', '.join(missing)}: a journal keeps its names for good. For a trial, use --emulated."
        )
    _create(config_path, text)
    option = "" if config_path == INSTALLED_CONFIG else f" --config {quoted(config_path)}"
    if emulated:
        say(f"Wrote {config_path}, with emulated sensors. To try it:")
        say(f"  {program()} run{option} --db try.db")
    else:
        say(f"Wrote {config_path}. It has no baselines yet, and its wiring is an example's.")
        say("Edit each table marked TODO, then run:")
        say(f"  {program()} doctor{option}")


def _create(path: Path, text: str) -> None:
    try:
        file = path.open("x", encoding="utf-8")
    except FileExistsError:
        raise InputError(f"{path} exists, and is kept as it is. Name a new file with --config.") from None
    except OSError as error:
        remedy = "Use sudo" if isinstance(error, PermissionError) else "Create its folder"
        raise InputError(
            f"Cannot create {path}: {error.strerror}. {remedy}, or name another file with --config."
        ) from None
    try:
        with file:
            file.write(text)
            file.flush()
            os.fsync(file.fileno())
    except OSError:
        path.unlink()  # half a configuration might load, without its monitors
        raise
