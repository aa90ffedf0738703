"""Reading the time of every row in one file."""

import re
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime
from functools import cached_property
from itertools import repeat
from operator import floordiv, itemgetter, sub

from edge.importing.conventions import DateOrder
from edge.importing.dates import YEARS, DateEvidence, meanings, needs_order, order_in_heading
from edge.importing.grids import Row
from edge.importing.headings import Heading
from edge.importing.timecolumns import TimeColumns, clock_text
from edge.importing.timestamps import Stamp, day_of, midnight_ms, numeric_stamp, split_stamp, time_of_day
from edge.times import DAY_MS, HOUR_MS, MILLISECOND

_ISO = re.compile(r"(?:(?:19[7-9]\d|20\d\d)-\d\d-\d\d[T ]\d\d:\d\d[\d:.Z+-]*\n)+", re.ASCII)
_UNIX = re.compile(r"(?:[12]\d{9}(?:\d{3})?\n)+", re.ASCII)
_DAY_AND_CLOCK = re.compile(
    r"^([\w./-]+) ((?:[01]?\d|2[0-3]):\d\d)(?::([0-5]\d))?( [AP]M)?$", re.ASCII | re.MULTILINE
)
_UTC_EPOCH = datetime.fromtimestamp(0, UTC)
# Rows this close on either side of midnight show which number in the date is the day.
_OVERNIGHT_MS = 3 * HOUR_MS


class TimeReader:
    """Turns each row's time cells into an instant."""

    def __init__(self, heading: Heading, columns: TimeColumns, order: DateOrder | None) -> None:
        self.columns = columns
        self.order = order
        self.companions: Sequence[TimeReader] = ()
        self._heading = heading
        self._midnights: dict[str, int | None] = {}

    @property
    def order_is_presumed(self) -> bool:
        return "_evidence" in vars(self) and self._evidence.presumed

    def text(self, row: Row) -> str:
        return " ".join(filter(None, map(row.cell, self.columns.all)))

    def quickly(self, rows: list[list[str]]) -> tuple[list[int], bool] | None:
        """Times and whether they are UTC, if every row has one in the same common form."""
        columns = self.columns
        if columns.suffixes or columns.milliseconds is not None:
            return None
        if columns.clock is None:
            cells = list(map(itemgetter(columns.date), rows))
        else:
            cells = list(map(" ".join, map(itemgetter(columns.date, columns.clock), rows)))
        text = "\n".join(cells) + "\n"
        if text.count("\n") > len(cells):
            return None
        if _ISO.fullmatch(text):
            return _iso_times(cells)
        if _UNIX.fullmatch(text):
            return [int(cell.ljust(13, "0")) for cell in cells], True
        parts = _DAY_AND_CLOCK.findall(text)
        return self._clock_times(parts) if len(parts) == len(cells) else None

    def _clock_times(self, parts: list[tuple[str, str, str, str]]) -> tuple[list[int], bool] | None:
        times = []
        for day, minute, second, half in parts:
            midnight = self._midnights.get(day) or self._midnight(day)
            if midnight is None or (clock := time_of_day(minute + half)) is None:
                return None
            times.append(midnight + clock.clock_ms + int(second or 0) * 1000)
        return times, False

    def read(self, cells: list[str]) -> Stamp | None:
        """The time of a row that has all its cells, or None if it has none that can be read."""
        day, clock = self._parts(cells)
        if (midnight := self._midnights.get(day)) is None:
            if (number := numeric_stamp(day)) and not clock:
                return number
            if (midnight := number.clock_ms if number else self._midnight(day)) is None:
                return None
        if not clock:
            return Stamp(midnight, None) if self.columns.clock is None else None
        if (stamp := time_of_day(clock)) is None:
            return None
        if self.columns.milliseconds is not None and stamp.clock_ms % 1000 == 0:
            extra = cells[self.columns.milliseconds].strip()
            midnight += int(extra) if extra.isdecimal() and len(extra) <= 3 else 0
        return Stamp(midnight + stamp.clock_ms, stamp.offset_ms)

    def year(self) -> int:
        """A year in which the file was written, near enough to know a zone's offsets."""
        for row in self._heading.sample:
            text = split_stamp(row.cell(self.columns.date))[0]
            if stamp := numeric_stamp(text):
                return day_of(stamp.clock_ms).year
            for day in meanings(text).values():
                return day.year
        return YEARS.start

    def _parts(self, cells: list[str]) -> tuple[str, str]:
        day, clock = split_stamp(cells[self.columns.date])
        if self.columns.clock is not None:
            clock = clock_text(cells[self.columns.clock])
        for column in self.columns.suffixes:
            clock = f"{clock} {cells[column].strip()}".strip()
        return day, clock

    def _midnight(self, text: str) -> int | None:
        if self.order is None and needs_order(text):
            self.order = self._decide()
        if (day := meanings(text).get(self.order or "ymd")) is None:
            return None
        self._midnights[text] = midnight_ms(day)
        return midnight_ms(day)

    def _decide(self) -> DateOrder:
        evidence = self._evidence
        if len(evidence.orders) > 1 and (overnight := self._overnight_orders()):
            evidence.keep(overnight)
        for companion in self.companions:
            # Files of one replay come from one logger, unless their own dates say otherwise.
            if len(evidence.orders) > 1 and len(companion._evidence.orders) == 1:
                evidence.keep(companion._evidence.orders)
        return evidence.decide()

    @cached_property
    def _evidence(self) -> DateEvidence:
        evidence = DateEvidence()
        previous = None
        for line, day, _ in self._all_parts():
            if day != previous:
                evidence.see(day, self._heading.grid.where(line))
            if len(evidence.orders) == 1:
                break
            previous = day
        if stated := order_in_heading(" ".join(self._heading.texts(self.columns.date))):
            evidence.keep([stated])
        return evidence

    def _overnight_orders(self) -> set[DateOrder]:
        """The orders under which the rows run on through midnight most often."""
        crossings = dict.fromkeys(self._evidence.orders, 0)
        last_day = last_clock = ""
        for _, day, clock in self._all_parts():
            if day != last_day and (before := time_of_day(last_clock)) and (after := time_of_day(clock)):
                for order in crossings.keys() & meanings(day).keys() & meanings(last_day).keys():
                    days = (meanings(day)[order] - meanings(last_day)[order]).days
                    step_ms = days * DAY_MS + after.clock_ms - before.clock_ms
                    crossings[order] += abs(days) == 1 and abs(step_ms) <= _OVERNIGHT_MS
            last_day, last_clock = day, clock
        return {order for order, count in crossings.items() if count == max(crossings.values())}

    def _all_parts(self) -> Iterator[tuple[int, str, str]]:
        needed = max(self.columns.all) + 1
        for row in self._heading.grid.rows(self._heading.last_line):
            if len(row.cells) >= needed:
                yield row.line, *self._parts(row.cells)


def _iso_times(cells: list[str]) -> tuple[list[int], bool] | None:
    try:
        moments = list(map(datetime.fromisoformat, cells))
        epoch = _UTC_EPOCH if moments[0].tzinfo else _UTC_EPOCH.replace(tzinfo=None)
        return list(map(floordiv, map(sub, moments, repeat(epoch)), repeat(MILLISECOND))), bool(epoch.tzinfo)
    except (ValueError, TypeError):
        return None
