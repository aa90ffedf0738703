"""Gathering each facility's months from the tables and the journals, and judging them."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, tzinfo
from typing import TypeVar

from msgspec.structs import replace

from edge.config.facilities import Plant
from edge.errors import InputError, suggest
from edge.importing.notes import quoted
from edge.monthly.credit_days import Days
from edge.monthly.plant_tables import Row, Tables, by_month
from edge.records.averages import METHOD
from edge.records.monthly import Control, Facility, HapContent, MonthInputs, Monthly, Output, Sample, Use
from edge.rules.monthly import bbb, judging, xxxx
from edge.rules.monthly import operations as ops
from edge.rules.monthly.calculation_steps import any_used, summed
from edge.rules.monthly.elections import NOTICE, is_capped
from edge.rules.monthly.lots import lot_name, lots_of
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
    stored: Sequence[Monthly] = ()  # as they stand
    correcting: bool = False  # the months asked for were stored under a mistaken standard


def judge_months(plant: Plant, tables: Tables, days: Days, request: Request) -> list[Monthly]:
    """In order of time. A month that the tables skip is there too, as insufficient."""
    dated = [row.day for row in tables.dated]
    first = request.first or min([*dated, *filter(None, [request.last])], default=None)
    if first is None:
        raise InputError("The tables have no rows below their headers. Check that they are the right files.")
    last = request.last or max([*dated, first])
    books = {
        name: _Books(plant, facility, tables, days, request) for name, facility in plant.facilities.items()
    }
    months: list[Monthly] = []
    for name, facility in plant.facilities.items():
        if not request.facilities or name in request.facilities:
            others = [books[each.name] for each in plant.same_source(facility)]
            for month, inputs in books[name].months(first, last):
                shared = tuple(each.whole(month, each.inputs(month)) for each in others)
                months.append(_judged(month, books[name].whole(month, inputs), shared, request.zone))
    return sorted(months, key=lambda month: month.start)


def _judged(month: Month, inputs: MonthInputs, shared: tuple[MonthInputs, ...], zone: tzinfo) -> Monthly:
    inputs = replace(inputs, same_source=shared, simulated=any(each.simulated for each in (inputs, *shared)))
    start, end = (datetime.combine(day, time(), zone).astimezone(UTC) for day in (month.first_day, month.end))
    results = judging.judge(inputs)
    return Monthly(
        facility=inputs.facility.name, start=start, end=end, results=results, inputs=inputs, method=METHOD
    )


class _Books:
    """One facility's rows, by month."""

    def __init__(
        self, plant: Plant, facility: Facility, tables: Tables, days: Days, request: Request
    ) -> None:
        self._plant, self._facility, self._days, self._request = plant, facility, days, request
        self._subpart, self._haps = OPERATIONS[facility.operation].subpart, tables.haps
        self._election, self._schedule = plant.elections[facility.name], plant.schedule_of(facility)
        alone = replace(facility, includes=())
        self._usage = by_month(tables.usage, plant, facility)
        self._production = by_month(tables.production, plant, alone)
        self._recovered = by_month(tables.recovered, plant, alone)
        self._samples = by_month(tables.samples, plant, alone)

    def months(self, first: date, last: date) -> Iterator[tuple[Month, MonthInputs]]:
        """Each under the standard in force. Earlier months are not given, but bear on a move to the cap."""
        begun = [
            month.first_day for month in (*self._usage, *self._production, *self._recovered, *self._samples)
        ]
        since = self._request.first or min([*begun, last] if begun else [first])
        stored = [each for each in self._request.stored if each.facility == self._facility.name]
        earliest = min([*begun, since, *(each.inputs.first_day for each in stored)])
        held, run = self._election.before, 0
        for month in self._schedule.months(earliest, last):
            wanted = month.end > since
            kept = next(
                (each for each in stored if month.first_day <= each.inputs.dates[-1] < month.end), None
            )
            if kept and not (wanted and self._request.correcting):
                # The first release let a month move to the cap unchecked.
                doubted = wanted and kept.method < METHOD and held == ops.REDUCTION
                held = held if doubted else kept.inputs.facility.standard
            known = inputs = self._held(self.inputs(month, run), held, earliest)
            if kept and not inputs.usage:
                known = replace(kept.inputs, earlier_months_within_cap=run)
            held = known.facility.standard
            run = bbb.months_within_cap(known) if held == ops.REDUCTION else 0
            if wanted:
                yield month, inputs

    def inputs(self, month: Month, run: int = 0) -> MonthInputs:
        """What the tables say, under the standard that was chosen for the month."""
        facility = replace(self._facility, standard=self._election.chosen(month.first_day))
        usage = summed(row.value for row in self._thinned(month))
        if facility.standard == ops.PURCHASE:
            usage = summed(replace(use, control=None) for use in usage)
        reported = {row.facility for row in self._usage.get(month, [])}
        routed = {use.control for use in usage}
        return MonthInputs(
            facility=facility,
            first_day=month.first_day,
            days=month.days,
            as_of=self._request.today if self._request.today < month.end else None,
            controls=tuple(
                _as_tested(control, month)
                for name, control in sorted(self._plant.controls.items())
                if name in routed
            ),
            usage=_ordered(usage),
            unreported=tuple(name for name in facility.includes if name not in reported),
            recovered=_ordered(summed(row.value for row in self._recovered.get(month, []))),
            production=_ordered([row.value for row in self._production.get(month, [])]),
            samples=_ordered([row.value for row in self._samples.get(month, [])]),
            earlier_months_within_cap=run,
        )

    def whole(self, month: Month, inputs: MonthInputs) -> MonthInputs:
        """With the HAP contents and what the journals show. Raises InputError where the tables do not fit together."""
        usage = [row for row in self._thinned(month) if any_used([row.value])]
        if self._subpart == "XXXX":
            inputs = replace(inputs, haps=self._contents(usage))
        if self._subpart == "BBB":
            _require_sides(inputs, usage)
        if inputs.as_of is None:
            _require_production(inputs, usage)
        if self._subpart != "BBB" or self._days.journals:
            inputs = self._days.add_verdicts(inputs)
        _require_lots(inputs, self._samples.get(month, []))
        return inputs

    def _held(self, inputs: MonthInputs, held: str | None, earliest: date) -> MonthInputs:
        """A facility that was held to the reduction stays so until it may move to the cap."""
        election, facility = self._election, inputs.facility
        if held != ops.REDUCTION or not is_capped(facility, facility.standard):
            return inputs
        if not (obstacle := election.obstacle(inputs.first_day, inputs.earlier_months_within_cap)):
            return inputs
        unproven = bool(
            election.since and election.notice and election.notice + NOTICE <= election.since <= earliest
        )
        remedy = (
            ". Give the earlier months' usage too, or name the journal that stores them with --db" * unproven
        )
        facility = replace(facility, standard=ops.REDUCTION)
        return replace(inputs, facility=facility, move_refused=obstacle + remedy, move_unproven=unproven)

    def _thinned(self, month: Month) -> list[Row[Use]]:
        """The month's usage, in which a thinner has the operation of the material that it thins."""
        rows = self._usage.get(month, [])
        operations: dict[tuple[str, str], set[str | None]] = defaultdict(set)
        for row in rows:
            if (row.value.dilutes or row.value.material).casefold() == row.value.material.casefold():
                operations[row.facility, row.value.material.casefold()].add(row.value.operation)
        return [
            _as_thinner(row, operations) if row.value.dilutes and any_used([row.value]) else row
            for row in rows
        ]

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


def _as_tested(control: Control, month: Month) -> Control:
    """With only the tests that bear on the month, so that a later one does not make it a new month."""
    if not control.tests:
        return control
    before = [test for test in control.tests if test.date <= month.first_day][-1:]
    during = [test for test in control.tests if month.first_day < test.date < month.end]
    tests = (*before, *during) or control.tests[:1]
    return replace(
        control,
        tests=tests,
        capture_percent=tests[0].capture_percent,
        efficiency_percent=tests[0].efficiency_percent,
    )


def _as_thinner(row: Row[Use], operations: Mapping[tuple[str, str], set[str | None]]) -> Row[Use]:
    use = row.value
    assert use.dilutes
    if not (done := operations.get((row.facility, use.dilutes.casefold()))):
        known = [material for facility, material in operations if facility == row.facility]
        raise InputError(
            f"{row.where}: this row thins {quoted(use.dilutes)}, but {row.facility} has no row for that material in "
            f"the same month. {suggest(use.dilutes.casefold(), known)}"
        )
    if use.operation in done:
        return row
    if len(done) > 1 or (use.operation and None not in done):
        raise InputError(
            f"{row.where}: this row thins {quoted(use.dilutes)}, so give it the operation of that material: "
            f"{' or '.join(sorted(each or 'none' for each in done))}."
        )
    return Row(row.facility, row.day, replace(use, operation=next(iter(done))), row.where)


def _require_sides(month: MonthInputs, usage: list[Row[Use]]) -> None:
    if month.facility.operation == ops.SPRAY:
        for row in _rated(month, usage):
            if row.value.operation is None:
                raise InputError(
                    f"{row.where}: 'operation' has no value. A water-based spray is inside or outside: say which."
                )


def _rated(month: MonthInputs, usage: list[Row[Use]]) -> list[Row[Use]]:
    """The rows that answer to a rate per unit."""
    rated = bbb.rated(replace(month, usage=tuple(row.value for row in usage)))
    return [row for row in usage if row.value in rated]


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
            for row in _rated(month, usage)
            if (name := row.value.operation or facility.operation) in uncounted
        ]
    for row, what in lacking:
        raise InputError(
            f"{row.where}: {facility.name} has usage but no production in the month from {month.first_day}. "
            f"Give {what} in the --production table."
        )


def _require_lots(month: MonthInputs, samples: list[Row[Sample]]) -> None:
    lots = lots_of(month) if samples else {}
    for row in samples:
        if (lot := lot_name(month.facility, row.value)) not in lots:
            raise InputError(
                f"{row.where}: {month.facility.name} has a sample but no production for {lot} in the month from "
                f"{month.first_day}. Give the same day or batch in the --production table."
            )
