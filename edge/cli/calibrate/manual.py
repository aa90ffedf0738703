"""`cpms calibrate record`, `validate`, `compare`, `inspect` and `replace`. None needs a running recorder."""

import dataclasses
import re
import sys
from collections.abc import Sequence
from datetime import date, datetime
from decimal import Decimal
from fractions import Fraction
from typing import Any

import click
from msgspec.structs import replace as changed

from edge import times, units
from edge.actions.calibration_session import as_decimal, probe, require_recorder
from edge.calibrating.duties import face_velocity_units
from edge.calibrating.limits import limit_for
from edge.calibrating.subject import Subject, look_up
from edge.calibrating.wording import command as how
from edge.cli.calibrate import prompts as given
from edge.cli.calibrate.prompts import NAME, PAIR, Pair
from edge.cli.output.calibration import show_result
from edge.cli.output.revisions import moment, show_revised
from edge.cli.output.terminal import say
from edge.errors import InputError
from edge.records import Calibration
from edge.records.calibration import (
    CHECK,
    COMPARISON,
    INSPECTION,
    REPLACEMENT,
    VALIDATION,
    Doubt,
    Point,
    Reference,
    Sensor,
)

_LIVE = "In the channel's unit. Without READING, the running recorder's is taken."
_SENSOR = "Is every part intact, and every connection tight and free of corrosion?"
_ENCLOSURE = "Is the sensor sound, with no opening new or resized and no source moved closer to one?"

_common = given.options(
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
def record(subject: Subject, pairs: Sequence[Pair], **details: Any) -> None:
    """Judge and store an accuracy check made by hand."""
    if any(pair.reading is None for pair in pairs):
        raise InputError("Each --point needs the reference and the reading, as in --point 800:802.5.")
    _compare(subject, CHECK, pairs, **details)


@click.command()
@_common
@given.reference_options
@click.option("--point", "pairs", type=PAIR, multiple=True, metavar="SECOND[:READING]", help=_LIVE)
@click.option("--against", metavar="CHANNEL", help="The second sensor's channel. The default is the partner.")
def validate(subject: Subject, pairs: Sequence[Pair], against: str | None, **details: Any) -> None:
    """Compare a temperature with a second sensor nearby.

    Give the second sensor's reading with --point, or its channel with --against.
    """
    limit_for(VALIDATION, subject.name, subject.channel)
    if pairs and against:
        raise click.UsageError("Give --point or --against, not both.")
    if not pairs:
        second = _second_sensor(subject, against or subject.config.channels[subject.name].partner)
        details["by"] = given.technician(details["by"])
        details["reference"] = details["reference"] or f"channel {second.name}"
        value = units.convert(Fraction(_live(second)[0]), second.channel.unit, subject.channel.unit)
        pairs = [Pair(as_decimal(float(value), second.channel.decimals), None)]
    _compare(subject, VALIDATION, pairs, **details)


@click.command()
@_common
@given.reference_options
@click.option(
    "--point", "pairs", type=PAIR, multiple=True, required=True, metavar="METHOD2[:READING]", help=_LIVE
)
def compare(subject: Subject, pairs: Sequence[Pair], **details: Any) -> None:
    """Compare an enclosure's flow with a Method 2 result.

    For an enclosure that is watched by its pressure, give both numbers as face velocities.
    """
    unit = face_velocity_units(subject.config.checks).get(subject.name, subject.channel.unit)
    if unit != subject.channel.unit:
        if any(pair.reading is None for pair in pairs):
            raise InputError(f"{subject.name} measures a pressure. Give both face velocities, in {unit}.")
        subject = dataclasses.replace(subject, channel=changed(subject.channel, unit=unit))
    _compare(subject, COMPARISON, pairs, **details)


@click.command()
@_common
@click.option("--pass/--fail", "passed", default=None, help="Whether all was in order.")
def inspect(subject: Subject, by: str | None, at: str | None, note: str | None, passed: bool | None) -> None:
    """Store an inspection of a sensor, or of an enclosure."""
    by = given.technician(by)
    if passed is None and not given.can_ask():
        raise click.UsageError("Say how it went, with --pass or --fail.")
    if passed is None:
        enclosure = subject.name in face_velocity_units(subject.config.checks)
        passed = given.confirm(_ENCLOSURE if enclosure else _SENSOR)
    if not passed:
        note = given.required(note, "--note", "What is wrong", given.WORDS)
    _store(subject, _plain(subject, INSPECTION, _when(subject, at), by, passed, note))


@click.command()
@_common
@click.option("--serial", type=NAME, help="The new sensor's serial number, or another mark that it bears.")
@click.option("--make", type=NAME, help="If it differs from the old sensor's.")
@click.option("--model", type=NAME, help="Likewise.")
def replace(subject: Subject, by: str | None, at: str | None, note: str | None, **new: str | None) -> None:
    """Store that a sensor was replaced.

    Its correction ends, and an accuracy check is due at once. Hold the channel before you take the old one out.
    """
    by, old = given.technician(by), subject.dossier.sensor(subject.channel)
    sensor = Sensor(
        signal=old.signal,
        make=new["make"] or old.make,
        model=new["model"] or old.model,
        serial=given.required(new["serial"], "--serial", "Serial number of the new sensor", NAME),
        configured_serial=subject.channel.serial,
    )
    _store(subject, changed(_plain(subject, REPLACEMENT, _when(subject, at), by, None, note), sensor=sensor))
    if subject.channel.unit != units.STATE:
        say(
            f"No earlier correction applies to the new sensor. Check it now with {how('check', subject.name)}."
        )


def _compare(
    subject: Subject,
    activity: str,
    pairs: Sequence[Pair],
    *,
    by: str | None,
    at: str | None,
    note: str | None,
    reference: str | None,
    uncertainty: Decimal | None,
    expires: date | None,
) -> None:
    limit_for(activity, subject.name, subject.channel)
    given.require_few(subject, [pair.reference for pair in pairs])
    if at and any(pair.reading is None for pair in pairs):
        raise InputError("With --at, the present reading is of no use. Give both, as in --point 800:802.5.")
    by, name = given.technician(by), given.required(reference, "--reference", "Reference instrument", NAME)
    instrument = Reference(id=name, uncertainty=uncertainty, expires=expires)
    points = [_point(subject, activity, pair) for pair in pairs]
    _store(subject, subject.result(activity, _when(subject, at), by, instrument, points, note or ""))


def _point(subject: Subject, activity: str, pair: Pair) -> Point:
    readings = _live(subject) if pair.reading is None else (pair.reading, None)
    return subject.judge(activity, pair.reference, *readings)


def _live(subject: Subject) -> tuple[Decimal, Decimal]:
    """The present reading, and the same without its correction."""
    require_recorder(subject)
    if subject.dossier.hold:
        raise InputError(f"{subject.name} is on hold, so it may not be in the process. Release it first.")
    seen, curve, decimals = probe(subject), subject.dossier.curve(subject.channel), subject.channel.decimals
    if (value := seen.usable) is None:
        raise InputError(f"{subject.name} has no reading ({seen.quality}). Mend that first.")
    return as_decimal(curve.stored(value, decimals) if curve else value, decimals), as_decimal(
        value, decimals
    )


def _second_sensor(subject: Subject, name: str | None) -> Subject:
    if name is None or name == subject.name:
        raise click.UsageError(
            "Give the second sensor's reading with --point, or its channel with --against."
        )
    second = look_up(subject.config, subject.db, name)
    if not units.convertible(second.channel.unit, subject.channel.unit):
        raise InputError(
            f"{name} is in {second.channel.unit}, which is not a temperature. Name another channel."
        )
    if second.dossier.failure:
        raise InputError(f"{name} is out of control, so it cannot validate another. Check it first.")
    return second


def _when(subject: Subject, at: str | None) -> datetime:
    now = subject.now()
    if at is None:
        return now
    when = moment(at, subject.config.zone)
    if when > now:
        raise InputError(
            f"--at {times.local(when, subject.config.zone)} is in the future. Check it for a slip."
        )
    if not re.search(r"\d[Tt ]\d", at):
        raise InputError(
            "--at needs the time of day too, as in 2026-03-08T14:30: it decides which hours count."
        )
    return when


def _plain(
    subject: Subject, activity: str, at: datetime, by: str, passed: bool | None, note: str | None
) -> Calibration:
    return Calibration(
        channel=subject.name,
        at=at,
        by=by,
        activity=activity,
        passed=passed,
        unit=subject.channel.unit,
        sensor=subject.dossier.sensor(subject.channel),
        note=note or "",
    )


def _store(subject: Subject, result: Calibration) -> None:
    if (delay := times.now() - result.at) > times.HOUR:
        late = Doubt("entered_late", f"This was entered {times.spoken(delay)} after it was done.")
        result = changed(result, warnings=(*result.warnings, late))
    seq = subject.enter(result)[0]
    show_result(subject, seq, result)
    if result.decides_control:
        show_revised(subject.db, seq, subject.config.zone)
    if result.passed is False:
        sys.exit(1)


COMMANDS = (record, validate, compare, inspect, replace)
