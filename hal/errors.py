"""Mistakes in setting sensors up. A sensor's trouble at run time is a Sample, never one of these."""


class HalError(Exception):
    """The message gives the cause and the remedy."""


class SettingsError(HalError):
    """One key of a sensor's or the outputs' settings cannot work."""

    def __init__(self, key: str, message: str) -> None:
        super().__init__(message)
        self.key = key
        self.message = message


class PlanError(HalError):
    """Settings that are each sound cannot work together.

    With no channel, the key is `sample_period` or `outputs.KEY`.
    """

    def __init__(self, channel: str | None, key: str, message: str) -> None:
        super().__init__(message)
        self.channel = channel
        self.key = key
        self.message = message
