"""When channels were out of control or held, for reports: 40 CFR 63.8(c)(7)."""

from collections.abc import Iterator, Sequence
from datetime import datetime

import msgspec

from calibration.wording import NAMES
from calibration.work import OUT_OF_CONTROL, Calibration, Hold


class ServiceSpan(msgspec.Struct, frozen=True, kw_only=True):
    """A time for which a channel's readings did not count."""

    channel: str
    flag: str  # out_of_control, calibration or maintenance
    start: datetime
    end: datetime | None  # None while it lasts
    by: str
    reason: str
    remedy: str = ""  # what ended it


def spans_of(checks: Sequence[Calibration], holds: Sequence[Hold]) -> list[ServiceSpan]:
    """By start. Give them as they were entered; what was carried from one journal to the next counts once."""
    return sorted(
        [*_out_of_control(_once(checks)), *_held(holds)], key=lambda span: (span.start, span.channel)
    )


def _once(checks: Sequence[Calibration]) -> list[Calibration]:
    first_held = {each for each in checks if each.carried_from is None}
    kept = [each for each in checks if each in first_held or _original(each) not in first_held]
    return sorted(kept, key=lambda each: each.at)


def _original(check: Calibration) -> Calibration:
    return msgspec.structs.replace(check, carried_from=None)


def _out_of_control(checks: Sequence[Calibration]) -> Iterator[ServiceSpan]:
    lasting: dict[str, ServiceSpan] = {}
    for check in (each for each in checks if each.decides_control):
        name, what = check.channel, NAMES[check.activity]
        if not check.passed and name not in lasting:
            lasting[name] = ServiceSpan(
                channel=name,
                flag=OUT_OF_CONTROL,
                start=check.at,
                end=None,
                by=check.by,
                reason=f"failed {what}",
            )
        elif check.passed and name in lasting:
            yield msgspec.structs.replace(
                lasting.pop(name), end=check.at, remedy=f"{what} passed, by {check.by}"
            )
    yield from lasting.values()


def _held(holds: Sequence[Hold]) -> Iterator[ServiceSpan]:
    lasting: dict[str, ServiceSpan] = {}
    for hold in holds:
        name, released = hold.channel, hold.state == "released"
        if (span := lasting.get(name)) and (released or span.flag != hold.purpose):
            remedy = f"released by {hold.by}" if released else f"followed by {hold.purpose}"
            reason = hold.reason if released and hold.reason.startswith(span.reason) else span.reason
            yield msgspec.structs.replace(lasting.pop(name), end=hold.at, reason=reason, remedy=remedy)
        if not released and name not in lasting:
            start = hold.at if span else hold.since
            lasting[name] = ServiceSpan(
                channel=name, flag=hold.purpose, start=start, end=None, by=hold.by, reason=hold.reason
            )
    yield from lasting.values()
