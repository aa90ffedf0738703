"""What technicians establish."""

from datetime import datetime

from edge.records.base import Record


class Calibration(Record, frozen=True, kw_only=True):
    """Work on a channel, finished at `at`."""

    kind = "calibration"

    channel: str
    at: datetime
    by: str
    activity: str = "check"
    passed: bool | None

    @property
    def decides_control(self) -> bool:
        """Whether failing this puts the channel out of control, and passing it brings the channel back."""
        return self.activity == "check" and self.passed is not None
