"""Reading a few registers of one device in every way that it could mean them. It only reads."""

import math
from collections.abc import Sequence
from contextlib import closing

from msgspec import Struct

from hal.modbus.layouts import FORMATS, ORDERS, ByteOrder, WordOrder, width_of
from hal.modbus.line import LineSettings, Link, Request, Table
from hal.sample import Fault, ReadFailed
from hal.timing import Deadline, RealClock

MOST_EXPLORED = 32
EACH_REQUEST_S, ALL_REQUESTS_S = 4.0, 30.0
WIDTHS = sorted({width_of(name) for name in FORMATS})
SCALES = (1, 0.1, 0.01, 0.001)  # A controller's integer leaves out the point that its display shows.


class Reading(Struct, frozen=True):
    """One way to read a register, with those that follow it if the type is wide."""

    register: int
    type: str
    word_order: WordOrder
    byte_order: ByteOrder
    value: float

    def scale_to(self, shown: float) -> float | None:
        """The `scale` that makes this the number on a display, give or take its drift."""
        scales = SCALES[:1] if self.type.startswith("float") else SCALES
        return next((each for each in scales if math.isclose(self.value * each, shown, rel_tol=0.01)), None)


class Survey(Struct, frozen=True):
    """What one device gave."""

    words: dict[int, int]  # by register; for coils and discrete inputs, 0 or 1
    failures: dict[int, str]  # why each of the others could not be read
    readings: list[Reading]


def explore(line: LineSettings, table: Table, first: int, count: int) -> Survey:
    from hal.modbus.link import PymodbusLink

    starts = range(first, min(first + count, 65536))
    widths = [1] if table in ("coil", "discrete") else WIDTHS
    with closing(PymodbusLink(line)) as link:
        words, failures = _read(link, line.device_id, table, starts, widths)
    readings = [
        Reading(start, name, order.word_order, order.byte_order, order.number(name, own))
        for start in starts
        for name in (FORMATS if widths == WIDTHS else ())
        if (own := _run_of(words, start, width_of(name)))
        for order in ORDERS
        if len(own) > 1 or order.word_order == "high-first"
    ]
    return Survey(
        {start: words[start] for start in starts if start in words},
        {start: failures[start] for start in starts if start not in words},
        readings,
    )


def _read(
    link: Link, device_id: int, table: Table, starts: range, widths: Sequence[int]
) -> tuple[dict[int, int], dict[int, str]]:
    """All at once if the device allows. Many refuse a request that spans a hole, or half of a number."""
    clock = RealClock()
    everything = Deadline(clock, ALL_REQUESTS_S)
    words: dict[int, int] = {}
    failures = dict.fromkeys(starts, "There was no time left to ask for it. Explore fewer registers.")

    def fetch(start: int, count: int) -> Fault | None:
        request = Request(device_id, table, start, min(count, 65536 - start))
        try:
            values = link.fetch(request, Deadline(clock, min(EACH_REQUEST_S, everything.left_s)))
        except ReadFailed as failure:
            detail = failure.sample.detail
            failures[start] = detail[0].upper() + detail[1:]
            return failure.sample.fault
        words.update(enumerate(values, start))
        return None

    answers = fetch(starts[0], len(starts) + widths[-1] - 1) in (None, Fault.DEVICE_ERROR)
    for start in starts:
        for width in widths:
            if everything.left_s and not _run_of(words, start, width):
                answers |= fetch(start, width) in (None, Fault.DEVICE_ERROR)
            if not answers and width >= min(2, widths[-1]):
                return words, dict.fromkeys(starts, failures[start])
    return words, failures


def _run_of(words: dict[int, int], start: int, width: int) -> list[int]:
    """Empty unless all are there."""
    run = [words[register] for register in range(start, start + width) if register in words]
    return run if len(run) == width else []
