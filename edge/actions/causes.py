"""Answering the worklist: causes or shutdowns for any number of its episodes, all of them or none."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from msgspec.structs import replace

from edge import times
from edge.actions import fields
from edge.actions.annotation_targets import AnnotationTarget, find, require_unscanned
from edge.actions.annotations import addressed, same_span
from edge.actions.reports import Days, reports_of
from edge.actions.scope import Progress, Scope, unheard
from edge.errors import FieldError, InputError
from edge.journal.reader import Journal
from edge.records import Annotation
from edge.reports.episodes import Episode, episodes_of
from edge.store.annotations import StoredAnnotation, annotations_in_force
from edge.store.entering import enter
from edge.store.entry_checks import LONGEST_NOTE, require_cause
from edge.store.journal_set import JournalSet

OFF, OFF_IN_WORDS = "off", "The process was off"  # in place of a cause
MOST_AT_ONCE = 1000


@dataclass(frozen=True)
class Said:
    """What a person says of an episode."""

    cause: str  # a key of its subject's CAUSES, or OFF
    note: str = ""
    action: str = ""
    during: str | None = None
    excess: str = ""


def give_causes(
    scope: Scope,
    days: Days,
    answers: Mapping[str, Said],
    *,
    by: str,
    seen: Mapping[str, str | None],
    progress: Progress = unheard,
) -> int:
    """`answers` are by episode. `seen` has the label of the cause that each had when the person looked at it."""
    if not 0 < len(answers) <= MOST_AT_ONCE:
        raise InputError(f"Choose from 1 to {MOST_AT_ONCE:,} episodes at a time.")
    progress("Checking the episodes", None)
    with scope.open() as sets:
        listed = {each.id: each for each in episodes_of(reports_of(scope, sets, days, times.now()))}
        if any(key not in listed or listed[key].part.annotation != seen[key] for key in answers):
            raise InputError(
                "One of these episodes has changed, or somebody has just given its cause, so nothing was recorded. "
                "Look at the list again."
            )
        by_device = {each.origin.device: (each, annotations_in_force(each.journals)) for each in sets}
        found: list[tuple[JournalSet, Annotation, StoredAnnotation | None]] = []
        for key, said in answers.items():
            journal_set, holding = by_device[listed[key].device]
            for annotation in annotations_for(journal_set, listed[key], said, by):
                found.append((journal_set, annotation, annotation.subject and same_span(holding, annotation)))
        progress("Recording, and judging again what that changes", None)
        _enter(scope, found)
    return len(answers)


def take_back(scope: Scope, label: str, *, by: str, progress: Progress = unheard) -> None:
    """A mistaken statement stays in its journal, and no longer holds."""
    progress("Recording, and judging again what that changes", None)
    with scope.open() as sets:
        holds = (
            each for each in sets if any(one.label == label for one in annotations_in_force(each.journals))
        )
        mistaken = find(journal_set := next(holds, sets[0]), label)
        old = mistaken.annotation
        said = Annotation(start=old.start, end=old.end, monitor=old.monitor, by=fields.name("by", by))
        _enter(scope, [(journal_set, said, mistaken)])


def annotations_for(journal_set: JournalSet, episode: Episode, said: Said, by: str) -> list[Annotation]:
    """Raises InputError if that cannot be said of this episode."""
    note, action, excess = (
        fields.words(name, getattr(said, name), LONGEST_NOTE) for name in ("note", "action", "excess")
    )
    part = episode.part
    about = Annotation(
        start=part.start, end=part.end, monitor=episode.monitor, by=fields.name("by", by), note=note
    )
    if said.cause == OFF:
        return list(_shutdowns(journal_set, episode, replace(about, note=f"{note} {action}".strip())))
    if not said.cause:
        raise FieldError("cause", "Choose a cause. If it is not known, choose “Unknown cause”.")
    given = replace(
        about, subject=episode.subject, cause=said.cause, action=action, during=said.during, excess=excess
    )
    require_cause(given)
    return [given]


def _shutdowns(journal_set: JournalSet, episode: Episode, about: Annotation) -> Iterator[Annotation]:
    if not episode.gaps:
        raise InputError(
            f"{episode.monitor} was recording over {times.local_span(about.start, about.end, journal_set.zone)}, "
            "and only time without any readings can be stated to be off. Give it a cause instead."
        )
    for gap in episode.gaps:
        require_unscanned(journal_set, AnnotationTarget(episode.monitor, gap.start, gap.end), times.now())
        yield replace(about, start=gap.start, end=gap.end, process_off=True)


def _enter(scope: Scope, found: Sequence[tuple[JournalSet, Annotation, StoredAnnotation | None]]) -> None:
    with Journal.open(store := scope.ready_store(found[0][0])) as journal:
        origin = journal.origin
    enter(store, [addressed(said, each.origin, origin, earlier) for each, said, earlier in found])
