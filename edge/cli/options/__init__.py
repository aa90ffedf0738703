"""Options that several commands share."""

from pathlib import Path

import click

INSTALLED_CONFIG = Path("/etc/cpms/cpms.toml")
INSTALLED_JOURNAL = Path("/var/lib/cpms/journal.db")

FILE = click.Path(dir_okay=False, readable=False, path_type=Path)

config_option = click.option(
    "--config",
    "config_path",
    type=FILE,
    default=INSTALLED_CONFIG,
    envvar="CPMS_CONFIG",
    show_default=True,
    show_envvar=True,
    help="The configuration.",
)
db_option = click.option(
    "--db",
    type=FILE,
    default=INSTALLED_JOURNAL,
    envvar="CPMS_DB",
    show_default=True,
    show_envvar=True,
    help="The journal.",
)
format_option = click.option(
    "--format", "form", type=click.Choice(["text", "json"]), default="text", show_default=True
)
