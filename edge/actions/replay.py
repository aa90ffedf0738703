"""Running scans from logger files through the recorder into a new journal."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from pathlib import Path

from edge import quality, times
from edge.actions.replay_cautions import cautions, unmoving_watch
from edge.config.device import Config
from edge.errors import FieldError
from edge.importing.logs import LogFiles, LogOptions, Progress
from edge.importing.unmoving import UnmovingWatch
from edge.journal.writer import JournalWriter, first_row, insist_vacant
from edge.recorder.flagging import QualityFlagger
from edge.recorder.minute import sparse_minutes
from edge.recorder.pipeline import Recorder
from edge.records import Average, Entry, Event, Readings, Record
from edge.records.batch import Batch
from edge.records.caution import Caution
from edge.records.event import GAP
from edge.rules.verdict import NO_BASELINE

UNJUDGED = "no baseline"
_FIRST_DEVIATIONS = 5
_FIRST_ROWS = 8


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
    cautions: list[Caution] = field(default_factory=list)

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
            case Caution() as caution:
                self.cautions.append(caution)


@dataclass
class Previewed(Replayed):
    """What would go into a journal, short of any verdict."""

    first_rows: Readings | None = None


def read_files(
    config: Config, db: Path | None, files: Sequence[Path], progress: Progress, options: LogOptions
) -> LogFiles:
    """Reads and sorts them for `replay_files`, which writes to `db`, or for `preview_files`."""
    config.require_channels()
    if db:
        insist_vacant(db)
    if options.means_s and (bed := next((check.monitor for check in config.checks if check.cycle), None)):
        template = "{means} cannot show the cycles of the carbon bed {bed}. Export its readings themselves."
        raise FieldError("means", template, bed=bed)
    units = {name: channel.unit for name, channel in config.channels.items() if name not in config.thresholds}
    return LogFiles(files, units, replace(options, scratch=db and db.parent), progress)


def replay_files(config: Config, db: Path, logs: LogFiles, progress: Progress) -> Replayed:
    watch = unmoving_watch(config, logs)
    return replay(
        config,
        db,
        _watched(config, logs, watch, progress),
        spacing_s=logs.spacing_s,
        files=[file.name for file in logs.paths],
        means_s=logs.options.means_s,
        cautions=cautions(config, logs, watch),
    )


def preview_files(config: Config, logs: LogFiles) -> Previewed:
    """It refuses what `replay_files` would."""
    seen, watch, flagger = Previewed(), unmoving_watch(config, logs), QualityFlagger(config, replay=True)
    for batch in _watched(config, logs, watch, lambda _: None):
        scans = sparse_minutes(batch.times, config.channels, flagger.apply(batch))
        seen.first_rows = seen.first_rows or scans.part(0, min(_FIRST_ROWS, len(batch.times)))
        seen.note(Entry(0, scans.start, scans))
    seen.cautions = list(cautions(config, logs, watch))
    return seen


def _watched(config: Config, logs: LogFiles, watch: UnmovingWatch, progress: Progress) -> Iterator[Batch]:
    means_ms = 1000 * (logs.options.means_s or 0)
    offset_ms = config.setup(times.from_ms(logs.first_time_ms)).standard_offset // times.MILLISECOND
    for batch in logs.batches(progress):
        for time_ms in batch.times if means_ms else ():
            if (time_ms + offset_ms) % means_ms >= times.MINUTE_MS:
                raise FieldError(
                    "means",
                    "A row is of {time}, but with {means} each must begin a whole {length} of the site's clock. "
                    "Check that the rows are such means, and their time zone.",
                    time=times.local(times.from_ms(time_ms), config.zone),
                    length=times.spoken(means_ms * times.MILLISECOND),
                )
        watch.see(batch)
        yield batch


def replay(
    config: Config,
    path: Path,
    batches: Iterable[Batch],
    *,
    spacing_s: float,
    files: Sequence[str] = (),
    means_s: int | None = None,
    cautions: Iterable[Caution] = (),
) -> Replayed:
    """The journal appears only if the whole replay succeeds. `cautions` are taken once the batches have ended."""
    replayed = Replayed()
    with JournalWriter.build(
        path, first_row(config.site, config.device, "replay", times.now(), files=files)
    ) as journal:
        recorder = Recorder(config, journal, replayed.note)
        for batch in batches:
            if batch.times and recorder.engine.setup is None:
                start = times.from_ms(batch.times[0])
                recorder.start(start, config.setup(start, spacing_s, means_s), row_spacing_s=spacing_s)
            recorder.record(batch)
        recorder.finish()
        for caution in cautions:
            recorder.note(recorder.engine.ended or times.now(), caution)
        recorder.save()
    return replayed
