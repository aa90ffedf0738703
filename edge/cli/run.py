"""`cpms run`."""

import logging
import signal
from contextlib import closing
from pathlib import Path

import click

import hal
from edge import times
from edge.cli.options import config_option, db_option
from edge.config.device import load
from edge.journal import lock
from edge.journal.reader import Journal
from edge.journal.writer import JournalWriter, first_row, is_vacant
from edge.recorder.instruments import Instruments
from edge.recorder.scribe import require_own
from edge.recorder.service import Service
from edge.recorder.timekeeper import SystemClock


@click.command("run")
@config_option
@db_option
def command(config_path: Path, db: Path) -> None:
    """Record until stopped by SIGTERM or Ctrl-C."""
    config = load(config_path)
    config.require_sensors()
    config.require_credentials()
    _log_to_stderr()
    if not is_vacant(db):
        with Journal.open(db) as existing:
            require_own(existing, config.site, config.device, config.source)
    # The lock comes before the buses, which may be another recorder's, and those before a new journal.
    with lock.Lock(db) as held, closing(Instruments(config)) as instruments:
        first = first_row(config.site, config.device, config.source, times.now())
        with JournalWriter.take(db, first, held=held) as journal:
            try:
                service = Service(config, journal, instruments, SystemClock())
            except hal.HalError as error:
                raise config.table.error("outputs", str(error)) from None
            for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
                signal.signal(number, lambda *_: service.stop())
            service.run()


def _log_to_stderr() -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(logging.Formatter("%(asctime)s %(levelname)s %(message)s", "%Y-%m-%d %H:%M:%S"))
    log = logging.getLogger("cpms")
    log.addHandler(handler)
    log.setLevel(logging.INFO)
