"""Nothing later excuses something earlier: dated tests, and the choice of standard."""

import json

import pytest

from edge.errors import ConfigError

SITE = 'site = "p"\ndevice = "d"\ntimezone = "UTC"\n'
UNDATED = "capture_percent = 70\nefficiency_percent = 95"
OLD = "{ date = 2025-06-10, capture_percent = 70, efficiency_percent = 95 }"
OVER, WITHIN = 4725, 3375  # kg of VOC; the undertread caps are 3,870 to 4,280
FAILED, MET = ("reduction", 66.5, "deviation"), ("reduction", 85.5, "ok")
CAPPED = ("cap", WITHIN, "ok")


def retest(day, capture=90):
    return f"{{ date = {day}, capture_percent = {capture}, efficiency_percent = 95 }}"


@pytest.fixture
def judged(office, facility):
    """`usage` is by month number or by date."""

    def rows(usage, *flags, standard="reduction", more="", control=UNDATED):
        config = f"{SITE}[monthly.controls.ox]\n{control}\n" + facility(
            "undertread", standard, f'control = "ox"\n{more}'
        )
        dated = {f"2026-{when:02}" if isinstance(when, int) else when: kg for when, kg in usage.items()}
        table = "date,facility,material,mass_kg,voc_fraction\n" + "\n".join(
            f"{day},f,U,{kg},1" for day, kg in dated.items()
        )
        return [
            (row["standard"], row["value"], row["verdict"])
            for row in office.rows(config, *flags, usage=table)
        ]

    return rows


@pytest.fixture
def store(office):
    return ("--store", office.folder / "o.db", "--by", "eng-1")


def withdrawn(cpms):
    return json.loads(cpms("report", "--db", "o.db", "--half", "2026-H1", "--format", "json").stdout)[
        "withdrawn"
    ]


def test_each_month_keeps_the_test_in_force_then(judged, store, office):
    usage = dict.fromkeys((1, 2, 3), OVER)
    judged(usage, *store, control=f"tests = [{OLD}]")
    assert judged(usage, *store, control=f"tests = [{retest('2026-03-01')}, {OLD}]") == [FAILED, FAILED, MET]
    assert "1 revised, 2 already there" in office.done.stderr


def test_within_a_month_usage_takes_the_worst_test_that_may_have_held(judged):
    better, worse = f"tests = [{OLD}, {retest('2026-03-10')}]", f"tests = [{OLD}, {retest('2026-03-10', 50)}]"
    assert judged({3: 100}, control=better) == judged({"2026-03-31": 100}, control=better) == [FAILED]
    assert judged({3: 100}, control=worse)[0][1] == 47.5
    assert judged({"2026-03-09": 100, "2026-03-10": 300}, control=better)[0][1] == (66.5 + 3 * 85.5) / 4


def test_a_month_before_the_first_test_earns_nothing_from_it(judged):
    assert judged({1: 100, 2: 100}, control=f"tests = [{retest('2026-02-01')}]") == [
        ("reduction", 0, "insufficient"),
        MET,
    ]


def test_an_undated_change_takes_a_name_and_stands_on_page_one(judged, store, office, cpms):
    usage, better = dict.fromkeys(range(1, 7), OVER), UNDATED.replace("70", "90")
    judged(usage, *store)
    judged(usage, *store[:2], control=better)
    assert office.done.stderr.count("which would withdraw a deviation") == 6 and withdrawn(cpms) == []
    judged(usage, *store, "--correction", "Misread from the report.", control=better)
    assert len(found := withdrawn(cpms)) == 6
    assert (found[0]["by"], found[0]["value"], found[0]["verdict"]) == ("eng-1", 66.5, "ok")
    assert "from 70 % capture" in found[0]["why"] and found[0]["why"].endswith("Misread from the report.")
    judged(usage, *store)
    assert withdrawn(cpms) == []


def test_editing_the_standard_does_not_leave_a_stored_reduction(judged, store):
    usage = {1: OVER, 2: OVER} | dict.fromkeys(range(3, 7), WITHIN)
    assert judged(usage, "--from", "2026-03-01", standard="cap") == [CAPPED] * 4
    judged(usage, *store, "--to", "2026-02-28")
    assert judged(usage, *store, "--from", "2026-03-01", standard="cap") == [FAILED] * 4
    assert judged({7: WITHIN}, "--db", store[1], standard="cap") == [FAILED]
    assert judged(usage, *store, standard="cap") == [FAILED] * 6
    assert judged({6: WITHIN}, *store, "--correction", "Too late.", standard="cap") == [FAILED]
    assert (
        judged(usage, *store, "--correction", "The permit chose the cap.", standard="cap")[2:] == [CAPPED] * 4
    )


@pytest.mark.parametrize(
    ("over", "keys", "first_capped"),
    [
        (2, "cap_notice = 2026-07-15\ncap_from = 2026-09-01", 9),
        (3, "cap_notice = 2026-07-15\ncap_from = 2026-09-01", 10),
        (2, "cap_notice = 2026-08-02\ncap_from = 2026-09-01", 9),
        (2, "cap_notice = 2026-08-03\ncap_from = 2026-09-01", 10),
        (2, "cap_notice = 2026-07-15\ncap_from = 2026-09-02", 10),
        (2, "cap_notice = 2026-01-15", 9),
        (2, "cap_from = 2026-09-01", 11),
    ],
)
def test_the_cap_takes_six_months_within_it_and_thirty_days_notice(judged, over, keys, first_capped):
    usage = {month: OVER if month <= over else WITHIN for month in range(1, 11)}
    assert judged(usage, more=keys) == [FAILED] * (first_capped - 1) + [CAPPED] * (11 - first_capped)


def test_a_move_stands_once_it_is_stored(judged, store):
    keys = "cap_notice = 2026-05-15\ncap_from = 2026-07-01"
    assert judged({7: WITHIN}, more=keys) == [("reduction", 66.5, "insufficient")]
    judged(dict.fromkeys(range(1, 7), WITHIN), *store)
    assert judged({7: WITHIN, 8: OVER}, *store, more=keys) == [CAPPED, ("cap", OVER, "deviation")]
    assert judged(dict.fromkeys(range(6, 10), WITHIN), *store, standard="cap") == [FAILED] + [CAPPED] * 3


def test_any_other_choice_of_standard_has_its_date(judged):
    keys = 'standard_before = "cap"\nstandard_from = 2026-02-01'
    assert judged({1: OVER, 2: OVER}, more=keys) == [("cap", OVER, "deviation"), FAILED]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"control": f"{UNDATED}\ntests = [{OLD}]"}, "has no date, and there are dated tests"),
        ({"control": f"tests = [{OLD}, {OLD}]"}, "tests.2.date: is another test's too"),
        ({"control": "tests = []"}, "tests: is empty"),
        (
            {"control": "tests = [{ capture_percent = 1, efficiency_percent = 1 }]"},
            "tests.1.date: is missing",
        ),
        ({"more": "cap_notice = 9999-12-31"}, "cannot be right"),
        ({"more": 'standard_before = "cap"'}, "standard_from: is missing"),
    ],
)
def test_mistakes_in_dates_are_named(judged, settings, message):
    with pytest.raises(ConfigError, match=message):
        judged({1: 1}, **settings)
