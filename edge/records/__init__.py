"""Every kind of record that a journal holds."""

from edge.records.alarm import AlarmChange, Answer
from edge.records.annotation import Annotation
from edge.records.averages import Average, Deviation, Figure, Hour, Period
from edge.records.backup import BackupResult
from edge.records.base import Entry, Record
from edge.records.baseline import Baseline, Grade, Withdrawal
from edge.records.calibration import Calibration, Hold, Instrument, Response, Voiding
from edge.records.caution import Caution
from edge.records.check import Check
from edge.records.clock import ClockStatement, Timestamps
from edge.records.configuration import ChannelInfo, Setup
from edge.records.event import Event
from edge.records.journal_header import End, Origin, Source
from edge.records.loss import Loss, Salvaged
from edge.records.monthly import Monthly
from edge.records.notice import Acknowledgement, Notice
from edge.records.plant import Completion, EnteredParticulars, PlantSettings
from edge.records.pruning import Pruning
from edge.records.readings import Readings, Series
from edge.records.recomputation import Recomputation
from edge.records.signature import FilePart, Signature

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
        Hold,
        Response,
        Voiding,
        Instrument,
        Baseline,
        Grade,
        Withdrawal,
        Annotation,
        Monthly,
        PlantSettings,
        Completion,
        EnteredParticulars,
        FilePart,
        Signature,
        Notice,
        Acknowledgement,
        AlarmChange,
        Answer,
        Pruning,
        Loss,
        Salvaged,
        Timestamps,
        ClockStatement,
        Recomputation,
        BackupResult,
        Caution,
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
