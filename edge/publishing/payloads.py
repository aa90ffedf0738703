"""What a recorder publishes of its own state. Records are in `journal.envelope`, and the scan in `records.live`."""

from datetime import datetime

from edge.alarms.health import Standing
from edge.records import Source


class DeviceStatus(Standing, frozen=True, kw_only=True):
    """The recorder's part of the `status` payload."""

    time: datetime
    source: Source
