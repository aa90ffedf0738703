"""Every kind of record that a journal holds."""

from importlib import import_module
from pkgutil import iter_modules

from edge.records.annotation import Annotation
from edge.records.base import Entry, Record
from edge.records.baseline import Baseline
from edge.records.calibration import Calibration
from edge.records.check import Check
from edge.records.event import Event
from edge.records.figures import Average, Deviation, Figure, Hour, Period
from edge.records.origin import End, Origin, Source
from edge.records.readings import Readings, Series
from edge.records.setup import ChannelInfo, Setup

_MODULES = [import_module(f"{__name__}.{module.name}") for module in iter_modules(__path__)]
KINDS: dict[str, type[Record]] = {
    value.kind: value
    for module in _MODULES
    for value in vars(module).values()
    if isinstance(value, type) and issubclass(value, Record) and "kind" in vars(value)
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
