"""Calibration records in words, for events, terminals and certificates."""

import shlex
from decimal import Decimal

from calibration import work
from calibration.units import symbol
from calibration.work import Calibration, Correction, Point

NAMES = {
    work.ACCURACY_CHECK: "accuracy check",
    work.ADJUSTMENT: "adjustment",
    work.VALIDATION: "second-sensor validation",
    work.COMPARISON: "Method 2 comparison",
    work.INSPECTION: "inspection",
    work.REPLACEMENT: "sensor replacement",
    work.ABOVE_RATED: "excursion past the rated maximum",
}
RESULTS = {True: "pass", False: "FAIL", None: ""}


def command(verb: str, channel: str) -> str:
    return f"`cpms calibrate {verb} {shlex.quote(channel)}`"


def summary(done: Calibration) -> str:
    """In one sentence."""
    outcome = {True: "passed", False: "failed", None: "is on record"}[done.passed]
    return f"The {NAMES.get(done.activity, done.activity)} of {done.channel} {outcome}."


def allowance(point: Point) -> str:
    """With enough digits that it never seems to contradict the verdict beside it."""
    for digits in range(4, 18):
        shown = Decimal(f"{point.allowance:.{digits}g}")
        if (point.error.copy_abs() <= shown) == point.passed:
            break
    return f"±{shown:f}"


def cells(point: Point) -> tuple[str, str, str, str]:
    """Reference, reading, error and allowance."""
    return f"{point.reference:f}", f"{point.reading:f}", f"{point.error:+f}", allowance(point)


def correction(applied: Correction | None, unit: str) -> str:
    if applied is None:
        return "none"
    if len(applied.knots) == 1:
        ((given, true),) = applied.knots
        return f"{round(true - given, 7):+g} {symbol(unit)} throughout"
    return (
        ", ".join(f"{round(true - given, 7):+g} at {true:g}" for given, true in applied.knots)
        + f" {symbol(unit)}"
    )
