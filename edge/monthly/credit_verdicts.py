"""Reading a monitor's verdicts from journals. Control credit sees journals through this module alone."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime

from calibration.work import INSPECTION
from edge.journal.reader import Journal
from edge.records import Average, Calibration, Origin, Setup
from edge.rules.calibration_state import not_void
from edge.rules.entered_state import EnteredState, entered_state_of
from edge.rules.history import History
from edge.rules.periods import Span, floor
from edge.rules.timeline import Timeline
from edge.store.annotations import revised
from edge.times import HOUR, SECOND


@dataclass(frozen=True)
class Judged:
    """A period's verdict, with the journal and the configuration that it came from."""

    average: Average
    span: Span  # the part of its period that the journal was recording
    setup: Setup
    origin: Origin
    history: History
    entered: EnteredState


def verdicts(journals: Sequence[Journal], monitor: str, start: datetime, end: datetime) -> Iterator[Judged]:
    """The latest revision of each period of the monitor that overlaps `[start, end)`.

    What one journal states of a shutdown, as an office's may, revises the periods of the others.
    """
    for journal in _fullest(journals):
        setups = {entry.seq: entry.data for entry in journal.walk(Setup)}
        lengths = [
            check.period_hours
            for setup in setups.values()
            for check in setup.checks
            if check.monitor == monitor
        ]
        if not lengths or (reach := _reach(journal)) is None:
            continue
        history = revised(journal, journals, start, end)
        entered = entered_state_of(history)
        for entry in history.figures(Average, start - max(lengths) * HOUR, end):
            average = entry.data
            if average.monitor == monitor and average.end > start:
                span = max(average.start, reach[0]), min(average.end, reach[1])
                yield Judged(average, span, setups[average.configuration], journal.origin, history, entered)


def inspections(journals: Sequence[Journal]) -> dict[str, list[Calibration]]:
    """By channel, in order of time. Give one device's journals."""
    found: dict[str, list[Calibration]] = defaultdict(list)
    fullest = list(_fullest(journals))
    done = (each.data for one in fullest for each in Timeline(one).calibrations(not_void(one, fullest)))
    for work in sorted(done, key=lambda work: work.at):
        if work.activity == INSPECTION:
            found[work.channel].append(work)
    return found


def _fullest(journals: Sequence[Journal]) -> Iterable[Journal]:
    """A copy that lags behind its journal may lack a revision."""
    return {journal.origin.id: journal for journal in sorted(journals, key=Journal.head)}.values()


def _reach(journal: Journal) -> Span | None:
    """In whole hours. A period at the edge of a journal is judged on what it holds, which says nothing of the rest."""
    ends = [
        next(
            (entry.data for entry in Timeline(journal).walk(backward=back)),
            None,
        )
        for back in (False, True)
    ]
    setup = journal.setup()
    if ends[0] is None or ends[1] is None or setup is None:
        return None
    offset = setup.standard_offset
    return floor(ends[0].start, HOUR, offset), floor(ends[1].end - SECOND, HOUR, offset) + HOUR
