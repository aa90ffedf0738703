"""Setting baselines in two steps that may lie minutes apart: see what would change, and then agree to it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from edge.actions.baseline_register import Revision
from edge.actions.baselines import Proposal, accept, describe
from edge.actions.scope import Progress, unheard
from edge.errors import InputError
from edge.records.baseline import Baseline


@dataclass(frozen=True)
class BaselineReview:
    """What a person is shown."""

    described: list[list[str]]  # for each record: what it is, and then any remarks
    baselines: list[Baseline]
    changed: list[Revision]  # the verdicts that would differ, new deviations first
    judged_again: int


def review_baselines(
    propose: Callable[[], Proposal], agreed: BaselineReview | None = None, progress: Progress = unheard
) -> BaselineReview:
    """Records nothing until it is given its own result as `agreed`, and then only if that is still the result."""
    progress("Judging the periods again", None)
    proposal = propose()
    review = BaselineReview(
        [describe(proposal.before, each) for each in proposal.records],
        [each for each in proposal.records if isinstance(each, Baseline)],
        changed_verdicts(proposal.revisions),
        len(proposal.revisions),
    )
    if agreed:
        if (review.described, review.changed) != (agreed.described, agreed.changed):
            raise InputError(
                "Nothing was recorded, because the result is no longer the one shown. Look at it again."
            )
        progress("Recording", None)
        accept(proposal)
    return review


def changed_verdicts(revisions: Sequence[Revision]) -> list[Revision]:
    """New deviations come first, since they are what an engineer must not miss."""
    changed = (each for each in revisions if each.old.verdict != each.new.verdict)
    return sorted(changed, key=lambda each: each.new.verdict != "deviation")
