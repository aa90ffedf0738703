"""What a person states about a span of time."""

from datetime import datetime
from typing import Literal

import msgspec

from edge.records.base import Record

Subject = Literal["deviation", "downtime"]

UNKNOWN = "unknown"
# The lines of the summary report in 40 CFR 60.7(d), by the code that records carry.
CAUSES: dict[Subject, dict[str, str]] = {
    "deviation": {
        "startup_shutdown": "Start-up or shutdown",
        "control_equipment": "Control equipment problem",
        "process": "Process problem",
        "other_known": "Other known cause",
        UNKNOWN: "Unknown cause",
    },
    "downtime": {
        "monitor_fault": "Monitor fault",
        "other_equipment": "Other equipment fault",
        "calibration": "Calibration",
        "other_known": "Other known cause",
        UNKNOWN: "Unknown cause",
    },
}
# What part 63 asks of each deviation besides its cause.
CONDITIONS = {
    "startup": "During start-up",
    "shutdown": "During shutdown",
    "malfunction": "During a malfunction",
    "normal": "Not during start-up, shutdown or malfunction",
}


class Place(msgspec.Struct, frozen=True):
    """Where a record is."""

    journal: str
    seq: int


class Annotation(Record, frozen=True, kw_only=True):
    """With `process_off`, minutes of the span that hold no scan stop being operating time.

    With a `subject`, it gives the cause of the span's deviations or downtime. With neither, it only withdraws.
    """

    kind = "annotation"

    start: datetime
    end: datetime
    by: str
    monitor: str | None = None  # None: every monitor
    process_off: bool = False
    replaces: int | None = None  # an earlier annotation of this journal, which no longer holds
    overrules: Place | None = None  # the same, for one of another journal
    subject: Subject | None = None
    cause: str | None = None  # a key of CAUSES[subject]
    note: str = ""  # what happened
    action: str = ""  # what was done about it
    device: str | None = None  # None: the journal's own
    simulated: bool = False  # in an office's journal: it speaks of simulated readings, and never of real ones
    during: str | None = None  # of a deviation: a key of CONDITIONS
    excess: str = ""  # of a deviation: a person's estimate of what was emitted over the limit, and its method
    alarm: int | None = None  # given under this alarm, it holds for every period that the trouble reaches
    logged_in: bool = False
