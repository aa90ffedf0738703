"""The logger files of one replay, as scans in time order."""

import weakref
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path

from edge.errors import InputError, suggest
from edge.importing.collisions import Collisions
from edge.importing.coverage import Coverage
from edge.importing.files import find_table
from edge.importing.layouts import Layout, find_layout
from edge.importing.logfile import LogFile
from edge.importing.notes import Notes, quoted
from edge.importing.options import LogOptions
from edge.importing.ordering import Spool
from edge.importing.readings import as_written, fits, is_plain
from edge.importing.scans import Scans
from edge.importing.unmoving import Unmoving
from edge.quality import MISSING, OK
from edge.records.batch import Batch
from edge.units import STATE, UNITS, convertible

__all__ = ["LogFiles", "LogOptions", "Progress"]

Progress = Callable[[float], None]

# Assumed of a file with only one instant in it.
_LONE_SPACING_MS = 60_000


class LogFiles:
    """Constructing this reads every row. What shows only once they are in order is refused at the end of `batches`.

    `units` gives each channel's unit. `rows`, `repeats` and `notes` are complete once `batches` has ended.
    """

    def __init__(
        self,
        paths: Sequence[Path],
        units: Mapping[str, str],
        options: LogOptions,
        progress: Progress = lambda fraction: None,
    ) -> None:
        _check_options(units, options)
        self.paths, self.options = paths, options
        units = {channel: unit for channel, unit in units.items() if channel not in options.without}
        self._notes = Notes()
        layouts = [self._layout(path, units, options, alone=len(paths) == 1) for path in paths]
        _check_channels(layouts)
        files = [LogFile(index, layout, options, self._notes) for index, layout in enumerate(layouts)]
        grids = [file.grid for file in files]
        self._spool = Spool(options.scratch)
        weakref.finalize(self, self._spool.close)
        coverage = Coverage(grids)
        self._rows_of: Counter[tuple[str, ...]] = Counter()
        self._read(files, coverage, progress)
        coverage.check_gaps(options.max_gap_days, self._notes)

        self.analog = analog = [channel for channel, unit in units.items() if unit != STATE]
        spacing_ms = coverage.spacing_ms(analog or list(units)) or _LONE_SPACING_MS
        self.first_time_ms = coverage.first_ms
        self.spacing_s = spacing_ms / 1000
        held = _states_logged_apart(layouts)
        for channel in held:
            self._notes.add(f"Channel {channel} has times of its own, so each state stands until the next.")
        window_ms = min(round(options.scan_window_s * 1000), spacing_ms - 1)
        self._sources = {source.channel: source for layout in layouts for source in layout.sources}
        self._spacings_ms = {
            channels: coverage.spacing_ms(channels)
            for channels in self._rows_of
            if set(channels) & set(analog)
        }
        self._jumps = [(index, jumps) for index, file in enumerate(files) for jumps in file.jumps.values()]
        self._collisions = Collisions(layouts, self._notes)
        self._scans = Scans(list(units), held, window_ms, self._collisions, self._notes)
        self._scans.repeating = {(file, line): False for file, jumps in self._jumps for line in jumps.lines}

    @property
    def rows(self) -> int:
        return self._scans.rows

    @property
    def repeats(self) -> int:
        return self._scans.repeats

    @property
    def notes(self) -> list[str]:
        return list(self._notes)

    @property
    def warnings(self) -> list[str]:
        return self._notes.warnings()

    @property
    def voided(self) -> Mapping[str, Collection[str]]:
        return self._notes.voided

    def as_written(self, found: Unmoving) -> str:
        return as_written(found.value, self._sources[found.channel])

    def is_vouched_for(self, found: Unmoving) -> bool:
        """Whether a marker says that this value is a reading."""
        vouched = (cell.replace(",", ".") for cell, flag in self.options.markers.items() if flag == OK)
        return any(is_plain(cell) and float(cell) == float(self.as_written(found)) for cell in vouched)

    def remedy(self, found: Unmoving) -> str:
        marker = (
            f"--marker {self.as_written(found)}" if found.value >= 0 else f"--marker={self.as_written(found)}"
        )
        return (
            "That may be the logger's code for a fault, yet it counted as a reading. If it is such a code, replay "
            f"the file with {marker}=bad. If it is a true reading, give {marker}=ok."
        )

    def batches(self, progress: Progress) -> Iterator[Batch]:
        for batch in self._scans.batches(self._spool.windows()):
            for channel in self.options.without:
                batch.values[channel] = [None] * len(batch.times)
                batch.flags[channel] = [MISSING] * len(batch.times)
            yield batch
            progress((self.rows + self.repeats) / self._spool.rows)
        self._check_times()

    def _check_times(self) -> None:
        for file, jumps in self._jumps:
            repeats = [line for line in jumps.lines if self._scans.repeating[file, line]]
            jumps.check(repeats, self._notes, trusted=self.options.trust_rows)
        for channels, rows in () if self.options.trust_rows else self._rows_of.items():
            self._collisions.check(channels, rows, self._spacings_ms.get(channels))

    def _layout(self, path: Path, units: Mapping[str, str], options: LogOptions, *, alone: bool) -> Layout:
        layout = find_table(path, options.conventions, partial(find_layout, units, options, self._notes))
        layout.heading.shed_sample()
        if not alone:
            layout.heading.grid.forget()
        return layout

    def _read(self, files: list[LogFile], coverage: Coverage, progress: Progress) -> None:
        readers = [reader for file in files for reader in file.time_readers.values()]
        for reader in readers:
            reader.companions = readers
        for done, file in enumerate(files):
            before = self._spool.rows
            for block in file.blocks(partial(lambda n, part: progress((n + part) / len(files)), done)):
                ordered = block.in_time_order()
                coverage.see(ordered)
                self._spool.add(ordered)
                self._rows_of[block.channels] += len(block.times)
            if self._spool.rows == before:
                raise file.no_rows()


def _check_options(units: Mapping[str, str], options: LogOptions) -> None:
    if not units.keys() - options.without:
        raise InputError("There are no channels left to replay. At least one must come from the files.")
    named = {"--map": options.columns, "--unit": options.column_units, "--without": options.without}
    for flag, channels in named.items():
        for channel in channels:
            if channel not in units:
                raise InputError(f"{flag}: there is no channel {quoted(channel)}. {suggest(channel, units)}")
    for channel, written in options.column_units.items():
        if not fits(written, units[channel]):
            choices = [unit for unit in UNITS if convertible(unit, units[channel])] or [units[channel]]
            raise InputError(
                f"--unit: {quoted(written)} cannot feed channel {channel}. {suggest(written, choices)}"
            )


def _check_channels(layouts: list[Layout]) -> None:
    """Wide files have the same channels or quite different ones. Anything else is a misspelt column."""
    for layout in layouts:
        here = {source.channel for source in layout.sources}
        for channel, refusal in layout.absent.items():
            others = [other for other in layouts if channel not in other.absent]
            overlaps = any(here - other.absent.keys() for other in others)
            if not others:
                raise InputError(f"{refusal} If it was not logged, give --without {channel}.")
            if overlaps and layout.tag_column is None:
                raise refusal


def _states_logged_apart(layouts: list[Layout]) -> list[str]:
    series = [one for layout in layouts for one in layout.series]
    apart = [one for one in series if all(source.unit == STATE for source in one.sources)]
    channels = dict.fromkeys(source.channel for one in apart for source in one.sources)
    return list(channels) if len(apart) < len(series) else []
