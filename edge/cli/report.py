"""`cpms report`."""

import sys
from collections.abc import Sequence
from pathlib import Path

import click

from edge import times
from edge.actions import reports
from edge.cli.options import FILE, dbs_option
from edge.cli.options.flags import Command
from edge.cli.output import report as shown
from edge.errors import InputError
from edge.store.journal_set import opened

_FORMS = ("text", "html", "json", "csv")


@click.command("report", cls=Command)
@dbs_option
@click.option("--from", "first", metavar="DATE", help="The first day, in the site's zone.")
@click.option("--to", "last", metavar="DATE", help="The last day, which is included.")
@click.option(
    "--half", metavar="YEAR-H1|YEAR-H2|last", help="A calendar half year, or the last that has ended."
)
@click.option("--format", "form", type=click.Choice(_FORMS), help="[default: by --output's ending, or text]")
@click.option("--output", "-o", type=FILE, help="Write to this file, not to standard output.")
@click.option("--config", "config_path", type=FILE, help="Take [plant] from this file, not from the journal.")
def command(
    dbs: Sequence[Path],
    first: str | None,
    last: str | None,
    half: str | None,
    form: str | None,
    output: Path | None,
    config_path: Path | None,
) -> None:
    """Write the periodic report: deviations, downtime and their causes.

    Without dates, it covers every day of the record.
    """
    from edge.reports import render

    form = _form(form, output)
    with opened(dbs) as journals:
        report = reports.report(
            journals,
            times.now(),
            start=first,
            end=last,
            half=half,
            config_path=config_path,
            charts=form == "html",
        )
    if form == "text":
        shown.show(report)
        return
    text = {"html": render.as_html, "json": render.as_json, "csv": render.as_csv}[form](report)
    if output:
        output.write_bytes(text.encode())
    else:
        sys.stdout.buffer.write(text.encode())
        sys.stdout.buffer.flush()
    shown.warn(report)


def _form(form: str | None, output: Path | None) -> str:
    if output is None:
        return form or "text"
    ending = output.suffix.lower().removeprefix(".")
    if ending not in _FORMS[1:] or form not in (None, ending):
        # This also keeps a slip from overwriting a journal or a configuration.
        wanted = f".{form}" if form in _FORMS[1:] else ".html, .json or .csv, with no other --format"
        raise InputError(f"--output names {output}. Give a file that ends in {wanted}.")
    return ending
