"""Columns that are about another column's readings: their unit and their quality."""

import re
from collections.abc import Collection
from itertools import takewhile

from edge.importing.headings import Heading
from edge.importing.labels import key, unit_named
from edge.importing.notes import Notes
from edge.importing.options import LogOptions
from edge.importing.qualities import QUALITY_NAMES, VAGUE_NAMES, QualityColumn, kind_of
from edge.importing.readings import fits

UNIT_NAMES = ("unit", "units", "engunits", "engineeringunits", "uom", "eu", "einheit")


class Companions:
    """Finds them under one heading. `taken` are the columns of the channels and of their times."""

    def __init__(
        self,
        heading: Heading,
        channels: Collection[str],
        taken: Collection[int],
        options: LogOptions,
        notes: Notes,
    ) -> None:
        self._heading, self._channels, self._taken = heading, channels, taken
        self._options, self._notes = options, notes
        self._words = [heading.word(column) for column in range(heading.width)]
        self._kinds = list(map(kind_of, self._words))

    def qualities(self) -> dict[int, str]:
        """With their kinds, the most telling first. In long form, any column of quality is about the value."""
        plain = {c: kind for kind in QUALITY_NAMES for c, each in enumerate(self._kinds) if each == kind}
        return plain | {
            c: "quality" for c, word in enumerate(self._words) if "quality" in word and c not in plain
        }

    def quality_of_tag(self, channel: str, value_columns: Collection[int]) -> QualityColumn | None:
        found = [(c, kind) for c, kind in self.qualities().items() if c not in value_columns]
        return next((self._quality(*each) for each in self._chosen(channel, found)), None)

    def quality_of_column(self, channel: str, column: int) -> QualityColumn | None:
        found = self._beside(column, QUALITY_NAMES)
        for other, kind in (chosen := self._chosen(channel, found)):
            own = chosen is not found or self._words[other] != kind
            quality = self._quality(other, kind, own=own)
            # Beyond other columns, a steady code is as likely theirs: a GPS fix has a `Quality` too.
            between = (c for c in range(min(column, other) + 1, max(column, other)) if c not in self._taken)
            far = any(self._kinds[c] not in QUALITY_NAMES + UNIT_NAMES for c in between)
            return None if far and not own and quality.says_nothing else quality
        return None

    def unit_of_column(self, column: int, unit: str, *, labelled: bool) -> int | None:
        """Also that of `Time, Unit, Value`, unless Unit names a part of the plant or is another quantity's."""
        if beside := self._beside(column, UNIT_NAMES):
            return beside[0][0] if self._holds_units(beside[0][0]) else None
        lone = [c for c, word in enumerate(self._words) if word in UNIT_NAMES]
        if labelled or len(lone) != 1:
            return None
        return lone[0] if fits(unit_named(self._heading.sample[0].cell(lone[0])) or "?", unit) else None

    def of_others(self, unused: Collection[int], qualities: Collection[int]) -> set[int]:
        """`stack quality` is the stack's. So is a `quality` after it, where each column has one."""
        words = [self._words[c] for c in unused if self._words[c]]
        names = {name for word in words for kind in QUALITY_NAMES for name in (word + kind, kind + word)}
        each_has = {self._kinds[column] for column in qualities}
        return {
            c for c in unused if self._words[c] in names or (self._kinds[c] in each_has and c - 1 in unused)
        }

    def _holds_units(self, column: int) -> bool:
        """Unless `Unit` is there to tell OX-1 from OX-2."""
        cells = {row.cell(column) for row in self._heading.sample} - {""}
        return self._words[column] != "unit" or len(cells) < 2 or any(map(unit_named, cells))

    def _chosen(self, channel: str, found: list[tuple[int, str]]) -> list[tuple[int, str]]:
        """What `--quality-column` says, or else what was found."""
        given = [name.partition("=") for name in self._options.quality_columns]
        names = [name for whose, is_pair, name in given if is_pair and whose == channel]
        names += ["".join(parts) for parts in given if not (parts[1] and parts[0] in self._channels)]
        if not names or key(names[0]) == "none":
            return [] if names else found
        column = self._heading.find(names[0], "--quality-column NAME")
        kind = self._kinds[column]
        return [(column, kind if kind in QUALITY_NAMES and kind not in VAGUE_NAMES else "quality")]

    def _quality(self, column: int, kind: str, *, own: bool = True) -> QualityColumn:
        return QualityColumn(self._heading, column, kind, self._options.good_qualities, self._notes, own=own)

    def _beside(self, column: int, kinds: tuple[str, ...]) -> list[tuple[int, str]]:
        """Columns about this one: `firebox quality` anywhere, or a plain `quality` just after it."""
        stem, bare = re.sub("(?<=.)value$", "", self._words[column]), self._kinds
        near = list(takewhile(lambda c: bare[c] in QUALITY_NAMES + UNIT_NAMES, range(column + 1, len(bare))))
        # A lone `quality` at the end of a row speaks for the whole row.
        near += [
            c for c, word in enumerate(bare) if word in ("quality", "validity") and bare.count(word) == 1
        ]
        return [
            (other, kind)
            for kind in kinds
            for other, word in enumerate(self._words)
            if other not in self._taken
            and ((stem and word in (stem + kind, kind + stem)) or (other in near and bare[other] == kind))
        ]
