"""Every kind of record that a journal holds."""

from edge.records.annotation import Annotation
from edge.records.base import Entry, Record
from edge.records.calibration import Baseline, Calibration
from edge.records.event import Event
from edge.records.figures import Average, Deviation, Figure, Hour, Period
from edge.records.origin import End, Origin, Source
from edge.records.readings import Readings, Series
from edge.records.setup import ChannelInfo, Check, Setup

KINDS: dict[str, type[Record]] = {
    record.kind: record
    for record in (
        Origin,
        Setup,
        Readings,
        Hour,
        Average,
        Deviation,
        Event,
        Calibration,
        Baseline,
        Annotation,
        End,
    )
}

__all__ = [
    "KINDS",
    "Annotation",
    "Average",
    "Baseline",
    "Calibration",
    "ChannelInfo",
    "Check",
    "Deviation",
    "End",
    "Entry",
    "Event",
    "Figure",
    "Hour",
    "Origin",
    "Period",
    "Readings",
    "Record",
    "Series",
    "Setup",
    "Source",
]
