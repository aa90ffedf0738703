"""Gathering each facility's months from the tables and the journals, and judging them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, tzinfo
from typing import TypeVar

from msgspec.structs import replace

from edge.config.facilities import Plant
from edge.errors import InputError
from edge.importing.notes import quoted
from edge.monthly.credit_days import Days
from edge.monthly.plant_tables import Row, Tables, by_month
from edge.records.monthly import Facility, HapContent, MonthInputs, Monthly, Output, Sample, Use
from edge.rules.monthly import bbb, judging, residual, xxxx
from edge.rules.monthly import operations as ops
from edge.rules.monthly.calculation_steps import any_used, summed
from edge.rules.monthly.months import Month
from edge.rules.monthly.operations import OPERATIONS

Dated = TypeVar("Dated", Use, Output, Sample)


@dataclass(frozen=True)
class Request:
    """With no `first`, a facility begins at its own first row. With no `last`, all end at the tables' last."""

    today: date
    zone: tzinfo
    first: date | None = None
    last: date | None = None
    facilities: Sequence[str] = ()


def judge_months(plant: Plant, tables: Tables, days: Days, request: Request) -> list[Monthly]:
    """In order of time. A month that the tables skip is there too, as insufficient."""
    dated = [row.day for row in tables.dated]
    first = request.first or min([*dated, *filter(None, [request.last])], default=None)
    if first is None:
        raise InputError("The tables have no rows below their headers. Check that they are the right files.")
    last = request.last or max([*dated, first])
    months: list[Monthly] = []
    for facility in plant.facilities.values():
        if not request.facilities or facility.name in request.facilities:
            months += _Books(plant, facility, tables, days, request).months(first, last)
    return sorted(months, key=lambda month: month.start)


class _Books:
    """One facility's rows, by month."""

    def __init__(
        self, plant: Plant, facility: Facility, tables: Tables, days: Days, request: Request
    ) -> None:
        self._plant, self._facility, self._days, self._request = plant, facility, days, request
        self._subpart, self._haps = OPERATIONS[facility.operation].subpart, tables.haps
        alone = replace(facility, includes=())
        self._usage = by_month(tables.usage, plant, facility)
        self._production = by_month(tables.production, plant, alone)
        self._recovered = by_month(tables.recovered, plant, alone)
        self._samples = by_month(tables.samples, plant, alone)

    def months(self, first: date, last: date) -> Iterator[Monthly]:
        begun = [
            month.first_day for month in (*self._usage, *self._production, *self._recovered, *self._samples)
        ]
        since = self._request.first or min([*begun, last] if begun else [first])
        run = 0
        # Earlier months are not shown, but count toward the six that allow a move to the cap.
        for month in self._plant.schedule_of(self._facility).months(min([*begun, since]), last):
            inputs = self._inputs(month, run)
            if self._facility.standard == ops.REDUCTION:
                run = bbb.months_within_cap(inputs)
            if month.end > since:
                yield self._judged(month, inputs)

    def _inputs(self, month: Month, run: int) -> MonthInputs:
        usage = summed(row.value for row in self._usage.get(month, []))
        if self._facility.standard == ops.PURCHASE:
            usage = summed(replace(use, control=None) for use in usage)
        reported = {row.facility for row in self._usage.get(month, [])}
        routed = {use.control for use in usage}
        return MonthInputs(
            facility=self._facility,
            first_day=month.first_day,
            days=month.days,
            as_of=self._request.today if self._request.today < month.end else None,
            controls=tuple(
                control for name, control in sorted(self._plant.controls.items()) if name in routed
            ),
            usage=_ordered(usage),
            unreported=tuple(name for name in self._facility.includes if name not in reported),
            recovered=_ordered(summed(row.value for row in self._recovered.get(month, []))),
            production=_ordered([row.value for row in self._production.get(month, [])]),
            samples=_ordered([row.value for row in self._samples.get(month, [])]),
            earlier_months_within_cap=run,
        )

    def _judged(self, month: Month, inputs: MonthInputs) -> Monthly:
        usage = [row for row in self._usage.get(month, []) if any_used([row.value])]
        if self._subpart == "XXXX":
            inputs = replace(inputs, haps=self._contents(usage))
        if inputs.as_of is None:
            _require_production(inputs, usage)
        _require_lots(inputs, self._samples.get(month, []))
        subjects = {control.name: control.monitors for control in inputs.controls}
        if self._facility.standard == ops.STRIPPER and inputs.production:
            subjects = {self._facility.name: self._facility.monitors}
        if self._subpart != "BBB" or self._days.journals:
            inputs = self._days.add_verdicts(inputs, subjects)
        start, end = (
            datetime.combine(day, time(), self._request.zone).astimezone(UTC)
            for day in (month.first_day, month.end)
        )
        return Monthly(
            facility=self._facility.name, start=start, end=end, results=judging.judge(inputs), inputs=inputs
        )

    def _contents(self, usage: list[Row[Use]]) -> tuple[HapContent, ...]:
        for row in usage:
            if row.value.material.casefold() not in self._haps:
                raise InputError(
                    f"{row.where}: {self._facility.name} needs the HAP content of {quoted(row.value.material)}. "
                    "Add it to the --haps table, with a fraction of 0 if it has none."
                )
        materials = sorted({row.value.material for row in usage})
        return tuple(
            replace(each, material=name) for name in materials for each in self._haps[name.casefold()]
        )


def _ordered(rows: list[Dated]) -> tuple[Dated, ...]:
    """Sorting a table must not make its month a new one."""
    return tuple(sorted(rows, key=lambda row: (row.day or date.min, repr(row))))


def _require_production(month: MonthInputs, usage: list[Row[Use]]) -> None:
    facility, lacking = month.facility, []
    if facility.standard == ops.PRODUCTION and not xxxx.produced_mg(month):
        lacking = [(row, "the mass processed") for row in usage]
    elif OPERATIONS[facility.operation].subpart == "BBB" and not bbb.is_exempt(month):
        uncounted = {name for name in bbb.rated_uses(month) if not bbb.counted(month, name)}
        lacking = [
            (row, f"its {name} count")
            for row in usage
            if bbb.is_rated(facility, row.value)
            and (name := row.value.operation or facility.operation) in uncounted
        ]
    for row, what in lacking:
        raise InputError(
            f"{row.where}: {facility.name} has usage but no production in the month from {month.first_day}. "
            f"Give {what} in the --production table."
        )


def _require_lots(month: MonthInputs, samples: list[Row[Sample]]) -> None:
    lots = {
        residual.lot_name(month.facility, each) for each in month.production if each.mass and each.mass.value
    }
    for row in samples:
        if (lot := residual.lot_name(month.facility, row.value)) not in lots:
            raise InputError(
                f"{row.where}: {month.facility.name} has a sample but no production for {lot} in the month from "
                f"{month.first_day}. Give the same day or batch in the --production table."
            )
