"""Running scans from logger files through the recorder into a new journal."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from datetime import datetime, tzinfo
from pathlib import Path
from typing import Any

from edge import quality, times
from edge.config.device import Config
from edge.importing.logs import LogFiles, LogOptions
from edge.journal.writer import JournalWriter, first_row, insist_vacant
from edge.recorder.pipeline import Recorder
from edge.records import Average, Entry, Event, Readings, Record
from edge.records.batch import Batch
from edge.records.event import GAP
from edge.rules.verdict import NO_BASELINE

UNJUDGED = "no baseline"
_FIRST_DEVIATIONS = 5


@dataclass
class Replayed:
    """What went into the journal."""

    first: datetime | None = None
    last: datetime | None = None
    scans: int = 0
    records: int = 1
    gaps: int = 0
    flags: dict[str, Counter[str]] = field(default_factory=lambda: defaultdict(Counter))  # by channel
    verdicts: dict[tuple[str, str], Counter[str]] = field(default_factory=lambda: defaultdict(Counter))
    first_deviations: list[Average] = field(default_factory=list)

    def note(self, entry: Entry[Record]) -> None:
        self.records = entry.seq
        match entry.data:
            case Readings() as readings:
                self.first, self.last = self.first or readings.scan_time(0), readings.scan_time(-1)
                self.scans += len(readings.offsets_ms)
                for name, series in readings.channels.items():
                    if series.flags:
                        self.flags[name].update(flag for flag in series.flags if flag != quality.OK)
            case Average() as average:
                self.verdicts[average.key][UNJUDGED if average.why == NO_BASELINE else average.verdict] += 1
                if average.verdict == "deviation" and len(self.first_deviations) < _FIRST_DEVIATIONS:
                    self.first_deviations.append(average)
            case Event(code=code) if code == GAP:
                self.gaps += 1


def read_files(
    config: Config,
    db: Path,
    files: Sequence[Path],
    progress: Callable[[float], None],
    zone: tzinfo | None,
    **how: Any,
) -> LogFiles:
    """Reads and sorts them for `replay`, which writes to `db`. `how` are the fields of LogOptions."""
    config.require_channels()
    insist_vacant(db)
    units = {name: channel.unit for name, channel in config.channels.items() if name not in config.thresholds}
    return LogFiles(files, units, LogOptions(zone=zone or config.zone, scratch=db.parent, **how), progress)


def replay(
    config: Config, path: Path, batches: Iterable[Batch], *, spacing_s: float, files: Sequence[str] = ()
) -> Replayed:
    """The journal appears only if the whole replay succeeds."""
    replayed = Replayed()
    with JournalWriter.build(
        path, first_row(config.site, config.device, "replay", times.now(), files=files)
    ) as journal:
        recorder = Recorder(config, journal, replayed.note)
        for batch in batches:
            if batch.times and recorder.engine.setup is None:
                start = times.from_ms(batch.times[0])
                recorder.start(start, config.setup(start, spacing_s), row_spacing_s=spacing_s)
            recorder.record(batch)
        recorder.finish()
        recorder.save()
    return replayed
