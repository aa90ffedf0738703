"""`[channels.NAME]`: what is measured, by which sensor, and what would be suspicious."""

from typing import Annotated

import msgspec

import hal
from calibration.limits import SECOND_SENSOR_DEGC
from edge import units
from edge.config.accuracy import check_plan, read_accuracy, signal_of
from edge.config.quantities import in_unit
from edge.config.scada import SLOT_KEY
from edge.config.toml_table import Table, keys_of
from edge.errors import suggest
from edge.records.configuration import Accuracy, ChannelInfo
from edge.records.readings import Decimals

MAX_CHANNELS = 64
THRESHOLD = "threshold"

Text = Annotated[str, msgspec.Meta(max_length=200)]

_SPELLINGS = {
    **{name.casefold(): name for name in units.UNITS},
    **{unit.symbol.casefold(): name for name, unit in units.UNITS.items()},
    "c": "degC",
    "celsius": "degC",
    "f": "degF",
    "fahrenheit": "degF",
    "inwc": "inH2O",
    "bool": "state",
}


class Threshold(msgspec.Struct, frozen=True, kw_only=True):
    """A run signal that is on while another channel is above or below a level."""

    source: str
    above: float | None = None
    below: float | None = None


class Channel(msgspec.Struct, frozen=True, kw_only=True):
    """Field names are the keys of `[channels.NAME]` that every kind of sensor has."""

    unit: str
    decimals: Decimals = 2
    sensor: str | None = None
    description: Text = ""
    make: Text = ""
    model: Text = ""
    serial: Text = ""
    range: tuple[float, float] | None = None
    design: float | None = None
    rated_max: float | None = None
    alarm_high: float | None = None
    alarm_low: float | None = None
    partner: str | None = None
    partner_tolerance: Annotated[float, msgspec.Meta(gt=0)] | None = None
    unmoving_after: float | None = None  # seconds; infinite for "never", None if not stated
    emulate: float | None = None
    accuracy: Accuracy | None = None
    max_correction: Annotated[float, msgspec.Meta(gt=0)] | None = None
    check_every: str | None = None
    inspect_every: str | None = None
    compare_every: str | None = None
    signal: str = ""  # worked out from the sensor's settings

    @property
    def info(self) -> ChannelInfo:
        return msgspec.convert(self, ChannelInfo, from_attributes=True)


_KEYS = (*(key for key in keys_of(Channel) if key != "signal"), SLOT_KEY)
_LEVELS, _DIFFERENCES = (
    ("range", "design", "rated_max", "alarm_high", "alarm_low", "emulate"),
    ("partner_tolerance", "max_correction"),
)


def read_channels(
    root: Table,
) -> tuple[dict[str, Channel], dict[str, hal.SensorSettings], dict[str, Threshold]]:
    tables = dict(root.tables("channels", MAX_CHANNELS))
    channels, sensors, thresholds = {}, {}, {}
    for name, table in tables.items():
        sensor = _sensor_word(table)
        kind: type[msgspec.Struct] | None = (
            Threshold if sensor == THRESHOLD else hal.SENSORS.get(sensor or "")
        )
        table.allow((*_KEYS, *(keys_of(kind) if kind else ())))
        native = units.STATE if sensor == THRESHOLD else getattr(kind, "unit", None)
        unit = _unit(table, native)
        tables[name] = table = in_unit(table, unit, *_LEVELS, differences=_DIFFERENCES)
        channels[name] = _channel(table, unit)
        if sensor and sensor != THRESHOLD:
            try:
                sensors[name] = table.build(hal.SENSORS[sensor])
            except hal.SettingsError as error:
                raise table.error(error.key, error.message) from None
            signal = signal_of(sensor, sensors[name], channels[name].unit)
            channels[name] = msgspec.structs.replace(channels[name], signal=signal)
    for name, table in tables.items():
        channels[name] = _with_partner(table, name, channels)
        if channels[name].sensor == THRESHOLD:
            thresholds[name] = _threshold(table, channels)
    return channels, sensors, thresholds


def _sensor_word(table: Table) -> str | None:
    words = [*hal.SENSORS, THRESHOLD]
    if "sensor" not in table.values:
        wiring = {*keys_of(Threshold), *(key for kind in hal.SENSORS.values() for key in keys_of(kind))}
        wiring -= {*_KEYS}
        table.allow((*_KEYS, *sorted(wiring & table.values.keys())))
        if not wiring.isdisjoint(table.values):
            table.choice("sensor", words, "sensor")
    word: str | None = table.choice("sensor", words, "sensor", None)
    return word


def _unit(table: Table, native: str | None) -> str:
    unit: str = table.get("unit", Text, native) if native else _stated_unit(table)
    if not (unit.strip() and len(unit) <= 20 and unit.isprintable()):
        raise table.error("unit", "must be 1 to 20 printable characters, such as degC")
    if unit not in units.UNITS and (meant := _SPELLINGS.get(unit.casefold().replace(" ", ""))):
        raise table.error("unit", f"cannot be {unit!r}. Did you mean {meant!r}?")
    if native and not units.convertible(native, unit):
        choices = [name for name in units.UNITS if units.convertible(native, name)]
        raise table.error("unit", f"this sensor cannot give {unit!r}. {suggest(unit, choices)}")
    return unit


def _channel(table: Table, unit: str) -> Channel:
    known = {"unit": unit, "unmoving_after": _unmoving_after(table), "signal": ""}
    if unit == units.STATE:
        known["decimals"] = 0
        for key in (
            "range",
            "rated_max",
            "alarm_high",
            "alarm_low",
            "partner",
            "unmoving_after",
            "accuracy",
            "max_correction",
            "check_every",
            "compare_every",
        ):
            if key in table.values:
                raise table.error(key, "has no meaning for an on/off channel. Remove it.")
    channel = table.build(Channel, accuracy=read_accuracy(table, unit), **known)
    if channel.range and channel.range[0] >= channel.range[1]:
        raise table.error("range", "must run from low to high, as in [0, 1200]")
    if (
        channel.alarm_high is not None
        and channel.alarm_low is not None
        and channel.alarm_low >= channel.alarm_high
    ):
        raise table.error("alarm_low", "must be under alarm_high, or one of the two would always hold")
    check_plan(table, channel.info)
    return channel


def _stated_unit(table: Table) -> str:
    if "unit" not in table.values:
        raise table.error(
            "unit", 'is missing. Add one such as "degC", "degF", "inH2O", "ppm", or "state" for on/off.'
        )
    return str(table.get("unit", Text))


def _unmoving_after(table: Table) -> float | None:
    if "unmoving_after" not in table.values:
        return None
    if table.values["unmoving_after"] == "never":
        return float("inf")
    if not (seconds := table.seconds("unmoving_after", "")):
        raise table.error(
            "unmoving_after", 'must be longer than zero. Write "never" to turn the warning off.'
        )
    return seconds


def _with_partner(table: Table, name: str, channels: dict[str, Channel]) -> Channel:
    channel = channels[name]
    if channel.partner is None:
        if channel.partner_tolerance:
            raise table.error("partner_tolerance", "needs a partner. Name the redundant channel in partner.")
        return channel
    partner = channels[
        table.choice("partner", [other for other in channels if other != name], "other channel")
    ]
    if partner.unit != channel.unit:
        raise table.error("partner", f"is in {partner.unit}, not {channel.unit}. Give both the same unit.")
    if channel.partner_tolerance:
        return channel
    if units.quantity(channel.unit) != "temperature":
        raise table.error(
            "partner_tolerance", f"is missing. Say by how many {channel.unit} the two may differ."
        )
    tolerance = units.convert(SECOND_SENSOR_DEGC, "degC", channel.unit, difference=True)
    return msgspec.structs.replace(channel, partner_tolerance=float(tolerance))


def _threshold(table: Table, channels: dict[str, Channel]) -> Threshold:
    measured = [name for name, channel in channels.items() if channel.sensor != THRESHOLD]
    source = channels[table.choice("source", measured, "measured channel")]
    threshold = in_unit(table, source.unit, "above", "below").build(Threshold)
    if (threshold.above is None) == (threshold.below is None):
        raise table.error("above", "give either above or below: the level at which the process is running")
    return threshold
