"""Keeps a recorder going on a journal, and on a new one if that turns out to be damaged."""

import logging
import threading
import time
from collections.abc import Sequence
from contextlib import closing, suppress
from datetime import datetime
from pathlib import Path
from queue import SimpleQueue

from edge import sd_notify
from edge.config.device import Config
from edge.errors import DamagedJournal, JournalError
from edge.journal.connection import DiskTrouble, beside
from edge.journal.damaged_file import can_be_read, check_end, check_pages
from edge.journal.lock import Lock
from edge.journal.reader import Journal
from edge.journal.writer import JournalWriter, is_vacant
from edge.recorder.journal_files import Reopen
from edge.recorder.loop import ScanLoop
from edge.recorder.scan_clock import Clock
from edge.recorder.sensors import Sensors
from edge.recorder.unsaved import Unsaved
from edge.records import Event
from edge.store import sidecar
from edge.store.clock_watch import Boot
from edge.store.recovery import complete_replacement, replace_damaged
from edge.store.session import require_own
from edge.times import EPOCH, SECOND

log = logging.getLogger("cpms")

# A smaller file is checked before the first scan, and a larger one while scanning.
CHECKED_FIRST_BYTES = 8 * 2**20
_MOST_REPLACEMENTS = 3  # past this it is the card that is failing
_PAUSES_S = (
    0.05,
    0.2,
    1.0,
)  # before each new try at a journal that has failed; then the last, again and again
_PATIENCE_S = 60  # for a file that cannot be read at all
_RECOVERED_S = 15  # a loop that has lasted so long has read again all that the last one failed on


class RecorderRunner:
    """What `cpms run` runs: the lock, the sensors, and a scan loop for each journal in turn."""

    def __init__(
        self,
        config: Config,
        path: Path,
        clock: Clock,
        boot: Boot | None = None,
        troubles: Sequence[Event] = (),
    ) -> None:
        self._config, self._path, self._clock, self._boot = config, path, clock, boot
        self._troubles = troubles
        self._service: ScanLoop | None = None
        self._stopping = False
        self._found: DamagedJournal | None = None
        self._unsaved = Unsaved()

    def run(self) -> None:
        """Until `stop`."""
        path = self._path
        emptied = path.exists() and is_vacant(path) and beside(path, ".lock").exists()
        if not is_vacant(path):
            with suppress(DamagedJournal, DiskTrouble), Journal.open(path) as existing:
                require_own(existing, self._config.site, self._config.device, self._config.source)
        # The lock comes before the buses, which may be another recorder's, and those before a new journal.
        with Lock(path) as lock, closing(Sensors(self._config)) as sensors:
            if emptied:
                self._replace(DamagedJournal(f"{path} is damaged: it is empty."))
            complete_replacement(path)
            for _ in range(_MOST_REPLACEMENTS):
                try:
                    return self._persist(lock, sensors)
                except DamagedJournal as damage:
                    self._replace(damage)
            return self._persist(lock, sensors)

    def stop(self) -> None:
        """Safe from a signal handler."""
        self._stopping = True
        if self._service:
            self._service.stop()

    def _persist(self, lock: Lock, sensors: Sensors) -> None:
        """A read can fail once. Damage is what fails again and again while the file can be read, or for a minute."""
        failures, since_s, readable = 0, 0.0, False
        while True:
            began_s = self._clock.monotonic_s()
            try:
                return self._serve(lock, sensors)
            except Reopen:
                continue
            except (DamagedJournal, DiskTrouble) as error:
                now_s = self._clock.monotonic_s()
                if not failures or now_s - began_s > _RECOVERED_S:
                    failures, since_s, readable = 0, now_s, False
                    log.warning("A read failed, so the journal is opened again. %s", error)
                if self._found or readable or (failures > len(_PAUSES_S) and now_s - since_s > _PATIENCE_S):
                    raise
            sd_notify.still_working()
            self._clock.wait(_PAUSES_S[min(failures, len(_PAUSES_S) - 1)], SimpleQueue())
            failures += 1
            readable = failures >= len(_PAUSES_S) and can_be_read(self._path, sd_notify.still_working)

    def _serve(self, lock: Lock, sensors: Sensors) -> None:
        config, path, self._service = self._config, self._path, None
        large = not is_vacant(path) and path.stat().st_size > CHECKED_FIRST_BYTES
        if not large and not is_vacant(path):
            check_pages(path)
        with JournalWriter.take(path, sidecar.beginning(config, path, self._now), held=lock) as journal:
            service = None
            try:
                require_own(journal, config.site, config.device, config.source)
                check_end(journal)
                self._service = service = ScanLoop(
                    config, journal, sensors, self._clock, self._boot, self._troubles, self._unsaved
                )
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
            finally:
                self._unsaved = service.unsaved() if service else self._unsaved

    def _check(self, service: ScanLoop) -> None:
        for pause_s in (*_PAUSES_S, None):
            try:
                check_pages(self._path)
                return
            except DamagedJournal as damage:
                if pause_s is None and service is self._service:
                    self._found = damage
                    service.stop()
            except JournalError as error:
                log.warning("The journal could not be checked: %s", error)
                return
            time.sleep(pause_s or 0)

    def _replace(self, damage: DamagedJournal) -> None:
        unsaved, self._unsaved, self._service, self._found = self._unsaved, Unsaved(), None, None
        config, path = self._config, self._path
        notice = replace_damaged(
            config, path, self._now, str(damage), unsaved.portable, sidecar.recall(config, path)
        )
        log.error("%s", notice.message)

    @property
    def _now(self) -> datetime:
        return EPOCH + int(self._clock.now_s()) * SECOND
