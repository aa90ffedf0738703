"""Subpart U's monthly weighted residual HAP."""

import pytest

from edge.errors import InputError

MADE = "date,facility,mass_mg\n"
GRADED = "date,facility,mass_mg,grade\n"
EXISTING = 'source = "existing"\n'
STRIPPER = """
site = "plant-1"
device = "stripper-1"
timezone = "America/Chicago"
sample_period = "15min"
[channels.steam]
unit = "kg/h"
[channels.grade]
unit = "code"
[monitors.stripper]
rule = "u-stripper"
minimum = ["steam"]
grade = "grade"
grades.A = { code = 1, baseline = { steam = 500 } }
grades.B = { code = 2, baseline = { steam = 600 } }
[facilities.f]
operation = "emulsion-sbr"
standard = "stripper"
source = "existing"
monitors = ["stripper"]
grades_kg_per_mg = { A = 0.3, B = 0.2 }
"""


def figures(rows):
    return [(row["value"], row["verdict"]) for row in rows]


@pytest.mark.parametrize(
    ("operation", "source", "limit"),
    [
        ("emulsion-sbr", "existing", 0.4),
        ("emulsion-sbr", "new", 0.23),
        ("solution-sbr", "existing", 10),
        ("solution-pbr", "new", 6),
        ("solution-epr", "existing", 8),
        ("solution-epr", "new", 5),
    ],
)
def test_the_weighted_mean_on_the_limit_and_past_it(office, facility, operation, source, limit):
    # 30 Mg at 0.1 under the limit balance 10 Mg at 0.3 over it.
    config = facility(operation, "sampling", f'source = "{source}"')
    samples = f"2026-03-01,f,{limit - 0.1:.2f}\n2026-03-02,f,{limit + 0.3:.2f}"
    on, _ = office.rows(config, production=MADE + "2026-03-01,f,30\n2026-03-02,f,10", samples=samples)
    past, _ = office.rows(config, production=MADE + "2026-03-01,f,30\n2026-03-02,f,10.001", samples=samples)
    assert (on["value"], on["limit"], on["unit"], on["verdict"]) == (limit, limit, "kg/Mg", "ok")
    assert past["verdict"] == "deviation"


def test_three_quarters_of_the_samples_are_enough_and_the_rest_dilutes_nothing(office, facility):
    config = facility("emulsion-sbr", "sampling", EXISTING)
    samples = "\n".join(f"2026-03-0{day},f,0.39" for day in (1, 2, 3))
    made = MADE + "\n".join(f"2026-03-0{day},f,10" for day in (1, 2, 3, 4))
    assert figures(office.rows(config, production=made, samples=samples)) == [(0.39, "ok"), (75, "ok")]
    short = office.rows(config, production=made + "\n2026-03-05,f,10", samples=samples)
    assert figures(short) == [(0.39, "insufficient"), (60, "deviation")]
    assert figures(office.rows(config, production=made)) == [(None, "insufficient"), (0, "deviation")]


def test_start_up_samples_count_and_leaving_them_out_passes_no_month(office, facility):
    tables = {
        "production": MADE + "2026-03-01,f,40",
        "samples": "date,facility,Content (ppm),mass_mg,ssm\n2026-03-01,f,1100,10,yes\n2026-03-01,f,300,,",
    }
    assert office.rows(facility("emulsion-sbr", "sampling", EXISTING), **tables)[0]["value"] == 0.5
    leaving = facility("emulsion-sbr", "sampling", EXISTING + "exclude_ssm_samples = true")
    assert figures(office.rows(leaving, **tables))[0] == (0.3, "insufficient")


def test_a_sample_of_nothing_that_was_made_is_refused(office, facility):
    with pytest.raises(
        InputError, match=r"samples.csv, line 2: f has a sample but no production for 2026-03-02"
    ):
        office.rows(
            facility("emulsion-sbr", "sampling", EXISTING),
            production=MADE + "2026-03-01,f,1",
            samples="2026-03-02,f,0",
        )


def test_the_samples_of_a_lot_stand_for_all_of_it(office, facility):
    # (10 x 200 x 0.5 + 20 x 50 x 0.25) / 3000
    days = [(f"2026-04-{day:02}", *((200, 0.5) if day <= 10 else (50, 0.25))) for day in range(1, 31)]
    rows = office.rows(
        facility("emulsion-sbr", "sampling", EXISTING),
        production=MADE + "\n".join(f"{day},f,{mg}" for day, mg, _ in days),
        samples="date,facility,content_kg_per_mg,mass_kg\n"
        + "\n".join(f"{day},f,{kg},1" for day, _, kg in days),
    )
    assert figures(rows)[0] == (pytest.approx(1250 / 3000), "deviation")


def test_one_mean_serves_all_the_back_ends_of_a_source(office, facility):
    def rows(more="", made="2026-03-01,g,30"):
        config = facility("emulsion-sbr", "sampling", EXISTING) + facility(
            "emulsion-sbr", "sampling", EXISTING + more, "g"
        )
        samples = "2026-03-01,f,0.6\n" + "2026-03-01,g,0.2" * bool(made)
        found = office.rows(config, production=f"{MADE}2026-03-01,f,10\n{made}", samples=samples)
        return figures(row for row in found if row["standard"] == "sampling")

    assert rows() == [(0.3, "ok")] * 2
    assert rows('affected_source = "north"') == [(0.6, "deviation"), (0.2, "ok")]
    assert rows(made="") == [(0.6, "deviation"), (None, "insufficient")]


def test_a_row_that_may_be_a_total_does_not_pass_unnoticed(office, facility):
    config = facility("emulsion-sbr", "sampling", EXISTING)
    total = office.rows(config, production=MADE + "2026-04-30,f,3000", samples="2026-04-30,f,0.1")[0]
    assert total["verdict"] == "insufficient" and "total of 29 earlier days" in total["reason"]
    made, samples = MADE + "2026-04-01,f,10\n2026-04-04,f,10", "2026-04-01,f,0.1\n2026-04-04,f,0.1"
    assert office.rows(config, production=made, samples=samples)[0]["verdict"] == "ok"
    assert "follows days with no row" in office.done.stderr
    office.rows(config, production=made + "\n2026-04-03,f,0", samples=samples)
    assert not office.done.stderr.count("Warning")


@pytest.fixture
def stripped(office):
    """April at 100 Mg a day of grade A, unless other rows are given. The level is 500 kg/h."""

    def rows(steam, sampled=(), made=None, grade=lambda _: 1, days=30, config=STRIPPER):
        config = config.replace("A = 0.3,", "A = 0.31,")
        db = office.replay(
            config, f"j{len(list(office.folder.glob('*.db')))}", "2026-04-01", days, steam=steam, grade=grade
        )
        made = made or [(day, 100, "A") for day in range(1, days + 1)]
        return office.rows(
            config,
            f"--db={db}",
            production=GRADED + "\n".join(f"2026-04-{day:02},f,{mg},{name}" for day, mg, name in made),
            samples="date,facility,content_kg_per_mg,mass_mg,grade\n"
            + "\n".join(f"2026-04-{day:02},f,{content},4,A" for day, content in sampled),
        )

    return rows


def test_a_sample_of_a_lot_out_of_range_stands_for_all_of_it(stripped):
    rows = stripped(lambda time: 250 if time.day <= 5 else 510, [(day, 1.5) for day in range(1, 6)])
    assert figures(rows) == [(pytest.approx((5 * 1.5 + 25 * 0.31) / 30), "deviation"), (100, "ok")]


def test_in_range_the_established_content_applies_whatever_a_sample_says(stripped):
    assert figures(stripped(lambda _: 500, [(1, 0.01), (2, 9)], days=2)) == [(0.31, "ok")]


def test_any_sample_that_is_missed_is_an_excursion(stripped):
    def steam(time):
        return 250 if time.day in (5, 10, 15, 20) and time.hour == 8 else 510

    mean, taken = stripped(steam, [(day, 0.35) for day in (5, 10, 15)])
    assert (mean["verdict"], taken["value"], taken["limit"], taken["verdict"]) == (
        "insufficient",
        75,
        100,
        "deviation",
    )
    assert "2026-04-20 A (stripper steam was 250 kg/h, and must be at least 500 kg/h)" in taken["notes"][0]


def test_days_that_the_journal_shows_as_operating_owe_their_samples(stripped):
    def steam(time):
        return 250 if time.day < 30 else 510

    total = [(30, 3000, "A")]
    assert figures(stripped(steam, made=total))[1] == (0, "deviation")
    assert figures(stripped(steam, [(day, 0.2) for day in range(1, 30)], total))[0][1] == "ok"
    # One day at 0.9 passes as a thirtieth of the month, but nothing shows that it was.
    unequal = stripped(lambda time: 250 if time.day == 3 else 510, [(3, 0.9)], total)[0]
    assert unequal["verdict"] == "insufficient" and "its own row" in unequal["reason"]


@pytest.mark.parametrize("lost", [("steam",), ("steam", "grade")])
def test_a_missing_reading_on_each_of_ten_days_is_no_excursion(stripped, lost):
    def channel(name, value):
        return lambda time: (
            "" if name in lost and time.day <= 10 and (time.hour, time.minute) == (8, 0) else value
        )

    assert figures(stripped(channel("steam", 510), grade=channel("grade", 1))) == [(0.31, "ok")]


def test_an_hour_that_is_not_valid_owes_a_sample_if_its_readings_are_out_of_range(stripped):
    def steam(time):
        return ("" if time.minute else 250) if (time.day, time.hour) == (2, 8) else 510

    assert figures(stripped(steam, days=2))[1] == (0, "deviation")
    assert figures(stripped(steam, [(2, 0.01)], days=2)) == [(0.31, "ok"), (100, "ok")]


@pytest.mark.parametrize(
    ("unread", "short_days", "sampled", "last"),
    [
        (24, 4, [], (0.31, "ok")),
        (25, 1, [], (75, "ok")),
        (25, 2, [], (50, "deviation")),
        (25, 2, [(1, 0.2)], (75, "ok")),
    ],
)
def test_three_quarters_of_the_lots_need_three_quarters_of_their_readings(
    stripped, unread, short_days, sampled, last
):
    def steam(time):
        """Every other quarter is lost, so that an hour's verdict cannot tell how many."""
        quarter = time.hour * 4 + time.minute // 15
        return "" if time.day <= short_days and quarter % 2 == 0 and quarter < 2 * unread else 510

    assert figures(stripped(steam, sampled, days=4))[-1] == last


def test_each_grade_of_a_day_is_a_lot_of_its_own(stripped):
    rows = stripped(
        lambda _: 550, made=[(1, 10, "A"), (1, 30, "B")], grade=lambda time: 1 + time.hour // 12, days=1
    )
    assert [note[:27] for note in rows[1]["notes"]] == ["No sample for 2026-04-01 B "]
    mislabelled = stripped(lambda _: 700, made=[(day, 10, "AAAB"[day - 1]) for day in (1, 2, 3, 4)], days=4)[
        0
    ]
    assert mislabelled["verdict"] == "insufficient" and "another grade's levels" in mislabelled["reason"]


def test_a_facility_that_samples_takes_its_operating_days_from_a_monitor(stripped):
    config = STRIPPER.replace('standard = "stripper"', 'standard = "sampling"').partition("grades_kg")[0]
    rows = stripped(lambda _: 510, [(1, 0.1), (4, 0.1)], [(1, 10, "A"), (4, 30, "A")], days=4, config=config)
    assert figures(rows) == [(0.1, "insufficient"), (50, "deviation")]
