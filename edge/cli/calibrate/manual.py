"""`cpms calibrate record`, `validate`, `compare`, `inspect` and `replace`. None needs a running recorder."""

import sys
from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from typing import Any

import click

from calibration.wording import command as how
from calibration.work import ACCURACY_CHECK, VALIDATION
from edge import units
from edge.actions import calibration
from edge.actions.calibration import Pair, Recorded, Visit
from edge.actions.installed_channel import InstalledChannel
from edge.cli.calibrate import prompts as given
from edge.cli.calibrate.prompts import NAME, PAIR
from edge.cli.options import options
from edge.cli.output.calibration import show_result
from edge.cli.output.revisions import show_revised
from edge.cli.output.terminal import say
from edge.records.calibration import Reference
from edge.rules.calibration_state import face_velocity_units

_LIVE = "In the channel's unit. Without READING, the running recorder's is taken."
_SENSOR = "Is every part intact, and every connection tight and free of corrosion?"
_ENCLOSURE = "Is the sensor sound, with no opening new or resized and no source moved closer to one?"

_common = options(
    given.on_channel,
    given.by_option,
    click.option(
        "--at", metavar="TIME", help="When it was done, if not now. Site time unless it has an offset."
    ),
    given.note_option,
)


@click.command()
@_common
@given.reference_options
@click.option(
    "--point",
    "pairs",
    type=PAIR,
    multiple=True,
    required=True,
    metavar="REFERENCE:READING",
    help="In the channel's unit, with the reading as cpms showed it. Repeat for each point.",
)
def record(tested: InstalledChannel, pairs: Sequence[Pair], **details: Any) -> None:
    """Judge and store an accuracy check made by hand."""
    _show(tested, calibration.record_check(tested, pairs, *_asked(tested, ACCURACY_CHECK, **details)))


@click.command()
@_common
@given.reference_options
@click.option("--point", "pairs", type=PAIR, multiple=True, metavar="SECOND[:READING]", help=_LIVE)
@click.option("--against", metavar="CHANNEL", help="The second sensor's channel. The default is the partner.")
def validate(tested: InstalledChannel, pairs: Sequence[Pair], against: str | None, **details: Any) -> None:
    """Compare a temperature with a second sensor nearby.

    Give the second sensor's reading with --point, or its channel with --against.
    """
    stated = _asked(tested, VALIDATION, unnamed=not pairs, **details)
    _show(tested, calibration.validate(tested, pairs, *stated, against))


@click.command()
@_common
@given.reference_options
@click.option(
    "--point", "pairs", type=PAIR, multiple=True, required=True, metavar="METHOD2[:READING]", help=_LIVE
)
def compare(tested: InstalledChannel, pairs: Sequence[Pair], **details: Any) -> None:
    """Compare an enclosure's flow with a Method 2 result.

    For an enclosure that is watched by its pressure, give both numbers as face velocities.
    """
    _show(tested, calibration.compare(tested, pairs, *_asked(tested, None, **details)))


@click.command()
@_common
@click.option("--pass/--fail", "passed", default=None, help="Whether all was in order.")
def inspect(
    tested: InstalledChannel, by: str | None, at: str | None, note: str | None, passed: bool | None
) -> None:
    """Store an inspection of a sensor, or of an enclosure."""
    by = given.technician(by)
    if passed is None and not given.can_ask():
        raise click.UsageError("Say how it went, with --pass or --fail.")
    if passed is None:
        enclosure = tested.name in face_velocity_units(tested.config.checks)
        passed = given.confirm(_ENCLOSURE if enclosure else _SENSOR)
    if not passed:
        note = given.required(note, "--note", "What is wrong", given.WORDS)
    _show(tested, calibration.inspect(tested, passed, Visit(by=by, at=at, note=note or "")))


@click.command()
@_common
@click.option("--serial", type=NAME, help="The new sensor's serial number, or another mark that it bears.")
@click.option("--make", type=NAME, help="If it differs from the old sensor's.")
@click.option("--model", type=NAME, help="Likewise.")
def replace(
    tested: InstalledChannel, by: str | None, at: str | None, note: str | None, **new: str | None
) -> None:
    """Store that a sensor was replaced.

    Its correction ends, and an accuracy check is due at once. Hold the channel before you take the old one out.
    """
    visit = Visit(by=given.technician(by), at=at, note=note or "")
    serial = given.required(new["serial"], "--serial", "Serial number of the new sensor", NAME)
    _show(tested, calibration.replace_sensor(tested, visit, serial, new["make"] or "", new["model"] or ""))
    if tested.channel.unit != units.STATE:
        say(
            f"No earlier correction applies to the new sensor. Check it now with {how('check', tested.name)}."
        )


def _asked(
    tested: InstalledChannel,
    activity: str | None,
    *,
    by: str | None,
    at: str | None,
    note: str | None,
    reference: str | None,
    uncertainty: Decimal | None,
    expires: date | None,
    unnamed: bool = False,
) -> tuple[Reference, Visit]:
    """What the flags leave out is asked for, unless the channel cannot have this activity at all."""
    if activity:
        tested.limit(activity)
    visit = Visit(by=given.technician(by), at=at, note=note or "")
    name = (
        (reference or "")
        if unnamed
        else given.required(reference, "--reference", "Reference instrument", NAME)
    )
    return Reference(id=name, uncertainty=uncertainty, expires=expires), visit


def _show(tested: InstalledChannel, done: Recorded) -> None:
    show_result(tested, done.seq, done.result)
    if done.result.decides_control:
        show_revised(tested.db, done.seq, tested.zone)
    if done.result.passed is False:
        sys.exit(1)


COMMANDS = (record, validate, compare, inspect, replace)
