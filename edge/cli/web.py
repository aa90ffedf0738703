"""`cpms web`."""

from pathlib import Path

import click
from click.core import ParameterSource

from edge import times
from edge.cli.options import FILE, db_option
from edge.cli.options.flags import Command
from edge.errors import InputError


@click.command("web", cls=Command)
@db_option
@click.option(
    "--dir",
    "root",
    type=click.Path(file_okay=False, path_type=Path),
    help="Show the fleet in this collector's folder instead.",
)
@click.option("--office", type=FILE, help="The office's own journal, for the causes that were entered there.")
@click.option(
    "--port", type=click.IntRange(0, 65535), default=8080, show_default=True, help="0 takes a free one."
)
@click.option(
    "--host",
    default="127.0.0.1",
    show_default=True,
    metavar="ADDRESS",
    help="The address to listen on. Any but loopback needs a password.",
)
@click.option("--password-file", type=FILE, help="Holds the page's password, on one line.")
def command(
    db: Path, root: Path | None, office: Path | None, port: int, host: str, password_file: Path | None
) -> None:
    """Serve the read-only status page, until stopped by SIGTERM or Ctrl-C."""
    from edge.actions.fleet import fleet
    from edge.journal.reader import Journal
    from edge.web.app import create_app
    from edge.web.auth import Access
    from edge.web.request_context import DeviceJournals, JournalSource
    from edge.web.server import serve

    if root and click.get_current_context().get_parameter_source("db") == ParameterSource.COMMANDLINE:
        raise InputError("Give --db for one journal or --dir for a fleet, not both.")
    access, source = Access.of(host, password_file), JournalSource(root or db, root is not None, office)
    if office:
        with Journal.open(office) as journal:
            if journal.origin.source != "office":
                raise InputError(f"{office} is a device's journal. --office takes the office's own.")
    if root:
        fleet(root, times.now())
    else:
        DeviceJournals(source, times.now()).close()
    serve(create_app(source, access), access, port, lambda url: click.echo(f"Open {url} (Ctrl-C stops it)"))
