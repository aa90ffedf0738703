"""Plays the day through the recorder and a broker, and hands back what a subscriber receives."""

import dataclasses
import threading
import time
from collections.abc import Generator, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing, suppress
from datetime import datetime
from pathlib import Path

import msgspec

from edge import times
from edge.config.device import load
from edge.demo.plant import Plant
from edge.errors import InputError
from edge.journal.writer import JournalWriter, first_row
from edge.recorder.loop import ScanLoop
from edge.recorder.sensors import Sensors
from edge.records import KINDS, Entry, Record
from edge.rules.periods import floor
from edge.times import EARLIEST
from hal.emulators import EmulatedBoard
from mqtt import topics
from mqtt.settings import BrokerSettings
from mqtt.subscriber import Subscriber

# A broker drops what a subscriber has not taken, so the simulation must not run far ahead of this one.
_LEAD_RECORDS = 100
_PATIENCE_S = 15.0


class _Published(msgspec.Struct):
    journal: str
    seq: int
    kind: str
    time: datetime
    data: msgspec.Raw


class Day:
    """Yesterday, from midnight to midnight in standard time."""

    def __init__(self, broker: BrokerSettings) -> None:
        self.config = dataclasses.replace(load(Path(__file__).with_name("oxidizer.toml")), mqtt=broker)
        yesterday = max(times.now(), EARLIEST + 2 * times.DAY) - times.DAY
        self.midnight = floor(yesterday, times.DAY, self.config.setup(yesterday).standard_offset)
        self.received = 0
        self._broker = broker
        self._progress = threading.Condition()
        self._abandoned = False

    def play(self, path: Path) -> Generator[Entry[Record], None, None]:
        """Each record in order, as it comes back from the broker."""
        config = self.config
        with Subscriber(self._broker, topics.collector_filters(config.site, config.device)) as subscriber:
            if not subscriber.wait_until_subscribed(8):
                problem = subscriber.reception().problem or "it does not answer"
                raise InputError(
                    f"The broker cannot be used: {problem}. Leave out --broker to use the demo's own."
                )
            board = EmulatedBoard(config.sensors, instant=True)
            with (
                JournalWriter.take(
                    path, first_row(config.site, config.device, config.source, self.midnight)
                ) as journal,
                closing(Sensors(config, board)) as instruments,
                ThreadPoolExecutor(1) as thread,
            ):
                journal.skip_syncs()
                self._service = ScanLoop(
                    config, journal, instruments, Plant(board, self.midnight, self._keep_pace)
                )
                try:
                    yield from self._listen(subscriber, journal.origin.id, thread.submit(self._service.run))
                finally:
                    with self._progress:
                        self._abandoned = True
                        self._progress.notify()

    @property
    def _head(self) -> int:
        return self._service.recorder.session.pending.head

    def _keep_pace(self, over: bool) -> None:
        lead = 0 if over else _LEAD_RECORDS
        with self._progress:
            self._progress.wait_for(lambda: self._abandoned or self._head - self.received <= lead)
        if over or self._abandoned:
            self._service.stop()

    def _listen(
        self, subscriber: Subscriber, journal: str, recording: Future[None]
    ) -> Iterator[Entry[Record]]:
        early: dict[int, _Published] = {}  # MQTT keeps order only within a topic
        heard_at = time.monotonic()
        while not (recording.done() and (recording.exception() or self.received == self._head)):
            for message in subscriber.take(timeout_s=0.1):
                with suppress(msgspec.MsgspecError):
                    if (record := msgspec.json.decode(message.payload, type=_Published)).journal == journal:
                        early[record.seq] = record
            while self.received + 1 in early:
                record, heard_at = early.pop(self.received + 1), time.monotonic()
                yield Entry(
                    record.seq, record.time, msgspec.json.decode(record.data, type=KINDS[record.kind])
                )
                with self._progress:
                    self.received += 1
                    self._progress.notify()
            if time.monotonic() - heard_at > _PATIENCE_S:
                raise InputError(
                    f"The broker stopped delivering after record {self.received}. Check its log and ACL."
                )
        recording.result()
