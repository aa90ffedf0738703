"""What the calibration and hold records say about each channel. Nothing else holds this state."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import datetime
from typing import Protocol

from msgspec.structs import replace

from calibration import units
from calibration.channel import ChannelInfo
from calibration.correction import Curve
from calibration.work import (
    ACCURACY_CHECK,
    ADJUSTMENT,
    OUT_OF_CONTROL,
    REPLACEMENT,
    Calibration,
    Correction,
    Hold,
    Sensor,
)


class Done(Protocol):
    """Work that is on record: its number in the journal, and when it was entered."""

    @property
    def seq(self) -> int: ...

    @property
    def time(self) -> datetime: ...

    @property
    def data(self) -> Calibration: ...


def order(entry: Done) -> tuple[float, int]:
    """As the averaging engine orders checks: a check entered late takes its place by when it was made."""
    return entry.data.at.timestamp(), entry.seq


@dataclass
class ChannelHistory:
    """All that has been done to one channel."""

    done: list[Done] = field(default_factory=list)  # in `order`
    hold: Hold | None = None  # if one is open

    def last(self, *activities: str, passed: bool | None = None) -> Done | None:
        found = (each for each in reversed(self.done) if each.data.activity in activities)
        return next((each for each in found if passed is None or each.data.passed is passed), None)

    @property
    def calibrated(self) -> Done | None:
        return self.last(ACCURACY_CHECK, ADJUSTMENT, passed=True)

    @property
    def failure(self) -> Done | None:
        """The check that put the channel out of control, if it still is."""
        failure = None
        for entry in self.done:
            if entry.data.decides_control:
                failure = None if entry.data.passed else failure or entry
        return failure

    @property
    def flag(self) -> str | None:
        """What is imposed on its readings."""
        return self.hold.purpose if self.hold else OUT_OF_CONTROL if self.failure else None

    @property
    def adjustment(self) -> Done | None:
        """The one whose correction is in force, provided that the sensor is still the same."""
        found = [each for each in (self.last(ADJUSTMENT, passed=True), self.last(REPLACEMENT)) if each]
        latest = max(found, key=order, default=None)
        return latest if latest and latest.data.correction else None

    def correction(self, channel: ChannelInfo) -> Correction | None:
        """In the channel's present unit."""
        made = self.adjustment.data if self.adjustment else None
        if not (made and made.correction and is_about(made, channel)):
            return None
        knots = made.correction.knots
        return Correction(
            knots=tuple((_in(x, made.unit, channel.unit), _in(y, made.unit, channel.unit)) for x, y in knots)
        )

    def curve(self, channel: ChannelInfo) -> Curve | None:
        return Curve(correction.knots) if (correction := self.correction(channel)) else None

    def sensor(self, channel: ChannelInfo) -> Sensor:
        """The one fitted now. A replacement knows its serial number before the configuration does."""
        replaced = self.last(REPLACEMENT)
        if replaced and (new := replaced.data.sensor).serial and new.configured_serial == channel.serial:
            return Sensor(
                signal=channel.signal,
                make=new.make,
                model=new.model,
                serial=new.serial,
                configured_serial=channel.serial,
            )
        return Sensor(signal=channel.signal, make=channel.make, model=channel.model, serial=channel.serial)

    def bearing(self) -> list[Done]:
        """The last record of each activity and outcome, and all since the last check that passed."""
        calibrated = self.calibrated
        last = {(entry.data.activity, entry.data.passed): entry.seq for entry in self.done}
        return [
            entry
            for entry in self.done
            if entry.seq in last.values() or calibrated is None or order(entry) > order(calibrated)
        ]


def is_about(record: Calibration, channel: ChannelInfo) -> bool:
    """Whether the work was done on the sensor that the configuration now describes. A blank says nothing."""
    then = record.sensor
    return (
        (not record.unit or units.convertible(record.unit, channel.unit))
        and (not then.signal or not channel.signal or then.signal == channel.signal)
        and (not then.serial or channel.serial in ("", then.serial, then.configured_serial))
    )


class ChannelHistories(defaultdict[str, ChannelHistory]):
    """By channel."""

    def __init__(self, done: Iterable[Done] = (), holds: Iterable[Hold] = ()) -> None:
        super().__init__(ChannelHistory)
        self.learn(done, holds)

    def learn(self, done: Iterable[Done] = (), holds: Iterable[Hold] = ()) -> None:
        for entry in done:
            self[entry.data.channel].done.append(entry)
        for hold in holds:
            self[hold.channel].hold = None if hold.state == "released" else hold
        for history in self.values():
            history.done.sort(key=order)

    def carried_over(self, journal_id: str) -> list[Calibration | Hold]:
        """Entered in this order, these restore corrections, failed checks, open holds and due dates."""
        kept: list[Calibration | Hold] = []
        for history in self.values():
            kept += [*(entry.data for entry in history.bearing()), *filter(None, [history.hold])]
        return [replace(each, carried_from=each.carried_from or journal_id) for each in kept]


def _in(value: float, source: str, target: str) -> float:
    return float(units.convert(units.exact(value), source or target, target))
