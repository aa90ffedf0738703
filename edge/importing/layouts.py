"""Which cells of a logger file feed which channel: a column each (wide form) or a tag each (long form)."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from itertools import takewhile
from typing import NamedTuple, TypeVar

from edge.errors import InputError
from edge.importing.files import NotHere
from edge.importing.grids import Grid
from edge.importing.headings import Heading, candidate_headings
from edge.importing.labels import Label, key, matching, split_label, unit_named, units_mentioned
from edge.importing.notes import Notes, listed, quoted
from edge.importing.numerals import is_number
from edge.importing.options import LogOptions
from edge.importing.qualities import QUALITY_NAMES, QualityColumn
from edge.importing.readings import Source, fits, misfit
from edge.importing.timecolumns import TimeColumns, find_time_columns, no_times, one_for_each_tag
from edge.units import STATE, convertible, symbol

Found = TypeVar("Found")

MAX_TAGS = 10_000

_TAG_NAMES = (
    "tag", "tagname", "tagpath", "varname", "pointname", "point", "pipoint", "channel", "channelname",
    "variable", "parameter", "signal", "sensor", "sensorname", "pen", "item", "itemid", "metric", "field",
    "name", "path", "entityid", "tagid", "tagindex", "sensorid",
)  # fmt: skip
_VALUE_NAMES = (
    "value", "varvalue", "tagvalue", "val", "reading", "pv", "floatvalue", "intvalue", "vvalue",
    "stringvalue", "wert", "result",
)  # fmt: skip
_UNIT_NAMES = ("unit", "units", "engunits", "engineeringunits", "uom", "eu", "einheit")


@dataclass(frozen=True)
class Series:
    """Channels that share their times. In long form that is one channel, in the rows that have its tag."""

    times: TimeColumns
    sources: tuple[Source, ...]
    tags: frozenset[str] = frozenset()


@dataclass(frozen=True)
class Layout:
    """`absent` has the refusal for each channel that is not here, in case no other file has it."""

    heading: Heading
    series: list[Series]
    tag_column: int | None
    absent: dict[str, NotHere]

    @property
    def sources(self) -> list[Source]:
        return [source for series in self.series for source in series.sources]


class Offer(NamedTuple):
    """A column or a tag that could feed a channel."""

    name: str
    unit: str | None  # if the file leaves no doubt of it
    is_numeric: bool


class Offers(NamedTuple):
    """What a file holds, whatever the channels."""

    heading: Heading
    times: TimeColumns
    tag_column: int | None
    offers: list[Offer]


def find_layout(units: Mapping[str, str], options: LogOptions, notes: Notes, grid: Grid) -> Layout:
    return _under_a_heading(grid, lambda heading: _Planner(heading, units, options, notes).layout())


def find_offers(options: LogOptions, grid: Grid) -> Offers:
    return _under_a_heading(grid, lambda heading: _Planner(heading, {}, options, Notes()).offers())


def _under_a_heading(grid: Grid, attempt: Callable[[Heading], Found]) -> Found:
    misses = []
    for heading in candidate_headings(grid):
        try:
            return attempt(heading)
        except NotHere as miss:
            misses.append(miss)
    fullest = max(grid.head[:100], key=lambda row: len(row.filled))
    columns = listed(fullest.filled)
    if below := next((row for row in grid.head if row.line > fullest.line), None):
        columns += f", and {grid.row_word} {below.line} holds {listed(below.filled, 4)}"
    raise max(misses, key=lambda miss: miss.closeness, default=no_times(grid.name, columns, 0))


class _Planner:
    def __init__(self, heading: Heading, units: Mapping[str, str], options: LogOptions, notes: Notes) -> None:
        self._heading = heading
        self._units = units
        self._options = options
        self._notes = notes
        self._wanted = {channel: options.columns.get(channel, channel) for channel in units}
        self._times = find_time_columns(heading, options.time_column)
        self._words = [heading.word(column) for column in range(heading.width)]
        self._absent: dict[str, NotHere] = {}

    def layout(self) -> Layout:
        tag_column = self._tag_column()
        series = self._wide() if tag_column is None else self._long(tag_column)
        if not series:
            raise next(iter(self._absent.values()))
        if self._times[1:] and (tag_column is not None or not one_for_each_tag(self._heading, self._times)):
            others = listed(self._heading.names[one.date] for one in self._times[1:])
            self._notes.add(f"{self._heading.grid.name} also has times in {others}; --time-column chooses.")
        return Layout(self._heading, series, tag_column, self._absent)

    def offers(self) -> Offers:
        heading, tag_column = self._heading, self._tag_column()

        def offer(name: str, label: Label, is_numeric: bool) -> Offer:
            return Offer(name, None if label.doubtful else label.unit, is_numeric)

        if tag_column is not None:
            found = [offer(tag, split_label(tag), True) for tag in self._all_tags(tag_column)]
        else:
            found = [
                offer(
                    heading.names[column], heading.label(column), any(map(is_number, self._sampled(column)))
                )
                for column in range(heading.width)
                if not any(column in each.all for each in self._times) and any(self._sampled(column))
            ]
        if not found:
            raise NotHere(f"{heading.grid.name} has times, but no readings beside them. Export it again.")
        return Offers(heading, self._times[0], tag_column, found)

    def _called(self, names: tuple[str, ...]) -> list[int]:
        return [self._words.index(name) for name in names if name in self._words]

    def _value_columns(self, tag_column: int) -> list[int]:
        if self._options.value_column:
            return [self._heading.find(self._options.value_column, "--value-column NAME")]
        if named := self._called(_VALUE_NAMES):
            typed = [column for column in named if self._words[column].endswith("value")]
            return typed or named[:1]
        taken = {tag_column, *self._times[0].all, *self._called(QUALITY_NAMES + _UNIT_NAMES)}
        others = [c for c in range(self._heading.width) if c not in taken and any(self._sampled(c))]
        return others if len(others) == 1 else []

    def _sampled(self, column: int) -> list[str]:
        return list(dict.fromkeys(row.cell(column) for row in self._heading.sample))

    def _tag_column(self) -> int | None:
        if self._options.tag_column:
            return self._heading.find(self._options.tag_column, "--tag-column NAME")
        named = self._called(_TAG_NAMES)
        as_columns = {column for name in self._wanted.values() for column in self._heading.matches(name)}
        if as_columns:
            self._refuse_mixed_tags(named, as_columns)
            return None
        # The column that holds a wanted name says more than any heading does.
        texts = [c for c in range(self._heading.width) if not any(map(is_number, self._sampled(c)))]
        for column in named + [column for column in texts if column not in self._times[0].all]:
            if any(matching(name, self._sampled(column)) for name in self._wanted.values()):
                return column
        return next((column for column in named if self._value_columns(column)), None)

    def _refuse_mixed_tags(self, tag_columns: list[int], columns: set[int]) -> None:
        """Taking the value column of a long file whole would average every tag together."""
        if not tag_columns or not columns <= set(self._called(_VALUE_NAMES)):
            return
        if len(tags := self._all_tags(tag_columns[0])) > 1:
            raise InputError(
                f"{self._heading.grid.name} has a row for each of several tags: {listed(tags)}. "
                "Choose one with --tag-column NAME --map CHANNEL=TAG."
            )

    def _all_tags(self, column: int) -> list[str]:
        tags: dict[str, None] = {}
        for chunk in self._heading.grid.chunks():
            rows = zip(chunk.lines, chunk.rows, strict=True)
            last_line = self._heading.last_line
            tags |= {
                cells[column].strip(): None
                for line, cells in rows
                if line > last_line and len(cells) > column
            }
            if len(tags) > MAX_TAGS:
                raise InputError(
                    f"{self._heading.grid.name} has more than the limit of {MAX_TAGS:,} tags in column "
                    f"{quoted(self._heading.names[column])}. Export fewer, or name another with --tag-column."
                )
        return [tag for tag in tags if tag and tag != self._heading.main.cell(column)]

    def _long(self, tag_column: int) -> list[Series]:
        heading = self._heading
        if not (columns := self._value_columns(tag_column)):
            raise heading.lacks("value", "--value-column NAME")
        tags = self._all_tags(tag_column)
        unit_column = next(iter(self._called(_UNIT_NAMES)), None)
        quality = next(
            (
                self._quality(c, self._words[c], own=True)
                for c in self._called(QUALITY_NAMES)
                if c not in columns
            ),
            None,
        )
        series = []
        for channel, unit in self._units.items():
            if not (found := self._tags_of(channel, tags)):
                continue
            label = split_label(found[0])
            label = label if label.unit else heading.label(columns[0])
            written = self._written_unit(channel, f"tag {quoted(found[0])}", label, unit_column)
            source = Source(channel, unit, tuple(columns), written, unit_column, quality)
            series.append(Series(self._times[0], (source,), frozenset(found)))
        return series

    def _tags_of(self, channel: str, tags: list[str]) -> list[str]:
        wanted, name = self._wanted[channel], self._heading.grid.name
        # Historians ignore letter case, and put a server or folder before a tag.
        found = matching(wanted, tags) or matching(wanted, [re.split(r"[\\/]", tag)[-1] for tag in tags])
        spellings = {tags[index].casefold() for index in found}
        if len(spellings) > 1:
            raise InputError(
                f"{name} has several tags that could be {quoted(wanted)}: {listed(tags[i] for i in found)}. "
                f"Choose one with --map {channel}=TAG."
            )
        if not found:
            self._absent[channel] = NotHere(
                f"{name} has no tag {quoted(wanted)}. Its tags are: {listed(tags) or 'none'}. "
                f"Its columns are: {self._heading.listing()}. Name the right one with --map {channel}=TAG.",
                closeness=len(self._heading.sample) + self._heading.width,
            )
        mine = [tag for tag in tags if tag.casefold() in spellings]
        if mine and (alike := [tag for tag in tags if tag not in mine and key(tag) == key(mine[0])]):
            self._notes.add(
                f"Warning: {name}: channel {channel} is only tag {quoted(mine[0])}, and not {listed(alike)}. "
                "If they are one tag, give them one spelling."
            )
        return mine

    def _wide(self) -> list[Series]:
        paired = one_for_each_tag(self._heading, self._times)
        groups: dict[TimeColumns, list[Source]] = {}
        for channel in self._units:
            try:
                column = self._heading.find(self._wanted[channel], f"--map {channel}=COLUMN")
            except NotHere as miss:
                self._absent[channel] = miss
                continue
            times, named = self._times[0], column
            if paired:
                times = max(self._times, key=lambda one: (one.date <= column, one.date))
                # The tag's name may stand above its times.
                if column in times.all:
                    column = min(max(times.all) + 1, self._heading.width - 1)
            if column in times.all:
                raise NotHere(
                    f"{self._heading.grid.name}: {quoted(self._wanted[channel])} is the time column. "
                    f"The columns are: {self._heading.listing()}. Name another with --map {channel}=COLUMN."
                )
            groups.setdefault(times, []).append(self._wide_source(channel, column, named))
        return [Series(times, tuple(sources)) for times, sources in groups.items()]

    def _wide_source(self, channel: str, column: int, named: int) -> Source:
        label = self._heading.label(column)
        label = label if label.unit else self._heading.label(named)
        unit_column = next((other for other, _ in self._beside(column, _UNIT_NAMES)), None)
        if unit_column is None and not label.unit:
            unit_column = self._lone_unit_column(self._units[channel])
        beside = self._beside(column, QUALITY_NAMES)
        quality = next((self._quality(c, kind, own=self._words[c] != kind) for c, kind in beside), None)
        written = self._written_unit(
            channel, f"column {quoted(self._heading.names[named])}", label, unit_column
        )
        return Source(channel, self._units[channel], (column,), written, unit_column, quality)

    def _lone_unit_column(self, unit: str) -> int | None:
        """`Time, Unit, Value`, unless Unit names a part of the plant or belongs to another quantity."""
        if sum(word in _UNIT_NAMES for word in self._words) != 1:
            return None
        column = self._called(_UNIT_NAMES)[0]
        return column if fits(unit_named(self._sampled(column)[0]) or "?", unit) else None

    def _beside(self, column: int, kinds: tuple[str, ...]) -> list[tuple[int, str]]:
        """Columns about this one: `firebox quality` anywhere, or a plain `quality` just after it."""
        stem = re.sub("(?<=.)value$", "", self._words[column])
        bare = [re.sub(r"\d+$", "", word) for word in self._words]
        near = list(takewhile(lambda c: bare[c] in QUALITY_NAMES + _UNIT_NAMES, range(column + 1, len(bare))))
        # A lone `quality` at the end of a row speaks for the whole row.
        near += [
            c for c, word in enumerate(bare) if word in ("quality", "validity") and bare.count(word) == 1
        ]
        mapped = {found for name in self._wanted.values() for found in self._heading.matches(name)}
        return [
            (other, kind)
            for kind in kinds
            for other, word in enumerate(self._words)
            if other not in mapped
            and ((stem and word == stem + kind) or (other in near and bare[other] == kind))
        ]

    def _quality(self, column: int, kind: str, *, own: bool) -> QualityColumn:
        return QualityColumn(self._heading, column, kind, self._options.good_qualities, self._notes, own=own)

    def _written_unit(self, channel: str, place: str, label: Label, unit_column: int | None) -> str:
        """The unit that a channel's cells are in, with a note of where the channel was found."""
        unit, file = self._units[channel], self._heading.grid.name
        found = f"Channel {channel} is {place}"
        if unit == STATE:
            self._notes.add(f"{found}.")
            return unit
        written = self._options.column_units.get(channel) or self._stated_unit(
            channel, f"{file}: {place}", label
        )
        if written is not None and written != unit and convertible(written, unit):
            self._notes.add(f"{found}, converted from {symbol(written)} to {symbol(unit)}.")
        elif written is not None:
            self._notes.add(f"{found}, in {symbol(unit)}.")
        elif unit_column is not None:
            self._notes.add(f"{found}, in the unit that {quoted(self._heading.names[unit_column])} gives.")
        elif label.remark and not label.unit and key(label.remark) != key(unit):
            self._notes.add(
                f"Warning: channel {channel} is {place}, taken as {symbol(unit)}, since "
                f"{quoted(label.remark)} is no known unit. --unit can say otherwise."
            )
        else:
            self._notes.add(f"{found}, taken as {symbol(unit)}.")
        return written or unit

    def _stated_unit(self, channel: str, where: str, label: Label) -> str | None:
        unit = self._units[channel]
        # In `firebox_F` for the channel firebox, the letter can only be a unit.
        sure = not label.doubtful or (
            label.remark in ("F", "f", "C", "c") and key(label.name) == key(channel)
        )
        if label.unit and sure:
            if not fits(label.unit, unit):
                raise misfit(where, label.unit, channel, unit)
            return label.unit
        if label.unit:
            hinted = {label.unit, unit_named(label.remark or "") or label.unit}
        else:
            hinted = {
                found for row in self._heading.preamble for found in units_mentioned(" ".join(row.filled))
            }
        rivals = sorted(other for other in hinted if other != unit and convertible(other, unit))
        if rivals:
            raise InputError(
                f"{where} may be in {symbol(rivals[0])}, to judge by the header, and channel {channel} is in "
                f"{symbol(unit)}. Say which with --unit {channel}={rivals[0]} or --unit {channel}={unit}."
            )
        return None
