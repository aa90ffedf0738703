import random
import tracemalloc
from datetime import UTC, datetime, timedelta

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from edge.errors import InputError
from edge.importing.logs import LogFiles, LogOptions

START = datetime(2026, 3, 14, tzinfo=UTC)
BOTH = {"inlet": "degC", "outlet": "degC"}
WITH_STATE = {"firebox": "degC", "running": "state"}


def at(seconds):
    return f"{START + timedelta(seconds=seconds):%Y-%m-%d %H:%M:%S}"


def log(header, rows):
    return header + "\n" + "".join(",".join([at(row[0]), *map(str, row[1:])]) + "\n" for row in rows)


@given(seed=st.integers(0, 1000), files=st.integers(1, 3), order=st.sampled_from(["up", "down", "shuffled"]))
@settings(max_examples=15)
def test_overlapping_files_in_any_order_give_each_distinct_row_once(read, seed, files, order):
    chance = random.Random(seed)
    parts = [[(chance.randrange(400), chance.randrange(3)) for _ in range(300)] for _ in range(files)]
    if order != "shuffled":
        parts = [sorted(part, reverse=order == "down") for part in parts]
    replayed = read(*(log("time,firebox", part) for part in parts))
    distinct = {(at(second), value) for part in parts for second, value in part}
    assert replayed.times == sorted(replayed.times)
    assert sorted(replayed.rows) == sorted(distinct)
    assert (replayed.files.rows, replayed.files.repeats) == (len(distinct), 300 * files - len(distinct))


def test_different_values_at_one_instant_all_count_and_their_lines_are_named(read):
    replayed = read(log("time,firebox", [(0, 800), (30, 801), (0, 700), (30, 801)]))
    assert replayed.values == [800, 700, 801]
    assert "(1): lines 2 and 4 at 2026-03-14T00:00:00Z" in replayed.notes


def test_the_first_time_and_the_spacing_ignore_row_order_and_gaps(read):
    files = read(log("time,firebox", [(9000, 1), (90, 1), (60, 1), (30, 1), (0, 1)])).files
    assert (files.first_time_ms, files.spacing_s) == (START.timestamp() * 1000, 30)


@pytest.mark.parametrize("by_tag", [False, True])
def test_long_form_gives_the_same_rows_as_wide_form(read, by_tag):
    wide = [(60 * n, 300 + n, 400 + n) for n in range(100)]
    long = [(row[0], tag, row[1 + n]) for row in wide for n, tag in enumerate(BOTH)] + [(0, "other", "x")]
    long.sort(key=lambda row: row[1] if by_tag else row[0])
    assert read(log("time,tag,value", long), units=BOTH).rows == [(at(t), a, b) for t, a, b in wide]


def test_each_tag_has_its_own_repeated_hour(read):
    clocks = ["00:30", "01:00", "01:30", "01:00", "01:30", "02:00"]
    rows = "".join(f"{tag},2026-11-01 {clock},{n}\n" for tag in BOTH for n, clock in enumerate(clocks))
    replayed = read("tag,time,value\n" + rows, units=BOTH, zone="America/Chicago")
    expected = ["05:30", "06:00", "06:30", "07:00", "07:30", "08:00"]
    assert replayed.rows == [(f"2026-11-01 {clock}:00", n, n) for n, clock in enumerate(expected)]


def test_tags_a_moment_apart_share_a_scan_and_no_analog_value_is_carried_forward(read):
    rows = [(0, "inlet", 1), (1, "outlet", 2), (60, "inlet", 3), (90, "outlet", 4), (120, "inlet", 5)]
    content = log("time,tag,value", rows)
    assert read(content, units=BOTH).rows == [
        (at(0), 1, 2),
        (at(60), 3, "missing"),
        (at(90), "missing", 4),
        (at(120), 5, "missing"),
    ]
    assert read(content, units=BOTH, scan_window_s=30).rows[1] == (at(60), 3, 4)


def test_a_state_logged_on_change_stands_until_its_next_row(read):
    states = [(60, "running", "ON"), (180, "running", "OFF"), (300, "running", "I/O Timeout")]
    replayed = read(
        log("time,tag,value", [(60 * n, "firebox", 800) for n in range(7)] + states), units=WITH_STATE
    )
    assert [row[2] for row in replayed.rows] == ["missing", 1, 1, 0, 0, "bad", "bad"]


def test_a_state_logged_at_intervals_that_falls_silent_is_not_a_long_shutdown(read):
    rows = [(60 * n, "firebox", 800) for n in range(10)] + [(60 * n, "running", 0) for n in range(5)]
    assert [row[2] for row in read(log("time,tag,value", rows), units=WITH_STATE).rows] == [0] * 7 + [
        "missing"
    ] * 3


def test_a_state_that_ends_off_long_before_the_readings_gets_a_warning(read):
    rows = [(0, "running", 0), (0, "firebox", 800), (7200, "firebox", 800)]
    assert (
        "Warning: channel running is off in its last row"
        in read(log("time,tag,value", rows), units=WITH_STATE).notes
    )


def test_an_unknown_tag_gets_the_list_of_those_that_exist(read):
    with pytest.raises(InputError, match=r"no tag 'firebox'\. Its tags are: 'TT-1', 'TT-2'"):
        read(log("time,tag,value", [(0, "TT-1", 1), (0, "TT-2", 2)]))


def test_the_value_column_of_several_tags_is_not_one_channel(read):
    with pytest.raises(InputError, match="several tags: 'TT-1', 'TT-2'"):
        read(log("time,tag,value", [(0, "TT-1", 1), (5, "TT-2", 2)]), columns={"firebox": "value"})


def test_each_channel_may_have_a_file_of_its_own(read):
    assert read(log("time,outlet", [(0, 2)]), log("time,inlet", [(0, 1)]), units=BOTH).rows == [(at(0), 1, 2)]


def test_a_column_missing_from_one_of_several_files_is_refused(read):
    with pytest.raises(InputError, match=r"log1\.csv has no column 'outlet'"):
        read(log("time,inlet,outlet", [(0, 1, 2)]), log("time,inlet,outlt", [(60, 1, 2)]), units=BOTH)


def test_the_reader_keeps_no_rows_in_memory(save):
    def held_bytes(rows):
        path = save(log("time,firebox", [(n, 800.5) for n in range(rows)]))
        tracemalloc.start()
        files = LogFiles([path], {"firebox": "degC"}, LogOptions(UTC))
        most = max(tracemalloc.get_traced_memory()[0] for _ in files.batches(lambda fraction: None))
        tracemalloc.stop()
        return most

    assert held_bytes(40_000) < 1.3 * held_bytes(13_000)
