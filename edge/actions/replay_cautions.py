"""What a replay could not be sure of, for its summary and for every report made from it."""

from collections.abc import Iterator
from itertools import groupby
from operator import attrgetter

from edge.config.device import Config
from edge.importing.logs import LogFiles
from edge.importing.unmoving import UnmovingWatch
from edge.records.caution import FILE_WARNING, MEANS_ON_TRUST, UNMOVING_VALUE, Caution
from edge.rules import phrases
from edge.times import SECOND, from_ms, local_span, spoken

_MOST_VALUES_NAMED = 3  # of one channel


def unmoving_watch(config: Config, logs: LogFiles) -> UnmovingWatch:
    """A grade's code, and the flow that regenerates a bed, stand still by their nature."""
    steady = {check.grade_channel for check in config.checks}
    steady |= {check.channel for check in config.checks if check.cycle and check.cycle.measure == "total"}
    signals = {}
    for name in (name for name in logs.analog if name not in steady):
        runs = {check.operating for check in config.checks if name in check.channels}
        signals[name] = runs.pop() if len(runs) == 1 else None
    return UnmovingWatch(signals, round(logs.spacing_s * 1000))


def cautions(config: Config, logs: LogFiles, watch: UnmovingWatch) -> Iterator[Caution]:
    """Once the files' batches have ended."""
    if means_s := logs.options.means_s:
        yield Caution(code=MEANS_ON_TRUST, message=phrases.means_on_trust(means_s))
    found = (each for each in watch.found() if not logs.is_vouched_for(each))
    for channel, run in groupby(sorted(found, key=attrgetter("channel")), attrgetter("channel")):
        values = list(run)
        for each in values[:_MOST_VALUES_NAMED]:
            start, end = from_ms(each.first_ms), from_ms(each.last_ms)
            lasting, span = spoken(each.rows * logs.spacing_s * SECOND), local_span(start, end, config.zone)
            message = (
                f"Channel {channel} stood at exactly {logs.as_written(each)} for {lasting}, within {span}."
            )
            yield Caution(
                code=UNMOVING_VALUE,
                message=f"{message} {logs.remedy(each)}",
                channel=channel,
                start=start,
                end=end,
            )
        if more := values[_MOST_VALUES_NAMED:]:
            yield Caution(
                code=UNMOVING_VALUE,
                message=f"Channel {channel} also stood still for hours at {len(more):,} other values.",
                channel=channel,
                start=from_ms(min(each.first_ms for each in more)),
                end=from_ms(max(each.last_ms for each in more)),
            )
    yield from (Caution(code=FILE_WARNING, message=_without_folders(note, logs)) for note in logs.warnings)


def _without_folders(note: str, logs: LogFiles) -> str:
    for path in logs.paths:
        note = note.replace(str(path), path.name)
    return note if note.startswith(tuple(path.name for path in logs.paths)) else note[:1].upper() + note[1:]
