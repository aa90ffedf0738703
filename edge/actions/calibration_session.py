"""A check or adjustment beside the running recorder. Each step goes into the journal whole, or not at all."""

import contextlib
import secrets
import signal
import threading
from collections.abc import Iterator
from decimal import Decimal
from fractions import Fraction
from typing import Any

from msgspec.structs import replace

from calibration import holds, routine
from calibration.correction import Curve
from calibration.stability import Settling
from calibration.work import ACCURACY_CHECK, Adjusting, Calibration, Hold, Reference, Work
from edge import times
from edge.actions import calibration, fields
from edge.actions.calibration import LONGEST_NOTE, Recorded
from edge.actions.installed_channel import InstalledChannel
from edge.actions.references import completed
from edge.errors import CpmsError, InputError, refusals_as_input_errors
from edge.store import control_socket
from edge.store.control_socket import ATTEND, BEAT_S

# From one step to the next. A terminal that stays open and silent for longer is as good as lost.
LONGEST_STEP = times.HOUR
ENDING_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)


class TakenOver(CpmsError):
    """The hold is no longer this terminal's."""


@refusals_as_input_errors()
def require_ready(tested: InstalledChannel) -> None:
    """For a new routine. Ask this before asking the technician anything."""
    tested.limit(ACCURACY_CHECK)
    tested.require_recorder()
    holds.require_no_work(tested)


def references_used(tested: InstalledChannel) -> list[Reference]:
    """Latest first. What was last said of one can be offered again, but never assumed."""
    checks = (each.data for each in reversed(tested.history.done) if each.data.activity == ACCURACY_CHECK)
    return [each.reference for each in checks if each.reference and each.unit == tested.channel.unit]


class CalibrationSession:
    """One technician's hold on one channel, with a method for each step that they can take."""

    def __init__(self, tested: InstalledChannel, by: str, terminal: str | None = None) -> None:
        """A page gives the same `terminal` with each step, since it keeps no session between them."""
        self.tested, self._by = tested, fields.name("by", by)
        self.limit = tested.limit(ACCURACY_CHECK)
        self._in_process = tested.last_counted
        self._terminal = terminal or secrets.token_hex(8)

    @property
    def work(self) -> Work | None:
        return self.tested.open_hold().work

    @property
    def curve(self) -> Curve | None:
        return routine.curve_in_use(self.tested, self.work)

    def trial(self) -> Curve:
        """The correction that the as-found points call for. It may raise `Refused`."""
        return routine.trial_curve(self.tested, self._work)

    @refusals_as_input_errors()
    def begin(self, reference: Reference, adjust: Adjusting, note: str) -> None:
        self._refresh()
        tested, now = self.tested, self.tested.now()
        reason = "adjustment" if adjust == "always" else "accuracy check"
        work = Work(
            reference=completed(tested, replace(reference, id=fields.name("reference", reference.id))),
            unit=tested.channel.unit,
            sensor=tested.history.sensor(tested.channel),
            limit=self.limit.words,
            adjust=adjust,
            note=fields.words("note", note, LONGEST_NOTE),
        )
        self._commit(
            holds.new_hold(tested, self._by, "calibration", reason, now, now + LONGEST_STEP), work=work
        )

    def resume(self) -> None:
        """A terminal that still seems to be at work is displaced: its connection may have hung."""
        self._refresh()
        tested, work = self.tested, self.work
        if work and (work.unit, work.sensor) != (
            tested.channel.unit,
            tested.history.sensor(tested.channel),
        ):
            raise InputError(
                f"The sensor of {tested.name} has changed since. Release the hold and begin again."
            )
        self._commit(tested.open_hold())

    def has_arrived(self, reference: Decimal, mean: float, previous: Decimal | None) -> bool:
        """Whether a reading has come over to this reference, for when nobody can say that the source is ready."""
        distance = abs(mean - float(reference))
        left_behind = previous is None or distance <= abs(mean - float(previous))
        return left_behind and distance <= routine.largest_at(self.tested, Fraction(reference))

    @refusals_as_input_errors()
    def add(self, reference: Decimal, uncorrected: float) -> None:
        self.tested.require_references([*(point.reference for point in self._work.points), reference])
        self._step(work=routine.with_point(self.tested, self._work, reference, uncorrected))

    def set_aside(self) -> None:
        self._step(work=routine.with_last_set_aside(self._work))

    def outcome(self) -> Calibration:
        """What `conclude` would record."""
        return routine.concluded(self.tested, self._work, self._by, self.tested.now())[0]

    def fewest_points(self) -> int:
        """Different ones. As left, there must be as many as the correction has knots."""
        return len(self.trial().knots) if self._work.as_found else 1

    def settling(self, reference: Decimal, seconds: float, band: Decimal | None = None) -> Settling:
        """Unless a band is given, the readings must stay within half of the allowance."""
        within = band or self.limit.allowance(Fraction(reference)) / 2
        return Settling(seconds, float(within), 10.0**-self.tested.channel.decimals)

    def conclude(self) -> Recorded:
        """Record the points as a check or, if they are as left, as an adjustment."""
        self._require_own()
        result, rest = routine.concluded(self.tested, self._work, self._by, self.tested.now())
        return Recorded(self._step(result, work=rest)[0], result)

    def doubt_of_return(self) -> str | None:
        return calibration.doubt_of_return(self.tested, self._in_process)

    def forgo_adjustment(self) -> None:
        self._step(work=None)

    def release(self) -> None:
        self._require_own()
        with _undisturbed():
            calibration.release(self.tested, self._by)

    def leave(self) -> None:
        """The hold stays, and raises its alarm if nobody comes back to it."""
        self._step(terminal=None)

    @contextlib.contextmanager
    def attended(self) -> Iterator[None]:
        """Tell the recorder that this terminal is alive and, if it can, when it no longer is."""
        over = threading.Event()
        with _undisturbed():  # the thread inherits the mask, which leaves signals to the main one
            threading.Thread(target=self._beat, args=(over,), daemon=True).start()
        try:
            yield
        except BaseException:
            with contextlib.suppress(CpmsError), _undisturbed():
                self._step(state="unattended", terminal=None)
            raise
        finally:
            over.set()

    @property
    def _work(self) -> Work:
        assert self.work
        return self.work

    def _beat(self, over: threading.Event) -> None:
        while not over.wait(BEAT_S):
            with contextlib.suppress(CpmsError):  # the recorder may be restarting
                control_socket.ask(self.tested.db, ATTEND, self._terminal, type(None))

    def _refresh(self) -> None:
        self.tested = self.tested.afresh()

    def _require_own(self) -> Hold:
        self._refresh()
        hold = self.tested.history.hold
        if hold is None or hold.terminal != self._terminal:
            what = f"taken over by {hold.by}" if hold else "released from another phone or terminal"
            raise TakenOver(f"The hold on {self.tested.name} was {what}. Nothing more is recorded from here.")
        return hold

    def _step(self, *results: Calibration, **changes: Any) -> list[int]:
        return self._commit(self._require_own(), *results, **changes)

    def _commit(self, hold: Hold, *results: Calibration, **changes: Any) -> list[int]:
        now = times.now()
        attended = replace(
            hold, at=now, by=self._by, state="held", until=now + LONGEST_STEP, carried_from=None
        )
        with _undisturbed():
            numbers = self.tested.enter(
                *results, replace(attended, **{"terminal": self._terminal, **changes})
            )
            self._refresh()
        return numbers


@contextlib.contextmanager
def _undisturbed() -> Iterator[None]:
    former = signal.pthread_sigmask(signal.SIG_BLOCK, ENDING_SIGNALS)
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, former)
