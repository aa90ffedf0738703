"""The device files and pins that the configuration needs. Nothing here claims one."""

import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from edge.config.device import Config
from edge.doctor.installation import Finding, Installation
from hal import boards, gpiochip
from hal.modbus.line import LineSettings
from hal.plan import UART_PORTS
from hal.sample import ReadFailed

BOOT_SETTINGS = Path("/boot/firmware/config.txt")
LAST_PIN_PULLED_UP = 8  # From power-on, GPIO 0 to 8 are pulled up and the rest down.

_PRIMARY_UART, _HEADER_UART, _DEBUG_UART = "/dev/serial0", "/dev/ttyAMA0", "/dev/ttyAMA10"
_UART_REMEDY = "In `sudo raspi-config`, turn the serial port on and its login shell off."
_PI_5_UART_REMEDY = f"Add the line dtparam=uart0=on to {BOOT_SETTINGS}, and reboot."
_ADAPTER_REMEDY = "Plug the adapter in, and take its name from /dev/serial/by-id/."
_NO_PI = 'This computer is not a Raspberry Pi. Run on one, or set board = "emulated".'


class Node(NamedTuple):
    """A device file, and what to say if it is not there."""

    path: Path
    if_missing: str


def nodes(config: Config) -> list[Node]:
    """The device files that this configuration opens."""
    needed = [Node(Path(port), f"There is no {port}. {_serial_remedy(port)}") for port in _ports(config)]
    if not config.emulated:
        buses = {sensor.bus for sensor in config.sensors.values()}
        needed += [
            Node(path, boards.switched_off(bus)) for bus, path in boards.BUS_DEVICES.items() if bus in buses
        ]
    return sorted(needed)


def gpio_chips(config: Config) -> list[Path]:
    """The header's chip if it is needed, or all that could be it if their labels cannot be read."""
    if not _pins(config):
        return []
    try:
        return [gpiochip.header_chip()]
    except ReadFailed:
        return gpiochip.all_chips()


def check_buses(installation: Installation) -> Iterator[Finding]:
    config = installation.config
    needed, pins = nodes(config), _pins(config)
    if not needed and not pins:
        yield Finding("ok", "None of this computer's buses is needed.")
    if _PRIMARY_UART in _ports(config) and _is_debug_connector():
        yield Finding(
            "warning",
            f"On a Pi 5, {_PRIMARY_UART} is the small debug connector, not GPIO 14 and 15. For those pins, write "
            f'url = "rtu://{_HEADER_UART}". {_PI_5_UART_REMEDY} For the connector, write "rtu://{_DEBUG_UART}".',
        )
    for path, if_missing in needed:
        yield Finding("ok", f"{path} is there.") if path.exists() else Finding("failed", if_missing)
    if pins:
        yield from _check_pins(installation, pins)
        yield from _check_levels_at_boot(config)


def _check_pins(installation: Installation, pins: list[int]) -> Iterator[Finding]:
    try:
        chip = gpiochip.header_chip()
    except ReadFailed as failure:
        yield Finding("failed", str(failure) if "Raspberry Pi" in boards.model() else _NO_PI)
        return
    yield Finding("ok", f"The header's pins are on {chip}.")
    if not installation.recording:  # A recorder holds its pins, and reports those that it cannot get.
        for pin in pins:
            if holder := gpiochip.holder(chip, pin):
                yield Finding("failed", gpiochip.in_use(pin, holder))


def _check_levels_at_boot(config: Config) -> Iterator[Finding]:
    """Until the recorder has started, only the firmware or a resistor can hold an output off."""
    outputs = config.outputs
    for name, pin, active in (
        ("health relay", outputs.health_pin, outputs.health_active),
        ("lamp", outputs.lamp_pin, outputs.lamp_active),
        ("horn", outputs.horn_pin, outputs.horn_active),
    ):
        if pin is not None and _level_at_boot(pin) == active:
            line = f"gpio={pin}=op,{'dh' if active == 'low' else 'dl'}"
            yield Finding(
                "warning",
                f"GPIO {pin} is {active} from power-on until cpms starts, which can switch the {name} on. "
                f"Add the line {line} to {BOOT_SETTINGS}, and reboot.",
            )


def _level_at_boot(pin: int) -> str:
    pulled, driven, settings = "high" if pin <= LAST_PIN_PULLED_UP else "low", None, ""
    with suppress(OSError):
        settings = BOOT_SETTINGS.read_text(errors="replace")
    for numbers, words in re.findall(r"(?m)^\s*gpio=([\d,-]+)=([\w,]+)", settings):
        spans = re.findall(r"(\d{1,3})(?:-(\d{1,3}))?", numbers)
        if any(int(first) <= pin <= int(last or first) for first, last in spans):
            for word in words.split(","):
                pulled = {"pu": "high", "pd": "low"}.get(word, pulled)
                driven = {"dh": "high", "dl": "low", "ip": None}.get(word, driven)
    return driven or pulled


def _pins(config: Config) -> list[int]:
    wiring = [config.outputs.pins(), *(sensor.pins() for sensor in config.sensors.values())]
    return [] if config.emulated else sorted(pin for pins in wiring for pin in pins.values())


def _ports(config: Config) -> set[str]:
    lines = (each for each in config.sensors.values() if isinstance(each, LineSettings))
    return {line.serial_port for line in lines if line.is_serial}


def _is_pi_5() -> bool:
    return bool(re.search(r"Raspberry Pi (Compute Module )?5", boards.model()))


def _is_debug_connector() -> bool:
    """The firmware can be told to point the link at the header instead."""
    return _is_pi_5() and Path(_PRIMARY_UART).resolve() != Path(_HEADER_UART)


def _serial_remedy(port: str) -> str:
    if port not in UART_PORTS:
        return _ADAPTER_REMEDY
    return _PI_5_UART_REMEDY if _is_pi_5() else _UART_REMEDY
