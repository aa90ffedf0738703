"""The periods and months that an earlier method judged, and to which today's would give another verdict."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import datetime
from math import isclose

from msgspec.structs import replace

from edge.journal.pending import PendingRecords
from edge.journal.reader import Journal
from edge.records import Average, Baseline, Entry, Event, Readings, Setup
from edge.records.averages import METHOD
from edge.records.event import CLOCK_STEP, STARTED
from edge.records.monthly import Monthly, Result
from edge.records.recomputation import Recomputation
from edge.rules.baseline_runs import level_of, weighting
from edge.rules.carbon_bed import LONGEST_PERIOD
from edge.rules.engine import AveragingEngine
from edge.rules.entered_state import entered_state_of
from edge.rules.monthly import bbb
from edge.rules.monthly.elections import is_capped
from edge.rules.monthly.judging import judge
from edge.rules.monthly.operations import REDUCTION
from edge.rules.periods import Span, overlap
from edge.times import EPOCH, LARGE_STEP, MINUTE, SECOND


@dataclass(frozen=True)
class SecondOpinion:
    """A period as it stands, as today's method has it, and the request that would revise it."""

    stored: Average
    today: Average
    request: Recomputation | Baseline


@dataclass(frozen=True)
class MonthOpinion:
    """A stored month, and the results that today's method gives it."""

    stored: Monthly
    today: tuple[Result, ...]

    @property
    def verdicts(self) -> tuple[str, str]:
        """In words: as it is stored, and today."""
        then, now = (
            ", ".join(f"{each.name} {each.verdict}" for each in one)
            for one in (self.stored.results, self.today)
        )
        return then, now


def month_opinions(months: Iterable[Monthly]) -> list[MonthOpinion]:
    """Where a verdict differs. A result that only one of the methods gives counts unless it is ok."""

    def findings(results: Iterable[Result]) -> set[tuple[str, str]]:
        return {(each.name, each.verdict) for each in results if each.verdict not in ("ok", "idle")}

    both = []
    reduced: dict[str, int] = {}
    for month in sorted(months, key=lambda month: month.start):
        inputs, facility = month.inputs, month.inputs.facility
        run = reduced.pop(month.facility, None)  # of months within the cap, while it is held to the reduction
        if month.method < METHOD:
            if run is not None and run < bbb.MONTHS_TO_MOVE_TO_CAP and is_capped(facility, facility.standard):
                inputs = replace(
                    inputs, facility=replace(facility, standard=REDUCTION), earlier_months_within_cap=run
                )
            both.append(MonthOpinion(month, judge(inputs)))
        if inputs.facility.standard == REDUCTION:
            reduced[month.facility] = bbb.months_within_cap(inputs)
    return [each for each in both if findings(each.stored.results) != findings(each.today)]


def second_opinions(journal: Journal, by: str = "") -> list[SecondOpinion]:
    """Nothing is written. Only the spans on which the methods can differ are worked out again."""
    spans = [each for each in _requests(journal, by) if _holds_earlier_verdict(journal, each)]
    requests: list[Recomputation | Baseline] = [*spans, *_restated_baselines(journal, by)]
    if not requests:
        return []
    pending, found = PendingRecords(journal), {}
    engine = AveragingEngine(pending, pending.append)
    now = engine.mark or engine.ended or (spans[-1].end if spans else EPOCH)
    for request in requests:
        seq = pending.append(now, request)
        engine.post(Entry(seq, now, request))
        for entry in pending.walk(Average, after=seq):
            today = stored = entry.data
            while stored.replaces and stored.replaces > journal.head():
                stored = pending.get(Average, stored.replaces).data
            stored = journal.get(Average, stored.replaces).data if stored.replaces else stored
            found[today.start, today.end, today.key] = SecondOpinion(stored, today, request)
    differing = (found[key] for key in sorted(found))
    return [
        each
        for each in differing
        if (each.stored.method < METHOD or isinstance(each.request, Baseline))
        and each.stored.verdict != each.today.verdict
    ]


def _restated_baselines(journal: Journal, by: str) -> Iterator[Baseline]:
    """Method 1 gave each run the same weight, and let a test loosen the limit for the time before it."""
    setup = journal.setup()
    if setup is None or not any(entry.data.runs for entry in journal.walk(Baseline)):
        return
    upgraded = next((each.seq for each in journal.walk(Setup) if each.data.method >= METHOD), None)
    for seq, old in entered_state_of(journal).levels.holding.items():
        if not (isinstance(old, Baseline) and old.runs and (check := setup.check((old.monitor, old.check)))):
            continue
        value = level_of(old.runs, weighting(check))
        backdated = old.effective < old.test_end and (upgraded is None or seq < upgraded)
        if backdated or not isclose(value, old.value):
            new = replace(old, value=value, mean_of=weighting(check), by=by, replaces=seq)
            # The readings of a baseline that was carried over are in another journal.
            unproven = replace(new, runs=(), tested=old.test_end, as_of=None, carried_from=None)
            yield unproven if old.carried_from else new


def _requests(journal: Journal, by: str) -> Iterator[Recomputation]:
    """Method 2 differs from method 1 where the configuration changed or the clock stepped, and on breakdowns."""
    setups = list(journal.walk(Setup))
    if not setups or setups[0].data.method >= METHOD:
        return
    for entry in setups[1:]:
        if entry.data.method < METHOD:
            yield Recomputation(start=entry.time, end=entry.time + SECOND, by=by)
    upgraded = next((entry.seq for entry in setups if entry.data.method >= METHOD), journal.head())
    for span in _doubted(journal, upgraded):
        yield Recomputation(start=span[0], end=span[1], by=by, clock=True)
    for key in sorted(
        {each.key for setup in setups for each in setup.data.checks if each.data_test == "subpart_u"}
    ):
        for day in (entry.data for entry in journal.figures(Average, key=key)):
            if day.method < METHOD and day.valid_hours < day.operating_hours:
                yield Recomputation(start=day.end - 2 * SECOND, end=day.end - SECOND, by=by)


def _doubted(journal: Journal, before: int) -> Iterator[Span]:
    """Whether the board had a battery clock is not on record, so it is taken to have had none."""
    began = 0
    for entry in journal.walk(Event):
        event = entry.data
        if entry.seq >= before:
            return
        if event.code == STARTED:
            began = entry.seq
        elif (
            event.code == CLOCK_STEP
            and event.start
            and event.end
            and abs(event.end - event.start) > LARGE_STEP
        ):
            if (
                first := _first_doubted(journal, began, entry.seq, event.start, event.end)
            ) and first < event.start:
                yield first, event.start
            began = entry.seq


def _first_doubted(
    journal: Journal, began: int, step: int, left: datetime, reached: datetime
) -> datetime | None:
    first = None
    if reached < left:
        later = (each for each in journal.entries(Readings, reached - MINUTE, left) if each.seq < step)
        return next((max(each.time, reached) for each in later if each.data.clock != "wrong"), None)
    for entry in journal.walk(Readings, after=began):
        if entry.seq > step:
            break
        if entry.data.clock == "ok":
            return None
        first = first or (entry.time if entry.data.clock == "unsynced" else None)
    return first


def _holds_earlier_verdict(journal: Journal, request: Recomputation) -> bool:
    periods = (entry.data for entry in journal.figures(Average, request.start - LONGEST_PERIOD, request.end))
    return any(
        each.method < METHOD and overlap((each.start, each.end), (request.start, request.end))
        for each in periods
    )
