"""Subpart U's lots: the batches or days of a month, from the production table and the journals together."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date
from fractions import Fraction

from edge.records.monthly import Facility, MonthInputs, OperatingDay, Output, Sample
from edge.rules.monthly.operations import STRIPPER
from edge.rules.monthly.table_units import G_PER_MG, base
from edge.times import DAY

QUARTERS_A_DAY = 96


@dataclass
class Lot:
    """A batch, or a day's production of one grade: what one sample is owed for."""

    name: str
    grade: str
    days: set[date] = field(default_factory=set)
    is_batch: bool = False
    mass_mg: Fraction = Fraction(0)
    row: str | None = None  # the lot whose row gives its weight; None if the table has none for it
    samples: list[Sample] = field(default_factory=list)

    @property
    def is_logged(self) -> bool:
        return self.row == self.name


def lot_name(facility: Facility, row: Output | Sample) -> str:
    if row.batch:
        return f"batch {row.batch}"
    return f"{row.day} {row.grade}" if facility.standard == STRIPPER else str(row.day)


def lots_of(month: MonthInputs) -> dict[str, Lot]:
    """A day that a journal shows as operating and that has no row shares the weight of the next row."""
    lots: dict[str, Lot] = {}
    for output in month.production:
        if output.day and output.mass and output.mass.value:
            name = lot_name(month.facility, output)
            lot = lots.setdefault(name, Lot(name, output.grade, is_batch=bool(output.batch), row=name))
            lot.days.add(output.day)
            lot.mass_mg += base(output.mass) / G_PER_MG
    sharing: dict[str, list[Lot]] = defaultdict(list)
    for day, grade, following in list(_unlogged(month, list(lots.values()))):
        if following and following.is_batch:
            following.days.add(day)
            continue
        name = lot_name(month.facility, Output(day=day, grade=grade))
        lots[name] = Lot(name, grade, {day}, row=following.name if following else None)
        if following:
            sharing[following.name].append(lots[name])
    for name, earlier in sharing.items():
        share = lots[name].mass_mg / (len(earlier) + 1)
        for lot in (lots[name], *earlier):
            lot.mass_mg = share
    for sample in month.samples:
        if (name := lot_name(month.facility, sample)) in lots:
            lots[name].samples.append(sample)
    return dict(sorted(lots.items(), key=lambda item: min(item[1].days)))


def operating_days(month: MonthInputs) -> tuple[OperatingDay, ...]:
    """Of a month that the first release stored, only a verdict is known for each day."""
    return month.operating_days or tuple(
        OperatingDay(
            monitor=day.subject,
            day=day.day,
            grade=grade,
            operated=QUARTERS_A_DAY * bool(day.grades or day.verdict in ("ok", "deviation")),
            read=QUARTERS_A_DAY * (day.verdict != "insufficient"),
            out_of_range=day.reason if day.verdict == "deviation" else None,
            unproven=day.reason if day.verdict == "insufficient" else None,
        )
        for day in month.verdicts
        for grade in day.grades or ("",)
    )


def unaccounted_before(month: MonthInputs, lot: Lot) -> list[date]:
    """The days up to a lot's row, back to the row before it, of which no journal says whether they operated."""
    logged, recorded = {row.day for row in month.production}, operating_days(month)
    unrecorded = {each.day for each in recorded if each.unrecorded >= QUARTERS_A_DAY}
    found, day = [], min(lot.days) - DAY
    while day >= month.first_day and day not in logged:
        found += [day] * (day in unrecorded or not month.facility.monitors)
        day -= DAY
    return found[::-1]


def _unlogged(month: MonthInputs, logged: list[Lot]) -> Iterator[tuple[date, str, Lot | None]]:
    """Each operating day and grade without a row, and the next lot of that grade."""
    established = month.facility.grades_kg_per_mg if month.facility.standard == STRIPPER else None
    grades: dict[date, set[str]] = defaultdict(set)
    for each in operating_days(month):
        if each.operated:
            grades[each.day].add(each.grade if established else "")
    for day, seen in sorted(grades.items()):
        for grade in sorted(seen - {""} or seen):
            fitting = [lot for lot in logged if grade in ("", lot.grade)]
            if any(day in lot.days for lot in fitting):
                continue
            later = [(each, lot) for lot in fitting for each in lot.days if each > day]
            following = min(later, key=lambda pair: pair[0])[1] if later else None
            worst = max(established, key=established.__getitem__) if established else ""
            yield day, grade or (following.grade if following else worst), following
