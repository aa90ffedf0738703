"""Telling the world how the recorder stands: MQTT, the lamp, the horn, the health relay and anyone who asks."""

from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from datetime import datetime

import msgspec

import hal
from edge.alarms.clock import CLOCK_WRONG
from edge.alarms.delivery import DeliveryWatch
from edge.alarms.health import URGENCY, Standing, assess
from edge.config.device import Config
from edge.journal.reader import LINK, Journal
from edge.publishing.outbox import JournalOutbox
from edge.publishing.payloads import DeviceStatus
from edge.publishing.predecessors import EARLIER, predecessor_outboxes
from edge.recorder.alarm_panel import AlarmPanel
from edge.recorder.flagging import Column
from edge.recorder.pipeline import Recorder
from edge.records import Event
from edge.records.live import Live, LiveValue, shelf_life
from edge.store.control_socket import Diagnosis, RecorderState
from edge.times import SECOND
from mqtt.link import Link
from mqtt.outbox import Cursor

_LAMP: dict[str, hal.LampState] = {"ok": "off", "warning": "warning", "alarm": "alarm"}
_OUTPUTS = {
    "lamp_pin": "The lamp",
    "health_pin": "The health relay",
    "horn_pin": "The horn",
    "button_pin": "The button",
}


class StatusOutput:
    """Keeps the lamp and the publisher up to date, and answers for the recorder's state."""

    def __init__(self, recorder: Recorder, outputs: hal.Outputs, panel: AlarmPanel) -> None:
        self._recorder, self._outputs, self._panel = recorder, outputs, panel
        self._alarms = panel.list.alarms
        self._life = shelf_life(recorder.config.sample_period_s)
        self._latest: tuple[Live | None, Mapping[str, hal.Sample]] = (None, {})
        self._troubles: Sequence[Event] = ()
        self._shown: object = None
        self._failed_outputs: dict[str, Event] = {}
        self._publisher = None
        self._delivery_watch: DeliveryWatch | None = None
        self._earlier: dict[str, Cursor] = {}
        self._unsaved_standing: Standing | None = None
        config, journal = recorder.config, recorder.session.journal
        if config.mqtt:
            from edge.publishing.publishers import publisher_of

            with ExitStack() as opened:
                outbox = JournalOutbox(opened.enter_context(Journal.open(journal.path, follow=True)))
                cursor = (journal.state(LINK, Link) or Link()).cursor
                self._earlier = journal.state(EARLIER, dict[str, Cursor]) or {}
                earlier = predecessor_outboxes(journal, self._earlier, opened)
                self._publisher = publisher_of(
                    config.mqtt, config.site, config.device, outbox, cursor, earlier
                )
                self._opened = opened.pop_all()

    def start(self) -> None:
        if self._publisher:
            self._publisher.start()

    def link(self) -> Link | None:
        return self._publisher.link() if self._publisher else None

    def progress(self) -> dict[str, object]:
        """For the journal's state table."""
        earlier = self._earlier | (self._publisher.earlier_cursors() if self._publisher else {})
        return {LINK: self.link(), **({EARLIER: earlier} if earlier else {})}

    def glance(self) -> RecorderState:
        """Safe from any thread."""
        live, samples = self._latest
        return RecorderState(
            live=live,
            diagnoses=diagnoses_of(samples),
            link=self.link(),
            troubles=list(self._troubles),
            standing=self._unsaved_standing,
            alarms=self._alarms,
        )

    def show_scan(self, time: datetime, samples: Mapping[str, hal.Sample]) -> None:
        recorder = self._recorder
        assert recorder.minute
        live = Live(
            time=time,
            stale_at=time + self._life,
            source=recorder.config.source,
            clock=recorder.minute.clock,
            channels=latest_values(recorder.config, recorder.latest),
        )
        self._panel.watch(live)
        before, self._latest = self._latest[0], (live, samples)
        if self._publisher and recorder.config.mqtt:
            # A reading that turns bad is told at once, so the last one may stand for longer.
            slowed = live.stale_at + (recorder.config.mqtt.live_every_s or 0) * SECOND
            payload = msgspec.json.encode(msgspec.structs.replace(live, stale_at=slowed))
            self._publisher.set_live(payload, at_once=before is None or _flags(before) != _flags(live))

    def watch_delivery(self, now_s: float) -> list[Event]:
        if not ((settings := self._recorder.config.mqtt) and (link := self.link())):
            return []
        self._delivery_watch = self._delivery_watch or DeliveryWatch(settings, self._alarms, now_s)
        return self._delivery_watch.concerns(link, self._recorder.session.pending.head, now_s)

    def watch_outputs(self, now: datetime) -> list[Event]:
        """An alarm for each output that is not being driven: a dark lamp would pass for all being well."""
        problems, failed = self._outputs.problems, self._failed_outputs
        for key, name in _OUTPUTS.items():
            if key in problems and key not in failed:
                message = f"{name} does not work. {problems[key]}"
                failed[key] = Event(code="output_failed", level="alarm", message=message, start=now)
                self._recorder.note(now, failed[key])
            elif key in failed and key not in problems:
                since, message = failed.pop(key).start, f"{name} works again."
                self._recorder.note(
                    now,
                    Event(code="output_failed_ended", level="info", message=message, start=since, end=now),
                )
        return list(failed.values())

    def show_standing(self, now: datetime, troubles: Sequence[Event]) -> None:
        """It can change only with a new record, trouble or flag, so it is worked out only then."""
        recorder, live = self._recorder, self._latest[0]
        wrong = [CLOCK_WRONG] if live and live.clock == "wrong" else []
        concerns = [*troubles, *wrong, *recorder.faults.unended(), *recorder.calibration_monitor.concerns]
        flags = _flags(live) if live else None
        if (recorder.session.pending.head, concerns, flags) == self._shown and not self._panel.list.is_due(
            now
        ):
            return
        standing = assess(recorder.engine, recorder.early_warnings.outlooks, concerns, now, live)
        if live:  # Before the first scan, nothing shows that an alarm has gone.
            self._panel.follow(standing.concerns, now)
        self._shown = (recorder.session.pending.head, concerns, flags)
        self._troubles, self._alarms = troubles, self._panel.list.alarms
        standing = msgspec.structs.replace(standing, alarms=self._alarms)
        self._unsaved_standing = standing if recorder.session.pending.rows else None
        self._outputs.lamp(_LAMP[standing.health])
        waiting = [each for each in self._alarms if each.is_unanswered]
        loud = (URGENCY[each.level] <= URGENCY[recorder.config.alarms.horn_level] for each in waiting)
        self._outputs.announce(unanswered=bool(waiting), horn=any(loud))
        if self._publisher:
            status = DeviceStatus(time=now, source=recorder.config.source, **msgspec.structs.asdict(standing))
            self._publisher.set_status(msgspec.to_builtins(status))

    def committed(self) -> None:
        if not self._recorder.session.pending.rows:
            self._unsaved_standing = None
        if self._publisher:
            self._publisher.wake()

    def stop(self, within_s: float) -> None:
        if self._publisher:
            self._publisher.stop(within_s)
            self._opened.close()


def _flags(live: Live) -> list[str]:
    return [each.quality for each in live.channels.values()]


def latest_values(config: Config, columns: Mapping[str, Column]) -> dict[str, LiveValue]:
    return {
        name: LiveValue(columns[name].values[-1], channel.unit, columns[name].flag(-1))
        for name, channel in config.channels.items()
    }


def diagnoses_of(samples: Mapping[str, hal.Sample]) -> dict[str, Diagnosis]:
    return {name: Diagnosis(sample.raw, sample.raw_unit, sample.detail) for name, sample in samples.items()}
