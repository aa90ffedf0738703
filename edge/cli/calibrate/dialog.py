"""The questions of a check or an adjustment, from the first point to the probe's return."""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal

import click

from calibration import wording
from calibration.channel_under_test import MAX_POINTS
from calibration.correction import Refused
from edge import times
from edge.actions import typed
from edge.actions.calibration_session import LONGEST_STEP, CalibrationSession
from edge.cli.calibrate import prompts as given
from edge.cli.calibrate.holds import show_release
from edge.cli.calibrate.stability import Patience, settle
from edge.cli.output.calibration import show_point, show_result, tell
from edge.cli.output.terminal import STYLES, say
from edge.errors import InputError
from edge.records.calibration import Correction, Work


@dataclass(frozen=True)
class Plan:
    """What flags have answered already."""

    points: Sequence[Decimal]
    as_left: Sequence[Decimal]
    release: bool | None
    patience: Patience


class Dialog:
    """Leads a technician, or a script, through one routine."""

    def __init__(self, routine: CalibrationSession, plan: Plan) -> None:
        self._routine, self._plan, self._asking = routine, plan, given.can_ask()
        self._name, self._symbol = routine.tested.name, routine.tested.symbol
        self._previous: Decimal | None = None

    def run(self) -> bool:
        """From wherever the routine stands. Returns whether all went well."""
        passed = True
        if (work := self._routine.work) and not work.as_found:
            passed = self._series(self._plan.points)
        if work := self._routine.work:
            passed = self._adjust(work)
        self._close()
        return passed

    def _adjust(self, work: Work) -> bool:
        wanted = work.adjust != "ask" or work.points or self._plan.as_left
        try:
            trial = self._routine.trial()
        except Refused as refusal:
            tell(f"A correction is refused. {refusal}", STYLES["alarm"])
        else:
            words = wording.correction(Correction(knots=trial.knots), work.unit)
            say(f"\nThe as-found points call for a correction of {words}.")
            if wanted or (self._asking and given.confirm("Adjust it now?")):
                say("It comes into force only if the as-left points pass. They are measured afresh.")
                again = (
                    [point.reference for point in work.as_found]
                    if self._plan.points or not self._asking
                    else []
                )
                return self._series(self._plan.as_left or again)
        self._routine.forgo_adjustment()
        return False

    def _series(self, planned: Sequence[Decimal]) -> bool:
        routine, fewest = self._routine, self._routine.fewest_points()
        if self._work.points:
            self._review()
        while len(self._work.points) < MAX_POINTS and (reference := self._next(planned, fewest)) is not None:
            if self._measure(reference):
                self._review()
        before = routine.tested
        done = routine.conclude()
        show_result(before, done.seq, done.result)
        return bool(done.result.passed)

    def _next(self, planned: Sequence[Decimal], fewest: int) -> Decimal | None:
        work = self._work
        count = len(work.points)
        title = f"{'As-left point' if work.as_found else 'Point'} {count + 1}"
        enough = len({point.reference for point in work.points}) >= fewest
        if count < len(planned):
            words = f"{title}: set the reference to {planned[count]} {self._symbol}"
            if self._asking:
                given.ask(f"{words}, then press Enter", str, optional=True)
            else:
                click.echo(f"{words}.", err=True)
            return planned[count]
        if enough and (planned or not self._asking):
            return None
        if not self._asking:
            raise InputError(
                f"{title} is missing. Give at least {fewest} different ones, with --point or --as-left."
            )
        question = f"{title}: reference in {self._symbol}{' (Enter if done)' if enough else ''}"
        return given.ask(question, self._reference, optional=enough)

    def _reference(self, text: str) -> Decimal:
        self._routine.tested.require_references([reference := typed.level(self._routine.tested, text)])
        return reference

    def _measure(self, reference: Decimal) -> bool:
        patience = self._plan.patience
        mean = settle(self._routine, reference, patience, lambda mean: self._has_arrived(reference, mean))
        if mean is None:
            words = f"No stable reading came in {patience.timeout_s:g} s. Check the probe and the reference"
            if not self._asking:
                raise InputError(f"{words}, or allow more with --timeout or --stable-within.")
            click.echo(f"  {words}.", err=True)
            return False
        self._previous = reference
        self._routine.add(reference, mean)
        return True

    def _has_arrived(self, reference: Decimal, mean: float) -> bool:
        """A script cannot say when its source is ready, so the reading must have come over to it."""
        return self._asking or self._routine.has_arrived(reference, mean, self._previous)

    def _review(self) -> None:
        """A slip of the finger, or a probe not yet in the block, must not put a channel out of control."""
        point = self._work.points[-1]
        show_point(point, self._symbol)
        question = f"  Was the probe really at {point.reference} {self._symbol}? (n sets this point aside)"
        if not point.passed and self._asking and not given.confirm(question):
            self._routine.set_aside()

    def _close(self) -> None:
        release = self._plan.release
        if release or (release is None and self._asking and self._is_back()):
            self._routine.release()
            show_release(self._routine.tested)
        else:
            self._routine.leave()
            say(
                f"{self._name} stays on hold, and raises the alarm after {times.spoken(LONGEST_STEP)}. "
                f"Once the probe is back, use {wording.command('release', self._name)}.",
                STYLES["warning"],
            )

    def _is_back(self) -> bool:
        while given.confirm("\nIs the probe back in the process? (n leaves it on hold)"):
            if (doubt := self._routine.doubt_of_return()) is None or given.confirm(
                f"  {doubt}\n  Let its readings count all the same?", no_by_default=True
            ):
                return True
        return False

    @property
    def _work(self) -> Work:
        assert self._routine.work
        return self._routine.work
