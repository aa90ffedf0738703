"""Keeps a recorder's alarm list: it watches each scan, and records every change that concerns and answers bring."""

from collections.abc import Iterator, Sequence
from datetime import datetime

from edge.alarms.alarm_list import AlarmList
from edge.alarms.conditions import NO_DATA, as_concern, cause_of, conditions, delivery_concern
from edge.alarms.health import of_verdict
from edge.alarms.live_limits import LiveLimits
from edge.recorder.pipeline import Recorder
from edge.records import Event
from edge.records.alarm import Answer
from edge.records.alarm_codes import NOTIFIER_STOPPED, NOTIFY_FAILED
from edge.records.event import EARLY_WARNING
from edge.records.live import Live
from edge.records.reasons import Reason
from edge.times import MINUTE

BUTTON = "the button"
NOTIFIER_PATIENCE_S = 300
# These are worked out once a minute, and may lag a reading that has just recovered.
_SETTLING = (EARLY_WARNING, *NO_DATA)
# An early warning comes and goes while a reading hovers at what the period needs.
_LINGERING = 30 * MINUTE


class AlarmPanel:
    """For the recorder's own thread, except `hear_notifier`."""

    def __init__(self, recorder: Recorder, started_s: float = 0) -> None:
        self._recorder, config = recorder, recorder.config
        self.list = AlarmList(recorder.session.pending)
        self._limits = LiveLimits(config.channels, config.alarms, config.zone, self.list.alarms)
        self._aimed_at: tuple[int, datetime] | None = None
        self._first_seen: dict[str, datetime] = {}
        self._warned: dict[str, tuple[Event, datetime]] = {}  # early warnings, and when each last held
        notifying = (each for each in self.list.alarms if each.holds and each.code == NOTIFY_FAILED)
        self._notifier = (started_s, [as_concern(each) for each in notifying] if config.targets else [])

    def hear_notifier(self, failing: dict[str, str], now_s: float) -> None:
        self._notifier = (now_s, [delivery_concern(failing)] if failing else [])

    def watch(self, live: Live) -> None:
        recorder = self._recorder
        if (
            aim := (recorder.session.pending.head, live.time.replace(second=0, microsecond=0))
        ) != self._aimed_at:
            self._limits.aim(recorder.engine, recorder.early_warnings.forecaster, live.time)
            self._aimed_at = aim
        for event in self._limits.watch(live):
            recorder.note(live.time, event)

    def concerns(self, now_s: float) -> list[Event]:
        heard_s, failing = self._notifier
        if self._recorder.config.targets and now_s - heard_s > NOTIFIER_PATIENCE_S:
            message = "Messages are configured, but `cpms notify` is not running, so nobody gets them."
            failing = [*failing, Event(code=NOTIFIER_STOPPED, level="warning", message=message)]
        return [*self._limits.concerns, *failing]

    def follow(self, concerns: Sequence[Event], now: datetime) -> None:
        now, causes = now.replace(microsecond=0), set(map(cause_of, concerns))
        moments = [each for each in self._take_moments() if cause_of(each) not in causes]
        concerns = [*concerns, *self._lingering(concerns, now)]
        for present in ([*concerns, *moments], concerns) if moments else (concerns,):
            self._follow(present, now)

    def answer(self, answer: Answer, now: datetime) -> None:
        for change in self.list.answer(answer, now.replace(microsecond=0)):
            self._recorder.note(now, change)

    def press(self, now: datetime) -> None:
        for alarm in (each for each in self.list.alarms if each.is_unanswered):
            self._recorder.note(now, answer := Answer(alarm=alarm.id, answer="acknowledged", by=BUTTON))
            self.answer(answer, now)

    def _take_moments(self) -> Iterator[Event]:
        moments, self._recorder.moments = self._recorder.moments, {}
        for record in moments.values():
            if isinstance(record, Event):
                yield record
            elif record.why != Reason.MONTHLY:
                yield of_verdict(record, self._recorder.config.zone)

    def _lingering(self, concerns: Sequence[Event], now: datetime) -> list[Event]:
        """Early warnings that held lately, while their period is open."""
        holding = {cause_of(each): (each, now) for each in concerns if each.code == EARLY_WARNING}
        listed = {alarm.cause for alarm in self.list.by_id.values() if alarm.holds}
        self._warned = holding | {
            cause: (concern, last)
            for cause, (concern, last) in self._warned.items()
            if cause in listed - holding.keys()
            and abs(now - last) < _LINGERING
            and now < (concern.end or now)
        }
        return [concern for cause, (concern, _) in self._warned.items() if cause not in holding]

    def _follow(self, concerns: Sequence[Event], now: datetime) -> None:
        recorder, settings = self._recorder, self._recorder.config.alarms
        present = conditions(
            concerns, recorder.engine.setup.data if recorder.engine.setup else None, settings, now
        )
        exempt = {alarm.cause for alarm in self.list.by_id.values()} | self.list.explained.keys()
        self._first_seen = {cause: self._first_seen.get(cause, now) for cause in present.alarms}
        for cause, alarm in list(present.alarms.items()):
            early = abs(now - self._first_seen[cause]) < settings.delay + MINUTE
            spared = cause in exempt and (alarm.code in NO_DATA or cause not in self.list.explained)
            if alarm.code in _SETTLING and early and not spared:
                del present.alarms[cause]
        for change in self.list.follow(present, now, recorder.session.pending.head + 1):
            recorder.note(now, change)
