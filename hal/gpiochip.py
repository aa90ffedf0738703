"""The kernel's device for the header's pins. Its number changes with the model and the kernel; its label does not."""

import errno
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from hal.sample import Fault, ReadFailed

DEVICES = Path("/dev")
# Pi 5, Pi 4, and all earlier models.
HEADER_LABELS = ("pinctrl-rp1", "pinctrl-bcm2711", "pinctrl-bcm2835")
INSTALL_EXTRA = "Run the installer again, or install cpms with its pi extra: pip install '.[pi]'"


def all_chips() -> list[Path]:
    """Each chip once: udev adds links under the numbers that older kernels gave."""
    named = (path for path in DEVICES.glob("gpiochip*") if re.fullmatch(r"gpiochip\d+", path.name))
    return sorted({path.resolve() for path in named})


def header_chip() -> Path:
    """Raises ReadFailed with the cause and the remedy."""
    try:
        import gpiod
    except ImportError as error:
        raise libraries_missing(error) from error
    others, refusal = [], None
    for path in all_chips():
        try:
            with gpiod.Chip(str(path)) as chip:
                label = chip.get_info().label
        except OSError as error:
            refusal = refusal or why_not_opened(path, error, "gpio")
            continue
        if label in HEADER_LABELS:
            return path
        others.append(f"{path.name} is {label}")
    found = ", ".join(others) or f"{DEVICES} has no gpiochip"
    raise ReadFailed(
        Fault.ABSENT,
        refusal
        or f"The kernel offers no GPIO chip for the header's pins: {found}. Reboot if the system was just "
        "upgraded, and check that it runs Raspberry Pi's own kernel.",
    )


def libraries_missing(error: ImportError) -> ReadFailed:
    return ReadFailed(Fault.ABSENT, f"The GPIO libraries did not load ({error}). {INSTALL_EXTRA}")


def why_not_opened(device: Path, error: Exception, group: str) -> str:
    """The cause and the remedy, for a device file that exists."""
    cause = f"{device} could not be opened ({getattr(error, 'strerror', None) or error})."
    if getattr(error, "errno", None) == errno.EPERM:  # what systemd's DevicePolicy= gives
        return f"{cause} Check the DeviceAllow= lines of the cpms service."
    if isinstance(error, PermissionError):
        return f"{cause} Add this user to the {group} group, then log in again or restart the service."
    return f"{cause} Look for the reason in `dmesg`, and reboot."


def holder(chip: Path, pin: int) -> str | None:
    """Who has claimed the pin, if anybody has."""
    import gpiod

    with gpiod.Chip(str(chip)) as opened:
        line = opened.get_line_info(pin)
    return (line.consumer or "the kernel") if line.used else None


def in_use(pin: int, by: str) -> str:
    return (
        f"GPIO {pin} is in use by {by}. Stop that program, or take its overlay out of "
        "/boot/firmware/config.txt, or move the wire to another pin."
    )


@contextmanager
def claiming(pin: int) -> Iterator[Path]:
    """Gives the header's chip, and turns the kernel's refusal of the pin into ReadFailed."""
    chip = header_chip()
    try:
        yield chip
    except OSError as error:
        detail = f"GPIO {pin} is out of reach. {why_not_opened(chip, error, 'gpio')}"
        if error.errno == errno.EBUSY:
            with suppress(OSError):
                detail = in_use(pin, holder(chip, pin) or "another program")
        raise ReadFailed(Fault.ABSENT, detail) from error
