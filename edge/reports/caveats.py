"""What keeps a report from showing compliance."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date, datetime, tzinfo
from itertools import groupby

from edge.journal.recovered import RecoveredJournal
from edge.journal.second_opinion import month_opinions, second_opinions
from edge.monthly.stored import versions
from edge.records.caution import Caution
from edge.records.monthly import Monthly
from edge.records.notice import Notice
from edge.records.reasons import clause
from edge.reports.formatting import dated_span, hours, in_a_row
from edge.reports.minutes import Minutes
from edge.reports.model import Concern, MonitorSummary, Uncovered
from edge.reports.time_accounting import TimeAccount
from edge.rules.periods import overlap
from edge.rules.timeline import Timeline, stamped_span
from edge.store.journal_set import JournalSet
from edge.times import DAY, local

NOT_YET = "yet to come"
_BEFORE, _AFTER_REPLAY, _AFTER, _UNSCANNED = (
    "before the record's first scan",
    "after the last row of the replay",
    "after the record's last closed hour",
    "without any recorded scan",
)
_WHY_UNCOVERED = {
    _BEFORE: "Recording had not begun.",
    _AFTER_REPLAY: "The logger's file had ended.",
    _AFTER: "The record ends before then.",
    _UNSCANNED: "Nothing has been recorded.",
}
_SHORTEST_MONTH_DAYS = 28


def uncovered(journal_set: JournalSet, window: Minutes, now: datetime) -> list[Uncovered]:
    """The time that lies outside the record, which is neither operating time nor downtime."""
    parts, left = [], window
    if journal_set.reach:
        first, last = journal_set.reach
        newest = journal_set.recorded[-1]
        after = _AFTER_REPLAY if newest.ended else _AFTER
        parts = [(window & Minutes.between(window.start, first), _BEFORE)]
        left = window & Minutes.between(last, window.end)
    else:
        after = _UNSCANNED
    future = window & Minutes.between(now, window.end)
    parts = [*((minutes - future, why) for minutes, why in parts), (left - future, after)]
    parts.append((future - Minutes.between(*journal_set.reach) if journal_set.reach else future, NOT_YET))
    return [
        Uncovered(start=each.start, end=each.end, hours=each.hours, reason=reason)
        for minutes, reason in parts
        for each in minutes.stretches()
    ]


def of_time(
    outside: Sequence[Uncovered], monitors: Sequence[MonitorSummary], zone: tzinfo
) -> Iterator[Concern]:
    for each in outside:
        if each.reason == NOT_YET:
            yield Concern("not_ended", f"The period has not ended. It runs until {local(each.end, zone)}.")
        else:
            span = dated_span(each.start, each.end, zone)
            yield Concern(
                "not_covered",
                f"No record covers the {hours(each.hours)} hours from {span}. {_WHY_UNCOVERED[each.reason]}",
            )
    for monitor in monitors:
        if (more := round((monitor.not_covered_hours - sum(each.hours for each in outside)) * 60)) > 0:
            yield Concern(
                "not_covered",
                f"Monitor {monitor.monitor} has no record for {hours(more / 60)} hours in which the device recorded. "
                "See the configuration changes.",
            )
        if monitor.unjudged:
            reasons = "; ".join(dict.fromkeys(clause(each.reason) for each in monitor.unjudged))
            yield Concern(
                "not_judged",
                f"Monitor {monitor.monitor} could not be judged for {hours(monitor.unjudged_hours)} of its "
                f"{hours(monitor.operating_hours)} operating hours: {reasons}.",
            )


def needs_no_monitors(months: Sequence[Monthly]) -> bool:
    """Whether these months show a plant whose compliance rests on its tables alone."""
    relying = (
        each.controls or each.facility.monitors or each.facility.recovery
        for each in (m.inputs for m in months)
    )
    return bool(months) and not any(relying)


def of_month_methods(journal_set: JournalSet, months: Sequence[Monthly]) -> Iterator[Concern]:
    for each in month_opinions(stored[-1].data for stored in versions(journal_set.of_site)):
        if each.stored in months:
            then, now = each.verdicts
            yield Concern(
                "method_changed",
                f"{each.stored.facility} stands as {then} for the month from {each.stored.inputs.first_day}, as an "
                f"earlier release judged it. Today's method gives {now}. Store it again with `cpms monthly`.",
            )


def of_journals(
    journal_set: JournalSet, accounts: Sequence[TimeAccount], window: Minutes
) -> Iterator[Concern]:
    held = {volume.journal.origin.id for volume in journal_set.recorded}
    for volume in journal_set.recorded:
        journal, origin = volume.journal, volume.journal.origin
        if volume.begins is None or volume.begins > window.start:
            if origin.follows and origin.follows not in held:
                yield Concern(
                    "missing_journal",
                    f"Journal {origin.id} follows journal {origin.follows}, which was not found or cannot be "
                    "read. Give a backup or a collector's copy of it with --db.",
                )
            elif not origin.follows and any(
                each.data.code == "journal_damaged" for each in journal.walk(Notice)
            ):
                yield Concern(
                    "missing_journal",
                    f"Journal {origin.id} took over from one too damaged to name. "
                    "Give a backup or a collector's copy of that with --db, if it is not among these.",
                )
        later = [each.begins for each in journal_set.recorded if each.journal.origin.follows == origin.id]
        if isinstance(journal, RecoveredJournal) and all(
            each is None or each > window.start for each in later
        ):
            yield Concern(
                "damaged_journal",
                f"Journal {origin.id} is damaged. Only records that still match their hashes were read.",
            )
    if twice := Minutes.union(account.twice for account in accounts):
        yield Concern(
            "overlapping_journals",
            f"Journals that differ both hold {hours(twice.hours)} hours within "
            f"{dated_span(twice.start, twice.end, journal_set.zone)}. That time counts once, and a deviation in "
            "either is listed.",
        )


def of_logger_files(journal_set: JournalSet, window: Minutes) -> tuple[Caution, ...]:
    """They leave the record complete, but whoever signs must have read them."""
    found = []
    for volume in journal_set.recorded:
        for entry in volume.journal.walk(Caution):
            start, end = entry.data.start or volume.begins or window.start, entry.data.end or entry.time
            if start < window.end and end >= window.start:
                found.append(entry.data)
    return tuple(dict.fromkeys(found))


def of_methods_and_clocks(journal_set: JournalSet, window: Minutes) -> Iterator[Concern]:
    zone, span = journal_set.zone, (window.start, window.end)
    for journal in (each.journal for each in journal_set.recorded):
        if isinstance(journal, RecoveredJournal):
            continue
        for each in second_opinions(journal):
            if overlap(span, period := (each.stored.start, each.stored.end)):
                yield Concern(
                    "method_changed",
                    f"{' '.join(each.stored.key)} stands as {each.stored.verdict} for {dated_span(*period, zone)}, as "
                    f"an earlier release judged it. Today's method gives {each.today.verdict}. See `cpms revise`.",
                )
        for doubt in Timeline(journal).doubts():
            if doubt.time < window.end and (
                doubt.data.start is None or overlap(span, stamped_span(doubt.data))
            ):
                yield Concern(
                    "clock_doubt",
                    f"The clock jumped at {local(doubt.time, zone)}, and nobody has said which time was right. "
                    "See `cpms clock`.",
                )
                break


def of_months(
    facilities: Sequence[str], months: Sequence[Monthly], first: date, last: date, *, alone: bool
) -> Iterator[Concern]:
    """`last` is no later than yesterday. Where the months stand `alone`, they must cover every day."""
    lacking: dict[tuple[date, date], list[str]] = defaultdict(list)
    for name in dict.fromkeys([*facilities, *(month.facility for month in months)]):
        own = [month for month in months if month.facility == name]
        stored = {day for month in own for day in month.inputs.dates}
        days = (first + number * DAY for number in range((last - first).days + 1))
        for is_stored, group in groupby(days, stored.__contains__):
            if not is_stored and len(run := list(group)) >= (1 if alone else _SHORTEST_MONTH_DAYS):
                lacking[run[0], run[-1]].append(name)
        if short := [
            month
            for month in own
            if month.inputs.as_of or any(each.verdict == "insufficient" for each in month.results)
        ]:
            since = ", ".join(str(month.inputs.first_day) for month in short)
            yield Concern("not_judged", f"{name} could not be judged for the month from {since}.")
    for (since_day, last_day), names in sorted(lacking.items()):
        who = f"{in_a_row(names)} {'has' if len(names) == 1 else 'have'}"
        yield Concern("months_missing", f"{who} no stored monthly result from {since_day} to {last_day}.")
