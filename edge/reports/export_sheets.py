"""An export as a workbook. It has the export's own fields."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime, tzinfo

from edge.records.annotation import CAUSES
from edge.reports.decimals import Decimals
from edge.reports.export import TIME_FIELDS, Row
from edge.reports.workbook import Column, Rounded, Sheet, about, as_xlsx, times_of
from edge.units import STATE

_ROUNDED = ("mean", "limit", "baseline")
_WIDTHS = {"monitor": 18, "check": 18, "channel": 18, "cause": 26, "code": 22, "message": 90}
_WIDTHS |= dict.fromkeys(("reason", "note", "action"), 36)
_WORDS = CAUSES["downtime"] | CAUSES["deviation"]


def decimals_of(fields: Sequence[str], rows: Iterable[Row]) -> Decimals:
    if "limit" not in fields:
        return Decimals([])
    unit, mean, limit = map(fields.index, ("unit", "mean", "limit"))
    return Decimals((row[unit], row[mean], row[limit]) for row in rows)


def as_workbook(
    what: str,
    fields: Sequence[str],
    rows: Iterable[Row],
    decimals: Decimals,
    zone: tzinfo,
    facts: Mapping[str, object],
) -> bytes:
    def cell(field: str, value: object, row: Row) -> object:
        if isinstance(value, str) and field in TIME_FIELDS:
            return datetime.fromisoformat(value)
        if isinstance(value, str) and field == "cause":
            return "; ".join(_WORDS.get(code, code) for code in value.split("; "))
        if isinstance(value, float) and field in _ROUNDED:
            unit = row[fields.index("unit")]
            return Rounded(value, decimals.places(unit) + 2 * (unit == STATE))  # a share, and no percentage
        return value

    columns = [
        times_of(each)[0] if each in TIME_FIELDS else Column(each, _WIDTHS.get(each, 12)) for each in fields
    ]
    cells = ([cell(field, value, row) for field, value in zip(fields, row, strict=True)] for row in rows)
    sheets = [Sheet(what.capitalize(), columns, cells), about({**facts, "Time zone": str(zone)})]
    return as_xlsx(sheets, zone, seconds="time" in fields)
