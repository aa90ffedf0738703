"""Run by systemd once the recorder has ended: a killed process can leave its health relay energised."""

import os
import sys
from pathlib import Path

import hal
from edge.config.device import load
from edge.errors import ConfigError, CpmsError
from edge.journal import lock
from edge.paths import INSTALLED_CONFIG, INSTALLED_JOURNAL
from edge.recorder.fall_back import fall_back
from hal.boards import PiBoard


def release(config_path: Path, journal: Path) -> None:
    """Drive the lamp and the relay to off and let go of them, unless another recorder has taken over."""
    try:
        config = load(config_path)
    except ConfigError as refusal:
        config, _ = fall_back(config_path, journal, refusal)
    if config.outputs.needs_board and not config.emulated and not lock.is_held(journal):
        outputs = hal.Outputs(config.outputs, PiBoard(strict=False), keep_trying=True)
        outputs.close()
        if outputs.problems:
            raise hal.HalError(" ".join(outputs.problems.values()))


if __name__ == "__main__" and os.environ.get("SERVICE_RESULT") != "success":
    try:
        release(
            Path(os.environ.get("CPMS_CONFIG", INSTALLED_CONFIG)),
            Path(os.environ.get("CPMS_DB", INSTALLED_JOURNAL)),
        )
    except (CpmsError, hal.HalError) as error:
        sys.exit(f"The lamp or the health relay was left as it is. {error}")
