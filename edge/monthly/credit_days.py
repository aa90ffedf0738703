"""Turning the journals' verdicts on periods into one verdict for each day."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from datetime import UTC, date, datetime, time, timezone

from msgspec.structs import replace

from edge.config.toml_table import Table
from edge.errors import InputError, suggest
from edge.journal.reader import Journal
from edge.monthly.credit_evidence import evidence, failed_inspection, is_enclosure, is_inspected
from edge.monthly.credit_verdicts import Judged, inspections, verdicts
from edge.monthly.operating_days import operating_days
from edge.records import Calibration, Check, Setup
from edge.records.averages import Verdict
from edge.records.monthly import Control, DayVerdict, MonthInputs
from edge.rules import phrases
from edge.rules.monthly.credit import NO_RECORD
from edge.rules.monthly.operations import OPERATIONS
from edge.rules.periods import Span
from edge.times import DAY

Finding = tuple[Verdict, str | None]

_WORST_FIRST = ("deviation", "insufficient", "idle", "ok")


class Days:
    """Each day's verdict for the controls and strippers of a month."""

    def __init__(self, journals: Sequence[Journal], root: Table) -> None:
        self.journals = journals
        self.notes: list[str] = []
        self._root = root
        self._read: dict[tuple[str, date, int], list[Judged]] = {}
        self._inspected: dict[str, dict[str, list[Calibration]]] = {}  # by device
        self._devices: dict[str, set[str]] = defaultdict(set)  # by monitor
        site = root.get("site", str, None)
        for journal in journals:
            if site not in (None, journal.origin.site):
                raise InputError(
                    f"{journal.path} belongs to {journal.origin.site}, not {site}. Name another --db."
                )
            for entry in journal.walk(Setup):
                for check in entry.data.checks:
                    self._devices[check.monitor].add(journal.origin.device)

    def add_verdicts(self, month: MonthInputs) -> MonthInputs:
        """For each control, or for a subpart U facility itself, from the monitors that it names."""
        days = [day for day in month.dates if day <= (month.as_of or day)]
        facility = month.facility
        subjects = {facility.name: facility.monitors} | {each.name: each.monitors for each in month.controls}
        judged = {name: self._judged(name, month) for monitors in subjects.values() for name in monitors}
        found = []
        for control in (each for each in month.controls if each.monitors):
            own = {name: judged[name] for name in control.monitors}
            found += [self._control_day(month, control, own, day) for day in days]
        own = {name: judged[name] for name in facility.monitors}
        found += [_day(facility.name, own, day) for day in days if own]
        origins = {each.origin for periods in judged.values() for each in periods}
        return replace(
            month,
            verdicts=tuple(found),
            operating_days=tuple(each for name in own for each in operating_days(name, own[name], days)),
            journals=tuple(sorted(origin.id for origin in origins)),
            simulated=any(origin.source == "simulated" for origin in origins),
        )

    def _control_day(
        self, month: MonthInputs, control: Control, judged: Mapping[str, Sequence[Judged]], day: date
    ) -> DayVerdict:
        """An enclosure that failed its inspection earns nothing. Any other doubt leaves the credit unproven."""
        verdict = _day(control.name, judged, day)
        if OPERATIONS[month.facility.operation].subpart != "XXXX":
            return verdict
        watched: dict[str, list[Check]] = defaultdict(list)
        inspected = True
        for name, periods in judged.items():
            for span, own in _checks(periods, day).values():
                for check in {each.setup.check(each.average.key) for each in own}:
                    assert check
                    watched[name].append(check)
                    done = self._inspections(own[0].origin.device)[check.channel]
                    failed = failed_inspection(done, span)
                    if failed and is_enclosure(check) and verdict.verdict == "ok":
                        when = failed.at.astimezone(span[0].tzinfo).date()
                        reason = f"{name} failed its inspection of {when} ({failed.note}), and none had passed since"
                        verdict = replace(verdict, verdict="deviation", reason=reason)
                    inspected &= not failed and (is_inspected(done, span) or not is_enclosure(check))
        return replace(verdict, evidence=evidence(control, watched, inspected))

    def _inspections(self, device: str) -> dict[str, list[Calibration]]:
        if device not in self._inspected:
            self._inspected[device] = inspections(
                [each for each in self.journals if each.origin.device == device]
            )
        return self._inspected[device]

    def _judged(self, name: str, month: MonthInputs) -> list[Judged]:
        key = (name, month.first_day, month.days)
        if key not in self._read:
            device, monitor = self._locate(name)
            # A day to each side holds the month in any zone, and two more at its end any start of day.
            start = datetime.combine(month.first_day, time(), UTC) - DAY
            journals = [
                each
                for each in self.journals
                if each.origin.device == device or each.origin.source == "office"
            ]
            self._read[key] = list(verdicts(journals, monitor, start, start + (month.days + 3) * DAY))
        return self._read[key]

    def _locate(self, name: str) -> tuple[str | None, str]:
        """A monitor is `NAME`, or `DEVICE/NAME` where several devices use the name."""
        device: str | None = None
        monitor = name
        if name in self._root.table("monitors").values:
            device = self._root.get("device", str, None)
        elif "/" in name and name not in self._devices:
            device, monitor = name.split("/", 1)
        devices = sorted(each for each in self._devices.get(monitor, ()) if device in (None, each))
        if len(devices) > 1:
            raise InputError(
                f"The journals of {' and '.join(devices)} each have a monitor {name!r}. "
                f'In {self._root.file}, write "{devices[0]}/{name}" or the like to say which.'
            )
        if not devices:
            known = sorted(f"{each}/{monitor}" for monitor, on in self._devices.items() for each in on)
            remedy = suggest(name, known) if known else "Name its journal with --db."
            note = f"Warning: no journal has the monitor {name!r}, so none of its days count as in range. {remedy}"
            self.notes += [note] * (note not in self.notes)
        return next(iter(devices), None), monitor


def _day(subject: str, judged: Mapping[str, Sequence[Judged]], day: date) -> DayVerdict:
    findings: list[Finding] = []
    grades: set[str] = set()
    for monitor, periods in judged.items():
        checks = _checks(periods, day)
        findings += [] if checks else [("insufficient", f"{monitor}: {NO_RECORD}")]
        for name, (span, own) in checks.items():
            findings += _findings(f"{monitor} {name}", own, span)
            grades |= {
                each.average.grade for each in own if each.average.grade and each.average.operating_hours
            }
    verdict, reason = min(findings, key=lambda finding: _WORST_FIRST.index(finding[0]))
    short = any(finding[0] == "insufficient" for finding in findings)
    return DayVerdict(
        subject=subject,
        day=day,
        verdict=verdict,
        reason=reason,
        short_of_data=short,
        grades=tuple(sorted(grades)),
    )


def _day_of(check: Check, setup: Setup, day: date) -> Span:
    """The monitor's own day, in standard time, so that one bad day never spoils two."""
    start = datetime.combine(day, time(check.day_start_hour), timezone(setup.standard_offset))
    return start, start + DAY


def _checks(periods: Sequence[Judged], day: date) -> dict[str, tuple[Span, list[Judged]]]:
    """Each limited check that was configured at any time of the day, with its day and the periods in it."""
    noon = datetime.combine(day, time(12), UTC)
    around = (noon - 2 * DAY, noon + 2 * DAY)
    near = [each for each in periods if _overlaps(each, around)]
    spans: dict[str, Span] = {}
    for each in near:
        own = each.setup.check(each.average.key)
        if own and _overlaps(each, _day_of(own, each.setup, day)):
            limited = (check for check in each.setup.checks if check.monitor == own.monitor and check.bound)
            spans |= {check.name: _day_of(check, each.setup, day) for check in limited}
    return {
        name: (span, [each for each in near if each.average.check == name and _overlaps(each, span)])
        for name, span in spans.items()
    }


def _overlaps(period: Judged, span: Span) -> bool:
    return period.average.start < span[1] and period.average.end > span[0]


def _findings(name: str, periods: Sequence[Judged], span: Span) -> Iterator[Finding]:
    for average in (each.average for each in periods):
        if average.verdict == "deviation":
            figure = phrases.amount(average.mean, average.unit, average.limit)
            yield "deviation", f"{name} was {figure}, and must be {phrases.limit(average)}"
        elif average.verdict == "insufficient" or average.bound is None:
            yield "insufficient", f"{name}: {average.reason}"
    reached = span[0]
    for start, end in sorted(each.span for each in periods):
        reached = max(reached, end) if start <= reached else reached
    if reached < span[1]:
        yield "insufficient", f"{name}: the journals do not cover the whole day"
    yield "ok" if any(each.average.verdict == "ok" for each in periods) else "idle", None
