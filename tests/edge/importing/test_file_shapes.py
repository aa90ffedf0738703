"""A file gives the same rows as its clean twin, or is refused with the cause."""

import gzip
from datetime import UTC, datetime

import pytest

from edge.errors import InputError

UNITS = {"firebox": "degC", "running": "state"}
CLEAN = "time,firebox,running\n2026-03-14 10:00:00,815.25,1\n2026-03-14 10:00:30,1016.5,0\n"
ROWS = [("2026-03-14 10:00:00", 815.25, 1.0), ("2026-03-14 10:00:30", 1016.5, 0.0)]
HEADER, FIRST, SECOND = CLEAN.splitlines(keepends=True)
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")

TWINS = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "UTF-16 with no mark": CLEAN.encode("utf-16-le"),
    "Windows-1252": CLEAN.replace("firebox", "firebox (°C)").encode("cp1252"),
    "old Mac line ends": CLEAN.replace("\n", "\r"),
    "doubled carriage returns": CLEAN.replace("\n", "\r\r\n"),
    "no last line end": CLEAN.strip(),
    "zeros after a power cut": CLEAN + "\0" * 500,
    "bars": CLEAN.replace(",", "|"),
    "decimal commas": EUROPEAN,
    "thousands points": EUROPEAN.replace("1016", "1.016"),
    "thousands spaces": EUROPEAN.replace("1016", "1\u00a0016"),
    "thousands commas": CLEAN.replace("1016.5", '"1,016.5"'),
    "quoted decimal commas": CLEAN.replace("815.25", '"815,25"').replace("1016.5", '"1016,5"'),
    "stray spaces": CLEAN.replace(",", " , "),
    "capitals": CLEAN.upper(),
    "trailing delimiters": CLEAN.replace("\n", ",\n"),
    "trailing delimiters below the header only": HEADER + (FIRST + SECOND).replace("\n", ",\n"),
    "Excel's separator line": "sep=;\n" + EUROPEAN,
    "title lines": "Oxidizer 1, line 2\n\nStart,2026-03-14 10:00:00\nEnd,2026-03-14 10:00:30\n" + CLEAN,
    "a detail that names a channel": "Channel,running\n" + CLEAN,
    "a title with commas above semicolons": "a, b\nc, d\ne, f\ng, h\n" + EUROPEAN,
    "group names above": ",Oxidizer,\n" + CLEAN,
    "a unit row": HEADER + ",°C,\n" + FIRST + SECOND,
    "a header as a comment": "# " + CLEAN,
    "blank rows": HEADER + "\n" + FIRST + ",,\n   \n" + SECOND + "\n\n",
    "footers": CLEAN + "Average,915.875,0.5\n,1831.75,1\nEnd of report\nPrinted,2026-03-15 08:00\n",
    "a remark between rows": HEADER + FIRST + "Logging resumed\n" + SECOND,
    "two exports joined": HEADER + FIRST + "\ufeff" + HEADER + SECOND,
    "newest first": HEADER + SECOND + FIRST,
    "columns reversed": "".join(",".join(line.split(",")[::-1]) + "\n" for line in CLEAN.splitlines()),
    "a note over two lines": CLEAN.replace("running", "running,note").replace(",1\n", ',1,"new\nprobe"\n'),
    "an unnamed time column": CLEAN.removeprefix("time"),
    "units in the cells": CLEAN.replace(".25", ".25 °C").replace("1016.5", "1861.7°F"),
}


@pytest.mark.parametrize("name", TWINS)
def test_a_twin_gives_the_same_rows(read, name):
    assert read(TWINS[name], units=UNITS).rows == ROWS


REFUSED = {
    "empty": ("", "is empty"),
    "only a header": (HEADER, "no rows with a date and time"),
    "misspelt column": (
        CLEAN.replace("firebox", "firebx"),
        "Did you mean 'firebx'.*'time', 'firebx', 'running'",
    ),
    "one name twice": (CLEAN.replace("running", "firebox"), "several columns.*'#2', '#3'"),
    "unquoted decimal comma": (
        CLEAN.replace("1016.5", "1016,5"),
        "line 3: it has 4 cells where the header has 3",
    ),
    "unquoted comma before an empty cell": (
        CLEAN + FIRST + "2026-03-14 10:01:00,1,016.5,\n",
        "line 5: it has 4",
    ),
    "both decimal marks": (EUROPEAN.replace("1016,5", "1016.5"), "line 3.*'815,25' on line 2.*--decimal"),
    "a stray quote": (HEADER + FIRST.replace(",1", ',"1') + SECOND + FIRST, "line 2 opens a quotation mark"),
    "a bad time in the first row": (
        CLEAN.replace("14 10:00:00", "41 10:00:00"),
        "line 2: '2026-03-41 10:00:00'",
    ),
    "a bad time in the last row": (CLEAN.replace("10:00:30", "25:00:30"), "line 3.*--skip-bad-rows"),
    "readings with no time": (HEADER + FIRST + ",900,1\n" + SECOND, "line 3: it has readings but no time"),
    "columns that change": (
        CLEAN + "time,running,firebox\n" + FIRST,
        "line 4 begins a table with other columns",
    ),
    "units that change": (CLEAN + "time,firebox (°F),running\n" + FIRST, "line 4 begins a table"),
    "elapsed seconds": ("time,firebox,running\n0,815,1\n30,816,1\n", "no rows with a date and time"),
    "dates without times": ("date,firebox,running\n2026-03-14,815,1\n2026-03-14,816,1\n", "no time of day"),
    "a long line": (CLEAN + "x" * 200_000, "line 4 is longer than the limit"),
    "too many columns": ("," * 3000 + "\n" + CLEAN, "3,001 columns; the limit is 2,000"),
    "binary": (bytes(range(256)) * 8, "not a text file"),
    "compressed": (gzip.compress(CLEAN.encode()), "Unpack it"),
    "a broken workbook": (b"PK\x03\x04" + b"x" * 100, "cannot be read as a workbook"),
    "UTF-16 cut short": (CLEAN.encode("utf-16")[:-1], "damaged or in another encoding"),
}


@pytest.mark.parametrize("name", REFUSED)
def test_a_faulty_file_is_refused_with_the_cause(read, name):
    content, message = REFUSED[name]
    with pytest.raises(InputError, match=message) as refusal:
        read(content, units=UNITS)
    assert "log.csv" in str(refusal.value)


def test_a_missing_file_and_a_folder_are_refused(read, tmp_path):
    with pytest.raises(InputError, match="No such file"):
        read(tmp_path / "absent.csv")
    with pytest.raises(InputError, match="is a folder"):
        read(tmp_path)


def test_bad_rows_can_be_left_out_and_are_then_named(read):
    replayed = read(
        HEADER + FIRST + "####,900,1\n" + FIRST.replace(".", ",") + SECOND, units=UNITS, skip_bad_rows=True
    )
    assert replayed.rows == ROWS
    assert "unreadable rows left out (2)" in replayed.notes


def test_a_last_line_that_breaks_off_is_not_a_reading_of_8_degrees(read):
    replayed = read(CLEAN + "2026-03-14 10:01:00,8", units=UNITS)
    assert replayed.rows == ROWS
    assert "line 4 breaks off" in replayed.notes


def test_a_file_with_no_header_is_mapped_by_position(read):
    assert read(FIRST + SECOND, units=UNITS, columns={"firebox": "#2", "running": "#3"}).rows == ROWS


def test_another_code_page_can_be_named(read):
    content = CLEAN.replace("firebox", "炉内 (℃)").encode("cp932")
    assert read(content, units=UNITS, columns={"firebox": "炉内"}, encoding="cp932").rows == ROWS


@pytest.mark.parametrize(("cell", "point", "comma"), [("1.016", 1.016, 1016), ("1,016", 1016, 1.016)])
def test_a_lone_separator_before_three_digits_needs_the_flag(read, cell, point, comma):
    content = f"time;firebox\n2026-03-14 10:00;987\n2026-03-14 10:01;{cell}\n"
    with pytest.raises(InputError, match=r"line 3.*--decimal point or --decimal comma"):
        read(content)
    assert read(content, decimal="point").values == [987, point]
    assert read(content, decimal="comma").values == [987, comma]


def test_the_last_row_can_settle_the_decimal_mark_of_the_first(read):
    rows = [f"2026-03-14 10:{n // 60:02}:{n % 60:02};1.016\n" for n in range(1500)]
    values = read("time;firebox\n" + "".join(rows) + "2026-03-14 11:00:00;999,5\n").values
    assert values == [1016] * 1500 + [999.5]


SHEET = [
    ["time", "firebox", "running"],
    [datetime(2026, 3, 14, 10, 0, 0, tzinfo=UTC), 815.25, True],
    [datetime(2026, 3, 14, 10, 0, 30, tzinfo=UTC), "1016,5", False],
]


def test_the_sheet_with_the_columns_is_found(read, workbook):
    assert read(workbook(About=[["Plant 1"]], Blank=[], Data=SHEET), units=UNITS).rows == ROWS


def test_two_sheets_that_fit_need_the_flag(read, workbook):
    book = workbook(March=SHEET, April=SHEET[:2])
    with pytest.raises(InputError, match=r"'March', 'April'.*--sheet"):
        read(book, units=UNITS)
    assert read(book, units=UNITS, sheet="april").rows == ROWS[:1]


def test_a_workbook_error_names_the_row_that_the_spreadsheet_shows(read, workbook):
    rows = [[], [], *([None, None, *row] for row in [*SHEET, ["2026-13-01 10:00", 1, 1]])]
    with pytest.raises(InputError, match=r"book\.xlsx, row 6: '2026-13-01 10:00'"):
        read(workbook(Data=rows), units=UNITS)


def test_a_stray_far_off_cell_is_refused_before_it_fills_the_memory(read, workbook):
    with pytest.raises(InputError, match="row 1,048,576 and column 16,384"):
        read(workbook(Data={"A1": "time", "XFD1048576": 1}))


def test_a_temperature_is_never_in_the_hundreds_of_thousands(read):
    assert read("time;firebox\n2026-03-14 10:00;815,250\n").values == [815.25]


def test_a_first_row_without_its_time_is_not_taken_for_a_heading(read):
    with pytest.raises(InputError, match="line 2: it has readings but no time"):
        read(HEADER + ",900,1\n" + FIRST, units=UNITS)
