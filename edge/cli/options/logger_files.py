"""The flags that say how to read logger files."""

import functools
from collections.abc import Callable
from datetime import tzinfo
from typing import Any

import click

from edge import quality
from edge.cli.options.tables import table_options
from edge.errors import suggest
from edge.importing.labels import unit_named
from edge.importing.options import DEFAULT_MAX_GAP_DAYS, DEFAULT_SCAN_WINDOW_S
from edge.importing.zones import parse_zone

_MARKER_FLAGS = (
    quality.BAD,
    quality.MISSING,
    quality.OVER_RANGE,
    quality.UNDER_RANGE,
    quality.OK,
    "on",
    "off",
)


def _pairs(context: click.Context, parameter: click.Parameter, texts: tuple[str, ...]) -> dict[str, str]:
    pairs: dict[str, str] = {}
    for text in texts:
        name, _, value = (part.strip() for part in text.partition("="))
        if not name or not value:
            raise click.BadParameter(f"write {parameter.metavar}, not {text!r}.")
        if pairs.setdefault(name, value) != value:
            raise click.BadParameter(f"{name!r} is given twice.")
    return pairs


def _units(context: click.Context, parameter: click.Parameter, texts: tuple[str, ...]) -> dict[str, str]:
    pairs = _pairs(context, parameter, texts)
    return {channel: unit_named(unit) or unit for channel, unit in pairs.items()}


def _markers(context: click.Context, parameter: click.Parameter, texts: tuple[str, ...]) -> dict[str, str]:
    pairs = _pairs(context, parameter, texts)
    for flag in pairs.values():
        if flag not in _MARKER_FLAGS:
            raise click.BadParameter(f"{flag!r} is not a flag. {suggest(flag, _MARKER_FLAGS)}")
    return pairs


def _zone(context: click.Context, parameter: click.Parameter, name: str | None) -> tzinfo | None:
    if name is None:
        return None
    if zone := parse_zone(name):
        return zone
    raise click.BadParameter(f"there is no zone {name!r}. Use one such as America/Chicago, UTC or UTC-06:00.")


def _seconds(context: click.Context, parameter: click.Parameter, seconds: float) -> float:
    if not 0 <= seconds <= 60:
        raise click.BadParameter("give from 0 to 60 seconds.")
    return seconds


_OPTIONS = (
    click.option(
        "--time-column", metavar="NAME", help="The column of times, or DATE+TIME, if not found by itself."
    ),
    click.option(
        "--map", "columns", multiple=True, metavar="CHANNEL=COLUMN", callback=_pairs,
        help="Read a channel from this column or tag. #3 is the third column.",
    ),
    click.option(
        "--without", multiple=True, metavar="CHANNEL", help="Record as missing a channel that the files lack."
    ),
    click.option(
        "--tz", "zone", metavar="ZONE", callback=_zone,
        help="The zone of times without an offset, such as UTC-06:00.  [default: the site's]",
    ),
    click.option("--ignore-file-zone", is_flag=True, help="Use --tz even if a file's header states a zone."),
    click.option(
        "--unit", "column_units", multiple=True, metavar="CHANNEL=UNIT", callback=_units,
        help="The unit that a channel's column is in, whatever the file says.",
    ),
    click.option(
        "--marker", "markers", multiple=True, metavar="CELL=FLAG", callback=_markers,
        help=f"What a logger's own code stands for: {', '.join(_MARKER_FLAGS)}.",
    ),
    click.option(
        "--good-quality", "good_qualities", multiple=True, metavar="CODE",
        help="A code in the quality column that means a good reading.",
    ),
    click.option("--tag-column", metavar="NAME", help="In long form, the column of tag names."),
    click.option("--value-column", metavar="NAME", help="In long form, the column of values."),
    click.option(
        "--scan-window", "scan_window_s", type=float, default=DEFAULT_SCAN_WINDOW_S, metavar="SECONDS",
        callback=_seconds, show_default=True, help="How far apart the tags of one scan may be logged.",
    ),
    click.option(
        "--max-gap", "max_gap_days", type=click.IntRange(min=1), default=DEFAULT_MAX_GAP_DAYS, metavar="DAYS",
        show_default=True, help="A longer jump in time is refused as a mistyped date.",
    ),
    click.option("--skip-bad-rows", is_flag=True, help="Leave out rows that cannot be read, and list them."),
)  # fmt: skip


def log_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Add the flags to a command, which receives each under its name in `LogOptions`."""
    return functools.reduce(lambda inner, add: add(inner), reversed(_OPTIONS), table_options(command))
