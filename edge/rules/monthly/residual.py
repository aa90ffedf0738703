"""Subpart U: the monthly weighted residual HAP in elastomer, and its excursions (40 CFR 63.495 and 63.505(h))."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction

from msgspec.structs import replace

from edge.records.monthly import MonthInputs, OperatingDay, Result, Sample
from edge.rules.monthly.calculation_steps import NOT_OPERATED, Working, insufficient, shown, unjudged
from edge.rules.monthly.lots import Lot, lots_of, operating_days, unaccounted_before
from edge.rules.monthly.operations import OPERATIONS, STRIPPER
from edge.rules.monthly.table_units import G_PER_MG, base, total

NEEDED_PERCENT = 75  # of the samples, of a lot's quarter hours, and of the lots
EXCURSIONS = "40 CFR 63.505(h)"
SAMPLES_TAKEN, LOTS_MONITORED = "samples-taken", "lots-monitored"
UNIT = "kg/Mg"
# Our choice: rows that each follow so many days with none look like weekly or monthly totals.
_DAYS_BEFORE_A_TOTAL = 6


@dataclass(frozen=True)
class _Assay:
    """What is known of one lot's content."""

    lot: Lot
    content: Fraction | None
    how: str = "sampled"
    owed: str | None = None  # why a sample is required; "" where every lot needs one
    short_of_data: bool = False
    doubt: str | None = None

    @property
    def is_missed(self) -> bool:
        return self.owed is not None and not self.lot.samples


def results(month: MonthInputs) -> list[Result]:
    facility, operation = month.facility, OPERATIONS[month.facility.operation]
    limit = operation.residual_kg_per_mg[facility.source or "new"]
    citation = f"{operation.citation}; 40 CFR 63.495({'c' if facility.standard == STRIPPER else 'b'})"
    blank = unjudged(facility.standard, limit, UNIT, citation, "idle", NOT_OPERATED)
    own = _assays(month, limit)
    excursions = list(_excursions(month, own))
    if not any(each.lot.mass_mg for each in own):
        if month.production and not own:
            return [blank]
        reason = "the journal shows operation, but there is no production" if own else "no production rows"
        return [insufficient(blank, reason), *excursions]
    source = [(month, own), *((other, _assays(other, limit)) for other in month.same_source)]
    working = Working()
    if (mean := _mean(working, source)) is None:
        return [insufficient(blank, "no samples that count"), *excursions]
    working.notes += _notes(month, own)
    result = working.judge(facility.standard, mean, limit, UNIT, citation)
    if result.verdict == "ok" and (doubt := next(_doubts(source, limit), None)):
        result = insufficient(result, doubt)
    return [result, *excursions]


_Source = Sequence[tuple[MonthInputs, list[_Assay]]]


def _assays(month: MonthInputs, limit: Fraction) -> list[_Assay]:
    lots = lots_of(month).values()
    if month.facility.standard != STRIPPER:
        return [_Assay(lot, _sampled(month, lot), owed="") for lot in lots]
    days = operating_days(month)
    return [_by_stripper(month, lot, [each for each in days if each.day in lot.days], limit) for lot in lots]


def _sampled(month: MonthInputs, lot: Lot) -> Fraction | None:
    """The samples of a lot stand for all of it. Those that state no weight share what is left of it equally."""
    stated = [base(each.mass) / G_PER_MG for each in lot.samples if each.mass]
    rest, unstated = lot.mass_mg - total(stated), len(lot.samples) - len(stated)
    share = rest / unstated if unstated and rest > 0 else total(stated) / max(1, len(stated)) or Fraction(1)

    def weight(sample: Sample) -> Fraction:
        return base(sample.mass) / G_PER_MG if sample.mass else share

    counted = [each for each in lot.samples if not (each.ssm and month.facility.exclude_ssm_samples)]
    if not counted:
        return None
    return total(base(each.content) * weight(each) for each in counted) / total(map(weight, counted))


def _by_stripper(month: MonthInputs, lot: Lot, days: Sequence[OperatingDay], limit: Fraction) -> _Assay:
    """In range, the established content applies. Where the range is in doubt, a sample counts only if it is worse."""
    own, sampled = [each for each in days if each.grade in ("", lot.grade)], _sampled(month, lot)
    if why := next((each.out_of_range for each in own if each.out_of_range), None):
        return _Assay(lot, sampled, owed=why)
    if lot.grade not in (grades := month.facility.grades_kg_per_mg or {}):
        doubt = f"grade {lot.grade} has no established content. Add it to grades_kg_per_mg"
        return _Assay(lot, sampled, doubt=None if lot.samples else doubt)
    established = Fraction(grades[lot.grade])
    owed = next((each.partly_out_of_range for each in own if each.partly_out_of_range), None)
    unproven = next((each.unproven for each in own if each.unproven), None)
    if any(each.grade for each in days) and not any(each.grade for each in own):
        unproven = "the stripper was held to another grade's levels"
    if not (owed or unproven) and _has_enough_data(lot, own):
        return _Assay(lot, established, "established")
    if sampled is not None:
        return _Assay(
            lot, max(sampled, established), "sampled" if sampled >= established else "established", owed
        )
    return _Assay(
        lot,
        established if established > limit else None,  # leaving that out would favour the month
        "established",
        owed,
        short_of_data=not (lot.samples or _has_enough_data(lot, own)),
        doubt=unproven and f"{lot.name} has no sample, and {unproven}",
    )


def _has_enough_data(lot: Lot, days: Sequence[OperatingDay]) -> bool:
    """Of every stripper that ran it: 40 CFR 63.505(h)(2)(iii)."""
    needed: dict[str, int] = defaultdict(int)
    read: dict[str, int] = defaultdict(int)
    for each in days:
        needed[each.monitor] += each.operated + each.unrecorded * lot.is_logged
        read[each.monitor] += each.read
    return lot.days <= {each.day for each in days if each.operated} and all(
        100 * read[monitor] >= NEEDED_PERCENT * quarters for monitor, quarters in needed.items()
    )


def _mean(working: Working, source: _Source) -> Fraction | None:
    """Dividing by all that was processed would count what nobody sampled as free of HAP."""
    processed = total(each.lot.mass_mg for _, assays in source for each in assays)
    hap_kg = known_mg = Fraction(0)
    for month, assays in source:
        for each in assays:
            if each.content is not None:
                name = f"{month.facility.name} {each.lot.name}" if len(source) > 1 else each.lot.name
                formula = f"{shown(each.content)} {UNIT} {each.how} x {shown(each.lot.mass_mg)} Mg"
                hap_kg += working.step(name, formula, each.content * each.lot.mass_mg, "kg")
                known_mg += each.lot.mass_mg
    working.step("Processed", "production", processed, "Mg")
    if not known_mg:
        return None
    if known_mg < processed:
        working.notes.append(f"The content of {shown(processed - known_mg)} Mg is unknown or left out.")
    return working.step(
        "Weighted mean", f"{shown(hap_kg)} kg / {shown(known_mg)} Mg", hap_kg / known_mg, UNIT
    )


def _notes(month: MonthInputs, assays: Sequence[_Assay]) -> Iterator[str]:
    if others := ", ".join(each.facility.name for each in month.same_source):
        yield f"This is one mean for the whole source, which includes {others}."
    if month.facility.exclude_ssm_samples and any(each.ssm for each in month.samples):
        yield "Samples from a start-up, shutdown or malfunction are left out, which today's rule does not allow."
    if unlogged := [each.lot for each in assays if not each.lot.is_logged]:
        yield (
            f"Warning: the journal shows operation without a production row on {len(unlogged)} of the days, the first "
            f"{min(unlogged[0].days)}. Each is a lot, and shares the weight of the next row equally."
        )
    if not month.facility.monitors and (totals := [lot for lot, days in _gaps(month, assays) if days]):
        yield (
            f"Warning: the row of {totals[0].name} follows days with no row, and was taken as one day's production. "
            "If it is a total, give each operating day its own row. A row of 0 says that a day was idle."
        )


def _gaps(month: MonthInputs, assays: Sequence[_Assay]) -> list[tuple[Lot, int]]:
    """For each day's row, how many days before it are unaccounted for."""
    lots = (each.lot for each in assays if each.lot.is_logged and not each.lot.is_batch)
    return [(lot, len(unaccounted_before(month, lot))) for lot in lots]


def _doubts(source: _Source, limit: Fraction) -> Iterator[str]:
    """Why a mean that is within the limit shows no compliance."""
    for number, (month, assays) in enumerate(source):
        whose = f"at {month.facility.name}, " * bool(number)
        yield from (whose + doubt for doubt in _doubts_of(month, assays, limit))
    if (worst := _at_worst(source)) is not None and worst > limit:
        yield "a row is the total of days that differ in content. Give each operating day its own row"
    if any(month.facility.exclude_ssm_samples for month, _ in source):
        whole = [
            replace(month, facility=replace(month.facility, exclude_ssm_samples=False)) for month, _ in source
        ]
        if (_mean(Working(), [(month, _assays(month, limit)) for month in whole]) or 0) > limit:
            yield "it fails with its start-up and shutdown samples. Remove exclude_ssm_samples"


def _doubts_of(month: MonthInputs, assays: Sequence[_Assay], limit: Fraction) -> Iterator[str]:
    if not month.production:
        yield "there are no production rows. Enter a row of 0 if it was idle"
    for excursion in _excursions(month, assays):
        if excursion.verdict != "ok":
            missed, owed = (
                sum(each.is_missed for each in assays),
                sum(each.owed is not None for each in assays),
            )
            sampled = excursion.standard == SAMPLES_TAKEN
            yield (
                f"{missed} of {owed} required samples are missing"
                if sampled
                else "too few lots have enough data"
            )
    for each in assays:
        if each.doubt:
            yield each.doubt
        if each.lot.row is None and (each.content or 0) > limit:
            yield f"{each.lot.name} is over the limit and has no weight. Give it a production row"
    gaps = _gaps(month, assays)
    periodic = all(days >= _DAYS_BEFORE_A_TOTAL for _, days in gaps)
    for lot, days in gaps:
        if days and (month.facility.monitors or periodic):
            yield (
                f"the row of {lot.name} may be the total of {days} earlier days that have no row and no record. "
                "Give each of them a row, with 0 if it was idle"
            )


def _at_worst(source: _Source) -> Fraction | None:
    """The mean if all of each total was made on the day of its highest content."""
    hap_kg = mass_mg = Fraction(0)
    for _, assays in source:
        rows: dict[str | None, list[_Assay]] = defaultdict(list)
        for each in assays:
            rows[each.lot.row].append(each)
        for shared in rows.values():
            if known := [each.content for each in shared if each.content is not None]:
                mass = total(each.lot.mass_mg for each in shared)
                hap_kg, mass_mg = hap_kg + max(known) * mass, mass_mg + mass
    return hap_kg / mass_mg if mass_mg else None


def _excursions(month: MonthInputs, assays: Sequence[_Assay]) -> Iterator[Result]:
    if owed := [each for each in assays if each.owed is not None]:
        missed = [
            f"No sample for {each.lot.name}{f' ({each.owed})' * bool(each.owed)}."
            for each in owed
            if each.is_missed
        ]
        needed = 100 if month.facility.standard == STRIPPER else NEEDED_PERCENT
        yield _share(SAMPLES_TAKEN, "Sampled", len(owed), missed, needed, "too few samples")
    if short := [
        f"{each.lot.name} has too few readings and no sample." for each in assays if each.short_of_data
    ]:
        yield _share(
            LOTS_MONITORED, "With enough data", len(assays), short, NEEDED_PERCENT, "too little data"
        )


def _share(standard: str, step: str, lots: int, lacking: list[str], needed: int, fault: str) -> Result:
    working, good = Working(), lots - len(lacking)
    working.notes += lacking
    percent = working.step(step, f"{good} of {lots}", Fraction(100 * good, lots), "%")
    result = working.judge(standard, percent, needed, "%", EXCURSIONS, bound="min")
    return replace(result, reason=f"an excursion: {fault}") if result.verdict != "ok" else result
