"""The flags that say how to read logger files."""

import functools
from collections.abc import Callable
from dataclasses import asdict
from typing import Any, get_args

import click

from edge.cli.options.tables import table_options
from edge.config.replay import Marking, ReplaySettings
from edge.errors import suggest
from edge.importing.conventions import Conventions
from edge.importing.options import DEFAULT_MAX_GAP_DAYS, DEFAULT_SCAN_WINDOW_S

_MARKER_FLAGS = get_args(Marking)


def _pairs(context: click.Context, parameter: click.Parameter, texts: tuple[str, ...]) -> dict[str, str]:
    pairs: dict[str, str] = {}
    for text in texts:
        name, _, value = (part.strip() for part in text.partition("="))
        if not name or not value:
            raise click.BadParameter(f"write {parameter.metavar}, not {text!r}.")
        if pairs.setdefault(name, value) != value:
            raise click.BadParameter(f"{name!r} is given twice.")
    return pairs


def _markers(context: click.Context, parameter: click.Parameter, texts: tuple[str, ...]) -> dict[str, str]:
    pairs = _pairs(context, parameter, texts)
    for flag in pairs.values():
        if flag not in _MARKER_FLAGS:
            raise click.BadParameter(f"{flag!r} is not a flag. {suggest(flag, _MARKER_FLAGS)}")
    return pairs


def _seconds(context: click.Context, parameter: click.Parameter, seconds: float | None) -> float | None:
    if seconds is not None and not 0 <= seconds <= 60:
        raise click.BadParameter("give from 0 to 60 seconds.")
    return seconds


_OPTIONS = (
    click.option(
        "--map", multiple=True, metavar="CHANNEL=COLUMN", callback=_pairs,
        help="Read a channel from this column or tag. #3 is the third column.",
    ),
    click.option(
        "--without", multiple=True, metavar="CHANNEL", help="Record as missing a channel that the files lack."
    ),
    click.option(
        "--where", multiple=True, metavar="COLUMN=VALUE", callback=_pairs,
        help="Read only these rows, such as those of one unit.",
    ),
    click.option(
        "--time-column", metavar="NAME", help="The column of times, or several such as DATE+HOUR, if not found."
    ),
    click.option("--start-time", metavar="TIME", help="When a column of seconds begins, if the file does not say."),
    click.option(
        "--tz", metavar="ZONE", help="The zone of times without an offset, such as UTC-06:00.  [default: the site's]"
    ),
    click.option("--ignore-file-zone", is_flag=True, help="Use --tz even if a file's header states a zone."),
    click.option(
        "--means", metavar="DURATION",
        help="Each row is the source's own mean of the time that it begins, such as 1h. That is taken on trust.",
    ),
    click.option("--means-end", is_flag=True, help="With --means, each row's time is the end of its mean."),
    click.option(
        "--unit", multiple=True, metavar="CHANNEL=UNIT", callback=_pairs,
        help="The unit that a channel's column is in, whatever the file says.",
    ),
    click.option(
        "--marker", multiple=True, metavar="CELL=FLAG", callback=_markers,
        help=f"What a logger's own code stands for: {', '.join(_MARKER_FLAGS)}.",
    ),
    click.option(
        "--quality-column", multiple=True, metavar="NAME",
        help="The column that says which readings are bad, or none. CHANNEL=NAME is for one channel.",
    ),
    click.option(
        "--good-quality", multiple=True, metavar="CODE", help="A code in the quality column that means a good reading."
    ),
    click.option("--tag-column", metavar="NAME", help="In long form, the column of tag names."),
    click.option("--value-column", metavar="NAME", help="In long form, the column of values."),
    click.option(
        "--scan-window", type=float, metavar="SECONDS", callback=_seconds,
        help=f"How far apart the tags of one scan may be logged.  [default: {DEFAULT_SCAN_WINDOW_S}]",
    ),
    click.option(
        "--max-gap", type=click.IntRange(min=1), metavar="DAYS",
        help=f"A longer jump in time is refused as a mistyped date.  [default: {DEFAULT_MAX_GAP_DAYS}]",
    ),
    click.option("--skip-bad-rows", is_flag=True, help="Leave out rows that cannot be read, and list them."),
    click.option(
        "--trust-rows", is_flag=True,
        help="Take the rows as one sensor's, at the times that they give, though those collide or jump.",
    ),
)  # fmt: skip


def log_options(command: Callable[..., None]) -> Callable[..., None]:
    """Add the flags to a command, which receives them as one argument, `flags`."""

    @functools.wraps(command)
    def with_flags(conventions: Conventions, **given: Any) -> None:
        own = {key: given.pop(key) for key in ReplaySettings.__struct_fields__ if key in given}
        command(flags=ReplaySettings(**own, **asdict(conventions)), **given)

    return functools.reduce(lambda inner, add: add(inner), reversed(_OPTIONS), table_options(with_flags))
