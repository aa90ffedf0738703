"""Limits are typed here from 40 CFR 60.542. At 1000 g/L and a fraction of 1, a litre is a kilogram of VOC."""

import pytest

from edge.errors import InputError

FOUR_FOUR_FIVE = '[monthly]\nschedule = "4-4-5"\nyear_starts = [2023-12-31]\n'
WITH_OPERATION = "date,facility,material,volume_l,density_g_per_l,voc_fraction,operation\n"
CAPS = {
    "undertread": (3870, 4010, 4150, 4280, 4840),
    "sidewall": (3220, 3340, 3450, 3570, 4030),
    "green-tire-spray": (3220, 3340, 3450, 3570, 4030),
    "michelin-a": (1570, 1630, 1690, 1740, 1970),
    "michelin-b": (1310, 1360, 1400, 1450, 1640),
    "michelin-c-automatic": (1570, 1630, 1690, 1740, 1970),
}


def control(capture, device):
    return f"[monthly.controls.c]\ncapture_percent = {capture}\nefficiency_percent = {device}\n"


@pytest.mark.parametrize("operation", CAPS)
@pytest.mark.parametrize(("extra", "verdict"), [("", "ok"), (".001", "deviation")])
def test_every_cap_passes_on_the_limit_and_fails_a_gram_past_it(office, facility, operation, extra, verdict):
    days = ("2023-02-10", "2024-02-10", "2024-04-10", "2024-05-10", "2024-03-10")
    lines = [f"{day},f,cement,{cap}{extra},1000,1" for day, cap in zip(days, CAPS[operation], strict=True)]
    rows = office.rows(facility(operation, "cap"), usage="\n".join(lines[:4]))
    rows = [row for row in rows if row["value"]]
    rows.append(office.row(FOUR_FOUR_FIVE + facility(operation, "cap"), usage=lines[4]))
    assert [row["days"] for row in rows] == [28, 29, 30, 31, 35]
    assert tuple(row["limit"] for row in rows) == CAPS[operation]
    assert {(row["verdict"], row["unit"], row["standard"]) for row in rows} == {(verdict, "kg", "cap")}


def test_a_sum_that_floats_would_push_past_the_cap_is_on_it(office, facility):
    assert 4279.1 + 0.3 + 0.6 > 4280
    usage = "\n".join(f"2026-03-01,f,{kg},{kg},1000,1" for kg in (4279.1, 0.3, 0.6))
    row = office.row(facility("undertread", "cap"), usage=usage)
    assert (row["value"], row["verdict"], row["remaining"]) == (4280, "ok", 0)


def test_a_month_runs_from_the_sites_midnight(office, facility):
    row = office.row(
        'timezone = "America/Chicago"\n' + facility("sidewall", "cap"), usage="2026-03-31,f,a,1,800,1"
    )
    assert (row["start"], row["end"]) == ("2026-03-01T06:00:00Z", "2026-04-01T05:00:00Z")


def test_a_53rd_week_lengthens_the_eleventh_month(office, facility):
    config = '[monthly]\nschedule = "4-4-5"\nyear_starts = [2022-01-02, 2023-01-08]\n'
    rows = office.rows(
        config + facility("sidewall", "cap"), usage="2022-01-02,f,a,1,800,1\n2024-01-07,f,a,1,800,1"
    )
    assert [row["days"] // 7 for row in rows] == [4, 4, 5] * 3 + [4, 5, 5] + [4, 4, 5] * 4 + [4]
    assert (rows[12]["start"][:10], rows[24]["start"][:10]) == ("2023-01-08", "2024-01-07")


@pytest.mark.parametrize(
    ("operation", "limit", "litres_on_limit"),
    [
        # 1000 pieces, and 100 g of VOC a litre. A thousand sidewalls are 500 tires.
        ("tread-end", 10, 100),
        ("bead", 5, 50),
        ("inside-spray", 1.2, 12),
        ("outside-spray", 9.3, 93),
        ("undertread", 25, 250),
        ("sidewall", 25, 125),
    ],
)
def test_every_rate_passes_on_the_limit_and_fails_past_it(
    office, facility, operation, limit, litres_on_limit
):
    on, past = office.rows(
        facility(operation, "per-unit"),
        usage=f"2026-03-01,f,a,{litres_on_limit},1000,0.1\n2026-04-01,f,a,{litres_on_limit}.001,1000,0.1",
        production="2026-03-31,f,1000\n2026-04-30,f,1000",
    )
    assert (on["value"], on["limit"], on["unit"], on["verdict"]) == (limit, limit, "g", "ok")
    assert past["verdict"] == "deviation"


@pytest.mark.parametrize(
    ("operation", "capture", "limit"),
    [
        ("undertread", 93.75, 75),
        ("sidewall", 93.75, 75),
        ("green-tire-spray", 93.75, 75),
        ("michelin-b", 93.75, 75),
        ("michelin-a", 81.25, 65),
        ("michelin-c-automatic", 81.25, 65),
    ],
)
def test_a_reduction_is_capture_times_destruction(office, facility, operation, capture, limit):
    config, usage = facility(operation, "reduction", 'control = "c"'), "2026-03-01,f,a,9000,750,0.9"
    on = office.row(control(capture, 80) + config, usage=usage)
    assert (on["value"], on["limit"], on["unit"], on["verdict"]) == (limit, limit, "%", "ok")
    assert office.row(control(capture, 79.999) + config, usage=usage)["verdict"] == "deviation"


def test_nothing_controlled_is_no_reduction(office, facility):
    row = office.row(facility("undertread", "reduction"), usage="2026-03-01,f,a,10,750,0.9")
    assert (row["value"], row["verdict"]) == (0, "deviation")


def test_usage_that_bypassed_the_control_lowers_the_reduction(office, facility):
    usage = (
        "date,facility,material,mass_kg,voc_fraction,control\n2026-03-01,f,a,80,1,\n2026-03-02,f,a,20,1,none"
    )
    row = office.row(control(100, 90) + facility("undertread", "reduction", 'control = "c"'), usage=usage)
    assert (row["value"], row["verdict"]) == (72, "deviation")


@pytest.mark.parametrize(
    ("recovered", "value", "verdict"),
    [
        ("2026-03-31,f,750,800", 75, "ok"),
        ("2026-03-31,f,749.9,800", 74.99, "deviation"),
        ("2026-03-31,f,1001,800", 100.1, "insufficient"),
        ("", 0, "insufficient"),
    ],
)
def test_recovery_is_judged_month_by_month(office, facility, recovered, value, verdict):
    config = facility("undertread", "reduction", "recovery = true")
    row = office.row(config, usage="2026-03-01,f,a,2000,800,0.5", recovered=recovered)
    assert (row["value"], row["verdict"]) == (value, verdict)


def test_a_controlled_rate_is_g_times_one_less_r(office, facility):
    # G = 40 g, R = 0.8 x 0.9375 = 0.75.
    config = control(93.75, 80) + facility("tread-end", "per-unit", 'control = "c"')
    row = office.row(config, "--working", usage="2026-03-01,f,a,100,800,0.5", production="2026-03-01,f,1000")
    steps = {step["name"]: (step["value"], step["unit"]) for step in row["working"]}
    assert (steps["Mo"], steps["G"], steps["N"]) == ((40, "kg"), (40, "g/tire"), (10, "g/tire"))
    assert (row["verdict"], row["citation"]) == ("ok", "40 CFR 60.542; 40 CFR 60.543")
    assert row["inputs"]["usage"][0]["amount"] == {"value": "100", "unit": "L"}


def test_a_shared_supply_is_split_by_its_shares(office, facility):
    config = "[monthly.supplies.tank]\nshares = { f = 0.5, g = 0.3 }\nelsewhere = 0.2\n"
    config += facility("undertread", "cap") + facility("sidewall", "cap", name="g")
    usage = "date,facility,material,mass_kg,voc_fraction,share\n2026-03-01,tank,a,1000,1,\n2026-03-01,g,b,100,1,25%"
    assert [row["value"] for row in office.rows(config, usage=usage)] == [500, 325]


def test_a_month_of_undertread_and_sidewall_takes_the_undertread_cap(office, facility):
    usage = """2026-03-01,f,a,4000,1000,1,
        2026-03-02,f,a,280,1000,1,undertread
        2026-05-01,f,a,4000,1000,1,
        2026-05-02,f,a,0,1000,1,undertread"""
    both, _, one = office.rows(facility("sidewall", "cap"), usage=WITH_OPERATION + usage)
    assert [(row["limit"], row["verdict"]) for row in (both, one)] == [(4280, "ok"), (3570, "deviation")]


def test_a_booth_with_both_kinds_of_spray_meets_both_standards(office, facility):
    usage = """2026-03-01,f,in,10,1000,0.12,inside
        2026-03-01,f,out,200,1000,0.1,outside
        2026-03-01,f,solvent,1000,1000,0.1201,outside"""
    production = "date,facility,count,operation\n2026-03-01,f,1000,inside\n2026-03-01,f,2000,outside"
    rows = office.rows(
        facility("green-tire-spray", "cap"), usage=WITH_OPERATION + usage, production=production
    )
    assert [(row["standard"], row["part"], row["value"], row["verdict"]) for row in rows] == [
        ("cap", "solvent-based", 120.1, "ok"),
        ("per-unit", "inside-spray", 1.2, "ok"),
        ("per-unit", "outside-spray", 10, "deviation"),
    ]


def test_tires_over_the_rules_size_are_not_counted(office, facility):
    production = """date,facility,count,bead_diameter_mm,cross_section_m
        2026-03-01,f,1000,500,0.325
        2026-03-01,f,700,500.1,0.2
        2026-03-01,f,900,400,0.326"""
    row = office.row(
        facility("tread-end", "per-unit"), usage="2026-03-01,f,a,11,1000,1", production=production
    )
    assert (row["value"], row["verdict"]) == (11, "deviation")


def test_the_exemption_is_for_less_than_one_percent_and_only_on_request(office, facility):
    exempting = facility("tread-end", "per-unit", "low_voc_exemption = true")
    assert office.row(exempting, usage="2026-03-01,f,a,5000,1000,0.0099")["standard"] == "exempt"
    row = office.row(exempting, usage="2026-03-01,f,a,5000,1000,0.01", production="2026-03-01,f,1000")
    assert (row["standard"], row["value"], row["verdict"]) == ("per-unit", 50, "deviation")
    with pytest.raises(InputError, match="no production"):
        office.row(facility("tread-end", "per-unit"), usage="2026-03-01,f,a,5000,1000,0.0099")


@pytest.mark.parametrize(
    ("kg_by_month", "run"),
    [
        ([100, 3870, 100, 100, 100, 100], 6),
        ([100, 3870.001, 100, 100, 100, 100, 100], 5),
        ([100, 100, 100, 0, 100, 100], 5),
        ([100, 100, 100, 0, 100, 100, 100], 6),
        ([100, 100, 100, None, 100, 100, 100], 3),
    ],
)
def test_moving_to_the_cap_takes_six_operating_months_within_it(office, facility, kg_by_month, run):
    usage = [f"2026-{n:02}-01,f,a,{kg},1000,1" for n, kg in enumerate(kg_by_month, 1) if kg is not None]
    last = f"2026-{len(kg_by_month):02}-01"
    row = office.row(facility("undertread", "reduction"), "--from", last, usage="\n".join(usage))
    assert (row["months_within_cap"], row["may_move_to_cap"]) == (run, run == 6)


def test_missing_months_are_insufficient_and_a_stated_zero_is_idle(office, facility):
    config = facility("bead", "per-unit") + facility("sidewall", "cap", name="g")
    rows = office.rows(
        config,
        usage="2026-01-05,f,a,1,800,1\n2026-04-05,f,a,0,,",
        production="2026-01-31,f,1000\n2026-03-31,f,1000",
    )
    assert [(row["verdict"], row["reason"]) for row in rows if row["facility"] == "f"] == [
        ("ok", None),
        ("insufficient", "no usage rows"),
        ("insufficient", "production, but no usage rows"),
        ("idle", "the tables show no operation"),
    ]
    assert [(row["verdict"], row["value"]) for row in rows if row["facility"] == "g"] == [
        ("insufficient", None)
    ] * 4


def test_a_month_in_progress_shows_what_is_left_and_is_never_ok(office, facility):
    config, usage = facility("undertread", "cap"), "2026-03-09,f,a,1000,1000,1\n2026-03-20,f,a,3281,1000,1"
    row = office.row(config, "--as-of", "2026-03-10", usage=usage)
    assert (row["remaining"], row["verdict"], row["in_progress"]) == (3280, "insufficient", True)
    assert "3,280.0 kg of the cap is left on day 10 of 31" in office.run(
        config, "--as-of", "2026-03-10", usage=usage
    )
    spent = office.row(config, "--as-of", "2026-03-31", usage=usage)
    assert (spent["remaining"], spent["verdict"], spent["in_progress"]) == (-1, "deviation", True)
    assert office.row(config, usage="2099-03-01,f,a,1,1000,1")["verdict"] == "insufficient"
