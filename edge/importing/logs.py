"""Logger files as scans in time order."""

import csv
import math
import statistics
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from itertools import pairwise
from pathlib import Path
from zoneinfo import ZoneInfo

from edge import quality
from edge.errors import InputError, suggest
from edge.importing.batch import Batch
from edge.importing.conventions import Conventions
from edge.importing.text import decode_text

_BATCH_ROWS = 4000
_Row = tuple[int, tuple[float | str, ...]]


@dataclass(frozen=True)
class LogOptions:
    zone: ZoneInfo
    time_column: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    conventions: Conventions = field(default_factory=Conventions)


class LogFiles:
    """The files of one replay."""

    def __init__(self, paths: Sequence[Path], units: Mapping[str, str], options: LogOptions) -> None:
        self._channels = list(units)
        self.notes: list[str] = []
        rows = [row for path in paths for row in self._read(path, options)]
        if not rows:
            raise InputError(f"{paths[0]} holds no readings.")
        self._rows = sorted(dict.fromkeys(rows), key=lambda row: row[0])
        self.rows = len(self._rows)
        self.repeats = len(rows) - self.rows
        self.first_time_ms = self._rows[0][0]
        steps = [b[0] - a[0] for a, b in pairwise(self._rows) if b[0] > a[0]]
        self.spacing_s = statistics.median_low(steps) / 1000 if steps else 60.0

    def _read(self, path: Path, options: LogOptions) -> Iterator[_Row]:
        reader = csv.reader(decode_text(path.read_bytes(), str(path)).splitlines())
        header = next(reader, [])
        clock = options.time_column or next((name for name in header if "time" in name), "time")
        names = [clock, *(options.columns.get(channel, channel) for channel in self._channels)]
        for name in names:
            if name not in header:
                raise InputError(f"{path} has no column {name!r}. {suggest(name, header)}")
        first, *others = map(header.index, names)
        for row in filter(None, reader):
            moment = datetime.fromisoformat(row[first])
            moment = moment if moment.tzinfo else moment.replace(tzinfo=options.zone)
            yield round(moment.timestamp() * 1000), tuple(_reading(row[index]) for index in others)

    def batches(self, progress: Callable[[float], None]) -> Iterator[Batch]:
        for start in range(0, self.rows, _BATCH_ROWS):
            times, cells = zip(*self._rows[start : start + _BATCH_ROWS], strict=True)
            columns = dict(zip(self._channels, zip(*cells, strict=True), strict=True))
            yield Batch(
                list(times),
                {
                    name: [None if isinstance(c, str) else c for c in column]
                    for name, column in columns.items()
                },
                {
                    name: [c if isinstance(c, str) else quality.OK for c in column]
                    for name, column in columns.items()
                    if any(isinstance(c, str) for c in column)
                },
            )
            progress((start + len(times)) / self.rows)


def _reading(cell: str) -> float | str:
    try:
        value = float(cell)
    except ValueError:
        return quality.BAD if cell.strip() else quality.MISSING
    return value if math.isfinite(value) else quality.BAD
