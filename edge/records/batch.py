"""What a logger file hands to the recorder."""

import msgspec


class Batch(msgspec.Struct, frozen=True):
    """Consecutive scans, as columns.

    `times` are epoch milliseconds, ascending within and across batches; equal times are allowed.
    `values` holds every channel, in the channel's unit and not rounded. A state is 1.0 or 0.0.
    `flags` holds only the channels with a flag other than `ok` here. A flagged value is None.
    """

    times: list[int]
    values: dict[str, list[float | None]]
    flags: dict[str, list[str]]
