"""Months: of the calendar, or of a declared 4-4-5 week schedule (40 CFR 60.541)."""

from calendar import monthrange
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta

SHORT_YEAR, LONG_YEAR = timedelta(weeks=52), timedelta(weeks=53)
_WEEKS = (4, 4, 5) * 4
FOUR_WEEK_MONTHS = tuple(number for number, weeks in enumerate(_WEEKS, 1) if weeks == 4)


@dataclass(frozen=True, order=True)
class Month:
    """One month of a schedule, by its first day and its length."""

    first_day: date
    days: int

    @property
    def end(self) -> date:
        """The first day of the next month."""
        return self.first_day + timedelta(days=self.days)


@dataclass(frozen=True)
class Schedule:
    """With no `year_starts`, the calendar. After the last of them, every year has 52 weeks."""

    year_starts: tuple[date, ...] = ()
    # The rule has no cap for six weeks, so the 53rd week goes to a month of four.
    long_month: int = 11

    def month_of(self, day: date) -> Month:
        """The day must not come before the first year."""
        if not self.year_starts:
            return Month(day.replace(day=1), monthrange(day.year, day.month)[1])
        start = max(start for start in self.year_starts if start <= day)
        long_year = start + LONG_YEAR in self.year_starts
        if start == self.year_starts[-1]:
            start += (day - start) // SHORT_YEAR * SHORT_YEAR
        for number, weeks in enumerate(_WEEKS, 1):
            extra = number == self.long_month and long_year
            month = Month(start, 7 * (weeks + extra))
            if day < month.end:
                break
            start = month.end
        return month

    def months(self, first: date, last: date) -> Iterator[Month]:
        """Those that hold any of the days from `first` to `last`."""
        day = max([first, *self.year_starts[:1]])
        while day <= last:
            yield (month := self.month_of(day))
            day = month.end
