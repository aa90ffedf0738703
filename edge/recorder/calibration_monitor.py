"""The recorder's side of calibration: what it imposes on readings, and what it raises without being asked."""

from collections.abc import Iterator, Mapping
from datetime import datetime
from itertools import islice
from zoneinfo import ZoneInfo

from calibration.due_dates import DueWork
from calibration.history import ChannelHistories
from calibration.work import ABOVE_RATED, REPLACEMENT
from edge import quality
from edge.alarms import calibration
from edge.recorder.daily_response import check_response, not_responding
from edge.recorder.flagging import CalibrationOverride, Column
from edge.records import Calibration, ChannelInfo, Entry, Event, Record
from edge.records.calibration import Hold, Response, Voiding
from edge.rules import phrases
from edge.rules.calibration_state import RecordedHistories, work_due
from edge.rules.engine import AveragingEngine
from edge.rules.periods import floor, hour_of
from edge.store.calibration_events import consequences, of_voiding
from edge.times import DAY, from_ms

# Keeps start-up quick. A check that came due further back is simply announced again.
_EVENTS_SEARCHED = 2000
_ANNOUNCED = (calibration.CHECK_DUE, calibration.CHECK_OVERDUE, calibration.HOLD_UNATTENDED)
_HOT = quality.COUNTING | {quality.OVER_RANGE}


def overrides_of(
    histories: ChannelHistories, channels: Mapping[str, ChannelInfo]
) -> dict[str, CalibrationOverride]:
    every = {
        name: CalibrationOverride(histories[name].curve(channel), histories[name].flag)
        for name, channel in channels.items()
    }
    return {name: overrides for name, overrides in every.items() if overrides != CalibrationOverride()}


class CalibrationMonitor:
    """Keeps each channel's correction and imposed flag current, and announces what comes due."""

    def __init__(self, engine: AveragingEngine, zone: ZoneInfo, *, replay: bool) -> None:
        self._engine, self._zone, self._replay = engine, zone, replay
        self.histories = RecordedHistories(engine.history)
        self.overrides: dict[str, CalibrationOverride] = {}
        self.concerns: list[Event] = []
        self._due_work: list[DueWork] = []
        self._rated: dict[str, float] = {}  # of the channels whose passing it would be news
        self._announced: set[Event] | None = None
        self._responded = next((each.data.end for each in engine.history.walk(Response, backward=True)), None)
        self._tried: datetime | None = None
        self.refresh()

    def learn(self, entry: Entry[Record]) -> list[Event]:
        events = [
            *consequences(self.histories, entry, self._zone),
            *of_voiding(self._engine.history, entry.data),
        ]
        if isinstance(entry.data, Calibration | Hold | Voiding):
            self.reload()
        return events

    def reload(self) -> None:
        """After a check or a hold, or a change in what is known of their times."""
        self.histories = RecordedHistories(self._engine.history)
        self.refresh()

    def refresh(self) -> None:
        """After a change of the configuration or of a channel's history."""
        if self._engine.setup is None or self._replay:
            return
        setup = self._engine.setup.data
        self.overrides = overrides_of(self.histories, setup.channels)
        self._due_work = work_due(setup, self.histories)
        self._rated = {
            name: channel.rated_max
            for name, channel in setup.channels.items()
            if channel.rated_max is not None and not self._awaits_recalibration(name)
        }

    def watch(self, time_ms: int, columns: Mapping[str, Column]) -> Iterator[Calibration]:
        """A sensor that has passed its rated maximum needs recalibrating: 40 CFR 63.5995."""
        for name, rated in self._rated.items():
            column = columns[name]
            for index, value in enumerate(column.values):
                if value is not None and value > rated and column.own_flag(index) in _HOT:
                    assert self._engine.setup
                    unit = self._engine.setup.data.channels[name].unit
                    note = f"It read {phrases.reading(value, unit)}, and is rated for {phrases.reading(rated, unit)}."
                    yield Calibration(
                        channel=name,
                        at=from_ms(time_ms),
                        by="cpms",
                        activity=ABOVE_RATED,
                        passed=None,
                        unit=unit,
                        note=note,
                    )
                    break

    def review(self, now: datetime) -> list[Record]:
        """What the passing of time has brought. It is asked once a minute."""
        if self._engine.setup is None or self._replay:
            return []
        self.concerns = [
            *calibration.of_channels(self._engine.setup, self.histories, now),
            *calibration.of_due_work(self._due_work, self.histories, now, self._zone),
        ]
        return [*self._news(), *self._daily_response()]

    def _news(self) -> list[Event]:
        present = [concern for concern in self.concerns if concern.code in _ANNOUNCED]
        if present and self._announced is None:
            recent = islice(self._engine.history.walk(Event, backward=True), _EVENTS_SEARCHED)
            self._announced = {entry.data for entry in recent if entry.data.code in _ANNOUNCED}
        if self._announced is None:
            return []
        news = [concern for concern in present if concern not in self._announced]
        self._announced = set(present)
        return news

    def _daily_response(self) -> Iterator[Record]:
        """On the first whole hour of each day that holds readings."""
        mark, setup = self._engine.mark, self._engine.setup
        if mark is None or setup is None or (hour := hour_of(mark, setup.data)) == self._tried:
            return
        self._tried, day = hour, floor(hour, DAY, setup.data.standard_offset)
        if hour == day or (self._responded and day < self._responded <= day + DAY):
            return
        if response := check_response(self._engine.history, hour):
            self._responded = hour
            yield response
            yield from filter(None, [not_responding(response)])

    def _awaits_recalibration(self, name: str) -> bool:
        history = self.histories[name]
        excursion = history.last(ABOVE_RATED)
        settled = [each for each in (history.calibrated, history.last(REPLACEMENT)) if each]
        return excursion is not None and all(each.seq < excursion.seq for each in settled)
