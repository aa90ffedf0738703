"""Beginning and ending a hold."""

from datetime import timedelta
from typing import Literal

from msgspec.structs import replace

from edge import times
from edge.calibrating.subject import Subject
from edge.calibrating.wording import command
from edge.errors import InputError
from edge.records import Calibration
from edge.records.calibration import ADJUSTMENT, CHECK, Doubt, Hold, Work


def new_hold(
    subject: Subject,
    by: str,
    purpose: Literal["calibration", "maintenance"],
    reason: str,
    expected: timedelta,
) -> Hold:
    """It follows an open hold without a break."""
    require_no_work(subject)
    name, former = subject.name, subject.dossier.hold
    now = subject.now()
    since = former.since if former else now
    return Hold(
        channel=name,
        at=now,
        by=by,
        state="held",
        purpose=purpose,
        reason=reason,
        since=since,
        until=now + expected,
    )


def require_no_work(subject: Subject) -> None:
    name, hold = subject.name, subject.dossier.hold
    if hold and hold.work:
        raise InputError(
            f"{hold.by} began a check of {name} that is not finished. Take it up with "
            f"{command('resume', name)}, or end it with {command('release', name)}."
        )


def open_hold(subject: Subject) -> Hold:
    if subject.dossier.hold is None:
        raise InputError(f"{subject.name} is not on hold. Begin with {command('check', subject.name)}.")
    return subject.dossier.hold


def release(subject: Subject, by: str) -> Calibration | None:
    """A point that has failed cannot be walked away from: it goes on record, and is returned, as a failed check."""
    hold = open_hold(subject)
    failure = _broken_off(subject, hold, hold.work) if hold.work else None
    released = replace(
        hold, at=times.now(), by=by, state="released", terminal=None, work=None, carried_from=None
    )
    subject.enter(*filter(None, [failure]), released)
    return failure


def _broken_off(subject: Subject, hold: Hold, work: Work) -> Calibration | None:
    if all(point.passed for point in work.points):
        return None
    return Calibration(
        channel=hold.channel,
        at=subject.now(),
        by=hold.by,
        activity=ADJUSTMENT if work.as_found else CHECK,
        passed=False,
        unit=work.unit,
        sensor=work.sensor,
        reference=work.reference,
        limit=work.limit,
        points=work.points,
        as_found=work.as_found,
        warnings=(Doubt("broken_off", "The routine was broken off after a point had failed."),),
        note=work.note,
    )
