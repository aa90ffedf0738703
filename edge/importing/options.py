"""What the user can say about the logger files of one replay."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import tzinfo
from pathlib import Path

from edge.importing.conventions import Conventions

DEFAULT_MAX_GAP_DAYS = 300
DEFAULT_SCAN_WINDOW_S = 2.0


@dataclass(frozen=True)
class LogOptions:
    """`columns` and `column_units` are keyed by channel. `markers` gives a cell's flag, or `on` or `off`."""

    zone: tzinfo
    time_column: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    conventions: Conventions = field(default_factory=Conventions)
    column_units: Mapping[str, str] = field(default_factory=dict)
    without: tuple[str, ...] = ()
    markers: Mapping[str, str] = field(default_factory=dict)
    tag_column: str | None = None
    value_column: str | None = None
    good_qualities: tuple[str, ...] = ()
    scan_window_s: float = DEFAULT_SCAN_WINDOW_S
    ignore_file_zone: bool = False
    skip_bad_rows: bool = False
    max_gap_days: int = DEFAULT_MAX_GAP_DAYS
    where: Mapping[str, str] = field(default_factory=dict)  # by column, the cell of the rows to read
    quality_columns: tuple[str, ...] = ()  # NAME, CHANNEL=NAME or none
    means_s: int | None = None  # each row is the source's own mean of this long
    means_end: bool = False  # its time is the end of that, and not the start
    start_time: str | None = None  # of a column of seconds
    trust_rows: bool = False
    # Where parsed rows wait to be put in order. The default, /tmp, is memory on some systems.
    scratch: Path | None = None
