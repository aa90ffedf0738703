"""Monthly results as rows, for JSON and CSV."""

from collections.abc import Iterable, Iterator
from typing import Any

from msgspec.structs import asdict

from edge.records.monthly import Monthly
from edge.times import iso

FLAT_FIELDS = (
    *("facility", "start", "end", "standard", "value", "limit", "unit", "verdict"),
    *("part", "per", "bound", "reason", "citation", "operation", "days", "in_progress", "simulated"),
    *("remaining", "months_within_cap", "may_move_to_cap"),
)


def rows(months: Iterable[Monthly], *, working: bool = False) -> Iterator[dict[str, Any]]:
    """One for each result. With `working`, it has its steps and its month's inputs too."""
    fields = (*FLAT_FIELDS, "lost_credit", "notes", *(("working", "inputs") if working else ()))
    for month in months:
        about = {
            "facility": month.facility,
            "start": iso(month.start),
            "end": iso(month.end),
            "operation": month.inputs.facility.operation,
            "days": month.inputs.days,
            "in_progress": month.inputs.as_of is not None,
            "simulated": month.inputs.simulated,
            "inputs": month.inputs,
        }
        for result in month.results:
            known = about | asdict(result)
            yield {field: known[field] for field in fields}
