"""The one alarm list: how conditions and answers change it, and how it is read back from a journal."""

from collections.abc import Iterable, Iterator
from datetime import datetime

from msgspec.structs import replace

from edge.alarms.conditions import NO_DATA, Conditions
from edge.errors import FieldError, InputError
from edge.records.alarm import LONGEST_SHELF, Alarm, AlarmChange, Answer, Change, State
from edge.rules.history import History

_ORDER: dict[State, int] = {"unacknowledged": 0, "cleared": 1, "acknowledged": 2, "shelved": 3, "ended": 4}


def place_of(alarm: Alarm) -> tuple[int, bool, float, bool]:
    """The newest unanswered one leads. Of those that were answered, the more serious come first."""
    mild = alarm.level != "alarm"
    return _ORDER[alarm.state], mild and not alarm.is_unanswered, -alarm.sounded.timestamp(), mild


def in_order(alarms: Iterable[Alarm]) -> list[Alarm]:
    return sorted(alarms, key=place_of)


class AlarmList:
    """Each method that changes it yields the records of its changes, which its caller must store."""

    def __init__(self, history: History) -> None:
        self.by_id: dict[str, Alarm] = {}
        self.explained: dict[str, Alarm | None] = {}  # by cause: the alarm that last accounted for it
        wanted: set[str] | None = None
        for entry in history.walk(AlarmChange, backward=True):
            wanted = set(entry.data.listed) if wanted is None else wanted
            if (alarm := entry.data.alarm).id in wanted:
                self.by_id.setdefault(alarm.id, alarm)
            if len(self.by_id) == len(wanted):
                break
        self._recorded = dict(self.by_id)  # without the figures that have moved since

    @property
    def alarms(self) -> list[Alarm]:
        return in_order(self.by_id.values())

    def follow(self, present: Conditions, now: datetime, next_number: int) -> Iterator[AlarmChange]:
        """A new alarm's id is the number of its first record, which is `next_number` for the first change."""
        for number, (change, alarm) in enumerate(list(self._changes(present, now)), next_number):
            while not alarm.id or (change == "raised" and alarm.id in self.by_id):
                alarm, number = replace(alarm, id=str(number)), number + 1
            yield self._changed(change, alarm, now)
        by_cause = {alarm.cause: alarm for alarm in self.by_id.values()}
        self.explained = {cause: by_cause.get(reason) for cause, reason in present.explained.items()}

    def check(self, answer: Answer, now: datetime) -> Alarm:
        """The alarm that it is for. Raises InputError if it cannot be answered so."""
        if (alarm := self.by_id.get(answer.alarm) or answer.about) is None or alarm.id != answer.alarm:
            raise InputError(f"There is no alarm {answer.alarm[:80]!r}. `cpms alarms` lists them.")
        if answer.answer == "unshelved" and alarm.state != "shelved":
            raise InputError(f"Alarm {alarm.id} is not shelved.")
        if answer.answer == "shelved" and not answer.note:
            raise FieldError("reason", "Say why it is shelved, with {reason}.")
        if answer.answer == "shelved" and not (answer.until and now < answer.until <= now + LONGEST_SHELF):
            raise FieldError(
                "until", f"An alarm can be shelved from now for {LONGEST_SHELF.days} days at most."
            )
        return alarm

    def answer(self, answer: Answer, now: datetime) -> Iterator[AlarmChange]:
        if (alarm := self.by_id.get(answer.alarm) or answer.about) is None:
            return
        signed = replace(alarm, by=answer.by, note=answer.note, until=answer.until)
        if answer.answer == "shelved":
            yield self._changed("shelved", replace(signed, state="shelved"), now)
        elif answer.answer == "unshelved":
            yield self._changed("unshelved", _unshelved(signed, now), now)
        elif alarm.is_unanswered:
            yield self._changed(
                "acknowledged", replace(signed, state="acknowledged" if alarm.holds else "ended"), now
            )

    def is_due(self, now: datetime) -> bool:
        """Whether a shelving has run out."""
        return any(_has_run_out(alarm, now) for alarm in self.by_id.values())

    def _changes(self, present: Conditions, now: datetime) -> Iterator[tuple[Change, Alarm]]:
        for old in list(self.by_id.values()):
            new = present.alarms.get(old.cause)
            if _has_run_out(old, now):
                yield (
                    "unshelved",
                    _unshelved(replace(_refreshed(old, new) if new else old, holds=bool(new)), now),
                )
            elif new:
                yield from self._still_holding(old, _refreshed(old, new), now)
            elif old.cause in present.explained and old.state != "shelved":
                yield "superseded", replace(old, state="ended")
            elif old.holds:
                after: dict[State, State] = {"unacknowledged": "cleared", "acknowledged": "ended"}
                yield (
                    "cleared",
                    replace(
                        self._recorded[old.id],
                        holds=False,
                        state=after.get(old.state, old.state),
                        minutes_left=None,
                    ),
                )
        listed = {alarm.cause for alarm in self.by_id.values()}
        for cause, new in present.alarms.items():
            if cause not in listed:
                # The data that a fault has cost is no news to whoever answered the fault.
                reason = self.explained.get(cause)
                answered = reason and not reason.is_unanswered and new.code in NO_DATA
                yield (
                    "raised",
                    replace(new, state="acknowledged", by=reason.by) if reason and answered else new,
                )

    def _still_holding(self, old: Alarm, new: Alarm, now: datetime) -> Iterator[tuple[Change, Alarm]]:
        again = replace(new, state="unacknowledged", sounded=now, by=None, note="", until=None)
        if (old.level, new.level) == ("warning", "alarm"):
            yield "worsened", again
        elif not old.holds:
            yield "returned", new if old.state == "shelved" else again
        elif (old.code, old.start, old.action) != (new.code, new.start, new.action):
            yield "updated", new
        else:
            self.by_id[old.id] = new  # A value that moves is shown, but is no record.

    def _changed(self, change: Change, alarm: Alarm, now: datetime) -> AlarmChange:
        alarm = replace(alarm, changed=now, revision=alarm.revision + 1)
        self.by_id[alarm.id] = self._recorded[alarm.id] = alarm
        if alarm.state == "ended":
            del self.by_id[alarm.id], self._recorded[alarm.id]
        return AlarmChange(change=change, alarm=alarm, listed=tuple(self.by_id))


def _refreshed(old: Alarm, new: Alarm) -> Alarm:
    """What the condition says now, with what has happened to its alarm. Its level never falls while it holds."""
    kept = ("id", "state", "since", "sounded", "changed", "revision", "by", "note", "until")
    level = "alarm" if old.holds and old.level == "alarm" else new.level
    return replace(new, level=level, **{field: getattr(old, field) for field in kept})


def _has_run_out(alarm: Alarm, now: datetime) -> bool:
    """A clock that is set back must not lengthen a shelving."""
    return alarm.until is not None and not alarm.until - LONGEST_SHELF <= now < alarm.until


def _unshelved(alarm: Alarm, now: datetime) -> Alarm:
    return replace(alarm, state="unacknowledged" if alarm.holds else "ended", sounded=now, until=None)
