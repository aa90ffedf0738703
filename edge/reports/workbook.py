"""Writing a workbook: real dates in the site's time, exact numbers with a rounded display, and text as text."""

import io
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime, tzinfo
from functools import cache
from typing import Any, NamedTuple

import xlsxwriter

MOST_ROWS = 1_048_575  # that a sheet holds below its headings
MEDIA_TYPE = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"

_TO_FILL = "#fff9e0"


class Rounded(NamedTuple):
    """A number that is stored whole, and shown with this many decimals."""

    value: float | None
    places: int = 2


@dataclass(frozen=True)
class Column:
    """A heading, and how wide its column is in characters. Text wraps in one that is 30 or wider."""

    heading: str
    width: int = 12
    is_time: bool = False  # its heading names the zone
    choices: Sequence[str] = ()  # offered in a list, where a person fills the cell in
    to_fill: bool = False


@dataclass(frozen=True)
class Sheet:
    """A table under frozen headings."""

    title: str
    columns: Sequence[Column]
    rows: Iterable[Sequence[object]] = ()


def times_of(*headings: str) -> list[Column]:
    return [Column(heading, 23, is_time=True) for heading in headings]


def about(facts: Mapping[str, object], title: str = "About") -> Sheet:
    return Sheet(
        title, [Column("Item", 24), Column("Value", 100)], [each for each in facts.items() if each[1]]
    )


def as_xlsx(sheets: Iterable[Sheet], zone: tzinfo, *, seconds: bool = False) -> bytes:
    """Rows are written as they are taken, so memory does not grow with them."""
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"constant_memory": True, "nan_inf_to_errors": True}) as book:
        writer = _Writer(book, zone, "yyyy-mm-dd hh:mm:ss" if seconds else "yyyy-mm-dd hh:mm")
        for sheet in sheets:
            writer.add(sheet)
        writer.add_choices()
    return content.getvalue()


class _Writer:
    def __init__(self, book: Any, zone: tzinfo, clock: str) -> None:
        self._book, self._zone, self._clock = book, zone, clock
        self._style = cache(lambda **look: book.add_format({"valign": "top", **look}))
        self._lists: list[Sequence[str]] = []

    def add(self, sheet: Sheet) -> None:
        page, looks = self._book.add_worksheet(sheet.title), list(map(_look, sheet.columns))
        heading = self._style(bold=True, text_wrap=True, bg_color="#e1e5ea", bottom=1)
        for at, column in enumerate(sheet.columns):
            page.set_column(at, at, column.width)
            _write_text(page, 0, at, column.heading + f" ({self._zone})" * column.is_time, heading)
            if column.choices:
                page.data_validation(1, at, MOST_ROWS, at, self._offering(column.choices))
        number = 0
        for number, row in enumerate(sheet.rows, 1):
            for at, value in enumerate(row):
                self._write(page, number, at, value, looks[at])
        page.freeze_panes(1, 0)
        page.autofilter(0, 0, number, len(sheet.columns) - 1)
        page.repeat_rows(0)
        page.set_landscape()
        page.fit_to_pages(1, 0)

    def add_choices(self) -> None:
        """On a sheet of their own, since a list in the rule itself may have no comma and only 255 characters."""
        if self._lists:
            page = self._book.add_worksheet("Choices")
            page.hide()
            for row, choices in enumerate(self._lists):
                for at, text in enumerate(choices):
                    _write_text(page, row, at, text, self._style())

    def _offering(self, choices: Sequence[str]) -> dict[str, object]:
        self._lists.append(choices)
        cells = xlsxwriter.utility.xl_range_abs(row := len(self._lists) - 1, 0, row, len(choices) - 1)
        return {"validate": "list", "source": f"=Choices!{cells}"}

    def _write(self, page: Any, row: int, at: int, value: object, look: Mapping[str, object]) -> None:
        if isinstance(value, Rounded) and value.value is not None:
            shown = "0." + "0" * value.places if value.places else "0"
            page.write_number(row, at, value.value, self._style(num_format=shown))
        elif isinstance(value, datetime):
            # Excel knows no zones. The display tells the two hours apart that read alike in autumn.
            local = value.astimezone(self._zone)
            style = self._style(num_format=f'{self._clock} "{local.tzname()}"', align="left")
            page.write_datetime(row, at, local.replace(tzinfo=None), style)
        elif isinstance(value, date):
            page.write_datetime(row, at, value, self._style(num_format="yyyy-mm-dd", align="left"))
        elif isinstance(value, bool):
            page.write_boolean(row, at, value, self._style())
        elif isinstance(value, int | float):
            page.write_number(row, at, value, self._style())
        elif isinstance(value, str) and value:
            _write_text(page, row, at, value, self._style(**look))
        elif "bg_color" in look:
            page.write_blank(row, at, None, self._style(**look))


def _look(column: Column) -> dict[str, object]:
    look: dict[str, object] = {"text_wrap": column.width >= 30}
    return look | {"bg_color": _TO_FILL, "border": 1, "border_color": "#d9d2b0"} if column.to_fill else look


def _write_text(page: Any, row: int, at: int, text: str, style: Any) -> None:
    if text.startswith("<r>") and text.endswith("</r>"):  # which XlsxWriter would pass on as XML
        page.write_rich_string(row, at, text[0], style, text[1:], style)
    else:
        page.write_string(row, at, text, style)
