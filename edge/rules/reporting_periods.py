"""The periods that each subpart's reports cover, when they are due, and subpart U's excused excursions."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, date, datetime, time

from calibration.schedule import Interval
from edge.times import DAY

# By subpart: its name, the citation, and the days from a period's last to its report's due date.
REPORTS = {
    "BBB": ("40 CFR part 60", "40 CFR 60.546(f) and 60.7(c)", 30),
    "XXXX": ("40 CFR part 63 subpart XXXX", "40 CFR 63.6010(b)", 31),  # 31 July and 31 January
    "U": ("40 CFR part 63 subpart U", "40 CFR 63.506(e)(6)", 60),
}
_MOST_EXCUSED = 6  # 40 CFR 63.505(i)
_A_NEW_YEAR = date(1970, 1, 1)


@dataclass(frozen=True)
class ReportingPeriod:
    """Both days are included."""

    first: date
    last: date
    number: int | None  # from 0, if the plant says when its first began

    @property
    def excused_excursions(self) -> int:
        """Six in the first half year, and one fewer in each until one is left."""
        return 1 if self.number is None else max(1, _MOST_EXCUSED - self.number) * (self.number >= 0)


def months_after(day: date, months: int) -> date:
    return Interval(months=months).after(datetime.combine(day, time(), UTC)).date()


def period_of(day: date, since: date | None = None, months: int = 6) -> ReportingPeriod:
    """Periods count from `since`, or else from New Year."""
    origin = since or _A_NEW_YEAR
    number = ((day.year - origin.year) * 12 + day.month - origin.month) // months
    number -= day < months_after(origin, number * months)
    first, end = (months_after(origin, each * months) for each in (number, number + 1))
    return ReportingPeriod(first, end - DAY, number if since else None)


def periods(first: date, last: date, since: date | None = None, months: int = 6) -> Iterator[ReportingPeriod]:
    """Those that hold any of these days."""
    while first <= last:
        yield (period := period_of(first, since, months))
        first = period.last + DAY


def due_date(subpart: str, last_day: date) -> date:
    return last_day + REPORTS[subpart][2] * DAY
