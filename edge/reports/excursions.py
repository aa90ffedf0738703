"""Subpart U's excursions of a control device, and which of them are excused: 40 CFR 63.505(g) and (i)."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import UTC, date, datetime, time, timezone

from edge.reports.time_accounting import Judged, TimeAccount, time_accounts
from edge.rules.reporting_periods import ReportingPeriod
from edge.rules.verdict import fails_data_test
from edge.store.journal_set import JournalSet
from edge.times import DAY


def failing_periods(account: TimeAccount) -> Iterator[Judged]:
    """Those that deviate, or that lack the data which the rule asks for. Each once, whatever the journals."""
    seen = set()
    for each in account.flagged:
        period, check = each.entry.data, account.checks[each.entry.data.check]
        daily = check.cycle or check.data_test != "hours"
        if period.verdict == "deviation" or (daily and each.minutes and fails_data_test(check, period)):
            if (key := (period.check, period.start, period.verdict)) not in seen:
                yield each
            seen.add(key)


def is_control_device(account: TimeAccount) -> bool:
    return any(check.data_test == "subpart_u" for check in account.checks.values())


def excursion_days(journal_set: JournalSet, account: TimeAccount) -> dict[date, list[Judged]]:
    """In order. A day is one excursion, however many of the device's parameters fail."""
    zone = timezone(journal_set.setups[-1][1].standard_offset)
    days: dict[date, list[Judged]] = defaultdict(list)
    for each in failing_periods(account) if is_control_device(account) else ():
        days[each.entry.data.start.astimezone(zone).date()].append(each)
    return dict(sorted(days.items()))


def excursions_in(journal_set: JournalSet, period: ReportingPeriod, now: datetime) -> dict[str, list[date]]:
    """Of each control device, over a whole reporting period."""
    start, end = (
        datetime.combine(day, time(), journal_set.zone).astimezone(UTC)
        for day in (period.first, period.last + DAY)
    )
    return {
        account.name: [
            day for day in excursion_days(journal_set, account) if period.first <= day <= period.last
        ]
        for account in time_accounts(journal_set, start, end, now)
    }
