"""The outcome of a technician's work, for a terminal."""

import shlex
import shutil
import sys
import textwrap

import click

from calibration import wording
from calibration.work import ADJUSTMENT, REPLACEMENT, Calibration
from edge import units
from edge.actions.installed_channel import InstalledChannel
from edge.cli.output.terminal import STYLES, program, quoted, say, show_table, styled
from edge.paths import INSTALLED_JOURNAL
from edge.records.calibration import Point
from edge.times import local


def level(passed: bool | None) -> str:
    return "alarm" if passed is False else "ok"


def tell(prose: str, style: str = "") -> None:
    """Unlike `say`, it breaks lines between words, so it is not for a command to be copied."""
    say(_wrapped(prose) if sys.stdout.isatty() else prose, style)


def warn(message: str) -> None:
    words = f"Warning: {message}"
    click.echo(_wrapped(words) if sys.stderr.isatty() else words, err=True)


def _wrapped(prose: str) -> str:
    return textwrap.fill(prose, shutil.get_terminal_size().columns - 1, break_on_hyphens=False)


def show_point(point: Point, symbol: str) -> None:
    _, reading, error, allowed = wording.cells(point)
    words = f"  Reads {reading} {symbol}: error {error}, allowed {allowed}, {wording.RESULTS[point.passed]}"
    say(words, STYLES[level(point.passed)])


def show_draft(tested: InstalledChannel, result: Calibration) -> None:
    """What is about to be recorded."""
    say("\nThis will be recorded:", "bold")
    facts = {
        "Work": f"{wording.NAMES[result.activity]} of {result.channel}",
        "Done": local(result.at, tested.zone),
        "By": result.by,
        "Reference": result.reference.id if result.reference else "",
        "New sensor": result.sensor.serial if result.activity == REPLACEMENT else "",
        "Note": result.note,
        "Result": wording.RESULTS[result.passed],
    }
    for label, fact in facts.items():
        if fact:
            say(f"  {label:12}{fact}")
    _show_points(result)
    if result.decides_control and not result.passed:
        tell(
            f"{result.channel} will be out of control: its readings will not count until a check passes.",
            STYLES["alarm"],
        )


def _show_points(result: Calibration) -> None:
    symbol = units.symbol(result.unit)
    if result.points:
        headings = [f">{word}, {symbol}" for word in ("Reference", "Reading", "Error", "Allowed")]
        rows = [
            (*wording.cells(p), styled(wording.RESULTS[p.passed], level(p.passed))) for p in result.points
        ]
        say()
        show_table([*headings, "Result"], rows)
        say()
    for warning in result.warnings:
        warn(warning.message)


def show_result(
    before: InstalledChannel, seq: int | None, result: Calibration, *, drafted: bool = False
) -> None:
    if not drafted:
        _show_points(result)
    outcome = {True: "PASSED", False: "FAILED", None: "is on record"}[result.passed]
    say(f"The {wording.NAMES[result.activity]} of {result.channel} {outcome}.", STYLES[level(result.passed)])
    if result.activity == ADJUSTMENT:
        in_force = f"In force from now on: {wording.correction(result.correction, result.unit)}."
        say(in_force if result.passed else "The correction was not put in force.")
    if failure := before.afresh().history.failure:
        since = local(failure.data.at, before.config.zone)
        tell(f"It is out of control since {since}. Its readings do not count until an accuracy check passes.")
    elif before.history.failure:
        say("It is back in control.")
    if seq:
        db = "" if before.db == INSTALLED_JOURNAL else f" --db {quoted(before.db)}"
        print_it = f"{program()} calibrate certificate {shlex.quote(result.channel)} --record {seq}{db}"
        say(f"Certificate: {print_it} --output certificate-{seq}.html")
