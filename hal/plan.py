"""Which devices share a bus, and whether the wiring and the period can work."""

import math
from collections.abc import Iterator, Mapping

from msgspec import Struct
from msgspec.structs import replace

from hal.errors import PlanError
from hal.modbus.line import SERIAL_KEYS, LineSettings
from hal.outputs import OutputSettings
from hal.settings import SensorSettings

SHARE_OF_PERIOD, LONGEST_SCAN_S = 0.8, 8.0
# The kernel holds chip selects 7 and 8 whenever SPI is on.
BUS_PINS = {"SPI": (7, 8, 9, 10, 11), "I2C": (2, 3)}
UART_PORTS = ("/dev/serial0", "/dev/ttyAMA0", "/dev/ttyS0")
HAT_PINS, UART_PINS = (0, 1), (14, 15)
PLAIN_PINS = (5, 6, 12, 13, 16, 17, 22, 23, 24, 25, 26, 27, 4, 18, 19, 20, 21)


class Stop(Struct, frozen=True):
    """One device on a bus's round, with the channels that are read from it together."""

    channels: dict[str, SensorSettings]
    needs_s: float


def scan_time_s(period_s: float) -> float:
    """How long a scan may take. The rest of the period is the recorder's."""
    return min(SHARE_OF_PERIOD * period_s, LONGEST_SCAN_S)


def rounds(sensors: Mapping[str, SensorSettings]) -> dict[str, list[Stop]]:
    """The devices of each bus, in the order of reading."""
    devices: dict[tuple[str, object], dict[str, SensorSettings]] = {}
    for name, sensor in _with_shared_pauses(sensors).items():
        device = (type(sensor), sensor.device_id) if isinstance(sensor, LineSettings) else name
        devices.setdefault((sensor.bus, device), {})[name] = sensor
    buses: dict[str, list[Stop]] = {}
    for (bus, _), channels in devices.items():
        members = list(channels.values())
        buses.setdefault(bus, []).append(Stop(channels, members[0].read_time_s(members)))
    return buses


def _with_shared_pauses(sensors: Mapping[str, SensorSettings]) -> dict[str, SensorSettings]:
    """The longest `pause` that any channel states holds for its whole line."""
    stating = [each for each in sensors.values() if isinstance(each, LineSettings) and each.pause]
    pauses = {each.bus: each.pause for each in sorted(stating, key=lambda each: each.pause_s)}
    return {
        name: replace(sensor, pause=pauses[sensor.bus]) if sensor.bus in pauses else sensor
        for name, sensor in sensors.items()
    }


def check_plan(sensors: Mapping[str, SensorSettings], outputs: OutputSettings, period_s: float) -> None:
    """Raise PlanError for the first thing that cannot work."""
    _check_pins(sensors, outputs)
    _check_connections(sensors)
    _check_lines(sensors)
    for bus, stops in rounds(sensors).items():
        _check_period(bus, stops, period_s)


def _pins_in_use(
    sensors: Mapping[str, SensorSettings], outputs: OutputSettings
) -> Iterator[tuple[str | None, str, int]]:
    for name, sensor in sensors.items():
        yield from ((name, key, pin) for key, pin in sensor.pins().items())
    yield from ((None, f"outputs.{key}", pin) for key, pin in outputs.pins().items())


def _check_pins(sensors: Mapping[str, SensorSettings], outputs: OutputSettings) -> None:
    owners = dict.fromkeys(HAT_PINS, "reserved for a HAT's memory")
    for bus in {sensor.bus for sensor in sensors.values()}:
        pins = UART_PINS if bus in UART_PORTS else BUS_PINS.get(bus, ())
        owners |= dict.fromkeys(pins, f"reserved for the {bus} bus")
    uses = list(_pins_in_use(sensors, outputs))
    for channel, key, pin in uses:
        if pin in owners:
            free = [each for each in PLAIN_PINS if all(each != used for _, _, used in uses)]
            remedy = f"Move the wire to a free pin, such as GPIO {free[0]}." if free else "Use another pin."
            raise PlanError(channel, key, f"GPIO {pin} is {owners[pin]}. {remedy}")
        owners[pin] = f"already used as {key}" + (f" of channel {channel}" if channel else "")


def _check_connections(sensors: Mapping[str, SensorSettings]) -> None:
    owners: dict[str, str] = {}
    for name, sensor in sensors.items():
        for key, connection in sensor.connections().items():
            if (owner := owners.setdefault(connection, name)) != name:
                raise PlanError(
                    name, key, f"{connection} is already used by channel {owner}. Give each channel its own."
                )


def _check_lines(sensors: Mapping[str, SensorSettings]) -> None:
    firsts: dict[str, tuple[str, LineSettings]] = {}
    for name, sensor in sensors.items():
        if isinstance(sensor, LineSettings):
            first, line = firsts.setdefault(sensor.bus, (name, sensor))
            if sensor.has_rtu_frames != line.has_rtu_frames:
                raise PlanError(
                    name,
                    "url",
                    f"Channel {first} reaches {sensor.bus} as {line.url}. One port speaks one protocol.",
                )
            for key in SERIAL_KEYS if sensor.has_rtu_frames else ():
                if getattr(sensor, key) != (agreed := getattr(line, key)):
                    raise PlanError(
                        name,
                        key,
                        f"Channel {first} runs {sensor.bus} with {key} = {agreed}. "
                        "Give every channel on one line the same setting.",
                    )


def _check_period(bus: str, stops: list[Stop], period_s: float) -> None:
    needs_s = round(sum(stop.needs_s for stop in stops), 6)
    if needs_s <= scan_time_s(period_s):
        return
    paused = any(getattr(each, "pause", None) for each in stops[0].channels.values())
    remedy = "Shorten `pause`" if paused else "Move some channels to another bus"
    if needs_s <= LONGEST_SCAN_S:
        remedy += f', or set sample_period = "{math.ceil(needs_s / SHARE_OF_PERIOD)}s" or longer'
    raise PlanError(
        None,
        "sample_period",
        f"The {sum(len(stop.channels) for stop in stops)} channels on {bus} need {needs_s:.2f} s, but a "
        f"scan every {period_s:g} s has {scan_time_s(period_s):g} s to read them. {remedy}.",
    )
