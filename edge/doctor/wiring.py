"""Buses and sensors. A running recorder is asked, since a second reader would garble its transfers."""

from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

from edge import phrases, quality, times
from edge.config.device import Config
from edge.doctor.case import Case, Finding, Result
from edge.errors import JournalError
from edge.recorder.beacon import diagnoses_of, latest_values
from edge.recorder.episodes import describe
from edge.recorder.guards import Guards
from edge.recorder.instruments import Instruments
from edge.status.live import Diagnosis, LiveValue
from hal.modbus.line import LineSettings
from hal.plan import UART_PORTS


class Node(NamedTuple):
    path: Path
    if_missing: str


_GPIO = Node(Path("/dev/gpiochip0"), 'Run on a Raspberry Pi, or set board = "emulated".')
_BUSES = {
    "SPI": Node(Path("/dev/spidev0.0"), "Run `sudo raspi-config nonint do_spi 0`, and reboot."),
    "I2C": Node(Path("/dev/i2c-1"), "Run `sudo raspi-config nonint do_i2c 0`, and reboot."),
}
_UART_REMEDY = "In `sudo raspi-config`, turn the serial port on and its login shell off."
_ADAPTER_REMEDY = "Plug the adapter in, and take its name from /dev/serial/by-id/."


def nodes(config: Config) -> list[Node]:
    """The device files that this configuration opens."""
    sensors = config.sensors.values()
    needed = [
        Node(Path(port), _UART_REMEDY if port in UART_PORTS else _ADAPTER_REMEDY)
        for port in {
            each.serial_port for each in sensors if isinstance(each, LineSettings) and each.is_serial
        }
    ]
    if not config.emulated:
        needed += [node for bus, node in _BUSES.items() if any(each.bus == bus for each in sensors)]
        if config.outputs.needs_board or any(each.needs_board for each in sensors):
            needed.append(_GPIO)
    return sorted(needed)


def check_buses(case: Case) -> Iterator[Finding]:
    if not (needed := nodes(case.config)):
        yield Finding("ok", "None of this computer's buses is needed.")
    for path, remedy in needed:
        if path.exists():
            yield Finding("ok", f"{path} is there.")
        else:
            yield Finding("failed", f"There is no {path}. {remedy}")


def check_sensors(case: Case) -> Iterator[Finding]:
    config = case.config
    values, diagnoses = _ask(case) if case.recording else _read(config)
    source = "in the recorder's last scan" if case.recording else "before any correction"
    for name, latest in values.items():
        if latest.quality == quality.OK:
            yield Finding("ok", f"{name} reads {phrases.reading(latest.value, latest.unit)} {source}.")
            continue
        words = diagnoses[name].detail if name in diagnoses else ""
        if not words and name in config.channels and latest.quality not in quality.IMPOSED:
            words = describe(config.channels[name], latest.quality)
        result: Result = "failed" if quality.level(latest.quality) == "alarm" else "warning"
        yield Finding(result, f"{name} ({latest.quality}): {words or 'see `cpms status`.'}")


def _ask(case: Case) -> tuple[dict[str, LiveValue], dict[str, Diagnosis]]:
    live = case.glance.live
    if live is None or times.now() > live.stale_at:
        raise JournalError("The recorder has no recent scan. Read its log: journalctl --unit cpms")
    return live.channels, case.glance.diagnoses


def _read(config: Config) -> tuple[dict[str, LiveValue], dict[str, Diagnosis]]:
    config.require_sensors()
    with closing(Instruments(config)) as instruments:
        samples = instruments.read()
        columns = Guards(config, replay=False).apply(instruments.batch(0, samples), {})
    return latest_values(config, columns), diagnoses_of(samples)
