"""Which clock to believe. It follows the clock's steps, and decides what they mean for the readings.

A stretch is a run of records stamped by one setting of the clock. Within one boot the monotonic clock ties stretches
together, so that once one of them is confirmed, the true time of the others is known.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from zoneinfo import ZoneInfo

import msgspec
from msgspec.structs import replace

from edge.records.clock import ClockStatement
from edge.records.loss import Loss
from edge.store.clock_records import ClockRecords
from edge.store.session import JournalSession
from edge.times import LARGE_STEP, MINUTE, SECOND, is_possible

STRETCHES = "stretches"  # a key of the journal's state table
LARGE_STEP_S = LARGE_STEP.total_seconds()
_SAME_S = 2.0
_SLACK = 2 * MINUTE  # a record may reach to the end of the minute of its last scan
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
        if last.began is None:
            # The installer has seen to the clock, unless this journal replaces a lost one.
            self._begin(now, skew_s, chain=1, suspect=bool(loss) and not boot.battery)
        elif not (boot.id and same_boot):
            self._begin(now, skew_s, chain=last.chain + 1, suspect=not (same_boot or boot.battery))
        elif abs(step_s) > LARGE_STEP_S and not (last.confirmed or last.suspect):
            self._begin(now, skew_s, chain=last.chain, step_s=step_s)
        elif abs(step_s) > _SAME_S:
            self.step(now, skew_s, synchronized=synchronized)
        if synchronized or (
            self.present.confirmed and len(self.stretches) > 2
        ):  # an old copy may not know yet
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
        ClockRecords(self._session, self._zone, now, statement.by).believe(
            kept.first, kept.last, statement.keeps
        )

    def confirm(self, now: datetime, by: str | None = None, *, moving: bool = False) -> None:
        """The clock is right now: on a person's word, or else on a time server's."""
        if not is_possible(now):
            return
        present, records = self.present, ClockRecords(self._session, self._zone, now, by)
        present.confirmed = True
        self._doubt_later_than(now)
        unplaced = list(self._place(now, records))
        for first, last, doubt in unplaced:
            records.void(first, last, doubt, self._is_sure)
        # These are left if the journal was copied without what was remembered of the clock.
        for each in self._timeline.doubts():
            records.void(each.data.first, each.data.last, each.seq, self._is_sure)
        mark, head = self._session.engine.mark, self._session.pending.head
        if not records.any_made and mark and (moving or mark > now + _SLACK):
            records.believe(head + 1, head, None)  # which takes the record to the present time
        records.tell_of_moves()
        present.refused, present.doubted_from, present.doubt = False, None, None
        self.stretches = [Stretch(first=1), present]

    def _place(self, now: datetime, records: ClockRecords) -> Iterator[tuple[int, int, int | None]]:
        """Move or believe each stretch whose true time is known. Gives the records, and the doubt, of the others."""
        began_s = None  # truly, of the next stretch whose time is known
        for stretch, last in reversed(list(self._extents())):
            shift_s, unsure = self._shift_of(stretch), stretch.suspect and not stretch.confirmed
            if shift_s is None and unsure and not stretch.stepped and began_s is not None:
                # A clock that boots at its last saved time is behind by no more than the time unaccounted for.
                span = records.stamped(stretch.first, last)
                unsure = span is not None and began_s - span[1].timestamp() > LARGE_STEP_S
                shift_s = None if unsure else 0
            if shift_s is not None and stretch.began and is_possible(stretch.began + shift_s * SECOND):
                began_s = stretch.began.timestamp() + shift_s
            set_unseen = stretch.step_s and not stretch.confirmed and shift_s is not None
            first = stretch.first if unsure or set_unseen or stretch.refused else stretch.doubted_from
            span = records.stamped(first, last) if first else None
            if first and span and (shift_s is None or span[1] + shift_s * SECOND > now + _SLACK):
                yield first, last, stretch.doubt
            elif first and span and shift_s is not None and (abs(shift_s) > LARGE_STEP_S or stretch.refused):
                records.move(first, last, stretch.doubt, span, shift_s)
            elif stretch.doubt:
                records.believe(stretch.first, last, stretch.doubt)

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
        return next(self._timeline.readings(now + LARGE_STEP - _SLACK), None) is not None

    def _publish_doubts(self, now: datetime) -> None:
        records = ClockRecords(self._session, self._zone, now)
        for stretch, last in reversed(list(self._extents())[:-1]):
            if stretch.doubted_from:
                stretch.doubt = records.doubt(stretch.doubted_from, last, stretch.doubt)
        self.present.doubt = records.doubt_the_clock()

    def _is_sure(self, seq: int) -> bool:
        """Not of a stretch that is about to be made void."""
        stretch = next(each for each in reversed(self.stretches) if each.first <= seq)
        unsure = (stretch.suspect and not stretch.confirmed) or seq >= (stretch.doubted_from or seq + 1)
        return not unsure or self._shift_of(stretch) is not None
