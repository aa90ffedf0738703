"""`cpms annotate`."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from datetime import datetime
from pathlib import Path
from typing import Any

import click
from msgspec.structs import replace

from edge import times
from edge.actions.annotation_targets import (
    AnnotationTarget,
    find,
    is_month,
    require_listed,
    require_unscanned,
    target_at,
)
from edge.cli.options import FILE, format_option
from edge.cli.output.revisions import by_option, moment
from edge.cli.output.terminal import quoted, say, show_json, show_table
from edge.cli.report import dbs_option
from edge.errors import InputError, JournalError, suggest
from edge.journal.predecessors import open_any
from edge.journal.recovered import RecoveredJournal
from edge.journal.writer import is_vacant
from edge.records.annotation import CAUSES, UNKNOWN, Annotation, Subject
from edge.reports.minutes import Minutes
from edge.reports.missing_causes import writable
from edge.store.annotations import StoredAnnotation, annotations_in_force
from edge.store.entering import enter
from edge.store.journal_set import JournalSet, gathered
from edge.store.office import open_office

_LONGEST_TEXT = 2000
_PLACEHOLDERS = ("TEXT", "NAME")  # of the commands that a report prints


def _text(_: click.Context, __: click.Parameter, value: str) -> str:
    text = " ".join(value.split())
    if not text.isprintable() or len(text) > _LONGEST_TEXT:
        raise click.BadParameter(f"give at most {_LONGEST_TEXT:,} printable characters.")
    return text


def _options(*options: Callable[[Any], Any]) -> Callable[[Any], Any]:
    def apply(function: Any) -> Any:
        for option in reversed(options):
            function = option(function)
        return function

    return apply


_entering = _options(
    dbs_option,
    click.option(
        "--store", type=FILE, help="The office's journal, created if need be. A copy is never written."
    ),
    by_option,
    click.option("--note", default="", metavar="TEXT", callback=_text, help="What happened."),
)
_aiming = _options(
    click.option(
        "--monitor", metavar="NAME", help="Without it, every monitor. For a deviating month, its facility."
    ),
    click.option("--at", metavar="TIME", help="Any moment in it, to mean all of it."),
    click.option("--from", "start", metavar="TIME", help="The site's time, unless it has an offset."),
    click.option("--to", "end", metavar="TIME", help="Up to this time, or through the end of this date."),
)


@click.group("annotate")
def command() -> None:
    """Give a deviation or an outage its cause, or state that the process was off.

    `cpms report` prints the command for each that has no cause. A later annotation corrects an earlier one.
    """


def _cause_command(subject: Subject, summary: str) -> None:
    @command.command(subject, help=summary)
    @_entering
    @_aiming
    @click.option("--cause", required=True, metavar="CAUSE", help=f"One of: {', '.join(CAUSES[subject])}.")
    @click.option("--action", default="", metavar="TEXT", callback=_text, help="The corrective action.")
    def give(
        dbs: Sequence[Path],
        store: Path | None,
        by: str,
        note: str,
        cause: str,
        action: str,
        **aiming: str | None,
    ) -> None:

        if (code := cause.strip().lower().replace("-", "_")) not in CAUSES[subject]:
            raise InputError(f"{cause[:40]!r} is no cause of {subject}. {suggest(code, CAUSES[subject])}")
        if code == "other_known" and not note:
            raise InputError("Say what the other known cause was, with --note.")
        with _reading(dbs, store) as journal_set:
            aim = _aim(journal_set, subject, **aiming)
            affected = require_listed(journal_set, subject, aim, times.now())
            said = replace(_annotation(aim, by, note), subject=subject, cause=code, action=action)
            _record(journal_set, store, said, _same(journal_set, said))
            _show(journal_set, aim, affected, f"{subject} put down to: {CAUSES[subject][code].lower()}")


_cause_command("deviation", "Give a deviation its cause and corrective action.")
_cause_command("downtime", "Give a monitor outage its cause and corrective action.")


@command.command("off")
@_entering
@_aiming
def off(dbs: Sequence[Path], store: Path | None, by: str, note: str, **aiming: str | None) -> None:
    """State that the process was off during a gap in the scans."""

    with _reading(dbs, store) as journal_set:
        aim = _aim(journal_set, None, **aiming)
        if aim.start < times.now() < aim.end:  # or it would excuse an outage that has yet to happen
            aim = AnnotationTarget(aim.monitor, aim.start, times.now())
        affected = require_unscanned(journal_set, aim, times.now())
        _record(journal_set, store, replace(_annotation(aim, by, note), process_off=True), None)
        _show(journal_set, aim, affected, "gap no longer count as operating time")


@command.command("withdraw")
@click.argument("label")
@_entering
def withdraw(label: str, dbs: Sequence[Path], store: Path | None, by: str, note: str) -> None:
    """Withdraw an annotation, by the label that `list` and the report show. It stays in its journal."""

    with _reading(dbs, store) as journal_set:
        mistaken = find(journal_set, label)
        old = mistaken.annotation
        _record(
            journal_set,
            store,
            Annotation(start=old.start, end=old.end, monitor=old.monitor, by=by, note=note),
            mistaken,
        )


@command.command("list")
@dbs_option
@format_option
def show_list(dbs: Sequence[Path], form: str) -> None:
    """Show the annotations in force."""

    with _reading(dbs, None) as journal_set:
        holding, zone = annotations_in_force(journal_set.journals), journal_set.zone
    if form == "json":
        show_json(holding)
    elif not holding:
        say("There are no annotations.")
    else:
        show_table(
            ("Label", "Time", "Monitor", "States", "Note", "Action", "By"),
            [
                (
                    label,
                    times.local_span(said.start, said.end, zone),
                    said.monitor or "all",
                    "process off" if said.process_off else f"{said.subject}: {said.cause or UNKNOWN}",
                    said.note,
                    said.action,
                    said.by,
                )
                for label, said in ((each.label, each.annotation) for each in holding)
            ],
        )


@contextmanager
def _reading(dbs: Sequence[Path], store: Path | None) -> Iterator[JournalSet]:

    with ExitStack() as closing:
        paths = [*dbs, store] if store and not is_vacant(store) else dbs
        yield closing.enter_context(gathered([closing.enter_context(open_any(path)) for path in paths]))


def _aim(
    journal_set: JournalSet,
    subject: Subject | None,
    monitor: str | None,
    at: str | None,
    start: str | None,
    end: str | None,
) -> AnnotationTarget:

    zone = journal_set.zone
    if at is not None and start is None and end is None:
        return target_at(journal_set, subject, monitor, moment(at, zone), times.now())
    if at is not None or start is None or end is None:
        raise InputError("Give --at, or else both --from and --to. `cpms report` prints them for each.")
    first, last = moment(start, zone), _until(end, journal_set)
    if last <= first:
        raise InputError("--to must come after --from.")
    return AnnotationTarget(monitor, first, last)


def _until(text: str, journal_set: JournalSet) -> datetime:
    whole_day = times.parse_time(text, journal_set.zone, whole_day=True)
    return (
        moment(text, journal_set.zone) if whole_day == times.parse_time(text, journal_set.zone) else whole_day
    )


def _annotation(aim: AnnotationTarget, by: str, note: str) -> Annotation:
    return Annotation(start=aim.start, end=aim.end, monitor=aim.monitor, by=by, note=note)


def _same(journal_set: JournalSet, said: Annotation) -> StoredAnnotation | None:

    def target(each: Annotation) -> tuple[object, ...]:
        return each.subject, each.monitor, each.start, each.end

    holding = annotations_in_force(journal_set.journals, said.start, said.end)
    return next((each for each in reversed(holding) if target(each.annotation) == target(said)), None)


def _record(
    journal_set: JournalSet, store: Path | None, said: Annotation, earlier: StoredAnnotation | None
) -> None:

    if left := next((text for text in (said.by, said.note, said.action) if text in _PLACEHOLDERS), None):
        raise InputError(f"{left} only holds a place in the printed command. Put your own words there.")
    ahead = (
        said.end > times.now() + times.DAY and journal_set.origin.source != "simulated" and earlier is None
    )
    # A month can be over its cap before it ends.
    if ahead and not is_month(journal_set, AnnotationTarget(said.monitor, said.start, said.end)):
        raise InputError("--to lies in the future. An annotation speaks of what has happened.")
    if store is None:
        if (own := writable(journal_set)) is None:
            newest = journal_set.journals[-1]
            what = "damaged" if isinstance(newest, RecoveredJournal) else "a copy"
            raise JournalError(
                f"{newest.path} is {what}, and is never written. "
                "Add --store office.db, and give that file to `cpms report` as another --db."
            )
        store = own.path
    device = journal_set.origin
    with open_office(store, device.site, device.device) as journal:
        origin = journal.origin
    if origin.source == "office" and device.source != "office":
        said = replace(said, device=device.device, simulated=device.source == "simulated")
    if earlier:
        said = (
            replace(said, replaces=earlier.seq)
            if earlier.journal == origin.id
            else replace(said, overrules=earlier.place)
        )
    [seq] = enter(store, [said])
    say(
        f"Recorded as {origin.id[:8]}:{seq} in {store}.{f' {earlier.label} no longer holds.' if earlier else ''}",
        "bold",
    )
    if origin.source == "office":
        say(f"Reports and monthly credit see it when they are also given --db {quoted(store)}.")


def _show(
    journal_set: JournalSet, aim: AnnotationTarget, affected: Mapping[str, Minutes], outcome: str
) -> None:
    span = times.local_span(aim.start, aim.end, journal_set.zone)
    for monitor, minutes in affected.items():
        say(f"{monitor}, {span}: {minutes.hours:,.2f} h of {outcome}.")
