"""What was done to the monitoring system over a report's dates: checks, baselines and changes."""

import json
from collections.abc import Iterator, Mapping, Sequence
from datetime import date, datetime
from itertools import pairwise
from typing import Any

from msgspec.structs import replace

from calibration.work import ACCURACY_CHECK, ADJUSTMENT, REPLACEMENT
from edge.journal.recovered import RecoveredJournal
from edge.monthly.stored import versions
from edge.records import Baseline, Calibration, ChannelInfo, Event
from edge.records.calibration import Voiding
from edge.records.event import DEVIATION_WITHDRAWN
from edge.records.monthly import Monthly
from edge.reports import model
from edge.reports.time_accounting import TimeAccount
from edge.rules.calibration_state import not_void
from edge.rules.entered_state import entered_state_of
from edge.store.journal_set import JournalSet

# Events that bear on how far the record can be trusted, or that a rule makes reportable.
_NOTED = frozenset(
    {DEVIATION_WITHDRAWN, "sample_required", "journal_damaged", "restored", "clock_step", "clock_wrong"}
    | {"disk_refused", "not_responding", "clock_doubt", "clock_settled", "clock_corrected", "limit_loosened"}
    | {"configuration_refused", "journal_lost", "records_lost", "staging_altered"}
)
# These say nothing of the monitoring, and a broker's address is not for a public file.
_UNREPORTED = ("mqtt", "plant", "alarms", "notify")


def calibrations(journal_set: JournalSet) -> list[Calibration]:
    """All that are not void, by time, with one that was carried to a later journal once."""
    journals = [volume.journal for volume in journal_set.recorded]
    found = (entry.data for journal in journals for entry in not_void(journal, journals))
    return sorted(dict.fromkeys(replace(each, carried_from=None) for each in found), key=lambda each: each.at)


def voided(journal_set: JournalSet, start: datetime, end: datetime) -> list[model.Voided]:
    """Each that stood at some time within the dates."""
    found = []
    for journal in (volume.journal for volume in journal_set.recorded):
        for entry in journal.walk(Voiding):
            said, work = entry.data, journal.get(Calibration, entry.data.record).data
            if work.at < end and entry.time >= start:
                found.append(model.Voided(work=work, entered=entry.time, by=said.by, reason=said.reason))
    return list(dict.fromkeys(found))


def instruments(
    journal_set: JournalSet, account: TimeAccount, work: Sequence[Calibration], end: datetime
) -> Iterator[model.Instrument]:
    """As they stood at the end."""
    known: dict[str, tuple[datetime, ChannelInfo]] = {}
    for since, setup in journal_set.setups:
        known |= {
            name: (since, info) for name, info in setup.channels.items() if since < end or name not in known
        }
    for name in dict.fromkeys(name for check in account.checks.values() for name in check.channels):
        since, info = known[name]
        done = [each for each in work if each.channel == name and each.at < end]
        audit = next((each for each in reversed(done) if each.activity in (ACCURACY_CHECK, ADJUSTMENT)), None)
        fitted = next((each for each in reversed(done) if each.activity == REPLACEMENT), None)
        # The configuration may still name the sensor that was taken out.
        newer = fitted and (fitted.at >= since or fitted.sensor.configured_serial == info.serial)
        sensor = fitted.sensor if fitted and newer else info
        yield model.Instrument(
            channel=name,
            description=info.description,
            make=sensor.make or info.make,
            model=sensor.model or info.model,
            serial=sensor.serial,
            last_audit=audit.at if audit else None,
            last_audit_passed=audit.passed if audit else None,
        )


def baselines(journal_set: JournalSet, start: datetime, end: datetime) -> list[model.BaselineEntry]:
    """Those that took effect within the dates, and for each check the one in effect as they began."""
    found: dict[Baseline, model.BaselineEntry] = {}
    for volume in journal_set.recorded:
        holding = entered_state_of(volume.journal).levels.holding
        for entry in volume.journal.walk(Baseline):
            same, withdrawn = replace(entry.data, carried_from=None, replaces=None), entry.seq not in holding
            first = found.get(
                same, model.BaselineEntry(entered=entry.time, withdrawn=False, baseline=entry.data)
            )
            found[same] = replace(first, withdrawn=withdrawn)
    ordered = sorted(found.values(), key=lambda each: each.baseline.effective)
    opening = {
        (each.baseline.monitor, each.baseline.check, each.baseline.grade): each
        for each in ordered
        if each.baseline.effective <= start and not each.withdrawn
    }
    return [*opening.values(), *(each for each in ordered if start < each.baseline.effective < end)]


def changes(journal_set: JournalSet, start: datetime, end: datetime) -> Iterator[model.Change]:
    for (_, old), (since, new) in pairwise(journal_set.setups):
        if start <= since < end:
            before, after = (dict(_flattened(setup.settings)) for setup in (old, new))
            for key in sorted(before.keys() | after.keys()):
                if before.get(key) != after.get(key) and key.partition(".")[0] not in _UNREPORTED:
                    yield model.Change(time=since, key=key, before=before.get(key), after=after.get(key))


def _flattened(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    for key, value in table.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{key}.")
        else:
            yield prefix + key, json.dumps(value, ensure_ascii=False)


def happenings(journal_set: JournalSet, start: datetime, end: datetime) -> list[model.Happening]:
    """An event about a period goes by that period, however much later it was written."""
    found = []
    for journal in journal_set.journals:
        for entry in (
            journal.walk(Event) if isinstance(journal, RecoveredJournal) else journal.entries(Event, start)
        ):
            event = entry.data
            time = event.start if event.monitor and event.start else entry.time
            if event.code in _NOTED and start <= time < end:
                found.append(model.Happening(time=entry.time, code=event.code, message=event.message))
    return sorted(dict.fromkeys(found), key=lambda each: each.time)


def deviates(month: Monthly) -> bool:
    return any(result.verdict == "deviation" for result in month.results)


def months(journal_set: JournalSet, first: date, last: date) -> list[Monthly]:
    """Those with a day within the dates, each as last stored in any of the journals."""
    standing = (stored[-1].data for stored in versions(journal_set.of_site))
    return [each for each in standing if each.inputs.first_day <= last and each.inputs.dates[-1] >= first]
