"""Serving a technician's terminal from the recorder's loop: live readings, and noticing when it is lost."""

from collections.abc import Mapping
from datetime import datetime

import msgspec

import hal
from edge.errors import InputError
from edge.recorder.flagging import QualityFlagger
from edge.recorder.pipeline import Recorder
from edge.recorder.scan_clock import Clock
from edge.recorder.sensors import Sensors
from edge.records.calibration import as_record
from edge.store.control_socket import ATTEND, PROBE, Probe

LOST_AFTER_S = 30.0
# A recorder that scans less often takes readings in between for a routine, and does not record them.
_FRESH_S = 5


class CalibrationLink:
    """The recorder's end of a technician's routine."""

    def __init__(self, recorder: Recorder, sensors: Sensors, clock: Clock) -> None:
        self._recorder, self._sensors, self._clock = recorder, sensors, clock
        self._heard_s: dict[str, float] = {}
        self._scan: tuple[float, Mapping[str, hal.Sample]] | None = None
        self.commands = {ATTEND: self._attend, PROBE: self._probe}

    def scanned(self, samples: Mapping[str, hal.Sample]) -> None:
        self._scan = (self._clock.monotonic_s(), samples)

    def look(self, now: datetime) -> None:
        """A hold whose terminal has fallen silent stays, since the probe may still be in the dry block."""
        holds = [each.hold for each in self._recorder.calibration_monitor.histories.values() if each.hold]
        now_s, heard_s, self._heard_s = self._clock.monotonic_s(), self._heard_s, {}
        for hold in holds:
            if hold.terminal and hold.state == "held":
                self._heard_s[hold.terminal] = heard_s.get(hold.terminal, now_s)
                if now_s - self._heard_s[hold.terminal] > LOST_AFTER_S:
                    self._recorder.enter(
                        now, as_record(msgspec.structs.replace(hold, at=now, state="unattended"))
                    )

    def _attend(self, arguments: object) -> None:
        self._heard_s[msgspec.convert(arguments, str)] = self._clock.monotonic_s()

    def _probe(self, arguments: object) -> Probe:
        name, config = msgspec.convert(arguments, str), self._recorder.config
        if name not in config.sensors:
            raise InputError(f"The running recorder has no sensor for {name!r}. Restart it if one was added.")
        slow = config.sample_period_s > _FRESH_S
        if self._scan is None or (slow and self._clock.monotonic_s() - self._scan[0] >= _FRESH_S / 2):
            self.scanned(self._sensors.read())
        assert self._scan
        time_s, samples = self._scan
        column = QualityFlagger(config, replay=False).apply(self._sensors.batch(0, samples))[name]
        return Probe(time_s, column.values[0], column.flag(0), samples[name].detail)
