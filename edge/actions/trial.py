"""Trying cpms on a plant's own logger file, with no configuration: one monitor, into a scratch journal."""

import re
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from datetime import tzinfo
from functools import partial
from pathlib import Path
from typing import Any

from msgspec.structs import replace

from edge import units
from edge.actions import typed
from edge.actions.replay import read_files, replay_files
from edge.actions.scope import Progress, unheard
from edge.config.device import from_table
from edge.config.replay import ReplaySettings
from edge.config.toml_table import Table
from edge.errors import ConfigError, FieldError, InputError
from edge.importing.conventions import Conventions
from edge.importing.options import LogOptions
from edge.importing.preview import Preview, preview
from edge.importing.zones import parse_zone
from edge.journal.backup import back_up
from edge.journal.reader import Journal
from edge.quality import COUNTING
from edge.records.caution import FILE_WARNING
from edge.reports.formatting import counted
from edge.rules.catalog import RULES, CheckRule, Input, Rule
from edge.rules.hourly_average import QUARTER
from edge.times import SECOND, local_span, spoken

RUNNING = "running"
# Those that need only a column or two of plain readings.
TRIAL_RULES = {
    name: rule
    for name, rule in RULES.items()
    if rule.checks and not rule.of_enclosure and all(each.quantity != units.STATE for each in rule.inputs)
}


@dataclass(frozen=True, kw_only=True)
class TrialPlan:
    """What a person has confirmed, as it was typed. Columns and units are by input, and baselines by check."""

    rule: str
    columns: Mapping[str, str]
    units: Mapping[str, str]
    baselines: Mapping[str, str]
    zone: str  # the plant's
    file_zone: str = ""  # of the file's times, if that is another
    running: str = ""  # an on/off column
    rolling: bool = False
    time_column: str = ""
    tag_column: str | None = None
    skip_bad_rows: bool = False
    conventions: Conventions = field(default_factory=Conventions)
    more: ReplaySettings = field(default_factory=ReplaySettings)  # what few files need


def inputs_of(rule: Rule) -> list[Input]:
    return [each for each in rule.inputs if each.required]


def checks_of(rule: Rule) -> list[CheckRule]:
    return [each for each in rule.checks if each.bound]


def units_of(measured: Input) -> list[str]:
    if measured.quantity:
        return [name for name in units.UNITS if units.quantity(name) == measured.quantity]
    return [*(name for name in units.UNITS if units.convertible(name, "ppm")), "%", "%LEL"]


def look_at(
    file: Path,
    zone: tzinfo,
    conventions: Conventions,
    progress: Progress = unheard,
    start_time: str | None = None,
) -> Preview:
    progress("Looking at the file", None)
    return preview(file, LogOptions(zone=zone, conventions=conventions, start_time=start_time))


def try_file(file: Path, db: Path, plan: TrialPlan, progress: Progress = unheard) -> list[str]:
    """Gives what was found and assumed on the way."""
    values = configuration(file, plan)
    try:
        config = from_table(Table(Path(), (), values))
    except ConfigError as error:
        raise InputError(str(error).removeprefix(f"{Path()}: ")) from None
    settings = replace(
        plan.more,
        tz=plan.file_zone or plan.zone,
        map={**plan.columns, **({RUNNING: plan.running} if plan.running else {})},
        unit=dict(plan.units),
        time_column=plan.time_column or None,
        tag_column=plan.tag_column,
        ignore_file_zone=True,  # it was shown, and the person has answered
        skip_bad_rows=plan.skip_bad_rows,
        **asdict(plan.conventions),
    )
    logs = read_files(
        config, db, [file], partial(progress, "Reading the file"), settings.options(config.zone)
    )
    done = replay_files(config, db, logs, partial(progress, "Judging each period"))
    assert done.first and done.last
    span = local_span(done.first, done.last, config.zone)
    notes = [
        f"The file has {counted(done.scans, 'reading')}, {span}, with {counted(done.gaps, 'gap')}.",
        *logs.notes,
        *(f"Warning: {each.message}" for each in done.cautions if each.code != FILE_WARNING),
    ]
    for name, flags in done.flags.items():
        if lost := sum(count for flag, count in flags.items() if flag not in COUNTING):
            notes.append(
                f"Warning: {lost:,} of the readings of {name} are empty or flagged, and do not count."
            )
    if logs.spacing_s * SECOND > max(QUARTER, (logs.options.means_s or 0) * SECOND):
        apart = spoken(logs.spacing_s * SECOND)
        notes.append(
            f"Warning: rows are {apart} apart, but an hour counts only with a reading every 15 minutes. "
            "If they are hourly means, try the file again and say so."
        )
    return notes


def copy_of_journal(db: Path, progress: Progress = unheard) -> Path:
    """One whole file in the present folder. The journal itself may have its latest entries in its log."""
    with Journal.open(db) as journal:
        back_up(journal, copy := Path("copy.db").absolute(), partial(progress, "Copying the journal"))
    return copy


def configuration(file: Path, plan: TrialPlan) -> dict[str, Any]:
    """Raises FieldError for what is missing or cannot be."""
    rule = TRIAL_RULES[plan.rule]
    for each in inputs_of(rule):
        if not plan.columns.get(each.key):
            raise FieldError(f"column_{each.key}", "Choose the column that holds the {what}.", what=each.key)
        if plan.units.get(each.key) not in units_of(each):
            raise FieldError(f"unit_{each.key}", "Choose the unit of the {what}.", what=each.key)
    if len({*plan.columns.values(), plan.running}) <= len(plan.columns):
        raise InputError("One column was chosen twice. Each needs its own.")
    if "/" not in str(_zone("zone", plan.zone)) and plan.zone != "UTC":
        raise FieldError("zone", "{zone} needs the name of a place, such as America/Chicago.")
    _zone("file_zone", plan.file_zone or plan.zone)
    unit = plan.units[inputs_of(rule)[0].key]
    decimals = 2 if units.quantity(unit) == "temperature" else 4
    channels: dict[str, Any] = {each.key: {"unit": unit, "decimals": decimals} for each in inputs_of(rule)}
    monitor: dict[str, Any] = {"rule": plan.rule, **{name: name for name in channels}}
    monitor["baseline"] = {
        each.name: _baseline(each, plan.baselines.get(each.name, ""), unit) for each in checks_of(rule)
    }
    if plan.running:
        channels[RUNNING], monitor["operating"] = {"unit": units.STATE}, RUNNING
    if plan.rolling:
        monitor["averaging"] = "rolling"
    name = re.sub(r"[^A-Za-z0-9]+", "-", file.stem).strip("-")[:40] or "logger"
    return {
        "site": "trial",
        "device": name,
        "timezone": plan.zone,
        "channels": channels,
        "monitors": {name: monitor},
    }


def _zone(name: str, text: str) -> tzinfo:
    if (zone := parse_zone(text[:100])) is None:
        template = "There is no time zone {given!r}. Use a name such as America/Chicago."
        raise FieldError(name, template, given=text[:60])
    return zone


def _baseline(check: CheckRule, text: str, unit: str) -> str:
    try:
        value, given = typed.with_unit(text)
    except InputError as error:
        raise FieldError(f"baseline_{check.name}", "Give the baseline: {why}", why=error) from None
    if given and given != unit and not units.convertible(given, unit):
        template = "A baseline in {given!r} does not fit readings in {unit}."
        raise FieldError(f"baseline_{check.name}", template, given=given, unit=units.symbol(unit))
    return f"{value:f} {given or unit}"
