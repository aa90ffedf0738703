"""What people have stated about a period or a month, as a report attributes it."""

from collections.abc import Sequence
from datetime import datetime
from typing import NamedTuple

from edge.journal.reader import Journal
from edge.records import Period
from edge.records.annotation import CAUSES, UNKNOWN, Annotation, Subject
from edge.reports.minutes import Minutes
from edge.reports.summary import attribute
from edge.store.annotations import StoredAnnotation, annotations_in_force, causes_of_months


class Cause(NamedTuple):
    """A stated cause, by its code and in words."""

    code: str
    words: str
    note: str
    action: str
    by: str


class Causes:
    """Finds the stated causes in one device's journals and its office's."""

    def __init__(self, journals: Sequence[Journal]) -> None:
        self._stated = annotations_in_force(journals)
        self._of_month = causes_of_months(journals)

    def of_month(self, facility: str, start: datetime, end: datetime) -> list[Cause]:
        stated = self._of_month(facility, start, end)
        return [_cause("deviation", stated.annotation)] if stated else []

    def of(self, period: Period) -> list[Cause]:
        """Those that the report gives to any of its minutes, latest first."""
        if period.verdict not in ("deviation", "insufficient"):
            return []
        subject: Subject = "deviation" if period.verdict == "deviation" else "downtime"
        near = [
            each
            for each in self._stated
            if each.annotation.start < period.end and each.annotation.end > period.start
        ]
        shares = attribute(Minutes.between(period.start, period.end), subject, period.monitor, near)
        return [
            _cause(subject, cause.annotation) for cause, _ in shares if isinstance(cause, StoredAnnotation)
        ]


def _cause(subject: Subject, said: Annotation) -> Cause:
    code = said.cause or UNKNOWN
    return Cause(code, CAUSES[subject].get(code, code), said.note, said.action, said.by)
