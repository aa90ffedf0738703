"""Listing alarms and their history, and answering them."""

from collections.abc import Sequence
from contextlib import ExitStack
from datetime import datetime, timedelta
from itertools import islice
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

from edge import times
from edge.actions import fields
from edge.actions.status import status
from edge.alarms.conditions import cause_of
from edge.alarms.notices import concern_of, open_notices
from edge.errors import FieldError, InputError
from edge.journal.predecessors import with_predecessors
from edge.journal.reader import Journal
from edge.records import Annotation, Average, Check, Record
from edge.records.alarm import Alarm, AlarmChange, Answer
from edge.records.alarm_codes import FORETELLING
from edge.records.notice import Acknowledgement, Notice
from edge.rules.periods import Span, hour_of, periods_holding
from edge.store.entering import enter
from edge.store.entry_checks import LONGEST_NOTE, require_cause

_LONGEST_EPISODE = 31 * times.DAY  # that one answer gives its cause to


def list_alarms(db: Path, now: datetime) -> tuple[list[Alarm], ZoneInfo]:
    state = status(db, now)
    return state.standing.alarms, ZoneInfo(state.timezone)


def alarm_history(db: Path, most: int) -> list[AlarmChange]:
    """The latest changes, oldest first, with those of the journals that this one took over from."""
    with ExitStack() as stack:
        journals = with_predecessors([stack.enter_context(Journal.open(db))], stack)
        found = [entry for each in journals for entry in islice(each.walk(AlarmChange, backward=True), most)]
    return [entry.data for entry in sorted(found, key=lambda entry: (entry.time, entry.seq))[-most:]]


def takes_cause(alarm: Alarm) -> bool:
    return (
        alarm.id.isdigit()
        and bool(alarm.monitor)
        and (alarm.code in FORETELLING or alarm.code == "deviation")
    )


def acknowledge(
    db: Path, ids: Sequence[str], by: str, note: str = "", *, cause: str = "", action: str = ""
) -> list[Alarm]:
    """Gives those alarms as they stood. One that shows a notice takes its notice with it.

    A `cause` becomes that of the alarm's deviation, or of the one that follows from it.
    """
    by, note = fields.name("by", by), fields.words("note", note, LONGEST_NOTE)
    alarms = _named(db, ids)
    causes = {alarm.cause for alarm in alarms}
    with Journal.open(db) as journal:
        notices = [each.seq for each in open_notices(journal) if cause_of(concern_of(each)) in causes]
    records: list[Record] = [
        _answer(each, "acknowledged", by=by, note=note) for each in alarms if each.is_unanswered
    ]
    records += [Acknowledgement(notice=seq, by=by, note=note) for seq in notices]
    records += [_cause(db, each, cause, by, note, action) for each in alarms if cause]
    if records:
        enter(db, records)
    return alarms


def acknowledge_notices(db: Path, by: str, note: str = "") -> list[Notice]:
    by, note = fields.name("by", by), fields.words("note", note, LONGEST_NOTE)
    with Journal.open(db) as journal:
        notices = open_notices(journal)
    if notices:
        causes = {cause_of(concern_of(each)) for each in notices}
        shown = (each for each in list_alarms(db, times.now())[0] if each.cause in causes and each.revision)
        answers = [_answer(each, "acknowledged", by=by, note=note) for each in shown if each.is_unanswered]
        enter(db, [*(Acknowledgement(notice=entry.seq, by=by, note=note) for entry in notices), *answers])
    return [entry.data for entry in notices]


def shelve(db: Path, alarm_id: str, *, by: str, reason: str, until: str) -> Alarm:
    """`until` is a duration from now, such as "2h", or a time in the site's zone. Gives the alarm as it now stands."""
    by, reason = fields.name("by", by), fields.words("reason", reason, LONGEST_NOTE)
    [alarm], now = _named(db, [alarm_id]), times.now()
    if (seconds := times.parse_duration(until.replace(",", "."))) is not None:
        end = now + timedelta(seconds=round(min(seconds, 10**9)))
    elif fields.as_iso(until)[:4].isdigit():
        end = fields.moment(until, list_alarms(db, now)[1])
    else:
        raise FieldError(
            "until", "{until} is a duration such as 2h or 30min, or a time such as 2026-03-08T06:00."
        )
    enter(db, [_answer(alarm, "shelved", by=by, note=reason, until=end)])
    return _named(db, [alarm_id])[0]


def unshelve(db: Path, alarm_id: str, *, by: str) -> Alarm:
    [alarm] = _named(db, [alarm_id])
    enter(db, [_answer(alarm, "unshelved", by=fields.name("by", by))])
    return alarm


def _periods_of(db: Path, alarm: Alarm) -> list[Span]:
    """Those that the alarm's trouble has reached so far."""
    with Journal.open(db) as journal:
        setup = journal.setup()
        if setup is None or (check := setup.check((alarm.monitor or "", alarm.check or ""))) is None:
            raise InputError(f"{alarm.monitor} is no longer configured. Give the cause with `cpms annotate`.")
        if alarm.code not in FORETELLING:
            return [_episode(journal, check, alarm.start or alarm.since)]
    last = max(alarm.since, times.now() if alarm.holds else alarm.changed)
    if check.cycle:
        return [(alarm.start or alarm.since, last + times.SECOND)]
    return [
        span for time in (alarm.since, last) for span in periods_holding(hour_of(time, setup), check, setup)
    ]


def _episode(journal: Journal, check: Check, latest: datetime) -> Span:
    """Deviating periods that follow one another are one alarm, which names the start of the latest."""
    length = check.period_hours * times.HOUR
    found = (
        each.data
        for each in journal.figures(Average, latest - _LONGEST_EPISODE, latest + times.SECOND, check.key)
    )
    periods = sorted((each.start, each.end) for each in found if each.verdict == "deviation")
    start, end = periods[-1] if periods and periods[-1][0] == latest else (latest, latest + length)
    for earlier in reversed(periods):
        start = earlier[0] if earlier[1] >= start else start
    return start, end


def _cause(db: Path, alarm: Alarm, cause: str, by: str, note: str, action: str) -> Annotation:
    if not takes_cause(alarm):
        raise FieldError("cause", "No deviation follows from alarm {id}, so leave out {cause}.", id=alarm.id)
    spans = _periods_of(db, alarm)
    said = Annotation(
        start=min(start for start, _ in spans),
        end=max(end for _, end in spans),
        by=by,
        monitor=alarm.monitor,
        subject="deviation",
        cause=cause.strip().lower().replace("-", "_"),
        note=note,
        action=fields.words("action", action, LONGEST_NOTE),
        alarm=int(alarm.id) if alarm.code in FORETELLING else None,
    )
    require_cause(said)
    return said


def _named(db: Path, ids: Sequence[str]) -> list[Alarm]:
    listed = {alarm.id: alarm for alarm in list_alarms(db, times.now())[0]}
    for each in (each for each in ids if each not in listed):
        known = f"These are listed: {', '.join(islice(listed, 20))}." if listed else "The list is empty."
        raise InputError(f"There is no alarm {each[:80]!r}. {known}")
    return [listed[each] for each in dict.fromkeys(ids)]


def _answer(alarm: Alarm, answer: Any, **said: Any) -> Answer:
    return Answer(alarm=alarm.id, answer=answer, about=None if alarm.revision else alarm, **said)
