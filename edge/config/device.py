"""The whole configuration of one device."""

import re
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any, Literal
from zoneinfo import ZoneInfo, available_timezones

import msgspec

import hal
from edge.config.alarms import AlarmSettings, Target, read_alarms, read_targets
from edge.config.channels import Channel, Threshold, read_channels
from edge.config.facilities import read_plant
from edge.config.monitors import read_monitors
from edge.config.particulars import read_particulars
from edge.config.scada import ScadaSettings, read_scada
from edge.config.toml_table import Table, keys_of
from edge.errors import suggest
from edge.records import ChannelInfo, Check, Setup, Source
from edge.records.averages import METHOD
from edge.records.plant import SETTINGS, PlantSettings
from edge.times import MINUTE
from edge.units import STATE
from mqtt import topics
from mqtt.settings import BrokerSettings, SettingsError

LONGEST_SAMPLE_PERIOD_S = 900  # 40 CFR 60.13(e)(2): a reading in every 15 minutes

KEYS = (
    "site",
    "device",
    "timezone",
    "sample_period",
    "board",
    "bench_file",
    "mqtt",
    "outputs",
    "channels",
    "monitors",
    "facilities",
    "monthly",
    "plant",
    "alarms",
    "notify",
    "scada",
    "replay",
)


@dataclass(frozen=True)
class Config:
    """A configuration file, read and checked."""

    table: Table
    site: str
    device: str
    zone: ZoneInfo
    sample_period_s: int
    emulated: bool
    bench_file: Path | None
    mqtt: BrokerSettings | None
    outputs: hal.OutputSettings
    channels: dict[str, Channel]
    sensors: dict[str, hal.SensorSettings]
    thresholds: dict[str, Threshold]
    checks: tuple[Check, ...]
    alarms: AlarmSettings = field(default_factory=AlarmSettings)
    targets: tuple[Target, ...] = ()
    scada: ScadaSettings = field(default_factory=ScadaSettings)

    @property
    def source(self) -> Source:
        return "simulated" if self.emulated else "live"

    @property
    def unwired_signals(self) -> list[str]:
        """A run signal that is not wired yet is no reason to record nothing: without it, every scan counts."""
        return [name for name, each in self.channels.items() if not each.sensor and each.unit == STATE]

    def cautions(self) -> dict[str, str]:
        """By channel, what is allowed in its settings but often a mistake."""
        return {name: caution for name, sensor in self.sensors.items() if (caution := sensor.caution())}

    def setup(self, time: datetime, row_spacing_s: float = 0, means_s: int | None = None) -> Setup:
        """The record of this configuration, for a recording that starts at this time."""
        local = time.astimezone(self.zone)
        standard = (local.utcoffset() or timedelta()) - (local.dst() or timedelta())
        interval_s = min(max(self.sample_period_s, row_spacing_s), LONGEST_SAMPLE_PERIOD_S)
        return Setup(
            timezone=self.zone.key,
            standard_offset_minutes=standard // MINUTE,
            scan_interval_s=float(max(interval_s, means_s or 0)),
            means_s=means_s,
            channels={
                name: msgspec.convert(channel, ChannelInfo, from_attributes=True)
                for name, channel in self.channels.items()
            },
            checks=self.checks,
            method=METHOD,
            settings=msgspec.json.decode(msgspec.json.encode(self.table.values)),
        )

    def require_channels(self) -> None:
        if not self.channels:
            raise self.table.error("channels", "there are none. Add a [channels.NAME] table for each sensor.")

    def require_credentials(self) -> None:
        if self.mqtt:
            from mqtt import credentials

            try:
                credentials.check(self.mqtt)
            except SettingsError as error:
                raise self.table.table("mqtt").error(error.key, error.message) from None

    def require_sensors(self) -> None:
        """A recorder needs more than a replay does: every channel wired, and a scan that fits its period."""
        self.require_channels()
        channels = self.table.table("channels")
        for name, channel in self.channels.items():
            if channel.sensor is None and not (self.sensors and name in self.unwired_signals):
                choices = suggest("", [*hal.SENSORS, "threshold"])
                raise channels.table(name).error(
                    "sensor", f"is missing, so this can only be replayed. {choices}"
                )
        try:
            hal.check_plan(self.sensors, self.outputs, self.sample_period_s)
        except hal.PlanError as error:
            *parents, key = error.key.split(".")
            table = channels.table(error.channel) if error.channel else self.table
            raise (table.table(parents[0]) if parents else table).error(key, error.message) from None


def load(path: Path) -> Config:
    return from_table(Table.read(path))


def from_table(root: Table) -> Config:
    root.allow(KEYS)
    read_plant(root)
    read_particulars(root)
    if "replay" in root.values:
        from edge.config.replay import read_replay  # only now, so that a recorder seldom pays for it

        read_replay(root)
    site, device, zone = _name(root, "site"), _name(root, "device"), read_zone(root)
    channels, sensors, thresholds = read_channels(root)
    config = Config(
        table=root,
        site=site,
        device=device,
        zone=zone,
        sample_period_s=_sample_period(root),
        emulated=root.get("board", Literal["pi", "emulated"], "pi") == "emulated",
        bench_file=root.located("bench_file") if "bench_file" in root.values else None,
        mqtt=_section(root, "mqtt", BrokerSettings) if "mqtt" in root.values else None,
        outputs=_section(root, "outputs", hal.OutputSettings),
        channels=channels,
        sensors=sensors,
        thresholds=thresholds,
        checks=tuple(read_monitors(root, channels, thresholds)),
        alarms=read_alarms(root),
        targets=tuple(read_targets(root)),
    )
    return replace(config, scada=read_scada(root, device, config.mqtt, config.checks))


def read_zone(root: Table) -> ZoneInfo:
    if "timezone" not in root.values:
        raise root.error("timezone", 'is missing. Add the site\'s, such as "America/Chicago".')
    name = root.get("timezone", str)
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        remedy = suggest(name, sorted(available_timezones()))
        remedy = remedy if remedy.endswith("?") else 'Use a name such as "America/Chicago" or "UTC".'
        raise root.error("timezone", f"there is no zone {name[:60]!r}. {remedy}") from None


def _name(root: Table, key: str) -> str:
    name: str = root.get(key, str)
    if not re.fullmatch(topics.NAME, name):
        raise root.error(
            key, "goes into MQTT topics and file names. Use 1 to 64 letters, digits, '-', '_' or '.'."
        )
    return name


def _sample_period(root: Table) -> int:
    seconds = root.seconds("sample_period", "5s")
    if not 1 <= seconds <= LONGEST_SAMPLE_PERIOD_S or seconds % 1:
        raise root.error("sample_period", 'must be whole seconds, from "1s" to "15min"')
    return int(seconds)


def _section(root: Table, key: str, kind: Any) -> Any:
    table = root.table(key)
    table.allow(keys_of(kind))
    try:
        return table.build(kind)
    except (SettingsError, hal.SettingsError) as error:
        raise table.error(error.key, error.message) from None


def plant_settings(root: Table) -> PlantSettings:
    """What an office's journal needs of the configuration, for its reports and its calendar."""
    tables = {key: root.values[key] for key in SETTINGS if key in root.values}
    return PlantSettings(
        timezone=read_zone(root).key, settings=msgspec.json.decode(msgspec.json.encode(tables))
    )
