"""What a logger file seems to hold, for a person to confirm before it is replayed."""

from dataclasses import dataclass
from datetime import tzinfo
from functools import partial
from pathlib import Path

from edge.errors import InputError
from edge.importing.files import find_table
from edge.importing.layouts import Offer, find_offers
from edge.importing.notes import Notes
from edge.importing.options import LogOptions
from edge.importing.time_parts import named_columns
from edge.importing.timereader import TimeReader
from edge.importing.zones import file_zone

_ROWS_SHOWN = 5


@dataclass(frozen=True)
class Preview:
    """Nothing here has been relied on yet."""

    names: list[str]  # of the columns
    rows: list[list[str]]  # the first few
    time_column: str
    tag_column: str | None  # in long form
    offers: list[Offer]
    zone: tzinfo | None  # that the header states
    notes: list[str]


def preview(path: Path, options: LogOptions) -> Preview:
    found = find_table(path, options.conventions, partial(find_offers, options))
    heading, notes, zone = found.heading, Notes(), None
    year = TimeReader(heading, found.times, options.conventions.date_order).year()
    try:
        zone = file_zone(heading, found.times, options.zone, year, notes)
    except InputError as doubt:
        notes.add(f"Warning: {doubt}")
    return Preview(
        names=heading.names,
        rows=[[row.cell(column) for column in range(heading.width)] for row in heading.sample[:_ROWS_SHOWN]],
        time_column=" and ".join(
            heading.names[column] for column in named_columns(heading.grid, found.times.all)
        ),
        tag_column=None if found.tag_column is None else heading.names[found.tag_column],
        offers=found.offers,
        zone=None if zone is options.zone else zone,
        notes=list(notes),
    )
