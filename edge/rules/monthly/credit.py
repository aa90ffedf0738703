"""Which usage earns control credit: only what is shown to have been used on a control's good days."""

from collections.abc import Iterator
from datetime import date

from edge.records.monthly import Control, ControlTest, DayVerdict, Evidence, MonthInputs
from edge.times import DAY

NO_RECORD = "no record in the journals"
IDLE = "material was used, but the journal shows the process off all day"
# 40 CFR 63.5994(e) and 63.5995. Each says what to add, for the control that it is given.
_REMEDIES: dict[Evidence, str] = {
    "device": "no monitor of {} is a subpart XXXX monitor of its control device. "
    "Add an xxxx-thermal, xxxx-adsorber or site-specific monitor to its monitors",
    "capture": "nothing monitors the capture system of {}. Add its xxxx-enclosure monitor to its monitors, "
    "or state in capture_monitoring how the plant monitors it",
    "inspection": "no passed monthly inspection of {} covers the day. Record it with `cpms calibrate inspect`",
}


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


def lacking_evidence(month: MonthInputs, control: Control, day: date | None) -> str | None:
    """What credit for the usage of this date would take and does not have, though the monitors were in range."""
    if untested := lacking_test(month, control, day):
        return untested
    verdicts = [verdict_on(month, control.name, each) for each in _possible_days(month, control.name, day)]
    lacking = (
        remedy.format(control.name)
        for needed, remedy in _REMEDIES.items()
        if any(each.verdict == "ok" and needed not in each.evidence for each in verdicts)
    )
    return ". Also, ".join(lacking) or None


def lacking_test(month: MonthInputs, control: Control, day: date | None) -> str | None:
    if governing_test(month, control, day):
        return None
    return (
        f"the first test of {control.name} is of {control.tests[0].date}. Add the one before it to its tests"
    )


def governing_test(month: MonthInputs, control: Control, day: date | None) -> ControlTest | None:
    """The test in force when the usage of this date was used. Where that may have been on several days, the worst."""
    if not control.tests:
        return ControlTest(
            date=date.min,
            capture_percent=control.capture_percent,
            efficiency_percent=control.efficiency_percent,
        )
    found = []
    for each in _possible_days(month, control.name, day):
        if not (done := [test for test in control.tests if test.date <= each]):
            return None
        found.append(done[-1])
    return min(found, key=lambda test: test.overall_percent)


def _possible_days(month: MonthInputs, control: str, day: date | None) -> list[date]:
    if day is None:
        return month.dates
    return [day, *_unlogged_around(day, {use.day for use in month.usage if use.control == control}, month)]


def _unlogged_around(day: date, logged: set[date | None], month: MonthInputs) -> list[date]:
    around, dates = [], set(month.dates)
    for step in (-DAY, DAY):
        other = day + step
        while other in dates and other not in logged:
            around.append(other)
            other += step
    return around


def by_test(
    month: MonthInputs, control: Control
) -> Iterator[tuple[ControlTest | None, str, set[date | None]]]:
    """The dates of a control's usage under each of its tests, with a name for a line of working."""
    dates: dict[ControlTest | None, set[date | None]] = {}
    for day in dict.fromkeys(use.day for use in month.usage if use.control == control.name):
        dates.setdefault(governing_test(month, control, day), set()).add(day)
    for test, days in dates.items():
        yield test, f"{control.name} as tested {test.date}" if test and control.tests else control.name, days
