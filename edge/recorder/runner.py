"""Keeps a recorder going on a journal, and on a new one if that turns out to be damaged."""

import logging
import threading
from contextlib import closing, suppress
from pathlib import Path

from edge import times
from edge.config.device import Config
from edge.errors import DamagedJournal, JournalError
from edge.journal.connection import beside
from edge.journal.damaged_file import check_end, check_pages
from edge.journal.lock import Lock
from edge.journal.reader import Journal
from edge.journal.writer import JournalWriter, first_row, is_vacant
from edge.recorder.loop import ScanLoop
from edge.recorder.scan_clock import Clock
from edge.recorder.sensors import Sensors
from edge.records import Readings
from edge.store.clock_watch import Boot
from edge.store.recovery import complete_replacement, replace_damaged
from edge.store.session import require_own

log = logging.getLogger("cpms")

# A smaller file is checked before the first scan, and a larger one while scanning.
CHECKED_FIRST_BYTES = 8 * 2**20
_MOST_REPLACEMENTS = 3  # past this it is the card that is failing


class RecorderRunner:
    """What `cpms run` runs: the lock, the sensors, and a scan loop for each journal in turn."""

    def __init__(self, config: Config, path: Path, clock: Clock, boot: Boot | None = None) -> None:
        self._config, self._path, self._clock, self._boot = config, path, clock, boot
        self._service: ScanLoop | None = None
        self._stopping = False
        self._found: DamagedJournal | None = None

    def run(self) -> None:
        """Until `stop`."""
        path = self._path
        emptied = path.exists() and is_vacant(path) and beside(path, ".lock").exists()
        if not is_vacant(path):
            with suppress(DamagedJournal), Journal.open(path) as existing:
                require_own(existing, self._config.site, self._config.device, self._config.source)
        # The lock comes before the buses, which may be another recorder's, and those before a new journal.
        with Lock(path) as lock, closing(Sensors(self._config)) as sensors:
            if emptied:
                self._replace(DamagedJournal(f"{path} is damaged: it is empty."))
            complete_replacement(path)
            for _ in range(_MOST_REPLACEMENTS):
                try:
                    return self._serve(lock, sensors)
                except DamagedJournal as damage:
                    self._replace(damage)
            return self._serve(lock, sensors)

    def stop(self) -> None:
        """Safe from a signal handler."""
        self._stopping = True
        if self._service:
            self._service.stop()

    def _serve(self, lock: Lock, sensors: Sensors) -> None:
        config, path = self._config, self._path
        large = not is_vacant(path) and path.stat().st_size > CHECKED_FIRST_BYTES
        if not large and not is_vacant(path):
            check_pages(path)
        first = first_row(config.site, config.device, config.source, times.now())
        with JournalWriter.take(path, first, held=lock) as journal:
            try:
                check_end(journal)
                self._service = service = ScanLoop(config, journal, sensors, self._clock, self._boot)
                if large:
                    threading.Thread(target=self._check, args=(service,), name="check", daemon=True).start()
                if self._stopping:
                    service.stop()
                service.run()
                if self._found:
                    raise self._found
            except DamagedJournal:
                journal.abandon()
                raise

    def _check(self, service: ScanLoop) -> None:
        try:
            check_pages(self._path)
        except DamagedJournal as damage:
            if service is self._service:
                self._found = damage
                service.stop()
        except JournalError as error:
            log.warning("The journal could not be checked: %s", error)

    def _replace(self, damage: DamagedJournal) -> None:
        unsaved: list[Readings] = []
        if self._service:
            recorder = self._service.recorder
            waiting = (row.entry().data for row in recorder.session.pending.rows)
            unsaved = [record for record in waiting if isinstance(record, Readings)]
            unsaved += [recorder.minute.record()] if recorder.minute and recorder.minute.offsets_ms else []
        self._service = self._found = None
        log.error("%s", replace_damaged(self._config, self._path, times.now(), str(damage), unsaved).message)
