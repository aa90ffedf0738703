import pytest

from edge.errors import InputError


def log(*cells, header="firebox", above=""):
    return f"{above}time,{header}\n" + "".join(f"2026-03-14 10:{n:02},{c}\n" for n, c in enumerate(cells))


@pytest.mark.parametrize(
    ("flag", "cells"),
    [
        ("missing", ["", "  "]),
        ("bad", ["NAN", "nan", "Bad", "I/O Timeout", "#N/A", "BURNOUT", "---", "about 800", "8_15", "1.2.3"]),
        ("bad", ["-9999", "-999.9", "-888.88", "65535"]),
        (
            "over_range",
            ["+OVER", "Over Range", "+++++++", "OL", "INF", ">1370", "999999999", "9.9E+37", "3276.7"],
        ),
        ("under_range", ["-OVER", "Under Range", "-------", "-INF", "<0", "-999999999", "-99999", "-1e999"]),
    ],
)
def test_a_marker_is_a_flag_and_never_a_value(read, flag, cells):
    for cell in cells:
        assert read(log(815.5, cell, 816.5)).values == [815.5, flag, 816.5], cell


@pytest.mark.parametrize(
    ("unit", "value"), [("degC", 999.9), ("degC", 0), ("Pa", -999), ("Pa", 99999), ("ppm", 9999)]
)
def test_a_possible_reading_is_kept_however_odd(read, unit, value):
    assert read(log(value), units={"firebox": unit}).values == [value]


def test_a_marker_is_recognised_before_its_unit_is_converted(read):
    assert read(log(-9999, 1472, header="firebox (°F)")).values == ["bad", 800]


def test_the_user_can_add_a_marker_or_clear_one(read):
    markers = {"1372": "over_range", "E1": "under_range", "9999": "ok"}
    assert read(log(1372.0, "e1", 9999), markers=markers).values == ["over_range", "under_range", 9999]


@pytest.mark.parametrize(
    "cell", ["-12.5", "\u221212.5", "(12.5)", "12.5-", "- 12.5", "-1.25E+01", "-12\uff0e5"]
)
def test_every_way_to_write_a_negative_number_is_read(read, cell):
    assert read(log(cell)).values == [-12.5]


@pytest.mark.parametrize(
    "header",
    [
        "firebox (°F)",
        "Firebox [deg F]",
        "firebox ºF",
        "firebox (℉)",
        "firebox (Â°F)",
        "firebox_degF",
        "firebox_F",
        "firebox/°F",
        '"Firebox, °F (S/N: 12)"',
        "firebox (K) (Fahrenheit)",
        "firebox\n,F",
        "firebox\n,[°F]",
    ],
)
def test_a_fahrenheit_column_feeds_a_celsius_channel(read, header):
    assert read(log(1472, header=header)).values == [800]


def test_other_quantities_are_converted_too(read):
    assert read(log(2, header="firebox (in. w.c.)"), units={"firebox": "Pa"}).values == [498.17782]
    assert read(log(1073.15, header="firebox (K)")).values == [800]


def test_a_column_of_another_quantity_is_refused(read):
    with pytest.raises(InputError, match=r"cannot be converted.*--unit firebox=degC"):
        read(log(12, header="firebox (mA)"))


@pytest.mark.parametrize(
    ("content", "column"),
    [(log(1472, header="zone_F"), "zone_F"), (log(1472, above="Temperatures in °F\n"), "firebox")],
)
def test_a_mere_hint_of_another_unit_needs_the_flag(read, content, column):
    with pytest.raises(InputError, match="--unit firebox=degF or --unit firebox=degC"):
        read(content, columns={"firebox": column})
    assert read(content, columns={"firebox": column}, column_units={"firebox": "degF"}).values == [800]


def test_an_unknown_unit_gets_a_warning(read):
    assert "Warning: channel firebox" in read(log(800, header="firebox (°Ré)")).notes


def test_a_name_does_not_match_one_of_several_lettered_columns(read):
    with pytest.raises(InputError, match="no column 'firebox'"):
        read(log("1,2,3", header="firebox A,firebox B,firebox C"))


def test_tags_that_differ_only_in_punctuation_between_digits_stay_apart(read):
    assert read(log("1,2", header="TT-1.01,TT-10.1"), columns={"firebox": "tt_10_1"}).values == [2]


def test_states_may_be_words_and_anything_else_is_bad(read):
    on, off, neither = (
        ["1", "1.0", "TRUE", "On", "Run"],
        ["0", "false", "OFF", "Stop"],
        ["2", "0.1", "-1", "Bad"],
    )
    values = read(log(*on, *off, *neither, ""), units={"firebox": "state"}).values
    assert values == [1] * 5 + [0] * 4 + ["bad"] * 4 + ["missing"]


@pytest.mark.parametrize(
    ("header", "good", "bad"),
    [
        ("quality", "Good", "Uncertain"),
        ("firebox.Quality", "192", "0"),
        ("status", "RUN", "Sensor fault"),
        ("Validity", "1", "0"),
        ("questionable", "FALSE", "TRUE"),
    ],
)
def test_a_quality_column_flags_the_reading_beside_it(read, header, good, bad):
    assert read(log(f"815,{good}", f"815,{bad}", header=f"firebox,{header}")).values == [815, "bad"]


def test_quality_codes_that_makers_use_both_ways_need_the_flag(read):
    content = log("815,0", "815,1", header="firebox,quality")
    with pytest.raises(InputError, match="--good-quality"):
        read(content)
    assert read(content, good_qualities=("0",)).values == [815, "bad"]


def test_a_fault_in_the_process_does_not_hide_its_readings(read):
    assert read(log("815,RUN", "400,FAULT", "300,2", header="firebox,status")).values == [815, 400, 300]


def test_the_user_can_say_which_words_are_on_and_off(read):
    markers = {"Open": "on", "2": "off"}
    assert read(log("OPEN", 2, "Closed"), units={"firebox": "state"}, markers=markers).values == [1, 0, "bad"]
    assert read(log(2), markers=markers).values == [2]
