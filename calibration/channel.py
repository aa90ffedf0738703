"""A measuring channel, as its configuration describes it."""

import msgspec


class Accuracy(msgspec.Struct, frozen=True, kw_only=True, omit_defaults=True):
    """A site's own limit: the greatest of these."""

    percent: float = 0.0  # of the reference; for a temperature, of the reference in °C
    percent_of_span: float = 0.0
    absolute: float = 0.0


class ChannelInfo(msgspec.Struct, frozen=True, kw_only=True, omit_defaults=True):
    """What is measured, by which sensor, and how accurate the site's plan wants it."""

    unit: str
    decimals: int
    sensor: str | None = None
    description: str = ""
    make: str = ""
    model: str = ""
    serial: str = ""
    range: tuple[float, float] | None = None
    design: float | None = None  # the value at midscale on a chart
    rated_max: float | None = None
    # The settings that turn the sensor's signal into a value. A correction holds only while they stay the same.
    signal: str = ""
    accuracy: Accuracy | None = None
    max_correction: float | None = None
    check_every: str | None = None  # such as "6mo", "90d" or "never"
    inspect_every: str | None = None
    compare_every: str | None = None
