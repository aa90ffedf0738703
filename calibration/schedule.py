"""When the next check is due."""

import re
from calendar import monthrange
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Literal

Stage = Literal["never", "ok", "due", "overdue"]

LONGEST_NOTICE = timedelta(days=14)


@dataclass(frozen=True)
class Interval:
    """The time from one check to the next, in calendar months or in days."""

    months: int = 0
    days: int = 0

    @classmethod
    def parse(cls, text: str) -> "Interval | None":
        """From "90d" or "6mo"; None if it is not written so."""
        match = re.fullmatch(r"\s*([1-9]\d{0,3})\s*(?:(d|days?)|mo|months?)\s*", text.lower(), re.ASCII)
        if not match:
            return None
        return cls(days=int(match[1])) if match[2] else cls(months=int(match[1]))

    def after(self, time: datetime) -> datetime:
        """Months are calendar months: six after 31 August is the last day of February."""
        year, month = divmod(time.year * 12 + time.month - 1 + self.months, 12)
        day = min(time.day, monthrange(year, month + 1)[1])
        return time.replace(year=year, month=month + 1, day=day) + timedelta(days=self.days)

    @property
    def length(self) -> timedelta:
        """Near enough to compare two intervals."""
        return timedelta(days=self.months * 365.25 / 12 + self.days)

    @property
    def notice(self) -> timedelta:
        return min(self.length / 4, LONGEST_NOTICE)

    def __str__(self) -> str:
        count, noun = (self.months, "month") if self.months else (self.days, "day")
        return f"every {noun}" if count == 1 else f"every {count} {noun}s"


# 40 CFR 63.5995, and the enclosure's comparison with Method 2.
SEMIANNUAL, QUARTERLY, MONTHLY = Interval(months=6), Interval(months=3), Interval(months=1)
# No rule sets these two.
YEARLY, VALIDATION_WITHIN = Interval(months=12), timedelta(days=1)


def stage(due: datetime | None, notice: timedelta, now: datetime) -> Stage:
    if due is None:
        return "never"
    return "overdue" if now >= due else "due" if now >= due - notice else "ok"
