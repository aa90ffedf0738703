"""Judging months from a plant's tables, storing the results, and working out a performance test."""

import dataclasses
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from datetime import UTC, date
from pathlib import Path
from typing import Any

from msgspec.structs import replace

from edge import times
from edge.actions import fields
from edge.config.device import KEYS, from_table, plant_settings, read_zone
from edge.config.facilities import Plant, read_plant
from edge.config.toml_table import Table
from edge.errors import FieldError, InputError, suggest
from edge.importing.conventions import Conventions
from edge.importing.dates import YEARS
from edge.importing.labels import key
from edge.importing.notes import listed
from edge.journal.reader import Journal
from edge.journal.writer import is_vacant
from edge.monthly import stored
from edge.monthly.credit_days import Days
from edge.monthly.haps import read_haps
from edge.monthly.months import Request, judge_months
from edge.monthly.plant_tables import Reader, Tables
from edge.performance_test import evaluation
from edge.performance_test.settings import read_test
from edge.records.monthly import Monthly
from edge.rules.phrases import means_on_trust
from edge.store.entry_checks import LONGEST_NOTE

HOW_TO_SHEET = "How to fill it in"
_KINDS = ("usage", "production", "recovered", "samples", "haps")


@dataclass(frozen=True, kw_only=True)
class TableFiles:
    """The CSV files or workbooks of each kind."""

    usage: Sequence[Path] = ()
    production: Sequence[Path] = ()
    recovered: Sequence[Path] = ()
    samples: Sequence[Path] = ()
    haps: Path | None = None
    workbook: Path | None = None  # with a sheet named for each table


def judge_monthly(
    config: Path | Table,
    files: TableFiles,
    conventions: Conventions,
    *,
    dbs: Sequence[Path] = (),
    start: date | None = None,
    end: date | None = None,
    as_of: date | None = None,
    facilities: tuple[str, ...] = (),
    store: Path | None = None,
    by: str | None = None,
    correction: str = "",
    dry_run: bool = False,
    expected: Sequence[Monthly] | None = None,
) -> tuple[list[Monthly], list[str]]:
    """Gives the months, and notes for whoever asked. Control credit is taken from `dbs`, which are only read.

    A dry run says what storing would do. If months are `expected`, any others are refused.
    """
    _check_request(start, end, as_of, store, by)
    correction = fields.words("correction", correction, LONGEST_NOTE)
    if correction and store and not by:
        raise FieldError("by", "A correction needs the name of who makes it. Add {by}.")
    root, plant = _configuration(config if isinstance(config, Table) else Table.read(config), facilities)
    zone = read_zone(root) if "timezone" in root.values or store else UTC
    today = times.now().astimezone(zone).date()
    if as_of and as_of > today:
        raise FieldError("as_of", "{as_of} is in the future. Give today or an earlier day.")
    notes = [] if "timezone" in root.values else ["There is no timezone, so months begin at midnight UTC."]
    tables = _read_tables(plant, conventions, files, as_of, notes)
    if ahead := [row for row in tables.dated if row.day > today]:
        # A slip in the year takes usage out of the month that it belongs to.
        notes.append(
            f"Warning: {ahead[0].where} is dated {ahead[0].day}, which is in the future. Check the dates."
        )
    with ExitStack() as stack:
        days = Days([stack.enter_context(Journal.open(path)) for path in dbs], root)
        kept = [stack.enter_context(Journal.open(store))] if store and not is_vacant(store) else []
        earlier = [each[-1].data for each in stored.versions([*days.journals, *kept])]
        request = Request(as_of or today, zone, start, end, facilities, earlier, bool(correction))
        months = judge_months(plant, tables, days, request)
        notes += {means_on_trust(means_s): None for each in days.journals if (means_s := each.means_s())}
    if expected is not None and months != list(expected):
        raise InputError(
            "Nothing was stored, because the results are no longer those shown. Judge them again."
        )
    warned = ((month, note) for month in months for result in month.results for note in result.notes)
    notes += [f"{note} ({month.facility})" for month, note in warned if note.startswith("Warning")]
    notes += days.notes
    if any(month.inputs.simulated for month in months):
        notes.append(
            "SIMULATED: some results rest on simulated readings, and show nothing about a real plant."
        )
    return months, notes + (_store(store, months, root, by, correction, dry_run) if store else [])


def evaluate_test(path: Path, conventions: Conventions) -> tuple[evaluation.Report, list[str]]:
    """From the file that describes a performance test and names its tables. Also gives notes."""
    notes: list[str] = []
    return evaluation.report(read_test(path), conventions, notes), notes


def _check_request(
    start: date | None, end: date | None, as_of: date | None, store: Path | None, by: str | None
) -> None:
    if start and end and end < start:
        raise FieldError("end", "{end} comes before {start}. Swap them.")
    if any(day and day.year not in YEARS for day in (start, end)):
        raise FieldError("start", "The year of {start} or {end} cannot be right.")
    if by and not store:
        raise FieldError("by", "{by} names who stores results. Add {store}, or leave it out.")
    if as_of and store:
        raise FieldError("as_of", "A look back with {as_of} cannot be stored. Leave one of them out.")


def _configuration(root: Table, wanted: Sequence[str]) -> tuple[Table, Plant]:
    root.allow(KEYS)
    plant = read_plant(root)
    if not plant.facilities:
        raise root.error(
            "facilities", "there are none. Add [facilities.NAME] with its operation and standard."
        )
    for name in wanted:
        if name not in plant.facilities:
            raise InputError(f"{root.file} has no facility {name!r}. {suggest(name, plant.facilities)}")
    return root, plant


def _read_tables(
    plant: Plant, conventions: Conventions, files: TableFiles, until: date | None, notes: list[str]
) -> Tables:
    sheets = _sheets(files, notes)
    if not (files.usage or files.production or files.samples or sheets.keys() - {"haps", "recovered"}):
        raise FieldError(
            "usage", "There is nothing to judge. Give {usage}, or for elastomer {production} and {samples}."
        )
    tables = Tables()
    for kind in _KINDS:
        paths = [*filter(None, [files.haps])] if kind == "haps" else getattr(files, kind)
        if len({path.resolve() for path in paths}) < len(paths):
            raise FieldError(
                kind, f"{{{kind}}} names a file twice, which would count it twice. Give each once."
            )
        sources = [(path, conventions) for path in paths]
        sources += (
            [(files.workbook, dataclasses.replace(conventions, sheet=sheets[kind]))] if kind in sheets else []
        )
        read: list[Any] = []
        for path, how in sources:
            reader = Reader(plant, how)
            read.append(read_haps(path, how, notes) if kind == "haps" else list(getattr(reader, kind)(path)))
            notes += reader.notes
        if kind in sheets and read[-1] and paths:
            template = f"The workbook has rows of {kind}, and {{{kind}}} has too, so some could count twice. Give one."
            raise FieldError(kind, template)
        if kind == "haps":
            tables.haps = next(filter(None, read), {})
        else:
            setattr(tables, kind, [row for rows in read for row in rows if until is None or row.day <= until])
    return tables


def _sheets(files: TableFiles, notes: list[str]) -> dict[str, str]:
    """The workbook's sheet for each kind of table that it has."""
    if files.workbook is None:
        return {}
    from edge.importing.workbooks import sheets

    titles = [each.title for each in sheets(files.workbook, None)]
    found = {key(title): title for title in titles if key(title) in _KINDS}
    if others := [title for title in titles if title not in (*found.values(), HOW_TO_SHEET)]:
        notes.append(
            f"Warning: {files.workbook} has sheets that were not read: {listed(others)}. "
            f"Only those named {', '.join(_KINDS)} count."
        )
    if not found:
        raise InputError(f"{files.workbook} has no sheet named {', '.join(_KINDS)}. Rename its sheets.")
    return found


def _store(
    path: Path, months: Sequence[Monthly], root: Table, by: str | None, correction: str, dry_run: bool
) -> list[str]:
    config, by = from_table(root), fields.name("by", by) if by else None
    signed = [replace(month, by=by, correction=correction) for month in months]
    done = stored.store(path, signed, config.site, config.device, plant_settings(root), dry_run=dry_run)
    advice = f"The first page of the report lists each withdrawn deviation. {stored.DATE_IT}"
    return [
        *(f"Warning: {event.message}" for event in done.withdrawals),
        *[advice] * bool(done.withdrawals),
        *(
            f"Not stored: {month.facility} from {month.inputs.first_day}: {why}."
            for month, why in done.held_back
        ),
        f"{'To be stored' if dry_run else 'Stored'} in {path}: {done.new} new, {done.replaced} revised, "
        f"{done.unchanged} already there.",
    ]
