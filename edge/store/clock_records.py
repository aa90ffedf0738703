"""Putting on record which readings are in doubt, moved or void, and telling people of it."""

from collections.abc import Callable, Iterable, Iterator
from datetime import datetime
from itertools import takewhile
from zoneinfo import ZoneInfo

from edge.alarms.clock import CLOCK_DOUBT, doubt_in_words
from edge.records import Average, Entry, Event, Readings
from edge.records.clock import Standing, Timestamps
from edge.rules.periods import Span, overlap
from edge.rules.timeline import stamped_span
from edge.store.session import JournalSession
from edge.times import DAY, SECOND, local_span, spoken

CLOCK_CORRECTED = "clock_corrected"


class ClockRecords:
    """Of one occasion. Each method takes the records `first` to `last`, and the doubt about them that it ends."""

    def __init__(self, session: JournalSession, zone: ZoneInfo, now: datetime, by: str | None = None) -> None:
        self._session, self._zone, self._now, self._by = session, zone, now, by
        self._timeline, self._head = session.engine.timeline, session.pending.head
        self._moved: list[tuple[Span, int]] = []

    @property
    def any_made(self) -> bool:
        return self._session.pending.head != self._head

    def stamped(self, first: int, last: int) -> Span | None:
        return _covering(self._session.pending.walk(Readings, after=first - 1), last)

    def doubt(self, first: int, last: int, replaces: int | None) -> int | None:
        """Gives the record that then holds. None is made if no readings count there, or all are in doubt already."""
        known = self._timeline.holding.get(replaces or 0)
        if known and known.data.start and known.data.first <= first:
            return replaces
        span = self._counted(first, last, replaces)
        return self._post("doubted", first, last, span, replaces) if span else replaces

    def doubt_the_clock(self) -> int:
        """So that the alarm stands even if no readings are in doubt."""
        seq = self._post("doubted", self._head + 1, self._head, None, None)
        message = doubt_in_words(self._timeline.doubts(), self._zone)
        self._session.post(self._now, Event(code=CLOCK_DOUBT, level="alarm", message=message))
        return seq

    def believe(self, first: int, last: int, replaces: int | None) -> None:
        self._post("believed", first, last, None, replaces)

    def move(self, first: int, last: int, replaces: int | None, span: Span, shift_s: int) -> None:
        self._post("moved", first, last, span, replaces, shift_s=shift_s)
        self._moved.append((span, shift_s))

    def void(self, first: int, last: int, replaces: int | None, is_sure: Callable[[int], bool]) -> None:
        """`is_sure` says of another record whether its time is known."""
        span = self._counted(first, last, replaces)
        within = self._between_sure_readings(first, last, is_sure) if first <= last else None
        seq = self._post("void", first, last, span, replaces, taken_within=within)
        if span:
            self._session.notify(
                self._now,
                CLOCK_CORRECTED,
                f"The readings stamped {local_span(*span, self._zone)} were taken on a clock that cannot be "
                "believed, and their true time is not known, so they do not count. If that clock was right after "
                f"all, run `cpms clock keep {seq} --by NAME`.",
            )

    def tell_of_moves(self) -> None:
        """With an alarm if a verdict has gone and no person is at hand."""
        history = self._session.pending
        revised = (each.data for each in history.walk(Average, after=self._head) if each.data.replaces)
        earlier = [history.get(Average, each.replaces or 0).data for each in revised if each.verdict != "ok"]
        lost = [(each.start, each.end) for each in earlier if each.verdict == "ok"]
        for span, shift_s in self._moved:
            way = f"{spoken(shift_s * SECOND)} {'behind' if shift_s > 0 else 'ahead'}"
            message = (
                f"The clock was {way if shift_s else 'right'} for the readings stamped "
                f"{local_span(*span, self._zone)}. They now count at their true time."
            )
            if self._by is None and any(overlap(span, period) for period in lost):
                message += " Periods that were ok on them are no longer so."
                self._session.notify(self._now, CLOCK_CORRECTED, message)
            else:
                self._session.post(self._now, Event(code="clock_settled", level="info", message=message))

    def _between_sure_readings(self, first: int, last: int, is_sure: Callable[[int], bool]) -> Span:
        now, timeline = self._now, self._timeline
        earlier = (
            each.data.end for each in timeline.walk(backward=True) if each.seq < first and is_sure(each.seq)
        )
        later = (each.data.scan_time(0) for each in timeline.walk(after=last) if is_sure(each.seq))
        before, after = next((time for time in earlier if time <= now), None), min(next(later, now), now)
        return min(before or min(self._session.engine.first_scan or now, after - DAY), after), after

    def _counted(self, first: int, last: int, doubt: int | None) -> Span | None:
        """Where their readings count, or did until that doubt."""
        known = self._timeline.holding.get(doubt or 0)
        counting = _covering(self._timeline.walk(after=first - 1), last)
        return _union(filter(None, (counting, stamped_span(known.data) if known else None)))

    def _post(
        self,
        standing: Standing,
        first: int,
        last: int,
        span: Span | None,
        replaces: int | None,
        *,
        shift_s: int = 0,
        taken_within: Span | None = None,
    ) -> int:
        start, end = span or (None, None)
        said = Timestamps(
            standing=standing,
            first=first,
            last=last,
            start=start,
            end=end,
            shift_s=shift_s,
            taken_within=taken_within,
            replaces=replaces,
            by=self._by,
        )
        return self._session.post(self._now, said)


def _covering(entries: Iterator[Entry[Readings]], last: int) -> Span | None:
    return _union(
        (each.data.scan_time(0), each.data.end) for each in takewhile(lambda e: e.seq <= last, entries)
    )


def _union(spans: Iterable[Span]) -> Span | None:
    union = None
    for start, end in spans:
        union = (min(start, union[0]), max(end, union[1])) if union else (start, end)
    return union
