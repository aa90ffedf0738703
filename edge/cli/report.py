"""`cpms report`."""

import os
import re
import sys
from collections.abc import Sequence
from contextlib import ExitStack
from datetime import date, datetime
from pathlib import Path

import click

from edge import times
from edge.cli.options import FILE, INSTALLED_JOURNAL
from edge.cli.output import report as shown
from edge.config.particulars import KEY, Particulars, read_particulars
from edge.config.toml_table import Table
from edge.errors import InputError
from edge.journal.predecessors import open_any
from edge.journal.reader import Journal
from edge.reports.periodic import build_report, half_year
from edge.store.journal_set import gathered

_FORMS = ("text", "html", "json", "csv")


def _or_installed(_: click.Context, __: click.Parameter, paths: Sequence[Path]) -> Sequence[Path]:
    # Not click's `envvar`, which would split a path at its colons.
    return paths or [Path(os.environ.get("CPMS_DB") or INSTALLED_JOURNAL)]


dbs_option = click.option(
    "--db",
    "dbs",
    type=FILE,
    multiple=True,
    callback=_or_installed,
    help="A journal of the device, a copy of one, or the office's. Repeatable. "
    f"[default: $CPMS_DB or {INSTALLED_JOURNAL}]",
)


@click.command("report")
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

    form, now = _form(form, output), times.now()
    with ExitStack() as closing:
        journals = [closing.enter_context(open_any(path)) for path in dbs]
        days = _days(journals, first, last, half, now)
        report = build_report(journals, *days, now, plant=_plant(config_path), charts=form == "html")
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


def _days(
    journals: Sequence[Journal], first: str | None, last: str | None, half: str | None, now: datetime
) -> tuple[date, date]:

    if half is not None and (first is not None or last is not None):
        raise InputError("Give --half, or --from and --to, but not both.")
    if half is not None and half != "last":
        if not (match := re.fullmatch(r"([12][0-9]{3})-?H([12])", half.strip().upper())):
            raise InputError(f"{half[:40]!r} is not a half year. Write 2026-H1, 2026-H2 or last.")
        return half_year(int(match[1]), int(match[2]))
    if first is not None and last is not None:
        return _day(first), _day(last)
    with gathered(journals) as journal_set:
        zone, reach = journal_set.zone, journal_set.reach
    today = now.astimezone(zone).date()
    if half:
        return half_year(today.year, 1) if today.month > 6 else half_year(today.year - 1, 2)
    if reach is None:
        raise InputError(
            "These journals hold no scans to take the dates from. Give --half, or --from and --to."
        )
    begins, ends = (
        time.astimezone(zone).date() for time in (reach[0], max(reach[0], reach[1] - times.SECOND))
    )
    if first is not None:
        return _day(first), max(_day(first), ends)
    return (begins, ends) if last is None else (min(begins, _day(last)), _day(last))


def _day(text: str) -> date:
    try:
        return date.fromisoformat(text.strip())
    except ValueError:
        raise InputError(
            f"{text[:40]!r} is not a date. A report covers whole days: write 2026-06-30."
        ) from None


def _plant(path: Path | None) -> Particulars | None:
    from edge.config.device import KEYS

    if path is None:
        return None
    root = Table.read(path)
    root.allow(KEYS)
    return read_particulars(root) if KEY in root.values else None
