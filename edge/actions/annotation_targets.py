"""Aiming an annotation at what a report lists, and refusing one that the record contradicts."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime
from itertools import chain

from edge.errors import DamagedJournal, InputError, suggest
from edge.journal.salvage import Salvage
from edge.records import Readings
from edge.records.annotation import Subject
from edge.reports import maintenance
from edge.reports.minutes import Minutes, time_of
from edge.reports.model import Stretch
from edge.reports.summary import summarize
from edge.reports.time_accounting import Sheet, timesheets
from edge.rules.periods import floor
from edge.rules.valid_readings import is_counted, operating_scans
from edge.store.annotations import Statement, annotations_in_force
from edge.store.journal_set import Archive
from edge.times import MINUTE, local, local_span

_NOUNS = {"deviation": "deviation", "downtime": "outage", None: "gap in the scans"}
_NEAREST = 3


@dataclass(frozen=True)
class Aim:
    monitor: str | None  # None: every one
    start: datetime
    end: datetime


def aim_at(
    archive: Archive, subject: Subject | None, monitor: str | None, at: datetime, now: datetime
) -> Aim:
    """The whole deviation or outage that holds this moment. Without a subject, the whole gap in the scans."""
    first, last = archive.reach or (at, at)
    months = _months(archive, subject, monitor)
    sheets = _sheets(archive, Aim(monitor, first, last), now, is_facility=bool(months))
    found = [aim for sheet in sheets for aim in _episodes(archive, sheet, subject)] + months
    holding = [aim for aim in found if aim.start <= at < aim.end]
    if not holding:
        nearest = sorted(found, key=lambda aim: max(aim.start - at, at - aim.end))[:_NEAREST]
        named = "; ".join(f"{aim.monitor} {local_span(aim.start, aim.end, archive.zone)}" for aim in nearest)
        raise InputError(
            f"There is no {_NOUNS[subject]} at {local(at, archive.zone)}. "
            + (f"The nearest: {named}." if nearest else "The record holds none.")
        )
    if len(holding) == 1 or monitor:
        return holding[0]
    if (
        subject != "deviation"
        and len({(aim.start, aim.end) for aim in holding}) == 1
        and len(holding) == len(sheets)
    ):
        return Aim(None, holding[0].start, holding[0].end)  # one power cut, seen by every monitor
    raise InputError(
        f"That moment is in a {subject or 'gap'} of {' and '.join(str(aim.monitor) for aim in holding)}. "
        "Say which with --monitor."
    )


def require_listed(archive: Archive, subject: Subject, aim: Aim, now: datetime) -> dict[str, Minutes]:
    """The deviation time or downtime of each monitor that a cause would explain. There must be some."""
    months = _months(archive, subject, aim.monitor)
    sheets = _sheets(archive, aim, now, is_facility=bool(months))
    found = {sheet.name: sheet.deviating if subject == "deviation" else sheet.downtime for sheet in sheets}
    if whole := [each for each in months if aim.start <= each.start and each.end <= aim.end]:
        found[str(aim.monitor)] = Minutes.union(Minutes.between(each.start, each.end) for each in whole)
    elif not sheets and months:
        raise InputError(
            f"{local_span(aim.start, aim.end, archive.zone)} holds no whole deviating month of {aim.monitor}. "
            "Give --at with any day of the month."
        )
    if not any(found.values()):
        raise InputError(
            f"There is no {_NOUNS[subject]} in {local_span(aim.start, aim.end, archive.zone)}. "
            "`cpms report` lists them, each once its hour or period has closed."
        )
    return {name: minutes for name, minutes in found.items() if minutes}


def require_unscanned(archive: Archive, aim: Aim, now: datetime) -> dict[str, Minutes]:
    """The time of each monitor that would stop being operating time. No scan may show the process running."""
    span, sheets = Minutes.between(aim.start, aim.end), _sheets(archive, aim, now)
    for sheet in sheets:
        _refuse_if_running(archive, sheet, aim)
    newest = archive.volumes[-1]
    unclosed = Minutes()
    if archive.reach and newest.last_scan and not newest.ended:
        unclosed = span & Minutes.between(archive.reach[1], newest.last_scan)
    found = {sheet.name: sheet.unscanned | unclosed for sheet in sheets}
    if not any(found.values()):
        raise InputError(
            f"{local_span(aim.start, aim.end, archive.zone)} holds no gap that counts as operating time, so there "
            "is nothing to state. A gap is on record once scans have resumed after it."
        )
    return {name: minutes for name, minutes in found.items() if minutes}


def find(archive: Archive, label: str) -> Statement:
    """By the label that a report prints, or by its record number alone where that is not ambiguous."""
    journal, _, seq = label.strip().rpartition(":")
    holding = annotations_in_force(archive.journals)
    found = [each for each in holding if str(each.seq) == seq and each.journal.startswith(journal)]
    if len(found) != 1:
        problem = "names several annotations" if found else "is no annotation in force"
        raise InputError(f"{label[:80]!r} {problem}. `cpms annotate list` shows each with its label.")
    return found[0]


def is_month(archive: Archive, aim: Aim) -> bool:
    return aim in _months(archive, "deviation", aim.monitor)


def _months(archive: Archive, subject: Subject | None, facility: str | None) -> list[Aim]:
    """Those in which it deviated. A cause for every monitor is none for a facility, which must be named."""
    stored = maintenance.months(archive, date.min, date.max) if subject == "deviation" and facility else []
    return [
        Aim(facility, each.start, each.end)
        for each in stored
        if each.facility == facility and maintenance.deviates(each)
    ]


def _sheets(archive: Archive, aim: Aim, now: datetime, *, is_facility: bool = False) -> list[Sheet]:
    known = sorted({check.monitor for _, setup in archive.setups for check in setup.checks})
    if is_facility and aim.monitor not in known:
        return []
    if not known:
        raise InputError("These journals have no monitor. Name the device's journal, or its copy, with --db.")
    if aim.monitor is not None and aim.monitor not in known:
        raise InputError(f"There is no monitor {aim.monitor!r}. {suggest(aim.monitor, known)}")
    return [each for each in timesheets(archive, aim.start, aim.end, now) if aim.monitor in (None, each.name)]


def _episodes(archive: Archive, sheet: Sheet, subject: Subject | None) -> list[Aim]:
    if subject is None or not sheet.covered:
        return [Aim(sheet.name, gap.start, gap.end) for gap in sheet.unscanned.stretches()]
    summary = summarize(sheet, sheet.covered, [], [], archive.heads)
    listed: Sequence[Stretch] = summary.deviations if subject == "deviation" else summary.outages
    return [Aim(sheet.name, each.start, each.end) for each in listed]


def _refuse_if_running(archive: Archive, sheet: Sheet, aim: Aim) -> None:
    """The scans on either side of a gap are not in it, so that the times of a `gap` event can be given."""
    signal = next(iter(sheet.checks.values())).operating
    # Closed hours tell where the process was off, which saves reading a long shutdown scan by scan.
    doubtful = Minutes.between(floor(aim.start, MINUTE), aim.end) - (
        sheet.covered - sheet.operating - sheet.stated_off
    )
    for volume in archive.volumes:
        journal = volume.journal
        sealed = (entry.data for run in doubtful for entry in journal.entries(Readings, *map(time_of, run)))
        try:
            for readings in chain(sealed, filter(None, [journal.staged()])):
                times = (
                    map(readings.scan_time, operating_scans(readings, signal)) if is_counted(readings) else ()
                )
                if time := next((each for each in times if aim.start < each < aim.end), None):
                    raise InputError(_running(archive, sheet, signal, time))
        except DamagedJournal:
            if not isinstance(journal, Salvage):
                raise


def _running(archive: Archive, sheet: Sheet, signal: str | None, time: datetime) -> str:
    why = (
        f"its run signal {signal} does not validly say off"
        if signal
        else "it has no run signal to say otherwise"
    )
    gaps = [local_span(gap.start, gap.end, archive.zone) for gap in sheet.unscanned.stretches()[:_NEAREST]]
    return (
        f"The scan at {time.astimezone(archive.zone):%Y-%m-%d %H:%M:%S %Z} shows {sheet.name} operating: {why}. "
        "Only time without scans can be stated to be off. "
        + (f"Here that is {'; '.join(gaps)}." if gaps else "Give a deviation or an outage its cause instead.")
    )
