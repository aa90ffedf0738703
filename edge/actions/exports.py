"""Exports of a journal's contents."""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from datetime import UTC, datetime, tzinfo
from functools import partial
from itertools import chain, islice
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

from edge import times
from edge.actions.scope import Progress, unheard
from edge.errors import FieldError, InputError, suggest
from edge.journal.downsampling import extent
from edge.journal.reader import Journal
from edge.records import Setup
from edge.records.monthly import Monthly
from edge.records.plant import PlantSettings
from edge.reports.export import EXPORTS, READINGS_IN_FULL, TIME_FIELDS, Row, Selection, in_zone
from edge.rules.periods import Span
from edge.rules.phrases import means_on_trust
from edge.store.journal_set import opened

_ROWS_A_REPORT = 5000
_LONG_ROWS = 50_000


def export(
    journals: Sequence[Journal],
    what: str,
    *,
    start: str | None = None,
    end: str | None = None,
    channels: Sequence[str] = (),
    monitors: Sequence[str] = (),
    uncorrected: bool = False,
    offices: Sequence[Journal] = (),
    local_time: bool = False,
    progress: Callable[[float], None] | None = None,
) -> tuple[Sequence[str], Iterator[Any]]:
    """The names of the fields, and the rows. Those are read as they are taken, so keep the journals open.

    `offices` give their causes, shutdowns and deviating months. `progress` hears of a long export only.
    """
    if what not in EXPORTS:
        raise FieldError(
            "what", "There is no export {given!r}. {remedy}", given=what[:40], remedy=suggest(what, EXPORTS)
        )
    for field, given, fits in (
        ("channels", channels, what in ("readings", "events")),
        ("monitors", monitors, what != "readings"),
        ("uncorrected", uncorrected, what == "readings"),
    ):
        if given and not fits:
            raise FieldError(field, f"{{{field}}} does not apply to {what}. Leave it out.")
    for office in offices:
        if office.origin.source != "office" or office.origin.site != journals[0].origin.site:
            template = "{path} is not the journal of {site}'s office. Name that with {office}."
            raise FieldError("office", template, path=office.path, site=journals[0].origin.site)
    beside = [*journals, *offices]
    setups = [entry.data for journal in journals for entry in journal.walk(Setup)]
    _require_known("channel", channels, {name for setup in setups for name in setup.channels})
    facilities = {entry.data.facility for journal in beside if monitors for entry in journal.walk(Monthly)}
    _require_known(
        "monitor", monitors, facilities | {check.monitor for setup in setups for check in setup.checks}
    )
    # Released: in an office's journal, which has no configuration, the dates that are given are UTC.
    zone = ZoneInfo(setups[-1].timezone) if setups else UTC
    first = None if start is None else times.parse_time(start, zone)
    last = None if end is None else times.parse_time(end, zone, whole_day=True)
    if first and last and last < first:
        raise FieldError("end", "{end} comes before {start}. Swap them.")
    chosen = READINGS_IN_FULL if uncorrected else EXPORTS[what]
    selection = Selection(first, last, channels, monitors, beside)
    rows = chain.from_iterable(
        chosen.rows(journal, selection) for journal in (beside if what == "deviations" else journals)
    )
    if progress:
        rows = chain.from_iterable(
            _watched(chosen.fields, rows, partial(_span, journals, selection), progress)
        )
    return chosen.fields, in_zone(chosen.fields, rows, _zone(journals)) if local_time else rows


def _span(journals: Sequence[Journal], selection: Selection) -> Span:
    """The time that an export covers."""
    spans = list(filter(None, map(extent, journals))) or [(times.EPOCH, times.now())]
    start, end = min(each[0] for each in spans), max(each[1] for each in spans)
    start = max(start, selection.start or start)
    return start, max(min(end, selection.end or end), start + times.MINUTE)


def _watched(
    fields: Sequence[str], rows: Iterator[Row], span: Callable[[], Span], progress: Callable[[float], None]
) -> Iterator[Iterable[Row]]:
    """How far it has come is told from the time of a row now and then."""
    column, covered = next(index for index, field in enumerate(fields) if field in TIME_FIELDS), None
    for count, row in zip(range(0, 2**62, _ROWS_A_REPORT), rows, strict=False):
        if count > _LONG_ROWS:
            start, end = covered = covered or span()
            progress(min(max((datetime.fromisoformat(row[column]) - start) / (end - start), 0), 1))
        yield chain([row], islice(rows, _ROWS_A_REPORT - 1))
    if covered:
        progress(1)


def export_workbook(
    dbs: Sequence[Path], offices: Sequence[Path], what: str, progress: Progress = unheard, **selection: Any
) -> bytes:
    """`selection` is that of `export`."""
    with opened(dbs) as journals, opened(offices) as beside:
        return _workbook(journals, what, progress, offices=beside, **selection)


def _workbook(journals: Sequence[Journal], what: str, progress: Progress, **selection: Any) -> bytes:
    """The rows are read first to count them, so that too many are refused early."""
    from edge.reports import export_sheets
    from edge.reports.workbook import MOST_ROWS

    progress("Counting the rows", None)
    fields, rows = export(journals, what, **selection)
    if (count := sum(1 for _ in islice(rows, MOST_ROWS + 1))) > MOST_ROWS:
        raise InputError(
            f"A sheet holds {MOST_ROWS:,} rows, and this is more. Choose fewer days or channels, or take CSV."
        )

    def watched() -> Iterator[Row]:
        for number, row in enumerate(islice(export(journals, what, **selection)[1], count)):
            if number % _ROWS_A_REPORT == 0:
                progress("Writing the workbook", number / count)
            yield row

    origin = journals[-1].origin
    facts = {
        "SIMULATED": "These readings come from emulated sensors." * (origin.source == "simulated"),
        "Site": origin.site,
        "Device": origin.device,
        "Source": origin.source,
        "Means": " ".join({means_on_trust(s): None for each in journals if (s := each.means_s())}),
        "Journals": ", ".join(each.origin.id for each in journals),
        "Prepared": times.now(),
    }
    decimals = export_sheets.decimals_of(*export(journals, what, **selection))
    return export_sheets.as_workbook(what, fields, watched(), decimals, _zone(journals), facts)


def _zone(journals: Sequence[Journal]) -> tzinfo:
    stated: list[Setup | PlantSettings] = [each.data for one in journals for each in one.walk(PlantSettings)]
    stated += filter(None, (journal.setup() for journal in journals))
    return ZoneInfo(stated[-1].timezone if stated else "UTC")


def _require_known(what: str, names: Collection[str], known: Collection[str]) -> None:
    for name in names:
        if name not in known:
            raise InputError(f"This journal has no {what} {name!r}. {suggest(name, sorted(known))}")
