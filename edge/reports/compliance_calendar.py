"""What the plant owes under the rules, and by when."""

from collections.abc import Iterator
from datetime import date, datetime
from typing import Literal

from msgspec import Struct
from msgspec.structs import replace

from calibration import work
from calibration.due_dates import DueWork
from calibration.schedule import YEARLY
from calibration.wording import NAMES
from edge.config.facilities import Plant
from edge.config.particulars import Particulars
from edge.monthly.stored import versions
from edge.records import Baseline
from edge.records.monthly import Facility
from edge.records.plant import Completion
from edge.reports.excursions import excursions_in
from edge.reports.part_63 import subpart_of
from edge.rules.calibration_state import RecordedHistories, channels_under, work_due
from edge.rules.entered_state import entered_state_of
from edge.rules.monthly import operations as ops
from edge.rules.monthly.elections import NOTICE
from edge.rules.monthly.operations import OPERATIONS
from edge.rules.reporting_periods import REPORTS, due_date, months_after, periods
from edge.store.journal_set import JournalSet
from edge.times import DAY

Kind = Literal[
    "report",
    "retest",
    "test_notice",
    "test_results",
    "cap_notice",
    "low_voc_proof",
    "monthly_result",
    "check",
]
State = Literal["overdue", "due", "undated", "coming", "done"]

DUE_WITHIN = 30 * DAY
_RETEST_MONTHS, _TEST_NOTICE, _TEST_RESULTS, _FIRST_PROOF = 60, 60 * DAY, 60 * DAY, 60 * DAY
_MONTH_WITHIN = 15 * DAY  # our choice: no rule says how soon a month must be worked out
_MONTHLY_CITATIONS = {"BBB": "40 CFR 60.543", "XXXX": "40 CFR 63.6004 and 63.6006", "U": "40 CFR 63.495(a)"}


class Duty(Struct, frozen=True, kw_only=True):
    """One item of the calendar. These field names are its JSON."""

    id: str
    kind: Kind
    title: str
    due: date | None
    citation: str
    state: State = "coming"
    how: str = ""  # for an item that only its own record completes: how to make that
    done: date | None = None
    by: str | None = None
    note: str = ""


class Calendar:
    """From a device's journals and its office's. Nothing is listed that fell due before the record began."""

    def __init__(
        self, journal_set: JournalSet, plant: Plant, particulars: Particulars, now: datetime
    ) -> None:
        self._set, self._plant, self._particulars, self._now = journal_set, plant, particulars, now
        self._today = self._day(now)
        self._months = [stored[-1].data for stored in versions(journal_set.of_site)]
        self._facilities = {
            month.facility: month.inputs.facility for month in self._months
        } | plant.facilities
        self._checks = journal_set.setups[-1][1].checks if journal_set.setups else ()
        begun = [month.inputs.first_day for month in self._months]
        self._began = min([*begun, self._day(journal_set.reach[0]) if journal_set.reach else self._today])
        said = sorted(
            (each for one in journal_set.of_site for each in one.walk(Completion)),
            key=lambda each: each.time,
        )
        self._done = {each.data.item: each.data for each in said}

    def duties(self) -> list[Duty]:
        """Soonest first."""
        found = [
            *self._reports(),
            *self._quarterly_reports(),
            *self._tests(),
            *self._cap_notices(),
            *self._proofs(),
            *self._missing_months(),
            *self._work(),
        ]
        once = {each.id: self._as_it_stands(each) for each in found}
        return sorted(once.values(), key=lambda each: (each.due or self._today, each.id))

    def _day(self, time: datetime) -> date:
        return time.astimezone(self._set.zone).date()

    def _as_it_stands(self, duty: Duty) -> Duty:
        if (said := self._done.get(duty.id)) and said.on and not duty.how:
            duty = replace(duty, done=said.on, by=said.by, note=said.note)
        if duty.done or duty.due is None:
            return replace(duty, state="done" if duty.done else "undated")
        if duty.kind == "check":
            return duty
        left = duty.due - self._today
        return replace(duty, state="overdue" if left.days < 0 else "due" if left <= DUE_WITHIN else "coming")

    def _reports(self) -> Iterator[Duty]:
        subparts = {subpart_of(check.rule) for check in self._checks}
        subparts |= {OPERATIONS[each.operation].subpart for each in self._facilities.values()}
        for subpart in (each for each in REPORTS if each in subparts):
            since, months = self._particulars.reporting(subpart)
            for period in periods(max(self._began, since or self._began), self._today, since, months):
                yield Duty(
                    id=f"report-{subpart.lower()}-{period.last}",
                    kind="report",
                    title=f"Send the subpart {subpart} report for {period.first} to {period.last}"
                    + ", through CEDRI" * (subpart == "XXXX"),
                    due=due_date(subpart, period.last),
                    citation=REPORTS[subpart][1],
                )

    def _quarterly_reports(self) -> Iterator[Duty]:
        """For a year after a half year with more excursions than are excused."""
        if not any(check.data_test == "subpart_u" for check in self._checks):
            return
        since = self._particulars.subpart_u_from
        for period in periods(self._began, self._today, since):
            for monitor, days in excursions_in(self._set, period, self._now).items():
                if len(days) > period.excused_excursions:
                    for quarter in periods(
                        period.last + DAY, months_after(period.last + DAY, 12) - DAY, since, 3
                    ):
                        yield Duty(
                            id=f"report-u-{monitor}-{quarter.last}",
                            kind="report",
                            title=f"Send a quarterly report on {monitor} for {quarter.first} to {quarter.last}, "
                            "since it had more excursions than are excused",
                            due=due_date("U", quarter.last),
                            citation="40 CFR 63.506(e)(6)(xii)",
                        )

    def _tests(self) -> Iterator[Duty]:
        for name, dates in self._test_dates().items():
            retest = Duty(
                id=f"retest-{name}",
                kind="retest",
                title=f"Repeat the performance test of {name}, five years after the last",
                due=None,
                citation="40 CFR 63.5992",
                how="Give the date of its latest test, under the control's `tests` or with `cpms baseline`.",
            )
            if not dates:
                yield retest
                continue
            due = months_after(dates[-1], _RETEST_MONTHS)
            yield replace(retest, id=f"retest-{name}-{due}", due=due, how="")
            yield Duty(
                id=f"test-notice-{name}-{due}",
                kind="test_notice",
                title=f"Give notice of the performance test of {name}, 60 days before it begins",
                due=due - _TEST_NOTICE,
                citation="40 CFR 63.7(b)(1)",
            )
            for day in (each for each in dates if each + _TEST_RESULTS >= self._began):
                yield Duty(
                    id=f"test-results-{name}-{day}",
                    kind="test_results",
                    title=f"Send the results of the test of {name} on {day}, through CEDRI",
                    due=day + _TEST_RESULTS,
                    citation="40 CFR 63.6010(h)",
                )

    def _test_dates(self) -> dict[str, list[date]]:
        """Of each control under subpart XXXX, and of each such monitor that no control names."""
        tested: dict[str, set[date]] = {
            each.monitor: set() for each in self._checks if subpart_of(each.rule) == "XXXX"
        }
        for volume in self._set.recorded:
            for each in entered_state_of(volume.journal).levels.holding.values():
                if isinstance(each, Baseline) and each.monitor in tested:
                    tested[each.monitor].add(self._day(each.test_end))
        sources = [each for each in self._facilities.values() if _is_xxxx(each)]
        routed = [self._facilities.get(name) for each in sources for name in (each.name, *each.includes)]
        stored = {
            each.name: each
            for month in self._months
            if _is_xxxx(month.inputs.facility)
            for each in month.inputs.controls
        }
        known = stored | self._plant.controls
        found = dict(tested)
        for name in sorted(
            {each.control for each in routed if each and each.control in known} | stored.keys()
        ):
            monitors = [each.removeprefix(f"{self._set.origin.device}/") for each in known[name].monitors]
            by_baselines = {day for each in monitors for day in tested.get(each, ())}
            found = {each: days for each, days in found.items() if each not in monitors}
            found[name] = {test.date for test in known[name].tests} or by_baselines
        for name, days in found.items():
            while days and (
                said := self._done.get(f"retest-{name}-{months_after(max(days), _RETEST_MONTHS)}")
            ):
                if not said.on or said.on <= max(days):
                    break
                days.add(said.on)
        return {name: sorted(days) for name, days in found.items()}

    def _cap_notices(self) -> Iterator[Duty]:
        for name, election in self._plant.elections.items():
            if (
                election.before == ops.REDUCTION
                and election.since
                and (election.notice or election.since) >= self._began
            ):
                yield Duty(
                    id=f"cap-notice-{name}",
                    kind="cap_notice",
                    title=f"Give notice that {name} moves from the reduction to the cap on {election.since}",
                    due=election.since - NOTICE,
                    citation="40 CFR 60.546(h)",
                    how=f"Give the day that it was sent as cap_notice, under [facilities.{name}].",
                    done=election.notice,
                )

    def _proofs(self) -> Iterator[Duty]:
        """Each is due a year after the one before was sent."""
        for name in (each.name for each in self._facilities.values() if each.low_voc_exemption):
            number, due = 1, self._began + _FIRST_PROOF
            while True:
                yield Duty(
                    id=(item := f"low-voc-{name}-{number}"),
                    kind="low_voc_proof",
                    title=f"Send formulation data or Method 24 results that show {name}'s materials under 1.0 % VOC",
                    due=due,
                    citation="40 CFR 60.546(j)",
                )
                if not ((said := self._done.get(item)) and said.on):
                    break
                number, due = number + 1, months_after(said.on, 12)

    def _missing_months(self) -> Iterator[Duty]:
        for name, facility in (self._plant.facilities or self._facilities).items():
            own = [month for month in self._months if month.facility == name]
            settled = [
                each for each in own if all(result.verdict != "insufficient" for result in each.results)
            ]
            judged = {day for each in settled if not each.inputs.as_of for day in each.inputs.dates}
            for month in self._plant.schedule_of(facility).months(self._began, self._today):
                if month.end <= self._today and not {month.first_day, month.end - DAY} <= judged:
                    stored = any(each.inputs.first_day == month.first_day for each in own)
                    yield Duty(
                        id=f"month-{name}-{month.first_day}",
                        kind="monthly_result",
                        title=f"{'Complete' if stored else 'Work out'} the monthly result of {name} "
                        f"from {month.first_day}",
                        due=month.end - DAY + _MONTH_WITHIN,
                        citation=_MONTHLY_CITATIONS[OPERATIONS[facility.operation].subpart],
                        how="Store it with `cpms monthly --store`.",
                    )

    def _work(self) -> Iterator[Duty]:
        """As `cpms calibrate due` has it, so nothing is due in a replay."""
        journal = self._set.recorded[-1].journal if self._set.recorded else None
        if journal and journal.origin.source != "replay" and (setup := journal.setup()):
            under_xxxx = channels_under(setup, "XXXX")
            for needed in work_due(setup, RecordedHistories(journal)):
                stage = needed.stage(self._now)
                yield Duty(
                    id=f"{needed.activity}-{needed.channel}",
                    kind="check",
                    title=f"Do the {NAMES[needed.activity]} of {needed.channel} ({needed.why})",
                    due=needed.due and self._day(needed.due),
                    citation=_citation(needed, under_xxxx),
                    state="overdue" if stage == "overdue" else "due" if stage == "due" else "coming",
                    how="Record it with `cpms calibrate`.",
                )


def _is_xxxx(facility: Facility) -> bool:
    return OPERATIONS[facility.operation].subpart == "XXXX" and facility.standard != ops.PURCHASE


def _citation(needed: DueWork, under_xxxx: set[str]) -> str:
    by_plan = needed.activity == work.ACCURACY_CHECK and needed.every == YEARLY
    return "40 CFR 63.5995" if needed.channel in under_xxxx and not by_plan else "The plant's monitoring plan"
