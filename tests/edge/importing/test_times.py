from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from edge.errors import InputError
from edge.importing.zones import parse_zone

CHICAGO = "America/Chicago"


def log(*times, header="time"):
    return f"{header};firebox\n" + "".join(f"{time};{800 + n}\n" for n, time in enumerate(times))


# `date -u -d '2026-03-14 13:05:09' +%s` prints 1773493509, and that day's serial number is 46095.
@pytest.mark.parametrize(
    "cell",
    [
        "2026-03-14T13:05:09",
        "2026-03-14T13:05:09.000Z",
        "2026-03-14T07:05:09-06:00",
        "2026-03-14 18:35:09 +0530",
        "2026-03-14 08:05:09 EST",
        "2026-03-14 13:05:09 UTC",
        "2026/3/14 13:05:09",
        "2026-03-14_13:05:09",
        "3/14/2026 1:05:09 PM",
        "3/14/2026, 1:05:09\u202fp.m.",
        "14/03/2026 13:05:09",
        "14.03.26 13:05:09",
        "14.03.2026 13.05.09",
        "14-Mar-26 13:05:09",
        "14MAR2026:13:05:09",
        "14. März 2026 13:05:09",
        "March 14th, 2026 at 1:05:09 pm",
        "Sat, 14 Mar 2026 13:05:09 GMT",
        "Sat Mar 14 13:05:09 2026",
        "2026年3月14日 13:05:09",
        "20260314130509",
        "20260314T130509Z",
        "1773493509",
        "1773493509.0",
        "1773493509000",
        "1773493509000000000",
        "46095.5452430556",
        "46095,54524",
    ],
)
def test_every_spelling_of_a_time_gives_the_same_instant(read, cell):
    assert read(log(cell)).times == ["2026-03-14 13:05:09"]


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("Date;Time", "3/14/2026;1:05:09 PM"),
        ("Time;Date", "13:05:09;2026-03-14"),
        ("Datum;Uhrzeit", "14.03.2026;13:05:09"),
        ("Date;Time;AM/PM", "3/14/2026;01:05:09;PM"),
        ("Date;Time;Time Zone", "2026-03-14;08:05:09;-05:00"),
        ("Date;Time", "2026-03-14 00:00:00;1899-12-30 13:05:09"),
        ("Date;Time", "46095;0.545243055555556"),
        ("Date;Time", "20260314;13:05:09"),
        ("time;logged", "12.5;2026-03-14 13:05:09"),
        ("Calibrated;Time", "2025-01-20 08:00;2026-03-14 13:05:09"),
    ],
)
def test_the_time_is_found_in_whichever_columns_hold_it(read, header, cells):
    assert read(log(cells, header=header)).times == ["2026-03-14 13:05:09"]


@pytest.mark.parametrize("name", ["Day", "Clock", "day+clock"])
def test_naming_either_half_of_the_time_brings_the_other(read, name):
    assert read(log("2026-03-14;13:05", header="Day;Clock"), time_column=name).times == [
        "2026-03-14 13:05:00"
    ]


def test_midnight_and_noon_are_told_apart(read):
    cells = ["3/14/2026", "3/14/2026 12:30 AM", "3/14/2026 12:30 PM", "3/14/2026 24:00"]
    assert [time[8:16] for time in read(log(*cells)).times] == [
        "14 00:00",
        "14 00:30",
        "14 12:30",
        "15 00:00",
    ]


def test_unix_time_is_utc_and_a_serial_date_is_wall_clock_time(read):
    assert read(log("1773493509"), zone=CHICAGO).times == ["2026-03-14 13:05:09"]
    assert read(log("46095.5"), zone=CHICAGO).times == ["2026-03-14 17:00:00"]


def test_one_late_date_decides_the_order_of_all(read):
    assert read(log("01/02/2026 10:00", "13/02/2026 10:00")).times[0] == "2026-02-01 10:00:00"
    assert read(log("01/02/2026 10:00", "01/13/2026 10:00")).times[0] == "2026-01-02 10:00:00"


@pytest.mark.parametrize("cells", [("03/04/2026 10:00", "03/05/2026 10:00"), ("14/03/26 10:00",)])
def test_dates_that_fit_two_orders_need_the_flag(read, cells):
    with pytest.raises(InputError, match=r"line 2.*ambiguous.*--date-order dmy for"):
        read(log(*cells))


def test_the_flag_or_the_heading_settles_the_order(read):
    assert read(log("03/04/2026 10:00"), date_order="mdy").times == ["2026-03-04 10:00:00"]
    assert read(log("03/04/2026 10:00", header="time (dd/mm/yyyy)")).times == ["2026-04-03 10:00:00"]


@pytest.mark.parametrize(
    "days", [("03/04/2026", "03/05/2026"), ("04/03/26", "05/03/26"), ("26/03/04", "26/03/05")]
)
def test_rows_that_run_through_midnight_show_which_number_is_the_day(read, days):
    assert read(log(f"{days[0]} 23:59", f"{days[1]} 00:00")).times == [
        "2026-03-04 23:59:00",
        "2026-03-05 00:00:00",
    ]


def test_another_file_of_the_replay_settles_the_order(read):
    assert read(log("03/04/2026 10:00"), log("03/14/2026 10:00")).times[0] == "2026-03-04 10:00:00"


def test_the_order_never_changes_from_row_to_row(read):
    with pytest.raises(InputError, match=r"line 3: '03/15/2026 10:00' is not in the file's --date-order"):
        read(log("14/03/2026 10:00", "03/15/2026 10:00"))


@pytest.mark.parametrize(
    ("above", "header", "utc_hour"),
    [
        ("", "Date Time, GMT-04:00", 14),
        ("", "time (UTC)", 10),
        ("", "timestamp_utc", 10),
        ("", "time [Europe/Berlin]", 8),
        ("Time zone: UTC+05:00\n", "time", 5),
        ("Time Zone;540\nDST;Off\n", "time", 1),
        ("Time Zone;-360\nDST;On\n", "time", 15),
        ("Time Zone: (UTC-06:00) Central Time (US & Canada)\n", "time", 15),
        ("", "time (local)", 15),
        ("", "Time - 1 min average", 15),
    ],
)
def test_a_zone_in_the_header_is_honoured(read, above, header, utc_hour):
    content = above + log("2026-07-14 10:00", header=header)
    assert read(content, zone=CHICAGO).times == [f"2026-07-14 {utc_hour:02}:00:00"]
    assert read(content, zone=CHICAGO, ignore_file_zone=True).times == ["2026-07-14 15:00:00"]


@given(
    zone=st.sampled_from([(CHICAGO, "2026-11-01 07:00"), ("Australia/Lord_Howe", "2026-04-04 15:00")]),
    step_s=st.sampled_from([20, 300, 900]),
    rows_before=st.integers(2, 200),
    rows_after=st.integers(2, 200),
    newest_first=st.booleans(),
)
@settings(max_examples=40)
def test_the_repeated_hour_is_resolved_from_row_order(
    read, zone, step_s, rows_before, rows_after, newest_first
):
    change = datetime.fromisoformat(zone[1]).replace(tzinfo=UTC)
    moments = [change + timedelta(seconds=step_s * n) for n in range(-rows_before, rows_after)]
    written = moments[::-1] if newest_first else moments
    replayed = read(
        log(*(f"{m.astimezone(ZoneInfo(zone[0])):%Y-%m-%d %H:%M:%S}" for m in written)), zone=zone[0]
    )
    assert replayed.rows == sorted((f"{m:%Y-%m-%d %H:%M:%S}", 800 + n) for n, m in enumerate(written))


def test_an_hourly_file_has_one_oclock_twice(read):
    replayed = read(log(*(f"2026-11-01 0{hour}:00" for hour in (0, 1, 1, 2))), zone=CHICAGO)
    assert [time[11:13] for time in replayed.times] == ["05", "06", "07", "08"]


def test_a_doubled_row_is_not_the_clocks_going_back(read):
    clocks = ["00:50", "01:10", "01:10", "01:40", "01:10", "02:00"]
    replayed = read(log(*(f"2026-11-01 {clock}" for clock in clocks)), zone=CHICAGO)
    assert [time[11:16] for time in replayed.times] == ["05:50", "06:10", "06:10", "06:40", "07:10", "08:00"]


def test_a_file_that_begins_in_the_second_pass_leaves_no_gap(read):
    assert read(log("2026-11-01 01:50", "2026-11-01 02:00"), zone=CHICAGO).times[0] == "2026-11-01 07:50:00"


def test_a_logger_that_ignores_daylight_saving_is_noticed_at_both_changes(read):
    autumn = read(log("2026-11-01 00:45", "2026-11-01 01:30", "2026-11-01 02:15"), zone=CHICAGO)
    assert "--tz UTC-06:00" in autumn.notes
    spring = log("2026-03-08 01:30", "2026-03-08 02:30")
    with pytest.raises(InputError, match=r"line 3: 2026-03-08 02:30 does not exist.*--tz UTC-06:00"):
        read(spring, zone=CHICAGO)
    assert read(spring, zone=parse_zone("UTC-06:00")).times == ["2026-03-08 07:30:00", "2026-03-08 08:30:00"]


@pytest.mark.parametrize(
    ("year", "message"),
    [
        ("2062", r"limit of 10 years.*2062-03-14 \(.*line 3\)"),
        ("2025", r"jump 365 days, from 2025-03-14 \(.*line 3\).*--max-gap 365"),
        ("2206", "line 3.*from 1970 to 2099"),
        ("0026", "line 3.*from 1970 to 2099"),
    ],
)
def test_a_mistyped_year_is_refused_by_its_line(read, year, message):
    with pytest.raises(InputError, match=message):
        read(log("2026-03-14 10:00", f"{year}-03-14 10:01", "2026-03-14 10:02"))


def test_a_real_gap_can_be_allowed(read):
    assert len(read(log("2025-03-14 10:00", "2026-03-14 10:00"), max_gap_days=366).rows) == 2


def test_dates_with_points_are_day_first_with_a_warning_if_another_order_fits(read):
    replayed = read(log("03.04.2026 10:00"))
    assert replayed.times == ["2026-04-03 10:00:00"]
    assert "--date-order" in replayed.notes
    assert "--date-order" not in read(log("13.04.2026 10:00")).notes


def test_an_offset_that_has_lost_its_sign_is_not_utc(read):
    with pytest.raises(InputError, match="east of Greenwich from west"):
        read(log("2026-03-14 10:00", header="Date Time, GMT 04:00"))


def test_a_unix_time_that_a_spreadsheet_has_shortened_is_refused(read):
    with pytest.raises(InputError, match="line 3"):
        read(log("1773493509000", "1.77349E+12", "1773493569000"))
