"""Where hours and periods begin: counted from midnight in the site's standard time, all year."""

from datetime import datetime, timedelta

from edge.records import Check, Setup
from edge.times import DAY, EPOCH, HOUR

Span = tuple[datetime, datetime]

# A longer jump on a device is more likely a wrong clock than an outage. It gets a gap event and empty
# hours at each end only; a report counts the time between as downtime all the same.
LONGEST_FILLED_GAP = 45 * DAY


def floor(time: datetime, step: timedelta, offset: timedelta = timedelta()) -> datetime:
    return time - (time + offset - EPOCH) % step


def overlap(one: Span, other: Span | None) -> bool:
    return other is not None and one[0] < other[1] and other[0] < one[1]


def hour_of(time: datetime, setup: Setup) -> datetime:
    return floor(time, HOUR, setup.standard_offset)


def periods_holding(hour: datetime, check: Check, setup: Setup) -> list[Span]:
    """The periods of a check that hold this hour, the one that ends first coming first."""
    length = check.period_hours * HOUR
    if check.rolling:
        ends = [hour + later * HOUR for later in range(1, check.period_hours + 1)]
        return [(end - length, end) for end in ends]
    start = floor(hour, length, setup.standard_offset - check.day_start_hour * HOUR)
    return [(start, start + length)]
