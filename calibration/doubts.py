"""What weakens a check without failing it. Each doubt is a code and its words."""

from collections.abc import Iterator, Sequence
from datetime import date
from fractions import Fraction

from calibration.limits import Limit

Doubt = tuple[str, str]

UNSTATED = "reference_unstated"

# The customary test uncertainty ratio. No rule sets one.
UNCERTAINTY_RATIO = 4


def of_reference(
    uncertainty: Fraction | None, expires: date | None, today: date, allowance: Fraction | None, unit: str
) -> Iterator[Doubt]:
    """`allowance` is the smallest among the points."""
    if expires is not None and expires < today:
        yield "reference_expired", f"The reference's certificate expired on {expires}."
    if uncertainty is not None and allowance is not None and uncertainty * UNCERTAINTY_RATIO > allowance:
        yield (
            "reference_coarse",
            f"The reference is too coarse: its uncertainty of {float(uncertainty):g} {unit} is more than "
            f"1/{UNCERTAINTY_RATIO} of the allowance of {float(allowance):g} {unit}.",
        )
    stated = {"uncertainty": uncertainty, "certificate expiry": expires}
    if lacking := [name for name, value in stated.items() if value is None]:
        yield UNSTATED, f"Not stated for the reference: {' and '.join(lacking)}."


def of_coverage(
    references: Sequence[Fraction],
    limit: Limit,
    operating: Fraction | None,
    failed_at: Sequence[Fraction],
    unit: str,
) -> Iterator[Doubt]:
    """`failed_at` are the references at which the check before this one failed."""
    low, high = min(references), max(references)
    if operating is not None:
        slack = limit.allowance(operating) if low == high else 0  # a single point can only be close
        if not low - slack <= operating <= high + slack:
            yield (
                "not_bracketed",
                f"The points do not bracket the operating value of {float(operating):g} {unit}.",
            )
    for failed in failed_at:
        if not low - abs(failed) / 10 <= failed <= high + abs(failed) / 10:
            yield (
                "failure_not_retested",
                f"The points do not reach {float(failed):g} {unit}, where it last failed.",
            )


def of_zero_and_span(references: Sequence[Fraction], low: Fraction, high: Fraction) -> Iterator[Doubt]:
    """An analyzer is checked at 0 to 20 % of its span and at 50 to 100 %: 40 CFR 60.13."""
    if min(references) > low + (high - low) / 5 or max(references) < low + (high - low) / 2:
        yield (
            "no_zero_and_span",
            "An analyzer needs a point in the lowest 20 % of its range and one in the upper half.",
        )
