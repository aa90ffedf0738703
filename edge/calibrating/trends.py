"""A channel's checks as the drift of the sensor that it has now."""

from fractions import Fraction
from itertools import pairwise

from calibration.drift import Error, Visit, moved
from edge import units
from edge.calibrating.dossier import Dossier, is_about
from edge.records import Calibration, ChannelInfo
from edge.records.calibration import ADJUSTMENT, CHECK, REPLACEMENT


def visits(dossier: Dossier, channel: ChannelInfo) -> dict[int, Visit]:
    """By record number, in order of time and in the channel's present unit."""
    found: dict[int, Visit] = {}
    for entry in dossier.done:
        work = entry.data
        measured = work.activity == CHECK or (work.activity == ADJUSTMENT and work.passed)
        if work.activity == REPLACEMENT or (measured and not is_about(work, channel)):
            found = {}
        elif measured and work.points:
            found[entry.seq] = _visit(work, channel.unit)
    return found


def drifts(by_record: dict[int, Visit]) -> dict[int, float]:
    """The largest drift at any of its points since the check before, for each check that has one."""
    found = {}
    for (_, earlier), (seq, later) in pairwise(by_record.items()):
        if changes := [each for level in later.errors if (each := moved(earlier, later, level)) is not None]:
            largest = max(changes, key=abs)
            found[seq] = round(largest, 7)
    return found


def _visit(work: Calibration, unit: str) -> Visit:
    def convert(value: Fraction, *, difference: bool = True) -> float:
        return float(units.convert(value, work.unit or unit, unit, difference=difference))

    errors = [
        Error(
            convert(Fraction(p.reference), difference=False),
            convert(Fraction(p.error)),
            convert(Fraction(p.allowance)),
        )
        for p in work.points
    ]
    return Visit(work.at, errors, adjusted=work.activity == ADJUSTMENT)
