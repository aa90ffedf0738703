"""The compliance calendar as an iCalendar file, for Outlook and the like."""

from collections.abc import Iterable
from datetime import date, datetime

import icalendar

from edge import __version__
from edge.reports.compliance_calendar import Duty
from edge.times import DAY

_REMINDER = -14 * DAY


def as_ics(duties: Iterable[Duty], whose: str, today: date, now: datetime) -> bytes:
    """An item keeps its UID, so that a later import updates it. One without a date stands on today's."""
    calendar = icalendar.Calendar({"VERSION": "2.0", "PRODID": f"-//cpms//{__version__}//EN"})
    for duty in duties:
        event, day = icalendar.Event(), duty.due or today
        state = {"done": "Done: ", "undated": "No date yet: "}.get(duty.state, "")
        event.add("uid", f"{duty.id}@{whose}")
        event.add("dtstamp", now)
        event.add("dtstart", day)
        event.add("dtend", day + DAY)
        event.add("summary", f"{state}{duty.title}")
        event.add("description", f"{whose}. {duty.citation}. {duty.how}".strip())
        event.add("transp", "TRANSPARENT")
        if not duty.done:
            event.add_component(reminder := icalendar.Alarm({"ACTION": "DISPLAY"}))
            reminder.add("description", duty.title)
            reminder.add("trigger", _REMINDER)
        calendar.add_component(event)
    return bytes(calendar.to_ical())
