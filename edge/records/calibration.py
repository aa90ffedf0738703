"""The records of calibration: work and holds, whose fields the model defines, and what goes with them."""

from datetime import date, datetime
from decimal import Decimal

import msgspec

from calibration import work
from calibration.work import Correction as Correction
from calibration.work import Doubt as Doubt
from calibration.work import Point as Point
from calibration.work import Reference as Reference
from calibration.work import Sensor as Sensor
from calibration.work import Work as Work
from edge.records.base import Record


class Calibration(work.Calibration, Record, frozen=True, kw_only=True):
    """Work on a channel, finished at `at`."""

    kind = "calibration"


class Hold(work.Hold, Record, frozen=True, kw_only=True):
    """A channel is out of the averages from `since`. Its latest hold record says how that stands."""

    kind = "hold"


def as_record(result: work.Calibration | work.Hold) -> Calibration | Hold:
    """What the calibration model has returned, ready for a journal."""
    return (Hold if isinstance(result, work.Hold) else Calibration)(**msgspec.structs.asdict(result))


class Voiding(Record, frozen=True, kw_only=True):
    """A `calibration` record of this journal was a mistake, and counts as never made."""

    kind = "voiding"

    record: int
    channel: str
    by: str
    reason: str
    logged_in: bool = False


class Instrument(Record, frozen=True, kw_only=True):
    """A reference instrument. The latest record of each name and quantity is its entry in the register."""

    kind = "instrument"

    id: str
    uncertainty: Decimal
    unit: str
    expires: date  # the last day of its certificate
    by: str
    retired: bool = False
    logged_in: bool = False
    carried_from: str | None = None


class Sign(msgspec.Struct, frozen=True):
    """What a channel showed. `responding` is None if a hold hid that."""

    responding: bool | None
    quality: str
    low: float | None
    high: float | None


class Response(Record, frozen=True, kw_only=True):
    """The daily check that each channel responds, from the readings of `[start, end)`: 40 CFR 63.8(c)(6)."""

    kind = "response"

    start: datetime
    end: datetime
    channels: dict[str, Sign]
