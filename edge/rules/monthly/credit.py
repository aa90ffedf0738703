"""Which usage earns control credit: only what is shown to have been used on a control's good days."""

from datetime import date

from edge.records.monthly import DayVerdict, MonthInputs
from edge.times import DAY

NO_RECORD = "no record in the journals"
IDLE = "material was used, but the journal shows the process off all day"


def verdict_on(month: MonthInputs, subject: str, day: date) -> DayVerdict:
    found = (each for each in month.verdicts if (each.subject, each.day) == (subject, day))
    return next(found, DayVerdict(subject=subject, day=day, verdict="insufficient", reason=NO_RECORD))


def refusals(month: MonthInputs, control: str) -> dict[date | None, str]:
    """Why usage earns no credit, by its date. None stands for usage that is dated by month alone."""
    verdicts = {day: verdict_on(month, control, day) for day in month.dates if day <= (month.as_of or day)}
    bad = [day for day, each in verdicts.items() if each.verdict in ("deviation", "insufficient")]
    logged = {use.day for use in month.usage if use.control == control}
    refused: dict[date | None, str] = {}
    for day in logged:
        if day is None:
            if bad or not any(each.verdict == "ok" for each in verdicts.values()):
                why = (
                    f"{len(bad)} of its days earn none, the first {bad[0]}"
                    if bad
                    else "the process was off on all its days"
                )
                refused[day] = f"the usage is dated by month alone, and {why}"
        elif (own := verdict_on(month, control, day)).verdict != "ok":
            refused[day] = IDLE if own.verdict == "idle" else own.reason or own.verdict
        elif hidden := [other for other in bad if other in _unlogged_around(day, logged, month)]:
            # A weekly or monthly total has one date, but was not all used on it.
            refused[day] = (
                f"this may include usage of {hidden[0]}, which earns none and has no row of its own"
            )
    return refused


def _unlogged_around(day: date, logged: set[date | None], month: MonthInputs) -> list[date]:
    around, dates = [], set(month.dates)
    for step in (-DAY, DAY):
        other = day + step
        while other in dates and other not in logged:
            around.append(other)
            other += step
    return around
