"""What people have stated about a period."""

from datetime import datetime
from typing import NamedTuple

from edge.records import Period
from edge.records.annotation import CAUSES, UNKNOWN, Annotation, Subject
from edge.store.annotations import annotations_in_force, causes_of_months
from edge.web.request_context import DeviceJournals


class Cause(NamedTuple):
    words: str
    note: str
    action: str
    by: str


class Causes:
    def __init__(self, device: DeviceJournals) -> None:
        self._stated = annotations_in_force([*device.journals, *device.offices])
        self._of_month = causes_of_months([*device.journals, *device.offices])

    def of_month(self, facility: str, start: datetime, end: datetime) -> list[Cause]:
        stated = self._of_month(facility, start, end)
        return [_cause("deviation", stated.annotation)] if stated else []

    def of(self, period: Period) -> list[Cause]:
        """Latest first, down to the first that covers the whole period and so overrides the rest."""
        subject: Subject = "deviation" if period.verdict == "deviation" else "downtime"
        found = []
        for statement in reversed(self._stated):
            said = statement.annotation
            touches = said.start < period.end and said.end > period.start
            if touches and said.subject == subject and statement.bears_on(period.monitor):
                found.append(_cause(subject, said))
                if said.start <= period.start and said.end >= period.end:
                    break
        return found


def _cause(subject: Subject, said: Annotation) -> Cause:
    code = said.cause or UNKNOWN
    return Cause(CAUSES[subject].get(code, code), said.note, said.action, said.by)
