"""The steps of a calculation, kept as it goes, and the verdict at its end."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from decimal import Context, Decimal
from fractions import Fraction

from msgspec.structs import replace

from edge.records.averages import Verdict
from edge.records.check import Bound
from edge.records.monthly import Amount, Result, Step, Use
from edge.rules.monthly.table_units import base, decimal, total

NOT_OPERATED = "the tables show no operation"
_SHOWN = Context(prec=9)


def shown(number: Fraction | Decimal | int) -> str:
    exact = Fraction(number)
    return f"{_SHOWN.divide(exact.numerator, exact.denominator).normalize():f}"


def written(amount: Amount) -> str:
    return f"{shown(amount.value)} {amount.unit}"


class Working:
    """Notes each step of a calculation, so that a reader can follow it."""

    def __init__(self) -> None:
        self.steps: list[Step] = []
        self.notes: list[str] = []

    def step(self, name: str, formula: str, value: Fraction, unit: str) -> Fraction:
        self.steps.append(Step(name, formula, float(value), unit))
        return value

    def judge(
        self,
        standard: str,
        value: Fraction,
        limit: Fraction | int,
        unit: str,
        citation: str,
        *,
        bound: Bound = "max",
        part: str | None = None,
    ) -> Result:
        """A value equal to its limit passes."""
        passes = value <= limit if bound == "max" else value >= limit
        return Result(
            standard=standard,
            part=part,
            value=float(value),
            limit=float(limit),
            unit=unit,
            bound=bound,
            verdict="ok" if passes else "deviation",
            citation=citation,
            notes=tuple(self.notes),
            working=tuple(self.steps),
        )


def unjudged(
    standard: str, limit: Fraction | int | None, unit: str, citation: str, verdict: Verdict, reason: str
) -> Result:
    return Result(
        standard=standard,
        value=None,
        limit=None if limit is None else float(limit),
        unit=unit,
        verdict=verdict,
        reason=reason,
        citation=citation,
    )


def insufficient(result: Result, reason: str) -> Result:
    """The figure stays on show."""
    return replace(result, verdict="insufficient", reason=reason)


def summed(uses: Iterable[Use]) -> list[Use]:
    """One use for all that differ in nothing but their amount."""
    amounts: dict[Use, list[Fraction]] = defaultdict(list)
    for use in uses:
        amounts[replace(use, amount=Amount(Decimal(0), use.amount.unit))].append(Fraction(use.amount.value))
    merged = (
        replace(use, amount=Amount(decimal(total(values)), use.amount.unit))
        for use, values in amounts.items()
    )
    return sorted(merged, key=repr)


def by_material(uses: Iterable[Use]) -> Iterator[tuple[Use, str]]:
    """The month's total of each material, with the formula for its mass."""
    for use in summed(replace(use, day=None, operation=None, control=None) for use in uses):
        factors = [written(use.amount), *([written(use.density)] if use.density else [])]
        yield use, " x ".join(factors + ([f"{shown(use.share)} share"] if use.share != 1 else []))


def any_used(uses: Iterable[Use]) -> bool:
    return any(base(use.amount) and use.share for use in uses)
