"""Which clock to believe. It follows the clock's steps, and puts on record what they mean for the readings.

A stretch is a run of records stamped by one setting of the clock. Within one boot the monotonic clock ties stretches
together, so that once one of them is confirmed, the true time of the others is known.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from itertools import takewhile
from zoneinfo import ZoneInfo

import msgspec
from msgspec.structs import replace

from edge.alarms.clock import CLOCK_DOUBT, doubt_in_words
from edge.records import Average, Entry, Event, Readings
from edge.records.clock import ClockStatement, Standing, Timestamps
from edge.records.loss import Loss
from edge.rules.periods import Span, overlap
from edge.rules.timeline import stamped_span
from edge.store.session import JournalSession
from edge.times import DAY, LARGE_STEP, MINUTE, SECOND, is_possible, local_span, spoken

STRETCHES = "stretches"  # a key of the journal's state table
LARGE_STEP_S = LARGE_STEP.total_seconds()
_SAME_S = 2.0
_MOST_STRETCHES = 200  # a clock that is never confirmed adds one at each boot


@dataclass(frozen=True)
class Boot:
    """What the computer says of itself as the recorder starts."""

    id: str = ""  # the kernel's, or empty if it has none
    battery: bool = False  # it has a clock that runs without power, and agrees with it


class Stretch(msgspec.Struct, kw_only=True):
    """It lasts until the next one's first record."""

    first: int
    began: datetime | None = None  # None for what came before the stretches that are remembered
    boot: str = ""
    chain: int = 0  # those with one number share a monotonic clock
    skew_s: float = 0  # the clock less the monotonic clock
    step_s: float = 0  # with which it began
    confirmed: bool = False
    suspect: bool = False  # it stems from a step, or from a boot without a battery clock
    stepped: bool = False  # it stems from a step, so it may be ahead as well as behind
    refused: bool = False  # it holds scans that were flagged `clock` as they were taken
    doubted_from: int | None = None
    doubt: int | None = None  # the record that says so


class ClockWatch:
    """Seal the open minute before each call, and commit `stretches` together with the records."""

    def __init__(self, session: JournalSession, zone: ZoneInfo, unsaved: Sequence[Stretch] = ()) -> None:
        self._session, self._zone, self._timeline = session, zone, session.engine.timeline
        self.stretches = (
            list(unsaved) or session.journal.state(STRETCHES, list[Stretch]) or [Stretch(first=1)]
        )
        self._boot = Boot()

    @property
    def present(self) -> Stretch:
        return self.stretches[-1]

    def start(
        self, now: datetime, skew_s: float, boot: Boot, *, synchronized: bool, recalled: Stretch | None = None
    ) -> None:
        """`recalled` is the last stretch that was written at this journal's path, which the journal may have lost."""
        self._boot, loss = boot, next(self._session.pending.walk(Loss, after=self.present.first - 1), None)
        if loss and recalled and (recalled.boot, recalled.skew_s) != (self.present.boot, self.present.skew_s):
            chain = self.present.chain + (recalled.boot != self.present.boot or self.present.began is None)
            self.stretches.append(
                replace(recalled, first=loss.seq, chain=chain, doubted_from=None, doubt=None)
            )
        last = self.present
        same_boot, step_s = last.boot == boot.id, skew_s - last.skew_s
        if (
            last.began is None
        ):  # The installer has seen to the clock, unless this journal replaces a lost one.
            self._begin(now, skew_s, chain=1, suspect=bool(loss) and not boot.battery)
        elif not (boot.id and same_boot):
            self._begin(now, skew_s, chain=last.chain + 1, suspect=not (same_boot or boot.battery))
        elif abs(step_s) > LARGE_STEP_S and not (last.confirmed or last.suspect):
            self._begin(now, skew_s, chain=last.chain, step_s=step_s)
        elif abs(step_s) > _SAME_S:
            self.step(now, skew_s, synchronized=synchronized)
        if synchronized:
            self.confirm(now)
        elif (
            self.present.stepped
            and not self.present.confirmed
            and is_possible(now)
            and not self._timeline.doubts()
        ):
            self._publish_doubts(now)

    def step(self, now: datetime, skew_s: float, *, synchronized: bool) -> None:
        left = self.present
        if abs(skew_s - left.skew_s) <= LARGE_STEP_S and not left.refused:
            left.skew_s = skew_s
            return
        # A clock that stood at an impossible date for a while is no witness either way.
        tied = [each for each in self.stretches if each.chain == left.chain and each.began]
        former = next((each for each in reversed(tied) if each.began and is_possible(each.began)), left)
        step_s = skew_s - former.skew_s
        large = abs(step_s) > LARGE_STEP_S
        self._begin(now, skew_s, chain=left.chain, step_s=step_s * large, suspect=large)
        self.present.stepped |= large
        if not is_possible(now):
            return
        unsure = not former.confirmed and (former.suspect or (step_s > 0 and not self._boot.battery))
        if large and (unsure or (former.step_s and abs(former.step_s + step_s) <= LARGE_STEP_S)):
            former.doubted_from = former.first
        if synchronized:
            self.confirm(now, moving=large)
        elif large or left.refused:
            self._doubt_later_than(now)
            self._publish_doubts(now)

    def hear(self, now: datetime, statement: ClockStatement) -> None:
        if statement.keeps is None:
            self.confirm(now, statement.by)
            return
        kept = self._timeline.holding[statement.keeps].data
        for stretch in self.stretches:
            if stretch.doubt == statement.keeps:
                stretch.confirmed, stretch.doubted_from, stretch.doubt = True, None, None
        self._post(now, "believed", kept.first, kept.last, replaces=statement.keeps, by=statement.by)

    def confirm(self, now: datetime, by: str | None = None, *, moving: bool = False) -> None:
        """The clock is right now: on a person's word, or else on a time server's."""
        if not is_possible(now):
            return
        present, head = self.present, self._session.pending.head
        present.confirmed = True
        self._doubt_later_than(now)
        spans = {id(each): (each.first, last) for each, last in self._extents()}
        voided, moved, began_s = [], [], None
        for stretch in reversed(self.stretches):
            first, last = spans[id(stretch)]
            shift_s = self._shift_of(stretch)
            unsure = stretch.suspect and not stretch.confirmed
            if shift_s is None and unsure and not stretch.stepped and began_s is not None:
                # A clock that boots at its last saved time is behind by no more than the time unaccounted for.
                span = self._span(first, last)
                unsure = span is not None and began_s - span[1].timestamp() > LARGE_STEP_S
                shift_s = None if unsure else 0
            if shift_s is not None and stretch.began and is_possible(stretch.began + shift_s * SECOND):
                began_s = stretch.began.timestamp() + shift_s
            set_unseen = stretch.step_s and not stretch.confirmed and shift_s is not None
            concerned = first if unsure or set_unseen or stretch.refused else stretch.doubted_from
            right = shift_s is not None and abs(shift_s) <= LARGE_STEP_S and not stretch.refused
            span = self._span(concerned, last) if concerned else None
            if concerned and span and (shift_s is None or span[1] + shift_s * SECOND > now + 2 * MINUTE):
                voided.append((stretch, concerned, last))
            elif concerned and span and shift_s is not None and not right:
                self._post(
                    now, "moved", concerned, last, span, shift_s=shift_s, replaces=stretch.doubt, by=by
                )
                moved.append((span, shift_s))
            elif stretch.doubt:
                self._post(now, "believed", first, last, replaces=stretch.doubt, by=by)
        for stretch, first, last in voided:
            self._void(now, first, last, stretch.doubt, by)
        for (
            left_over
        ) in self._timeline.doubts():  # of a journal whose memory of the clock was not copied with it
            self._void(now, left_over.data.first, left_over.data.last, left_over.seq, by)
        mark = self._session.engine.mark
        if self._session.pending.head == head and mark and (moving or mark > now + 2 * MINUTE):
            self._post(now, "believed", head + 1, head, by=by)
        self._tell_of_moves(now, moved, head, unheard=by is None)
        present.refused, present.doubted_from, present.doubt = False, None, None
        self.stretches = [Stretch(first=1), present]

    def _begin(
        self, now: datetime, skew_s: float, *, chain: int, step_s: float = 0, suspect: bool = False
    ) -> None:
        """An unconfirmed clock hands on whatever was wrong with it."""
        last, first = self.present, self._session.pending.head + 1
        self.stretches.append(
            Stretch(
                first=first,
                began=now,
                boot=self._boot.id,
                chain=chain,
                skew_s=skew_s,
                step_s=step_s,
                suspect=suspect or (last.suspect and not last.confirmed),
                stepped=last.stepped and not last.confirmed,
            )
        )
        if len(self.stretches) > _MOST_STRETCHES:
            del self.stretches[1]

    def _extents(self) -> Iterator[tuple[Stretch, int]]:
        """Each with its last record."""
        following = [each.first for each in self.stretches[1:]] + [self._session.pending.head + 1]
        return ((each, stop - 1) for each, stop in zip(self.stretches, following, strict=True))

    def _shift_of(self, stretch: Stretch) -> int | None:
        """How far its clock was behind, if the monotonic clock tells."""
        if stretch.began is None:  # It stands or falls with the one that followed, unless that one denies it.
            after = self.stretches[1]
            shift_s = None if after is self.present else self._shift_of(after)
            return 0 if shift_s is not None and abs(shift_s) <= LARGE_STEP_S else None
        tied = (each for each in reversed(self.stretches) if each.chain == stretch.chain and each.confirmed)
        witness = next(tied, None)
        return round(witness.skew_s - stretch.skew_s) if witness else None

    def _doubt_later_than(self, now: datetime) -> None:
        firsts = [each.first for each in self.stretches]
        for entry in self._timeline.readings(now - MINUTE) if self._is_ahead(now) else ():
            if entry.data.end > now and entry.seq < self.present.first:
                stretch = self.stretches[sum(first <= entry.seq for first in firsts) - 1]
                stretch.doubted_from = min(entry.seq, stretch.doubted_from or entry.seq)

    def _is_ahead(self, now: datetime) -> bool:
        return next(self._timeline.readings(now + LARGE_STEP - 2 * MINUTE), None) is not None

    def _publish_doubts(self, now: datetime) -> None:
        """The present clock is in doubt too, so that the alarm stands even if no readings are."""
        *earlier, (present, head) = self._extents()
        for stretch, last in reversed(earlier):
            known = self._timeline.holding.get(stretch.doubt or 0)
            if (first := stretch.doubted_from) and not (
                known and known.data.start and known.data.first <= first
            ):
                spans = (self._counting_span(first, last), known and stamped_span(known.data))
                if found := [span for span in spans if span]:
                    span = min(each[0] for each in found), max(each[1] for each in found)
                    stretch.doubt = self._post(now, "doubted", first, last, span, replaces=stretch.doubt)
        present.doubt = self._post(now, "doubted", head + 1, head)
        message = doubt_in_words(self._timeline.doubts(), self._zone)
        self._session.post(now, Event(code=CLOCK_DOUBT, level="alarm", message=message))

    def _void(self, now: datetime, first: int, last: int, doubt: int | None, by: str | None) -> None:
        known = self._timeline.holding.get(doubt or 0)
        spans = [
            span for span in (self._counting_span(first, last), known and stamped_span(known.data)) if span
        ]
        span = (min(each[0] for each in spans), max(each[1] for each in spans)) if spans else None
        # They were taken after the last reading before them whose time is known, and before the first after them.
        sure = (
            each
            for each in self._timeline.walk(backward=True)
            if each.seq < first and self._is_sure(each.seq)
        )
        before = next((each.data.end for each in sure if each.data.end <= now), None)
        sure = (each for each in self._timeline.walk(after=last) if self._is_sure(each.seq))
        after = min(next((each.data.scan_time(0) for each in sure), now), now)
        began = self._session.engine.first_scan or now
        within = (min(before or min(began, after - DAY), after), after) if first <= last else None
        seq = self._post(now, "void", first, last, span, taken_within=within, replaces=doubt, by=by)
        if span:
            self._notify(
                now,
                f"The readings stamped {local_span(*span, self._zone)} were taken on a clock that cannot be "
                "believed, and their true time is not known, so they do not count. If that clock was right after "
                f"all, run `cpms clock keep {seq} --by NAME`.",
            )

    def _is_sure(self, seq: int) -> bool:
        """Not of a stretch that is about to be made void."""
        stretch = next(each for each in reversed(self.stretches) if each.first <= seq)
        unsure = (stretch.suspect and not stretch.confirmed) or seq >= (stretch.doubted_from or seq + 1)
        return not unsure or self._shift_of(stretch) is not None

    def _tell_of_moves(
        self, now: datetime, moved: list[tuple[Span, int]], head: int, *, unheard: bool
    ) -> None:
        history = self._session.pending
        revised = (each.data for each in history.walk(Average, after=head) if each.data.replaces)
        earlier = [history.get(Average, each.replaces or 0).data for each in revised if each.verdict != "ok"]
        lost = [(each.start, each.end) for each in earlier if each.verdict == "ok"]
        for span, shift_s in moved:
            way = f"{spoken(shift_s * SECOND)} {'behind' if shift_s > 0 else 'ahead'}"
            message = (
                f"The clock was {way if shift_s else 'right'} for the readings stamped "
                f"{local_span(*span, self._zone)}. They now count at their true time."
            )
            if unheard and any(overlap(span, period) for period in lost):
                self._notify(now, f"{message} Periods that were ok on them are no longer so.")
            else:
                self._session.post(now, Event(code="clock_settled", level="info", message=message))

    def _notify(self, now: datetime, message: str) -> None:
        self._session.notify(now, "clock_corrected", message)

    def _records(self, first: int, last: int) -> Iterator[Entry[Readings]]:
        return takewhile(lambda each: each.seq <= last, self._session.pending.walk(Readings, after=first - 1))

    def _span(self, first: int, last: int) -> Span | None:
        """Of these records' readings, as stamped."""
        return _covering(self._records(first, last))

    def _counting_span(self, first: int, last: int) -> Span | None:
        """Of those that count, where they do."""
        return _covering(takewhile(lambda each: each.seq <= last, self._timeline.walk(after=first - 1)))

    def _post(
        self,
        now: datetime,
        standing: Standing,
        first: int,
        last: int,
        span: Span | None = None,
        *,
        shift_s: int = 0,
        taken_within: Span | None = None,
        replaces: int | None = None,
        by: str | None = None,
    ) -> int:
        start, end = span or (None, None)
        return self._session.post(
            now,
            Timestamps(
                standing=standing,
                first=first,
                last=last,
                start=start,
                end=end,
                shift_s=shift_s,
                taken_within=taken_within,
                replaces=replaces,
                by=by,
            ),
        )


def _covering(entries: Iterator[Entry[Readings]]) -> Span | None:
    span = None
    for entry in entries:
        start, end = entry.data.scan_time(0), entry.data.end
        span = (min(start, span[0]), max(end, span[1])) if span else (start, end)
    return span
