"""Which standard a facility is held to in each month. A choice has a date, and leaving a reduction has conditions."""

from dataclasses import dataclass
from datetime import date, timedelta

from edge.records.monthly import Facility
from edge.rules.monthly import operations as ops
from edge.rules.monthly.bbb import MONTHS_TO_MOVE_TO_CAP, NOTICE_DAYS

NOTICE = timedelta(days=NOTICE_DAYS)


@dataclass(frozen=True)
class Election:
    """A facility's choice: `standard` for months that begin on or after `since`, and `before` until then."""

    standard: str
    before: str | None = None
    since: date | None = None
    notice: date | None = None  # of a move from the reduction to the cap

    def chosen(self, first_day: date) -> str:
        return self.before if self.before and self.since and first_day < self.since else self.standard

    def obstacle(self, first_day: date, months_within_cap: int) -> str | None:
        """What keeps a month from leaving the reduction for the cap: 40 CFR 60.543(k) and 60.546(h)."""
        if months_within_cap < MONTHS_TO_MOVE_TO_CAP:
            return (
                f"the cap takes {MONTHS_TO_MOVE_TO_CAP} operating months in a row within it, and the tables and "
                f"stored months show {months_within_cap}"
            )
        if self.notice is None:
            return f"the cap takes {NOTICE_DAYS} days' notice. Give the day that it was sent as cap_notice"
        if first_day < self.notice + NOTICE:
            return f"the notice of {self.notice} allows the cap from {self.notice + NOTICE}"
        return None


def is_capped(facility: Facility, standard: str) -> bool:
    """Solvent-based sprays answer to the cap unless the reduction is chosen."""
    return standard == ops.CAP or (standard == ops.PER_UNIT and facility.operation in ops.SPRAYS)
