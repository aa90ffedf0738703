"""The alarms about the clock. Each names its way out."""

from collections.abc import Iterator, Sequence
from datetime import tzinfo

from edge.records import Entry, Event
from edge.records.clock import Timestamps
from edge.rules.timeline import Timeline, stamped_span
from edge.times import local_span

CLOCK_DOUBT = "clock_doubt"

_WAY_OUT = "If the clock is wrong, set it. Once it is right, run `cpms clock confirm --by NAME`."

CLOCK_WRONG = Event(
    code="clock_wrong",
    level="alarm",
    message="The clock is behind the record or shows an impossible date, so readings are kept but do not count. "
    + _WAY_OUT,
)


def doubt_in_words(doubts: Sequence[Entry[Timestamps]], zone: tzinfo) -> str:
    spans = [local_span(*span, zone) for each in doubts if (span := stamped_span(each.data))]
    stamped = " and ".join(spans[:2]) + ", among others," * (len(spans) > 2)
    readings = f" The readings stamped {stamped} do not count until this is settled." if spans else ""
    return f"The clock jumped, and no time server has confirmed it.{readings} {_WAY_OUT}"


def clock_concerns(timeline: Timeline, zone: tzinfo) -> Iterator[Event]:
    if doubts := timeline.doubts():
        yield Event(
            code=CLOCK_DOUBT, level="alarm", message=doubt_in_words(doubts, zone), start=doubts[-1].time
        )
