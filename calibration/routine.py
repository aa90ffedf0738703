"""The steps of an accuracy check or an adjustment. Each takes the work so far, and gives what it becomes."""

from datetime import datetime
from decimal import Decimal
from fractions import Fraction

from msgspec.structs import replace

from calibration.allowances import largest_correction, limit_for
from calibration.channel_under_test import ChannelUnderTest
from calibration.correction import Curve, fit
from calibration.work import ACCURACY_CHECK, ADJUSTMENT, Calibration, Correction, Doubt, Point, Work


def as_decimal(value: float, decimals: int) -> Decimal:
    return Decimal(f"{value:z.{decimals}f}")


def largest_at(tested: ChannelUnderTest, reference: Fraction) -> Fraction:
    """The most that may be corrected there. A reading further off than this is of something else."""
    return largest_correction(tested.channel, limit_for(ACCURACY_CHECK, tested.name, tested.channel))(
        reference
    )


def trial_curve(tested: ChannelUnderTest, work: Work) -> Curve:
    """From the uncorrected readings, so it replaces an earlier correction. It may raise `Refused`."""
    pairs = [(Fraction(point.reference), Fraction(point.uncorrected or 0)) for point in work.as_found]
    return fit(pairs, lambda reference: largest_at(tested, reference))


def curve_in_use(tested: ChannelUnderTest, work: Work | None) -> Curve | None:
    """What points are read through: as found, the correction in force; as left, the one on trial."""
    return trial_curve(tested, work) if work and work.as_found else tested.history.curve(tested.channel)


def with_point(tested: ChannelUnderTest, work: Work, reference: Decimal, uncorrected: float) -> Work:
    curve, decimals = (
        curve_in_use(tested, work),
        tested.channel.decimals + 1,
    )  # a mean is finer than its readings
    reading = as_decimal(curve(uncorrected) if curve else uncorrected, decimals)
    point = tested.judge(ACCURACY_CHECK, reference, reading, as_decimal(uncorrected, decimals))
    return replace(work, points=(*work.points, point))


def with_last_set_aside(work: Work) -> Work:
    return replace(work, points=work.points[:-1], set_aside=(*work.set_aside, work.points[-1]))


def concluded(
    tested: ChannelUnderTest, work: Work, by: str, now: datetime
) -> tuple[Calibration, Work | None]:
    """The points as a check or, if they are as left, as an adjustment. Then the adjustment still to do, if any."""
    activity = ADJUSTMENT if work.as_found else ACCURACY_CHECK
    repeated = [_repeated(point, tested.symbol) for point in work.set_aside]
    result = tested.result(activity, now, by, work.reference, work.points, work.note, repeated)
    if work.as_found:
        correction = Correction(knots=trial_curve(tested, work).knots)
        return replace(result, as_found=work.as_found, correction=correction), None
    goes_on = work.adjust == "always" or (work.adjust != "never" and not result.passed)
    return result, replace(work, as_found=work.points, points=(), set_aside=()) if goes_on else None


def _repeated(point: Point, symbol: str) -> Doubt:
    words = f"A reading of {point.reading:f} against {point.reference:f} {symbol} failed and was set aside."
    return Doubt("point_set_aside", words)
