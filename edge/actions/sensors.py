"""Reading every channel once, and exploring a Modbus device. A running recorder's buses are left alone."""

import math
from contextlib import closing, suppress
from dataclasses import dataclass, replace
from datetime import timedelta
from pathlib import Path
from typing import Any

import msgspec

import hal
from edge import quality, times
from edge.config.device import Config, load
from edge.errors import CpmsError, FieldError, InputError, JournalError
from edge.journal import lock
from edge.journal.reader import Journal
from edge.journal.writer import is_vacant
from edge.recorder.calibration_monitor import overrides_of
from edge.recorder.fault_events import describe
from edge.recorder.flagging import CalibrationOverride, QualityFlagger
from edge.recorder.sensors import Sensors
from edge.recorder.status_output import diagnoses_of, latest_values
from edge.records.live import LiveValue
from edge.rules.calibration_state import RecordedHistories
from edge.store.control_socket import Diagnosis, recorder_state
from edge.store.session import require_own
from hal.modbus.explorer import MOST_EXPLORED, Reading, Survey, explore
from hal.modbus.registers import Modbus


class ChannelReading(msgspec.Struct, frozen=True):
    """What one sensor gave, what that comes to, and what is wrong if anything is."""

    channel: str
    raw: float | None
    raw_unit: str
    value: float | None
    unit: str
    quality: str
    diagnosis: str


@dataclass(frozen=True)
class SensorReadings:
    """One scan of every channel."""

    channels: list[ChannelReading]
    age: timedelta | None = None  # of a running recorder's scan
    uncorrected_because: str = ""


@dataclass(frozen=True)
class Exploration:
    """What a device gave, and each way of reading it that matches its display, with the scale. Closest first."""

    first: Modbus
    survey: Survey
    matches: list[tuple[Reading, float]]


def read_sensors(config: Config, db: Path, *, corrected: bool = True) -> SensorReadings:
    """Wiring can be tested without a usable journal, and then without its corrections."""
    if lock.is_held(db):
        return read_recorder(config, db)
    config.require_sensors()
    overrides, problem = {}, ""
    try:
        overrides = _overrides(config, db) if corrected and not is_vacant(db) else {}
    except (JournalError, OSError) as error:
        problem = str(error)
    return SensorReadings(_scan(config, overrides), None, problem)


def try_sensor(config: Config, name: str) -> ChannelReading:
    """One channel by itself, while the others may not be wired yet."""
    channel = msgspec.structs.replace(config.channels[name], partner=None)
    alone = replace(
        config,
        channels={name: channel},
        sensors={name: config.sensors[name]},
        thresholds={},
        outputs=hal.OutputSettings(),
    )
    return _scan(alone, {})[0]


def read_recorder(config: Config, db: Path) -> SensorReadings:
    """The running recorder's latest scan."""
    state, now = recorder_state(db), times.now()
    if state.live is None or now > state.live.stale_at:
        raise JournalError(
            f"The recorder of {db} has no recent scan. Try again, or read its log: journalctl -u cpms"
        )
    return SensorReadings(_readings(config, state.live.channels, state.diagnoses), now - state.live.time)


def explore_device(
    config_path: Path, db: Path, *, count: int, display: float | None, **keys: Any
) -> Exploration:
    """`keys` are a Modbus channel's, and its `register` is the first of `count`. `display` is what it shows now."""
    if not 1 <= count <= MOST_EXPLORED:
        raise FieldError("count", f"{{count}} must be from 1 to {MOST_EXPLORED}.")
    if display is not None and not (math.isfinite(display) and display):
        raise FieldError(
            "display", "{display} needs a number other than 0, which nearly every unused register holds."
        )
    try:
        first = Modbus(**keys)
    except hal.SettingsError as error:
        raise FieldError(error.key, f"{{{error.key}}}: {{problem}}", problem=error.message) from None
    _refuse_a_recorders_line(first, config_path, db)
    survey = explore(first, first.table, first.register, count)
    matches = [(each, scale) for each in survey.readings if display and (scale := each.scale_to(display))]
    return Exploration(
        first, survey, sorted(matches, key=lambda each: abs(each[0].value * each[1] - (display or 0)))
    )


def _scan(config: Config, overrides: dict[str, CalibrationOverride]) -> list[ChannelReading]:
    with closing(Sensors(config)) as sensors:
        samples = sensors.read()
        columns = QualityFlagger(config, replay=False).apply(sensors.batch(0, samples), overrides)
    return _readings(config, latest_values(config, columns), diagnoses_of(samples))


def _readings(
    config: Config, values: dict[str, LiveValue], diagnoses: dict[str, Diagnosis]
) -> list[ChannelReading]:
    rows = []
    for name, latest in values.items():
        seen = diagnoses.get(name, Diagnosis(None, "", ""))
        words = seen.detail
        if latest.quality != quality.OK and not words and name in config.channels:
            words = describe(config.channels[name], latest.quality)
        rows.append(
            ChannelReading(name, seen.raw, seen.raw_unit, latest.value, latest.unit, latest.quality, words)
        )
    return rows


def _overrides(config: Config, db: Path) -> dict[str, CalibrationOverride]:
    with Journal.open(db) as journal:
        require_own(journal, config.site, config.device, config.source)
        return overrides_of(
            RecordedHistories(journal), {name: each.info for name, each in config.channels.items()}
        )


def _refuse_a_recorders_line(line: Modbus, config_path: Path, db: Path) -> None:
    """A serial server hands each reply to any client, so the recorder could take ours for its own."""
    buses = set()
    with suppress(CpmsError):
        if line.has_rtu_frames and lock.is_held(db):
            buses = {sensor.bus for sensor in load(config_path).sensors.values()}
    if line.bus in buses:
        raise InputError(
            f"The recorder is reading {line.bus}, and a serial line has room for one reader. Stop it first, "
            "with `sudo systemctl stop cpms`, and start it again afterwards."
        )
