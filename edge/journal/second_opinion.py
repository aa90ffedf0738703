"""The periods that an earlier method judged, and to which today's would give another verdict."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime

from edge.journal.pending import PendingRecords
from edge.journal.reader import Journal
from edge.records import Average, Entry, Event, Readings, Setup
from edge.records.averages import METHOD
from edge.records.event import CLOCK_STEP, STARTED
from edge.records.recomputation import Recomputation
from edge.rules.carbon_bed import LONGEST_PERIOD
from edge.rules.engine import AveragingEngine
from edge.rules.periods import Span, overlap
from edge.times import LARGE_STEP, MINUTE, SECOND


@dataclass(frozen=True)
class SecondOpinion:
    """A period as it stands, as today's method has it, and the request that would revise it."""

    stored: Average
    today: Average
    request: Recomputation


def second_opinions(journal: Journal, by: str = "") -> list[SecondOpinion]:
    """Nothing is written. Only the spans on which the methods can differ are worked out again."""
    requests = [each for each in _requests(journal, by) if _holds_earlier_verdict(journal, each)]
    if not requests:
        return []
    pending, found = PendingRecords(journal), {}
    engine = AveragingEngine(pending, pending.append)
    now = engine.mark or engine.ended or requests[-1].end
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
        if each.stored.method < METHOD and each.stored.verdict != each.today.verdict
    ]


def _requests(journal: Journal, by: str) -> Iterator[Recomputation]:
    """Method 2 differs from method 1 where the configuration changed, and where the clock stepped."""
    setups = list(journal.walk(Setup))
    if not setups or setups[0].data.method >= METHOD:
        return
    for entry in setups[1:]:
        if entry.data.method < METHOD:
            yield Recomputation(start=entry.time, end=entry.time + SECOND, by=by)
    upgraded = next((entry.seq for entry in setups if entry.data.method >= METHOD), journal.head())
    for span in _doubted(journal, upgraded):
        yield Recomputation(start=span[0], end=span[1], by=by, clock=True)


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
