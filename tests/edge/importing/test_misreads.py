"""Files that would pass if the reader guessed. Each is read rightly, refused with its cause, or warned of."""

import random
import re
from datetime import datetime, timedelta

import pytest

from edge.errors import InputError

START = datetime(2026, 3, 17)  # noqa: DTZ001


def moments(count, minutes=10, since=0):
    return [START + timedelta(minutes=since + minutes * n) for n in range(count)]


def table(header, rows):
    return "\n".join([header, *(",".join(map(str, row)) for row in rows)]) + "\n"


def log(count, minutes=10, since=0, form="%Y-%m-%d %H:%M:%S"):
    return [(f"{time:{form}}", 800 + n * 7 % 23) for n, time in enumerate(moments(count, minutes, since))]


def marked(header, *marks):
    """The last row's mark is the last given."""
    return table(
        header,
        [
            (*row, *(mark if isinstance(mark, tuple) else [mark]))
            for row, mark in zip(log(len(marks)), marks, strict=True)
        ],
    )


@pytest.mark.parametrize(
    "name",
    ["TagQuality", "IQuality", "Value Quality", "quality_flag", "OPC Status", "QualityID", "Quality_firebox"],
)
def test_a_quality_is_known_under_other_names_and_the_notes_name_the_column_and_the_cell(read, name):
    found = read(marked(f"time,firebox,{name}", "Good", "Good", "Bad"))
    assert found.values == [800, 807, "bad"]
    assert f"readings voided by column '{name}' (1): 'Bad'" in found.notes


def test_in_long_form_any_column_of_quality_is_the_readings(read):
    rows = [(time, "firebox", value, mark) for (time, value), mark in zip(log(2), (3, 0), strict=True)]
    assert read(table("time,tag,value,HistQualityNr", rows), good_qualities=("3",)).values == [800, "bad"]


@pytest.mark.parametrize(
    ("good", "bad"),
    [
        ("OK (0x0)", "Bad (0x80000000)"),
        ("Good [192]", "Uncertain [64]"),
        ("0 - Good", "Not OK"),
        ("192", "24"),
    ],
)
def test_a_word_beside_a_code_decides(read, good, bad):
    assert read(marked("time,firebox,Quality", good, bad)).values == [800, "bad"]


@pytest.mark.parametrize("name", ["Quality", "StatusCode", "firebox status"])
@pytest.mark.parametrize("code", [0, 1, 3])
def test_a_code_that_never_changes_is_not_taken_as_good(read, name, code):
    content = marked(f"time,firebox,{name}", code, code)
    with pytest.raises(
        InputError, match=f"'{name}' holds the codes '{code}'.*--good-quality.*--quality-column none"
    ):
        read(content)
    assert (
        read(content, good_qualities=(str(code),)).values
        == read(content, quality_columns=("none",)).values
        == [800, 807]
    )


@pytest.mark.parametrize(
    ("header", "marks", "cells"),
    [
        ("Latitude,Satellites,Quality", [(41.2, 9, 1), (41.2, 9, "NAN")], "'Quality'.*'1', 'NAN'"),
        ("Q", [1, 0], "'Q'.*'1', '0'"),
        ("Güte", [1, 0], "'Güte'"),
        ("Remark", ["", "Bad input"], "'Remark'.*'Bad input'"),
        ("X7", [192, 0], "'X7'.*'192', '0'"),
        ("Quality,TagQuality", [("Good", "Good"), ("Good", "Bad")], "'TagQuality'"),
        ("Good", [True, False], "'Good'"),
        ("Status", [4, 4], "'Status'.*'4'"),
        ("IsGood,Substituted", [(1, 0), (1, 1)], "'Substituted'"),
    ],
)
def test_a_column_that_may_be_a_quality_is_never_passed_over(read, header, marks, cells):
    found = read(marked(f"time,firebox,{header}", *marks))
    assert found.values == [800, 807]
    assert re.search(f"Warning: .*{cells}", found.notes)


@pytest.mark.parametrize("header", ["time,tag,value,Code", "time,tag,firebox,firebox Indicator"])
def test_a_few_codes_that_are_about_the_readings_are_warned_of_under_any_name(read, header):
    rows = [(time, "firebox", value, 7 * (n > 3)) for n, (time, value) in enumerate(log(6))]
    assert re.search(
        f"Warning: .*'{header.split(',')[-1]}' may say which.*'0', '7'", read(table(header, rows)).notes
    )


def test_other_columns_and_their_qualities_draw_no_warning(read):
    header = "time,firebox,stack,stack quality,Mode,ID,Stack Temp"
    assert (
        "Warning"
        not in read(marked(header, *[(150 + n % 2, "Bad", "AB"[n % 2], n, 20) for n in range(8)])).notes
    )


def test_a_quality_column_can_be_chosen_for_one_channel(read):
    content = marked("time,firebox,stack,Check", (150, "ok"), (151, "no"))
    units = {"firebox": "degC", "stack": "degC"}
    assert [row[1:] for row in read(content, units=units, quality_columns=("stack=Check",)).rows] == [
        (800, 150),
        (807, "bad"),
    ]
    assert read(content, quality_columns=("Check",)).values == [800, "bad"]
    assert "--good-quality had no effect" in read(content, good_qualities=("ok",)).notes


def two_units(header="time,firebox,Unit ID", names=("OX-1", "OX-2"), minutes=10, lag=0):
    rows = [
        (time + timedelta(seconds=lag * unit), (740, 870)[unit] + n % 3, names[unit])
        for n, time in enumerate(moments(18, minutes))
        for unit in (0, 1)
    ]
    return header, rows


@pytest.mark.parametrize("column", ["Unit ID", "Unit", "Ofen", "device"])
@pytest.mark.parametrize("names", [("OX-1", "OX-2"), (1, 2)])
@pytest.mark.parametrize("stacked", [False, True])
def test_two_units_in_one_file_are_refused_by_their_column_and_one_can_be_chosen(
    read, column, names, stacked
):
    header, rows = two_units(f"time,firebox,{column}", names)
    content = table(header, sorted(rows, key=lambda row: row[2]) if stacked else rows)
    with pytest.raises(InputError, match=f"Column '{column}' holds .*--where '?{column}={names[0]}"):
        read(content)
    assert read(content, where={column: str(names[0])}).values == [740, 741, 742] * 6


def test_two_units_are_refused_though_their_times_differ_or_no_column_tells_them_apart(read):
    with pytest.raises(InputError, match="Column 'Unit ID' holds"):
        read(table(*two_units(lag=7)))
    for minutes in (1, 10):
        content = table("time,firebox", [row[:2] for row in two_units(minutes=minutes)[1]])
        with pytest.raises(
            InputError, match=r"18 of 36 rows have the time of another.*lines 2 and 3.*several units"
        ):
            read(content)
    assert len(read(content, trust_rows=True).rows) == 36


def test_two_units_in_two_files_are_refused(read):
    files = [table("time,firebox", [row[:2] for row in two_units()[1][unit::2]]) for unit in (0, 1)]
    with pytest.raises(InputError, match="different units"):
        read(*files)


def test_a_few_hours_of_a_second_unit_in_a_long_file_are_refused_but_one_repeated_hour_is_not(read):
    def with_second_unit(hours):
        return table("time,firebox", log(600) + [(time, 900) for time, _ in log(6 * hours, since=600)])

    assert "all of which count (6)" in read(with_second_unit(1)).notes
    with pytest.raises(InputError, match="24 of 624 rows"):
        read(with_second_unit(4))


def test_where_names_what_it_found_instead(read):
    with pytest.raises(
        InputError, match=r"no readings where 'Unit ID' is 'OX-3'. Its rows have 'OX-1', 'OX-2'"
    ):
        read(table(*two_units()), where={"Unit ID": "OX-3"})


def test_rows_that_share_a_minute_because_the_seconds_were_dropped_all_count(read):
    found = read(table("time,firebox", log(120, minutes=1 / 6, form="%Y-%m-%d %H:%M")))
    assert len(found.rows) == 120
    assert "shows no finer step" in found.notes


@pytest.mark.parametrize(("count", "since"), [(144, 0), (432, 0), (48, 9 * 60), (36, 0)])
@pytest.mark.parametrize("way", [1, -1])
def test_a_clock_without_am_and_pm_is_refused(read, count, since, way):
    with pytest.raises(InputError, match=r"jumps 12 hours.*AM and PM"):
        read(table("time,firebox", log(count, since=since, form="%Y-%m-%d %I:%M")[::way]))


@pytest.mark.parametrize(("count", "since", "line"), [(35, 21 * 60 + 10, 19), (144, 10, 145), (500, 10, 145)])
def test_midnight_under_the_old_date_is_refused_by_its_line(read, count, since, line):
    rows = [
        (f"{time - timedelta(minutes=1):%F} {time:%H:%M}", 800 + n)
        for n, time in enumerate(moments(count, since=since))
    ]
    with pytest.raises(InputError, match=f"line {line}: the time jumps 24 hours.*old date"):
        read(table("time,firebox", rows))


def test_a_date_that_changes_with_the_shift_is_refused(read):
    rows = [
        (f"{time - timedelta(hours=6):%F} {time:%H:%M}", 800 + n)
        for n, time in enumerate(moments(72, 60, 360))
    ]
    with pytest.raises(InputError, match="jumps 24 hours"):
        read(table("time,firebox", rows))


@pytest.mark.parametrize("minutes", [10, 60])
def test_files_that_are_merely_shuffled_or_overlap_read_as_their_ordered_twin(read, minutes):
    day = 1440 // minutes
    rows = log(3 * day, minutes)
    ordered = read(table("time,firebox", rows)).rows
    mixes = [rows[::-1], rows[day:] + rows[:day], rows[: 2 * day] + rows[day:], rows + rows]
    mixes += [random.Random(seed).sample(rows, len(rows)) for seed in range(20)]
    for mix in mixes:
        found = read(table("time,firebox", mix))
        assert found.rows == ordered and "Warning" not in found.notes
    swapped = read(table("time,firebox", rows[day // 2 : day] + rows[: day // 2]))
    assert swapped.rows == ordered[:day] and "Warning" in swapped.notes


@pytest.mark.parametrize(
    ("header", "form", "minutes", "named"),
    [
        ("Date,Hour,Operating Time", "%F,%-H,1.00", 60, None),
        ("Operating Time,Date,Hour", "1.00,%F,%H", 60, "Date+Hour"),
        ("Datum,Std", "%F 00:00,%-H", 60, "Datum+Std"),
        ("Date,Hour,Minute", "%m/%d/%Y,%-H,%-M", 10, None),
        ("Date,HHMM", "%F,%H%M", 10, None),
        ("Year,Month,Day,Hour", "%Y,%-m,%-d,%-H", 60, None),
        ("DD,MM,YY,hh,mn,ss", "%d,%m,%y,%H,%M,%S", 10, "YY+MM+DD+hh+mn+ss"),
        ("YYYY,MM,DD,hh,mm,ss", "%Y,%m,%d,%H,%M,%S", 10, None),
        ("Day,Month,Year,Hour,Min,Sec", "%d,%b,%Y,%H,%M,%S", 10, None),
        ("Minute,Hour,Day,Month,Year", "%M,%H,%d,%m,%Y", 10, None),
        ("Year,Month,Day,Time", "%Y,%m,%d,%H:%M", 10, None),
        ("Year,Month,Day,Hour,Timestamp", "%Y,%m,%d,%H,%F %T", 10, None),
        ("Date,Time of day", "%F,%H.%M", 10, None),
        ("Date,Fan Time,Hr", "%F,0.50,%H", 60, None),
        ("Date,Time,Hour", "%F,%T,%H", 10, None),
        ("time", "%Y-%m-%d-%H-%M-%S", 10, None),
        ("time", "%Y_%m_%d_%H_%M_%S", 10, None),
        ("time", "%d-%m-%Y %H-%M", 10, None),
        ("time", "%Y-%m-%d-%H.%M.%S.000000", 10, None),
    ],
)
def test_a_time_in_parts_reads_as_a_whole_one(read, header, form, minutes, named):
    found = read(table(f"{header},firebox", log(30, minutes, form=form)), time_column=named)
    assert found.rows == log(30, minutes)


def test_an_hour_column_under_an_unknown_name_is_named(read):
    with pytest.raises(InputError, match=r"'Std' seems to hold the hour.*--time-column Datum\+Std"):
        read(table("Datum,Std,firebox", log(48, 60, form="%F 00:00,%-H")))


def test_an_hour_that_is_no_whole_number_is_refused(read):
    with pytest.raises(InputError, match=r"line 6: .* is not a date and time"):
        read(table("Date,Hour,firebox", [("2026-03-17", hour, 800) for hour in (0, 1, 2, 3, 4.5, 5)]))


@pytest.mark.parametrize(
    ("header", "rows", "options"),
    [
        ("Date,Hour", [f"2026-03-17,{hour}" for hour in range(1, 25)], {}),
        ("Date,Hour Ending", [f"2026-03-17,{hour}" for hour in range(1, 4)], {}),
        ("Date,Time", [f"2026-03-17,{hour:02}:00" for hour in range(1, 25)], {}),
        ("End Time", [f"2026-03-17 {hour}:00" for hour in range(1, 4)], {}),
        ("Time", [f"2026-03-17 {hour}:00" for hour in range(1, 4)], {"means_end": True}),
    ],
)
def test_a_mean_that_is_labelled_by_its_end_moves_to_its_start(read, header, rows, options):
    found = read(table(f"{header},firebox", [(row, 800) for row in rows]), means_s=3600, **options)
    assert found.times == [str(time) for time in moments(len(rows), 60)]
    assert "that it ends" in found.notes


@pytest.mark.parametrize(
    ("above", "heading", "step", "options"),
    [
        (
            "Date,2026/03/01\nTime,09:00:00\nChannels,1\nDate,2026/03/17\nTime,00:00:00.000\n",
            "X_Value",
            600,
            {},
        ),
        ("Export date,2026-04-01 08:00\nStart time: 17.03.2026 00:00:00\n", "Elapsed time (min)", 10, {}),
        ("Start Date,2026-03-17\nStart Time,12:00 AM\n", "Time [ms]", 600_000, {}),
        ("", "Time (s)", 600, {"start_time": "2026-03-17 00:00"}),
        ("", "Count", 600, {"start_time": "2026-03-17 00:00", "time_column": "Count"}),
    ],
)
def test_a_count_from_a_start_reads_as_times(read, above, heading, step, options):
    rows = [(f"{n * step}.0", value) for n, (_, value) in enumerate(log(200))]
    found = read(above + table(f"{heading},firebox", rows), **options)
    assert found.rows == log(200)
    assert "Times are counted from" in found.notes and "Warning" not in found.notes


def test_a_count_runs_on_while_the_clocks_change_and_needs_its_start(read):
    content = table("Seconds,firebox", [(n * 3600, 800 + n) for n in range(3)])
    found = read(content, zone="America/Chicago", start_time="2026-03-08 01:00")
    assert found.times == [f"2026-03-08 0{hour}:00:00" for hour in (7, 8, 9)]
    with pytest.raises(InputError, match=r"'Seconds' counts from a start.*--start-time"):
        read(content)


@pytest.mark.parametrize("name", ["Bed_Temp_L", "Firebox_L", "Bed_Temp_PA", "Bed Temp LB", "Bed_Temp_V"])
def test_a_suffix_that_only_looks_like_a_unit_is_part_of_the_name(read, name):
    assert read(table(f"time,{name}", log(2)), columns={"firebox": name}).values == [800, 807]


@pytest.mark.parametrize("name", ["Bed_Temp_mA", "Bed_Temp (L)", "firebox_psi"])
def test_a_true_unit_of_another_quantity_is_still_refused(read, name):
    with pytest.raises(InputError, match="cannot be converted"):
        read(table(f"time,{name}", log(2)), columns={"firebox": name})


def test_the_centre_of_a_bed_is_not_taken_for_celsius(read):
    content = marked("time,Bed_Temp_C,Bed_Temp_L", 700, 701)
    with pytest.raises(InputError, match="may be in °C"):
        read(content, units={"firebox": "degF"}, columns={"firebox": "Bed_Temp_C"})
    content = marked("time,Bed_Temp_C,Bed_Temp_F", 1472, 1484)
    assert read(content, units={"firebox": "degF"}, columns={"firebox": "Bed_Temp_C"}).values[0] == 1472


@pytest.mark.parametrize(
    ("above", "header", "form"),
    [
        ("Interval,Seconds\n1,2\n", "time", "%F %T"),
        ("Date,Hour\n2026-03-01,9\n7,8\n", "Date,Time", "%F,%T"),
        ("Start time,2026-03-01 09:00\n", "Elapsed (s),Logged", "%-M,%F %T"),
        ("", "Date,Hour,Min,Max", "%F,%-H,20,30"),
    ],
)
def test_what_only_looks_like_a_part_of_the_time_is_left_alone(read, above, header, form):
    assert read(above + table(f"{header},firebox", log(9, 60, form=form))).rows == log(9, 60)


def test_the_sum_of_the_hours_in_a_row_of_totals_does_not_turn_them_into_minutes(read):
    rows = [("OX-1", *row) for row in log(24, 60, form="%F,%-H")]
    assert read(table("Unit,Date,Hour,firebox", [*rows, ("Total", "", 276, 19464)])).rows == log(24, 60)


def test_a_number_with_an_exponent_has_no_thousands(read):
    assert read("time;firebox\n2026-03-17 00:00;8.120E+02\n").values == [812]
