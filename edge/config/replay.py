"""The `[replay]` table: how a plant's logger files are read. Its keys are the flags of `cpms replay`."""

import json
from datetime import UTC, tzinfo
from typing import Annotated, Any, Literal, Self

import msgspec
from msgspec.structs import asdict, replace

from edge.config.toml_table import Table, keys_of
from edge.errors import FieldError
from edge.importing.conventions import Conventions, DateOrder, DecimalMark, is_encoding
from edge.importing.labels import unit_named
from edge.importing.options import DEFAULT_MAX_GAP_DAYS, DEFAULT_SCAN_WINDOW_S, LogOptions
from edge.importing.zones import parse_zone
from edge.times import parse_duration

Marking = Literal["bad", "missing", "over_range", "under_range", "ok", "on", "off"]


class ReplaySettings(msgspec.Struct, frozen=True, kw_only=True):
    """As they were written. What is empty was not given."""

    time_column: str | None = None
    start_time: str | None = None
    map: dict[str, str] = {}
    without: tuple[str, ...] = ()
    where: dict[str, str | int] = {}
    tz: str | None = None
    ignore_file_zone: bool = False
    unit: dict[str, str] = {}
    marker: dict[str, Marking] = {}
    quality_column: str | tuple[str, ...] = ()
    good_quality: str | int | tuple[str | int, ...] = ()
    tag_column: str | None = None
    value_column: str | None = None
    means: str | None = None
    means_end: bool = False
    scan_window: Annotated[float, msgspec.Meta(ge=0, le=60)] | None = None
    max_gap: Annotated[int, msgspec.Meta(ge=1)] | None = None
    skip_bad_rows: bool = False
    trust_rows: bool = False
    date_order: DateOrder | None = None
    decimal: DecimalMark | None = None
    encoding: str | None = None
    sheet: str | None = None

    @property
    def given(self) -> dict[str, Any]:
        empty = asdict(ReplaySettings())
        return {key: value for key, value in asdict(self).items() if value != empty[key]}

    def overruled_by(self, flags: Self) -> Self:
        """A flag such as `--map` replaces only the entry that it names."""
        kept = asdict(self)
        return replace(
            self,
            **{key: kept[key] | new if isinstance(new, dict) else new for key, new in flags.given.items()},
        )

    def as_toml(self) -> str:
        lines = (f"{key} = {_toml(value)}" for key, value in self.given.items() if key != "start_time")
        return "\n".join(["[replay]", *lines])

    def options(self, site: tzinfo) -> LogOptions:
        """Raises FieldError."""
        if (zone := parse_zone(self.tz[:100]) if self.tz else site) is None:
            template = "{tz}: there is no zone {given!r}. Use one such as America/Chicago, UTC or UTC-06:00."
            raise FieldError("tz", template, given=(self.tz or "")[:60])
        if self.encoding and not is_encoding(self.encoding):
            template = "{encoding}: {given!r} is not a known encoding. Try cp1250, cp932 or utf-8."
            raise FieldError("encoding", template, given=self.encoding[:60])
        return LogOptions(
            zone=zone,
            time_column=self.time_column,
            start_time=self.start_time,
            columns=self.map,
            conventions=Conventions(self.date_order, self.decimal, self.encoding, self.sheet),
            column_units={channel: unit_named(unit) or unit for channel, unit in self.unit.items()},
            without=self.without,
            where={column: str(value) for column, value in self.where.items()},
            markers=self.marker,
            tag_column=self.tag_column,
            value_column=self.value_column,
            quality_columns=_texts(self.quality_column),
            good_qualities=_texts(self.good_quality),
            means_s=self._means_s(),
            means_end=self.means_end,
            scan_window_s=DEFAULT_SCAN_WINDOW_S if self.scan_window is None else self.scan_window,
            ignore_file_zone=self.ignore_file_zone,
            skip_bad_rows=self.skip_bad_rows,
            trust_rows=self.trust_rows,
            max_gap_days=self.max_gap or DEFAULT_MAX_GAP_DAYS,
        )

    def _means_s(self) -> int | None:
        if self.means is None:
            if self.means_end:
                raise FieldError("means_end", "{means_end} needs {means}, which says how long each mean is.")
            return None
        seconds = parse_duration(self.means)
        if not seconds or seconds % 60 or 3600 % seconds:
            raise FieldError(
                "means",
                "{means} cannot be {given!r}. The rules count valid hours, so give 1h, or a part of it such as 15min.",
                given=self.means[:40],
            )
        return int(seconds)


def read_replay(root: Table) -> ReplaySettings:
    table = root.table("replay")
    table.allow([key for key in keys_of(ReplaySettings) if key != "start_time"])  # which is one file's
    settings = table.build(ReplaySettings)
    try:
        settings.options(UTC)
    except FieldError as error:
        raise table.error(error.field, error.words(str).removeprefix(error.field).lstrip(": ")) from None
    return settings


def _texts(given: str | int | tuple[str | int, ...]) -> tuple[str, ...]:
    return tuple(map(str, given if isinstance(given, tuple) else (given,)))


def _toml(value: object) -> str:
    if isinstance(value, dict):
        return f"{{ {', '.join(f'{_toml(key)} = {_toml(each)}' for key, each in value.items())} }}"
    return json.dumps(value, ensure_ascii=False)
