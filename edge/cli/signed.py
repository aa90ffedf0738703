"""`cpms signed`."""

from collections.abc import Sequence
from pathlib import Path

import click

from edge.actions.scope import Scope
from edge.actions.signing import fetch_signed, list_signed
from edge.cli.options import FILE, dbs_option, format_option
from edge.cli.options.flags import Command
from edge.cli.output.files import form_of, write_out
from edge.cli.output.terminal import say, show_json
from edge.errors import InputError
from edge.times import iso


@click.command("signed", cls=Command)
@click.argument("sha256", metavar="[HASH]", required=False)
@dbs_option
@click.option("--output", "-o", type=FILE, help="With HASH: the .pdf file to write.")
@format_option
def command(sha256: str | None, dbs: Sequence[Path], output: Path | None, form: str) -> None:
    """List the reports that were signed on the page, or fetch one by its hash.

    The list says of each whether a later entry has changed its dates, so that an amended report is due.
    """
    scope = Scope(dbs, whole_site=True)
    if bool(sha256) != bool(output):
        raise InputError("To fetch a report, give both its hash and --output FILE.pdf.")
    if sha256:
        form_of(None, output, ["pdf"], "pdf")
        write_out([fetch_signed(scope, sha256)[1]], output)
    elif form == "json":
        show_json(list_signed(scope))
    else:
        _show(scope)


def _show(scope: Scope) -> None:
    if not (found := list_signed(scope)):
        say("No report has been signed. An engineer signs one on the page, under Reporting.")
    for each in found:
        signed = each.signature
        say(f"{', '.join(signed.devices)}, {signed.first_day} to {signed.last_day}", "bold")
        say(f"  Signed by {signed.by} at {iso(signed.at)}. Its hash is {signed.sha256}")
        if each.replaced:
            say("  A later report has taken its place.")
        if each.changes:
            say("  An amended report is due.", "bold red")
        for words in (*each.changes, *each.doubts):
            say(f"    {words}", "yellow")
