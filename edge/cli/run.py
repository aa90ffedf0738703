"""`cpms run`."""

import logging
import signal
from pathlib import Path

import click

from edge.cli.options import config_option, db_option
from edge.config.device import load
from edge.recorder.runner import RecorderRunner
from edge.recorder.scan_clock import SystemClock


@click.command("run")
@config_option
@db_option
def command(config_path: Path, db: Path) -> None:
    """Record until stopped by SIGTERM or Ctrl-C."""
    config = load(config_path)
    config.require_sensors()
    config.require_credentials()
    _log_to_stderr()
    runner = RecorderRunner(config, db, SystemClock())
    for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
        signal.signal(number, lambda *_: runner.stop())
    runner.run()


def _log_to_stderr() -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(logging.Formatter("%(asctime)s %(levelname)s %(message)s", "%Y-%m-%d %H:%M:%S"))
    log = logging.getLogger("cpms")
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    logging.raiseExceptions = False  # a log on a full disk is no reason for a traceback
