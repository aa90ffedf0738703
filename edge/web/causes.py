"""What people have stated about a period."""

from datetime import datetime
from typing import NamedTuple

from edge.records import Period
from edge.records.annotation import CAUSES, UNKNOWN, Annotation, Subject
from edge.reports.minutes import Minutes
from edge.reports.summary import attribute
from edge.store.annotations import StoredAnnotation, annotations_in_force, causes_of_months
from edge.web.request_context import DeviceJournals


class Cause(NamedTuple):
    """A stated cause, in the words that a page shows."""

    words: str
    note: str
    action: str
    by: str


class Causes:
    """Finds the stated causes of the periods and months on one page."""

    def __init__(self, device: DeviceJournals) -> None:
        self._stated = annotations_in_force([*device.journals, *device.offices])
        self._of_month = causes_of_months([*device.journals, *device.offices])

    def of_month(self, facility: str, start: datetime, end: datetime) -> list[Cause]:
        stated = self._of_month(facility, start, end)
        return [_cause("deviation", stated.annotation)] if stated else []

    def of(self, period: Period) -> list[Cause]:
        """Those that the report gives to any of its minutes, latest first."""
        subject: Subject = "deviation" if period.verdict == "deviation" else "downtime"
        shares = attribute(Minutes.between(period.start, period.end), subject, period.monitor, self._stated)
        return [
            _cause(subject, cause.annotation) for cause, _ in shares if isinstance(cause, StoredAnnotation)
        ]


def _cause(subject: Subject, said: Annotation) -> Cause:
    code = said.cause or UNKNOWN
    return Cause(CAUSES[subject].get(code, code), said.note, said.action, said.by)
