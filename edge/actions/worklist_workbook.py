"""The worklist as a workbook that goes out, is filled in, and comes back."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime, tzinfo
from pathlib import Path

from edge import times
from edge.actions import fields
from edge.actions.causes import MOST_AT_ONCE, OFF, OFF_IN_WORDS, Said, annotations_for, give_causes
from edge.actions.reports import Days, reports_of
from edge.actions.scope import Progress, Scope, unheard
from edge.errors import FieldError, InputError
from edge.importing.labels import key
from edge.importing.notes import quoted
from edge.importing.tables import open_table
from edge.records.annotation import CAUSES, CONDITIONS
from edge.reports.episodes import Episode, episodes_of
from edge.reports.workbook import Column, Rounded, Sheet, about, as_xlsx, times_of
from edge.store.journal_set import JournalSet

NOUNS = {"deviation": "Deviation", "downtime": "Outage"}
_TO_FILL = {
    "cause": "Cause",
    "note": "Note",
    "action": "Action",
    "during": "Condition",
    "excess": "Excess emitted",
}
_MOST_MISTAKES_NAMED = 10
_HOW = {
    "What to do": "Fill in the yellow cells, save the file, and upload it on the worklist for the same dates. "
    "A row that you leave empty stays on the list. You see what will be recorded before anything is.",
    "Causes of a deviation": "; ".join(CAUSES["deviation"].values()),
    "Causes of an outage": "; ".join([*CAUSES["downtime"].values(), OFF_IN_WORDS]),
    "Note and action": "Say what happened, and what was done about it. “Other known cause” needs a note.",
    "Sorting": "Sort with the arrows in the headings, so that each row stays whole. Do not change the white cells.",
}


@dataclass(frozen=True)
class FilledIn:
    """What a returned workbook would record."""

    answers: list[tuple[Episode, Said]]
    unchanged: int  # rows that are empty, or say what is on record already
    notes: list[str]


def as_workbook(scope: Scope, days: Days, now: datetime) -> bytes:
    with scope.open() as sets:
        episodes = [each for each in episodes_of(reports_of(scope, sets, days, now)) if each.lacks]
        zone, site = sets[0].zone, sets[0].origin.site
    causes = list(dict.fromkeys([*CAUSES["deviation"].values(), *CAUSES["downtime"].values(), OFF_IN_WORDS]))
    columns = [Column("Kind", 11), Column("Device", 14), Column("Monitor", 14), *times_of("Start", "End")]
    columns += [
        Column("Hours", 8),
        Column("What happened", 44),
        Column("Cause", 27, choices=causes, to_fill=True),
    ]
    columns += [Column("Note", 40, to_fill=True), Column("Action", 40, to_fill=True)]
    if with_63 := any(each.under_part_63 for each in episodes):
        columns += [Column("Condition", 30, choices=list(CONDITIONS.values()), to_fill=True)]
        columns += [Column("Excess emitted", 40, to_fill=True)]
    rows = [
        (NOUNS[each.subject], each.device, each.monitor, part.start, part.end, Rounded(part.hours), each.what)
        + (CAUSES[each.subject].get(part.cause or ""), part.note * bool(part.by), part.action)
        + (CONDITIONS.get(part.during or ""), part.excess) * with_63
        + (each.id,)
        for each in episodes
        for part in [each.part]
    ]
    facts = {"Site": site, "First day": days[0], "Last day": days[1], "Time zone": str(zone), **_HOW}
    return as_xlsx(
        [Sheet("Worklist", [*columns, Column("Id", 17)], rows), about(facts, "How to fill it in")], zone
    )


def take_workbook(
    scope: Scope,
    days: Days,
    path: Path,
    *,
    by: str,
    may_state_off: bool,
    agreed: FilledIn | None = None,
    progress: Progress = unheard,
) -> FilledIn:
    """Only reads, until it is given its own result as `agreed`."""
    if agreed:
        seen = {episode.id: episode.part.annotation for episode, _ in agreed.answers}
        answers = {episode.id: said for episode, said in agreed.answers}
        give_causes(scope, days, answers, by=by, seen=seen, progress=progress)
        return agreed
    progress("Reading the workbook", None)
    required = dict.fromkeys(("Id", "Monitor", "Start", "Cause"), ())
    table = open_table(path, required, {name: () for name in _TO_FILL.values() if name not in required})
    cells = {name: table.texts(name) for name in {*required, *_TO_FILL.values()}}
    rows = [{name: texts[row] for name, texts in cells.items()} for row in range(len(table))]
    filled = [(at, row) for at, row in enumerate(rows) if any(row[name] for name in _TO_FILL.values())]
    if len(filled) > MOST_AT_ONCE:
        raise InputError(f"{table.name} has over {MOST_AT_ONCE:,} rows filled in. Send it back in parts.")
    found: dict[str, tuple[Episode, Said]] = {}
    mistakes = []
    with scope.open() as sets:
        listed = {each.id: each for each in episodes_of(reports_of(scope, sets, days, times.now()))}
        by_device = {each.origin.device: each for each in sets}
        for at, row in filled:
            try:
                if row["Id"].lower() in found:
                    raise InputError("An earlier row has the same Id. Keep one of them.")
                episode, said = _answer(row, listed, by_device, by, may_state_off)
                found[episode.id] = episode, said
            except InputError as error:
                words = error.words(_heading) if isinstance(error, FieldError) else error
                mistakes.append(f"{table.where(at)}: {words}")
    if mistakes:
        more = [f"{len(mistakes) - _MOST_MISTAKES_NAMED:,} more rows are wrong."] * bool(
            mistakes[_MOST_MISTAKES_NAMED:]
        )
        raise InputError("\n".join(["Nothing was recorded.", *mistakes[:_MOST_MISTAKES_NAMED], *more]))
    new = [(episode, said) for episode, said in found.values() if said != said_of(episode)]
    return FilledIn(new, len(rows) - len(new), table.notes)


def said_of(episode: Episode) -> Said:
    """What is on record."""
    part = episode.part
    return Said(part.cause or "", part.note * bool(part.by), part.action, part.during, part.excess)


def _heading(field: str) -> str:
    return f"“{_TO_FILL.get(field, field)}”"


def _answer(
    row: Mapping[str, str],
    listed: Mapping[str, Episode],
    by_device: Mapping[str, JournalSet],
    by: str,
    may_state_off: bool,
) -> tuple[Episode, Said]:
    if (episode := listed.get(row["Id"].lower())) is None:
        raise InputError(
            f"The list for these dates has no episode {quoted(row['Id'])}. It may have changed since, or belong to "
            "other dates. Empty this row's yellow cells, or download the list again."
        )
    journal_set = by_device[episode.device]
    if key(row["Monitor"]) != key(episode.monitor) or not _is_at(row["Start"], episode, journal_set.zone):
        raise InputError(
            f"Its Id belongs to {episode.monitor} from {times.local(episode.part.start, journal_set.zone)}, but the "
            f"row says {quoted(row['Monitor'])} from {quoted(row['Start'])}. Were only some of the columns sorted, or "
            "were the dates rewritten? Save the list as a workbook, not as CSV."
        )
    causes = CAUSES[episode.subject] | ({OFF: OFF_IN_WORDS} if episode.subject == "downtime" else {})
    cause, during = _code(row["Cause"], causes, "cause"), _code(row["Condition"], CONDITIONS, "during")
    if cause == OFF and not may_state_off:
        raise InputError("Only an engineer may state that the process was off.")
    said = Said(cause, row["Note"], row["Action"], during or None, row["Excess emitted"])
    annotations_for(journal_set, episode, said, by)
    return episode, said


def _code(text: str, known: Mapping[str, str], field: str) -> str:
    def spellings() -> Iterator[tuple[str, str]]:
        yield "", ""
        for code, words in known.items():
            yield from ((key(each), code) for each in (code, words))

    if (code := dict(spellings()).get(key(text))) is None:
        template = f"{{{field}}} cannot be {{given}} here. Choose from: {{choices}}."
        raise FieldError(field, template, given=quoted(text), choices="; ".join(known.values()))
    return code


def _is_at(text: str, episode: Episode, zone: tzinfo) -> bool:
    """A sheet that was saved as CSV has the zone's letters after the time."""
    start = episode.part.start.astimezone(zone)
    with suppress(InputError, ValueError):
        written = datetime.fromisoformat(fields.as_iso(text.removesuffix(start.tzname() or "")))
        return written == start.replace(tzinfo=None)
    return False
