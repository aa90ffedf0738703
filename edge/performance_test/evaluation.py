"""A performance test's report: its results, their working, and what it must hold but does not."""

from collections.abc import Mapping, Sequence
from datetime import date
from fractions import Fraction
from pathlib import Path

import msgspec
from msgspec.structs import replace

from edge.importing.conventions import Conventions
from edge.importing.notes import listed
from edge.performance_test import equations as rule
from edge.performance_test.equations import EQUIPMENT_CITATION, mean
from edge.performance_test.run_tables import Opening, Run, RunReader
from edge.performance_test.settings import PerformanceTest
from edge.records.averages import Verdict
from edge.records.check import Bound
from edge.records.monthly import Result, Step
from edge.rules.catalog import METHOD_204_FPM
from edge.rules.monthly import operations as ops
from edge.rules.monthly.bbb import PROCEDURES
from edge.rules.monthly.calculation_steps import Working, insufficient, shown
from edge.rules.monthly.operations import CONTROLLED, EFFICIENCY, EQUIPMENT, OPERATIONS
from edge.rules.monthly.table_units import G_PER_KG, total
from edge.units import exact


class Report(msgspec.Struct, frozen=True, kw_only=True):
    """A test's verdict and results, with their working."""

    facility: str
    operation: str
    standard: str
    date: date
    description: str
    verdict: Verdict
    results: list[Result]
    contents: list[Step]  # the figures that the report must give
    missing: list[str]  # those that it must give, and cannot
    working: list[Step]


def report(test: PerformanceTest, conventions: Conventions, notes: list[str]) -> Report:
    stated, reader = test.stated, RunReader(conventions)
    runs = (
        reader.vents(Path(stated.vents_file), by_hap=stated.standard == CONTROLLED)
        if stated.vents_file
        else {}
    )
    if stated.runs_file:
        reader.add_elastomer(Path(stated.runs_file), runs)
    openings = reader.openings(Path(stated.openings_file)) if stated.openings_file else {}
    notes += reader.notes
    slow = [
        name
        for name, each in openings.items()
        if 0 < mean(each.points_ft_per_min or [Fraction(0)]) < METHOD_204_FPM
    ]
    if stated.total_enclosure and slow:
        notes.append(
            f"Warning: the face velocity of {listed(slow, 5)} is under the {METHOD_204_FPM:g} ft/min that Method 204 "
            "asks of a total enclosure. Check that the agency accepts 100 % capture."
        )
    return _Sheet(test, runs, openings).report()


class _Sheet:
    def __init__(
        self, test: PerformanceTest, runs: Mapping[str, Run], openings: Mapping[str, Opening]
    ) -> None:
        self._test, self._stated, self._runs, self._openings = test, test.stated, runs, openings
        self._operation = OPERATIONS[test.stated.operation]
        self._contents, self._working = Working(), Working()
        self._results: list[Result] = []
        self._missing: list[str] = []

    def report(self) -> Report:
        stated = self._stated
        self._check_runs()
        if stated.standard == CONTROLLED:
            self._controlled_content()
        elif stated.standard == EQUIPMENT:
            self._equipment()
        elif stated.standard == EFFICIENCY:
            self._reduction()
        else:
            self._monthly_standard()
        self._velocities()
        for name, level in self._test.baselines.items():
            self._contents.step(f"Baseline, {name}", "entered", exact(level.value), level.unit)
        if (self._runs or stated.voc_recovered_kg is not None) and not self._test.baselines:
            self._missing.append("baselines: the monitored levels during the test")
        verdicts = {result.verdict for result in self._results}
        incomplete = self._missing or "insufficient" in verdicts
        return Report(
            facility=stated.facility,
            operation=stated.operation,
            standard=stated.standard,
            date=stated.date,
            description=stated.description,
            verdict="deviation" if "deviation" in verdicts else "insufficient" if incomplete else "ok",
            results=self._results,
            contents=self._contents.steps,
            missing=self._missing,
            working=self._working.steps,
        )

    def _judge(
        self, name: str, value: Fraction | int, bound: Bound, limit: Fraction | int, unit: str, citation: str
    ) -> None:
        self._results.append(Working().judge(name, Fraction(value), limit, unit, citation, bound=bound))

    def _enough(
        self, name: str, value: Fraction | int, least: Fraction | int, unit: str, citation: str
    ) -> None:
        """Too little measuring shows neither compliance nor its absence."""
        self._judge(name, value, "min", least, unit, citation)
        if value < least:
            self._results[-1] = insufficient(self._results[-1], "too little was measured")

    def _entered(self, key: str, name: str, unit: str, *, needed: bool = True) -> Fraction | None:
        if (value := getattr(self._stated, key)) is not None:
            return self._contents.step(name, "entered", exact(value), unit)
        self._missing += [f"{key}: {name}"] * needed
        return None

    def _check_runs(self) -> None:
        if self._runs:
            shortest = min(run.minutes for run in self._runs.values())
            citation = rule.RUNS_CITATIONS[self._operation.subpart]
            self._enough("runs", len(self._runs), rule.RUNS, "", citation)
            least = min(self._test.batch_cycle_min or rule.RUN_MINUTES, rule.RUN_MINUTES)
            self._enough("shortest run", shortest, least, "min", citation)

    def _load(self, name: str, run: Run, location: rule.Location) -> Fraction:
        vents = [vent for vent in run.vents if vent.location == location]
        terms = " + ".join(f"{shown(vent.ppmv)} x {shown(vent.flow_m3_per_min)}" for vent in vents)
        return self._working.step(
            f"Run {name}, {location}", terms or "none", rule.load(vents, location), "ppmv m3/min"
        )

    def _by_run(self, location: rule.Location) -> Fraction:
        """The mean of the runs' E, from their outlets, or of their Fc, from what was not captured."""
        values = []
        for name, run in self._runs.items():
            inlet, other = self._load(name, run, "inlet"), self._load(name, run, location)
            if location == "outlet":
                formula = f"({shown(inlet)} - {shown(other)}) / {shown(inlet)}"
                values.append(
                    self._working.step(f"Run {name}, E", formula, rule.destruction(inlet, other), "")
                )
            else:
                formula = f"{shown(inlet)} / ({shown(inlet)} + {shown(other)})"
                values.append(self._working.step(f"Run {name}, Fc", formula, rule.capture(inlet, other), ""))
        name = "E, device efficiency" if location == "outlet" else "Fc, capture efficiency"
        return self._contents.step(name, "mean of the runs", 100 * mean(values), "%") / 100

    def _reduction(self) -> Fraction | None:
        """R, or None if it cannot be told."""
        stated = self._stated
        if stated.voc_recovered_kg is not None and stated.voc_used_kg:
            recovered = self._contents.step(
                "Mr, VOC recovered", "entered", exact(stated.voc_recovered_kg), "kg"
            )
            formula, reduction = "Mr / Mo", recovered / exact(stated.voc_used_kg)
        elif not self._runs:
            self._missing.append("vents_file or voc_recovered_kg: R, the overall reduction")
            return None
        else:
            device = self._by_run("outlet")
            if any(vent.location == "uncaptured" for run in self._runs.values() for vent in run.vents):
                captured = self._by_run("uncaptured")
            elif stated.total_enclosure:
                captured = (
                    self._contents.step("Fc, capture efficiency", "total enclosure", Fraction(100), "%") / 100
                )
            else:
                self._missing.append("uncaptured vents or total_enclosure: Fc, the capture efficiency")
                return None
            formula, reduction = "E x Fc", device * captured
        return self._contents.step("R, overall reduction", formula, 100 * reduction, "%") / 100

    def _monthly_standard(self) -> None:
        stated, operation = self._stated, self._operation
        citation = f"{operation.citation}; {PROCEDURES}"
        used = self._entered("voc_used_kg", "Mo, VOC used", "kg")
        days = self._entered("days", "Days in the month", "", needed=stated.standard == ops.CAP)
        count = self._entered("count", "Count", "", needed=stated.standard == ops.PER_UNIT)
        controlled = self._runs or stated.voc_recovered_kg is not None
        reduction = self._reduction() if controlled or stated.standard == ops.REDUCTION else Fraction(0)
        if stated.standard == ops.CAP and used and days:
            self._judge(ops.CAP, used, "max", operation.caps_kg[int(days)], "kg", citation)
        if stated.standard == ops.REDUCTION and reduction is not None and operation.reduction_percent:
            self._judge(ops.REDUCTION, 100 * reduction, "min", operation.reduction_percent, "%", citation)
        if (
            stated.standard == ops.PER_UNIT
            and used
            and count
            and reduction is not None
            and operation.per_unit_g
        ):
            unit, pairs = f"g/{operation.per}", stated.operation == ops.SIDEWALL
            formula = "Mo / (sidewalls / 2)" if pairs else "Mo / count"
            rate = self._contents.step(
                "G, VOC used", formula, used * G_PER_KG / (count / 2 if pairs else count), unit
            )
            if stated.operation in (ops.UNDERTREAD, ops.SIDEWALL):
                citation, reduction = ops.ALTERNATE_CITATION, Fraction(0)  # it gives no credit for control
            elif stated.operation in ops.SPRAYS:
                reduction = Fraction(0)  # nor has a water-based spray any
            formula = f"G x (1 - {shown(reduction)})"
            emitted = self._contents.step("N, VOC emitted", formula, rate * (1 - reduction), unit)
            self._judge(ops.PER_UNIT, emitted, "max", operation.per_unit_g, unit, citation)

    def _velocities(self) -> None:
        stated = self._stated
        for name, opening in self._openings.items():
            self._contents.step(
                f"Area, {name}", "temporary" if opening.temporary else "entered", opening.area_m2, "m2"
            )
            if points := opening.points_ft_per_min:
                self._velocity(name, points, permanent=not opening.temporary)
        # 40 CFR 60.546(c)(3) and (4): wherever a device that destroys VOC is relied on.
        destroys = (
            self._runs
            and stated.voc_recovered_kg is None
            and stated.standard in (ops.REDUCTION, ops.PER_UNIT)
        )
        needed = stated.standard == EQUIPMENT or stated.total_enclosure or destroys
        if needed and all(each.temporary for each in self._openings.values()):
            self._missing.append("openings_file: each permanent opening's area and face velocity")
        elif stated.standard == EQUIPMENT and all(each.temporary is None for each in self._openings.values()):
            self._missing.append(
                "temporary, as a column of the openings with yes or no: the area of temporary openings"
            )
        elif stated.standard == EQUIPMENT:
            area = total(each.area_m2 for each in self._openings.values() if each.temporary)
            self._contents.step("Area of temporary openings", "the sum", area, "m2")

    def _velocity(self, name: str, points: Sequence[Fraction], *, permanent: bool) -> None:
        velocity = self._contents.step(
            f"Face velocity, {name}", f"mean of {len(points)} points", mean(points), "ft/min"
        )
        if self._stated.standard == EQUIPMENT and permanent:
            least = rule.FACE_VELOCITY_FT_PER_MIN
            self._judge(f"face velocity, {name}", velocity, "min", least, "ft/min", EQUIPMENT_CITATION)
            self._enough(f"points, {name}", len(points), rule.TRAVERSE_POINTS, "", EQUIPMENT_CITATION)
        if min(points) < 0 or (permanent and not velocity):
            self._judge(f"inward flow, {name}", min(points), "min", 0, "ft/min", rule.ENCLOSURE_CITATION)
            reason = "air flows out of this opening" if min(points) < 0 else "no air flows into this opening"
            self._results[-1] = replace(self._results[-1], verdict="deviation", reason=reason)

    def _equipment(self) -> None:
        if self._runs:
            device = 100 * self._by_run("outlet")
            self._judge("device efficiency", device, "min", rule.DEVICE_PERCENT, "%", EQUIPMENT_CITATION)
        else:
            self._missing.append("vents_file: E, the device efficiency")
        if (
            enclosed := self._entered("enclosed_s", "Time enclosed", "s")
        ) is not None and not self._stated.water_bath:
            self._judge("time enclosed", enclosed, "min", rule.ENCLOSED_S, "s", EQUIPMENT_CITATION)
        if self._stated.water_bath:  # 40 CFR 60.543(j)(2): whichever distance is less
            self._contents.steps.append(Step("Enclosed up to the water bath", "stated", None, ""))
        if not self._test.solvents:
            self._missing.append("solvents: the peak use and lower explosive limit of each VOC")
            return
        exhaust = Fraction(0)
        for solvent in self._test.solvents:
            self._contents.step(f"Peak use, {solvent.name}", "entered", solvent.peak_kg_per_h, "kg/h")
            self._contents.step(f"Lower explosive limit, {solvent.name}", "entered", solvent.lel_percent, "%")
            formula = f"{shown(solvent.peak_kg_per_h)} kg/h of {shown(solvent.g_per_mol)} g/mol, at 20 °C"
            vapour = self._working.step(
                f"Vapour, {solvent.name}", formula, rule.vapour_m3_per_min(solvent), "m3/min"
            )
            formula = f"{shown(vapour)} / ({shown(rule.SHARE_OF_LEL)} x {shown(solvent.lel_percent)} %)"
            exhaust += self._working.step(
                f"Exhaust, {solvent.name}", formula, rule.exhaust_m3_per_min(solvent), "m3/min"
            )
        formula = f"{shown(exhaust)} m3/min / {rule.FACE_VELOCITY_FT_PER_MIN} ft/min"
        largest = self._contents.step(
            "Largest area of openings", formula, rule.largest_openings_m2(exhaust), "m2"
        )
        if self._openings:
            area = total(opening.area_m2 for opening in self._openings.values() if not opening.temporary)
            self._judge("area of openings", area, "max", largest, "m2", EQUIPMENT_CITATION)

    def _hap_kg(self, name: str, run: Run, location: rule.Location) -> Fraction:
        terms = " + ".join(
            f"{shown(vent.ppmv)} ppmv x {shown(vent.g_per_mol)} g/mol x {shown(vent.flow_m3_per_min)} m3/min"
            for vent in run.vents
            if vent.location == location
        )
        formula = f"{float(rule.MASS_RATE_CONSTANT)} x ({terms})"
        rate = self._working.step(
            f"Run {name}, {location}", formula, rule.hap_kg_per_h(run.vents, location), "kg/h"
        )
        formula = f"{shown(rate)} kg/h x {shown(run.minutes)} min"
        return self._contents.step(
            f"Run {name}, HAP at the {location}", formula, rate * run.minutes / 60, "kg"
        )

    def _controlled_content(self) -> None:
        contents = []
        for name, run in self._runs.items():
            before, mass = run.content_kg_per_mg, run.processed_mg
            self._contents.step(f"Run {name}, C, uncontrolled content", "entered", before, "kg/Mg")
            self._contents.step(f"Run {name}, P, processed", "entered", mass, "Mg")
            after = rule.controlled_kg_per_mg(
                before, mass, self._hap_kg(name, run, "inlet"), self._hap_kg(name, run, "outlet")
            )
            formula = "(C x P - inlet + outlet) / P"
            contents.append(self._contents.step(f"Run {name}, controlled content", formula, after, "kg/Mg"))
        content = self._contents.step("Controlled content", "mean of the runs", mean(contents), "kg/Mg")
        limit = self._operation.residual_kg_per_mg[self._stated.source or "new"]
        self._judge(
            CONTROLLED,
            content,
            "max",
            limit,
            "kg/Mg",
            f"{self._operation.citation}; {rule.RESIDUAL_CITATION}",
        )
        if min(contents) < 0:
            self._results[-1] = insufficient(
                self._results[-1], "a run removed more HAP than the elastomer held"
            )
        elif content == limit:
            self._results[-1] = replace(
                self._results[-1], verdict="deviation", reason="it must be under the limit"
            )
