"""`cpms monthly`."""

import sys
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from datetime import UTC, date, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from edge import times
from edge.cli.options import FILE, INSTALLED_JOURNAL, config_option
from edge.cli.options.tables import table_options
from edge.errors import InputError, suggest
from edge.importing.conventions import Conventions

if TYPE_CHECKING:
    from edge.config.facilities import Plant
    from edge.config.toml_table import Table
    from edge.monthly.plant_tables import Tables
    from edge.records.monthly import Monthly


def _table(name: str, text: str) -> Callable[[Any], Any]:
    return click.option(f"--{name}", multiple=name != "haps", type=FILE, help=text)


def _day(flag: str, name: str, text: str) -> Callable[[Any], Any]:
    return click.option(flag, name, type=click.DateTime(["%Y-%m-%d"]), metavar="DATE", help=text)


@click.command("monthly")
@config_option
@_table("usage", "Materials used: date, facility, material, volume_l, density_g_per_l, voc_fraction.")
@_table("production", "What was made: date, facility, and count or mass_kg.")
@_table("recovered", "Solvent recovered: date, facility, volume_l, density_g_per_l.")
@_table("haps", "HAP in each material: material, hap, fraction, listed.")
@_table("samples", "Residual HAP in elastomer: date, facility, content_kg_per_mg.")
@click.option(
    "--db",
    "dbs",
    multiple=True,
    type=FILE,
    envvar="CPMS_DB",
    show_envvar=True,
    help=f"A journal to take control credit from; only read. Repeatable.  [default: {INSTALLED_JOURNAL}]",
)
@_day("--from", "first", "Begin with the month that holds this date.")
@_day("--to", "last", "End with the month that holds this date.")
@_day("--as-of", "as_of", "Judge as on this earlier day, leaving out later rows.")
@click.option("--facility", "facilities", multiple=True, metavar="NAME", help="Only this one. Repeatable.")
@click.option("--working", is_flag=True, help="Show inputs, each step, the limit and its citation.")
@click.option("--store", type=FILE, help="Add the results to this journal. A new file becomes an office's.")
@click.option("--by", metavar="NAME", help="Who is storing them.")
@click.option(
    "--format", "form", type=click.Choice(["text", "json", "csv"]), default="text", show_default=True
)
@table_options
def command(
    config_path: Path,
    dbs: tuple[Path, ...],
    first: datetime | None,
    last: datetime | None,
    as_of: datetime | None,
    facilities: tuple[str, ...],
    working: bool,
    store: Path | None,
    by: str | None,
    form: str,
    conventions: Conventions,
    **files: Any,
) -> None:
    """Judge each month from the plant's usage, production and sample tables.

    Tables are CSV files or workbooks. Give a flag again for a further file of the same kind.
    """
    from edge.config.device import read_zone
    from edge.journal.reader import Journal
    from edge.monthly.credit_days import Days
    from edge.monthly.months import Request, judge_months

    _check_flags(first, last, working and form == "csv", bool(by and not store), bool(as_of and store))
    root, plant = _configuration(config_path, facilities)
    zone = read_zone(root) if "timezone" in root.values or store else UTC
    today = times.now().astimezone(zone).date()
    if as_of and as_of.date() > today:
        raise InputError("--as-of is in the future. Give today or an earlier day.")
    notes = [] if "timezone" in root.values else ["There is no timezone, so months begin at midnight UTC."]
    tables = _read_tables(plant, conventions, files, as_of.date() if as_of else None, notes)
    if ahead := [row for row in tables.dated if row.day > today]:
        # A slip in the year takes usage out of the month that it belongs to.
        notes.append(
            f"Warning: {ahead[0].where} is dated {ahead[0].day}, which is in the future. Check the dates."
        )
    request = Request(
        as_of.date() if as_of else today,
        zone,
        first.date() if first else None,
        last.date() if last else None,
        facilities,
    )
    with ExitStack() as stack:
        paths = dbs or [path for path in [INSTALLED_JOURNAL] if path.exists()]
        days = Days([stack.enter_context(Journal.open(path)) for path in paths], root)
        months = judge_months(plant, tables, days, request)
    notes += days.notes
    if any(month.inputs.simulated for month in months):
        notes.append(
            "SIMULATED: some results rest on simulated readings, and show nothing about a real plant."
        )
    if store:
        notes += _store(store, months, root, by)
    _show(months, form, working, notes)


def _check_flags(
    first: datetime | None, last: datetime | None, csv_working: bool, idle_by: bool, past_store: bool
) -> None:
    from edge.importing.dates import YEARS

    for mistaken, message in (
        (first and last and last < first, "--to comes before --from. Swap them."),
        (
            any(day and day.year not in YEARS for day in (first, last)),
            "The year of --from or --to cannot be right.",
        ),
        (csv_working, "The working does not fit in CSV. Use --format text or json."),
        (idle_by, "--by names who stores results. Add --store, or leave it out."),
        (past_store, "A look back with --as-of cannot be stored. Leave one of them out."),
    ):
        if mistaken:
            raise InputError(message)


def _configuration(path: Path, wanted: Sequence[str]) -> tuple["Table", "Plant"]:
    from edge.config.device import KEYS
    from edge.config.facilities import read_plant
    from edge.config.toml_table import Table

    root = Table.read(path)
    root.allow(KEYS)
    plant = read_plant(root)
    if not plant.facilities:
        raise root.error(
            "facilities", "there are none. Add [facilities.NAME] with its operation and standard."
        )
    for name in wanted:
        if name not in plant.facilities:
            raise InputError(f"{path} has no facility {name!r}. {suggest(name, plant.facilities)}")
    return root, plant


def _read_tables(
    plant: "Plant", conventions: Conventions, files: dict[str, Any], until: date | None, notes: list[str]
) -> "Tables":
    from edge.monthly.haps import read_haps
    from edge.monthly.plant_tables import Reader, Tables

    if not (files["usage"] or files["production"] or files["samples"]):
        raise InputError(
            "There is nothing to judge. Give --usage, or for elastomer --production and --samples."
        )
    reader, tables = Reader(plant, conventions), Tables()
    for kind in ("usage", "production", "recovered", "samples"):
        if len({path.resolve() for path in files[kind]}) < len(files[kind]):
            raise InputError(f"--{kind} names a file twice, which would count it twice. Give each once.")
        rows = (row for path in files[kind] for row in getattr(reader, kind)(path))
        setattr(tables, kind, [row for row in rows if until is None or row.day <= until])
    notes += reader.notes
    if files["haps"]:
        tables.haps = read_haps(files["haps"], conventions, notes)
    return tables


def _store(path: Path, months: Sequence["Monthly"], root: "Table", by: str | None) -> list[str]:
    from msgspec.structs import replace

    from edge.config.device import load
    from edge.monthly.stored import store

    config = load(root.file)
    stored = store(path, [replace(month, by=by) for month in months], config.site, config.device)
    return [
        *(
            f"Not stored: {month.facility} from {month.inputs.first_day}: {why}."
            for month, why in stored.held_back
        ),
        f"Stored in {path}: {len(stored.added) - stored.replaced} new, {stored.replaced} revised, "
        f"{stored.unchanged} already there.",
    ]


def _show(months: Sequence["Monthly"], form: str, working: bool, notes: Sequence[str]) -> None:
    from edge.cli.output import monthly
    from edge.cli.output.terminal import show_json
    from edge.monthly.rows import FLAT_FIELDS, rows
    from edge.reports.export import as_csv

    if form == "json":
        show_json(list(rows(months, working=working)))
    elif form == "csv":
        for text in as_csv(FLAT_FIELDS, (tuple(row[field] for field in FLAT_FIELDS) for row in rows(months))):
            sys.stdout.buffer.write(text.encode())
    else:
        monthly.show(months, working=working)
    sys.stdout.flush()
    monthly.warn(notes)
