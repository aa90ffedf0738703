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

from calibration.correction import Curve, fit
from edge import times
from edge.calibrating import holds
from edge.calibrating.limits import largest_correction, limit_for
from edge.calibrating.subject import Subject
from edge.errors import CpmsError, InputError
from edge.journal import lock
from edge.recorder.calibration_link import ATTEND, BEAT_S, PROBE, Probe
from edge.records import Calibration
from edge.records.calibration import (
    ADJUSTMENT,
    CHECK,
    Adjusting,
    Correction,
    Doubt,
    Hold,
    Point,
    Reference,
    Work,
)
from edge.store import control_socket

# From one step to the next. A terminal that stays open and silent for longer is as good as lost.
LONGEST_STEP = times.HOUR
ENDING_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)


class TakenOver(CpmsError):
    """The hold is no longer this terminal's."""


def probe(subject: Subject, name: str | None = None) -> Probe:
    return control_socket.ask(subject.db, PROBE, name or subject.name, Probe)


def require_recorder(subject: Subject) -> None:
    """It must be reading the sensor that the configuration describes."""
    if not lock.is_held(subject.db):
        raise InputError(
            f"No recorder is running on {subject.db}, so there are no live readings. Start it, or enter "
            "readings taken by hand, as in `cpms calibrate record` with --point REFERENCE:READING."
        )
    ours, its = subject.channel, subject.recorded
    if its is None or (its.signal, its.unit, its.decimals) != (ours.signal, ours.unit, ours.decimals):
        raise InputError(
            f"The recorder was started with other settings for {subject.name} than {subject.config.table.file} "
            "now has. Restart it first."
        )
    probe(subject)


def as_decimal(value: float, decimals: int) -> Decimal:
    return Decimal(f"{value:z.{decimals}f}")


class CalibrationSession:
    def __init__(self, subject: Subject, by: str) -> None:
        self.subject, self._by = subject, by
        self.limit = limit_for(CHECK, subject.name, subject.channel)
        self.largest_correction = largest_correction(subject.channel, self.limit)
        self._terminal = secrets.token_hex(8)

    @property
    def work(self) -> Work | None:
        return holds.open_hold(self.subject).work

    @property
    def curve(self) -> Curve | None:
        """What points are read through: as found, the correction in force; as left, the one on trial."""
        if self.work and self.work.as_found:
            return self.trial()
        return self.subject.dossier.curve(self.subject.channel)

    def trial(self) -> Curve:
        """From the uncorrected readings, so it replaces an earlier correction. It may raise `Refused`."""
        pairs = [(Fraction(p.reference), Fraction(p.uncorrected or 0)) for p in self._work.as_found]
        return fit(pairs, self.largest_correction)

    def begin(self, reference: Reference, adjust: Adjusting, note: str) -> None:
        self._refresh()
        subject = self.subject
        reason = "adjustment" if adjust == "always" else "accuracy check"
        hold = holds.new_hold(subject, self._by, "calibration", reason, LONGEST_STEP)
        sensor, unit = subject.dossier.sensor(subject.channel), subject.channel.unit
        work = Work(
            reference=reference, unit=unit, sensor=sensor, limit=self.limit.words, adjust=adjust, note=note
        )
        self._commit(hold, work=work)

    def resume(self) -> None:
        """A terminal that still seems to be at work is displaced: its connection may have hung."""
        self._refresh()
        subject, work = self.subject, self.work
        if work and (work.unit, work.sensor) != (
            subject.channel.unit,
            subject.dossier.sensor(subject.channel),
        ):
            raise InputError(
                f"The sensor of {subject.name} has changed since. Release the hold and begin again."
            )
        self._commit(holds.open_hold(subject))

    def add(self, reference: Decimal, uncorrected: float) -> Point:
        decimals, curve = self.subject.channel.decimals + 1, self.curve  # a mean is finer than its readings
        reading = as_decimal(curve(uncorrected) if curve else uncorrected, decimals)
        point = self.subject.judge(CHECK, reference, reading, as_decimal(uncorrected, decimals))
        self._step(work=replace(self._work, points=(*self._work.points, point)))
        return point

    def set_aside(self) -> None:
        work = self._work
        self._step(work=replace(work, points=work.points[:-1], set_aside=(*work.set_aside, work.points[-1])))

    def conclude(self) -> tuple[int, Calibration]:
        """Record the points as a check or, if they are as left, as an adjustment."""
        self._require_own()
        subject, work = self.subject, self._work
        activity = ADJUSTMENT if work.as_found else CHECK
        repeated = [_repeated(point, subject.symbol) for point in work.set_aside]
        result = subject.result(
            activity, subject.now(), self._by, work.reference, work.points, work.note, repeated
        )
        if work.as_found:
            result = replace(result, as_found=work.as_found, correction=Correction(knots=self.trial().knots))
        goes_on = not work.as_found and (
            work.adjust == "always" or (work.adjust != "never" and not result.passed)
        )
        rest = replace(work, as_found=work.points, points=(), set_aside=()) if goes_on else None
        return self._step(result, work=rest)[0], result

    def forgo_adjustment(self) -> None:
        self._step(work=None)

    def release(self) -> None:
        self._require_own()
        with _undisturbed():
            holds.release(self.subject, self._by)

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
                control_socket.ask(self.subject.db, ATTEND, self._terminal, type(None))

    def _refresh(self) -> None:
        self.subject = self.subject.afresh()

    def _require_own(self) -> Hold:
        self._refresh()
        hold = self.subject.dossier.hold
        if hold is None or hold.terminal != self._terminal:
            what = f"taken over by {hold.by}" if hold else "released from another terminal"
            raise TakenOver(
                f"The hold on {self.subject.name} was {what}. Nothing more is recorded from here."
            )
        return hold

    def _step(self, *results: Calibration, **changes: Any) -> list[int]:
        return self._commit(self._require_own(), *results, **changes)

    def _commit(self, hold: Hold, *results: Calibration, **changes: Any) -> list[int]:
        now = times.now()
        attended = replace(
            hold, at=now, by=self._by, state="held", until=now + LONGEST_STEP, carried_from=None
        )
        with _undisturbed():
            numbers = self.subject.enter(
                *results, replace(attended, **{"terminal": self._terminal, **changes})
            )
            self._refresh()
        return numbers


def _repeated(point: Point, symbol: str) -> Doubt:
    words = f"A reading of {point.reading:f} against {point.reference:f} {symbol} failed and was set aside."
    return Doubt("point_set_aside", words)


@contextlib.contextmanager
def _undisturbed() -> Iterator[None]:
    former = signal.pthread_sigmask(signal.SIG_BLOCK, ENDING_SIGNALS)
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, former)
