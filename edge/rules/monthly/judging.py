"""A month's results from its inputs, and what follows from a stored month."""

from collections.abc import Callable, Mapping
from itertools import zip_longest

from edge.records import Deviation, Entry
from edge.records.monthly import MONTHLY, MonthInputs, Monthly, Result
from edge.records.reasons import Reason
from edge.rules.monthly import bbb, residual, xxxx
from edge.rules.monthly.calculation_steps import insufficient
from edge.rules.monthly.operations import CAP, OPERATIONS, PURCHASE

IN_PROGRESS = "the month has not ended"

_SUBPARTS = {"BBB": bbb.results, "XXXX": xxxx.results, "U": residual.results}
# The wording of reasons, notes and working may differ between versions.
_FIGURES = ("standard", "part", "value", "limit", "unit", "bound", "verdict", "months_within_cap")


Judge = Callable[[MonthInputs], tuple[Result, ...]]


def judge(
    month: MonthInputs, subparts: Mapping[str, Callable[[MonthInputs], list[Result]]] = _SUBPARTS
) -> tuple[Result, ...]:
    results = subparts[OPERATIONS[month.facility.operation].subpart](month)
    return tuple(_provisional(result) if month.as_of else result for result in results)


def _provisional(result: Result) -> Result:
    """The rest of the month can change any verdict but a cap that is spent or a material that was used."""
    final = result.verdict == "deviation" and result.standard in (CAP, PURCHASE)
    return result if final or result.verdict == "insufficient" else insufficient(result, IN_PROGRESS)


def discrepancy(stored: Monthly, method: Judge = judge) -> str | None:
    """How a stored month differs from what its own inputs give, or None if it does not."""
    try:
        results = method(stored.inputs)
    except (LookupError, ArithmeticError, ValueError, AssertionError):
        return "its inputs give no result"
    for kept, computed in zip_longest(stored.results, results):
        if kept is None or computed is None:
            return f"it has {len(stored.results)} results, but its inputs give {len(results)}"
        for field in _FIGURES:
            if getattr(kept, field) != getattr(computed, field):
                return (
                    f"the {field} of {stored.facility} {computed.name} is {getattr(kept, field)}, "
                    f"but its inputs give {getattr(computed, field)}"
                )
    return None


def deviations(entry: Entry[Monthly]) -> list[Deviation]:
    """The facility stands as the monitor and the standard as the check. `configuration` is the month's record."""
    month = entry.data
    return [
        Deviation(
            monitor=month.facility,
            check=result.name,
            start=month.start,
            end=month.end,
            unit=result.unit,
            mean=result.value,
            reason=MONTHLY,
            reason_code=Reason.MONTHLY.value,
            configuration=entry.seq,
            verdict="deviation",
            bound=result.bound,
            limit=result.limit,
            baseline=None,
            baseline_record=None,
            operating_hours=0,
            valid_hours=0,
        )
        for result in month.results
        if result.verdict == "deviation"
    ]
