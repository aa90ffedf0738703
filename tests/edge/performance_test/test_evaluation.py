import pytest

from edge.errors import ConfigError, InputError

BASELINES = '[baselines]\ntemperature = { value = 815.0, unit = "degC" }\n'
HEPTANE = "[solvents.heptane]\npeak_kg_per_h = 6.01\nmolar_mass_g_per_mol = 100\nlel_percent = 1\n"


def about(operation, standard, more=""):
    return f'facility = "f"\ndate = 2026-02-17\noperation = "{operation}"\nstandard = "{standard}"\n{more}\n{BASELINES}'


def vents(outlet=50, uncaptured=None, runs=3, minutes=60):
    """The inlets carry 600 x 100 + 400 x 100 = 100,000."""
    rows = ["run,minutes,vent,location,concentration_ppmv,flow_dscfm"]
    for run in range(runs):
        rows += [
            f"{run},{minutes},{vent}"
            for vent in ("a,inlet,600,100", "b,inlet,400,100", f"c,outlet,{outlet},100")
        ]
        rows += [f"{run},{minutes},d,uncaptured,{uncaptured},1000"] * (uncaptured is not None)
    return "\n".join(rows)


def openings(velocity=100, points=12, area=0.2):
    rows = [f"door,{area},{velocity + 5 * (-1) ** point},no" for point in range(points)]
    return "\n".join(["opening,area_m2,velocity_fpm,temporary", *rows, "hatch,3,,yes"])


def test_overall_reduction_on_the_limit_and_past_it(office):
    test = about("undertread", "reduction", "voc_used_kg = 5000")
    report = office.performance(test, vents=vents(62.5, 25), openings=openings())
    names = (
        "E, device efficiency",
        "Fc, capture efficiency",
        "R, overall reduction",
        "Baseline, temperature",
    )
    assert [report["contents"][name] for name in names] == [93.75, 80, 75, 815]
    assert report["verdict"] == "ok"
    assert office.performance(test, vents=vents(62.5, 25.001))["verdict"] == "deviation"


def test_recovery_on_the_limit_and_past_it(office):
    for recovered, verdict in ((650, "ok"), (649.9, "deviation")):
        test = about("michelin-a", "reduction", f"voc_used_kg = 1000\nvoc_recovered_kg = {recovered}")
        assert office.performance(test)["verdict"] == verdict


def test_a_report_on_a_rate_gives_g_and_n(office):
    test = about("tread-end", "per-unit", "voc_used_kg = 40\ncount = 1000")
    report = office.performance(test, vents=vents(62.5, 25), openings=openings())
    assert (report["contents"]["G, VOC used"], report["contents"]["N, VOC emitted"]) == (40, 10)
    assert (report["verdict"], office.performance(test)["verdict"]) == ("ok", "deviation")


def test_a_report_on_a_cap_needs_the_days(office):
    assert office.performance(about("sidewall", "cap", "voc_used_kg = 3450\ndays = 30"))["verdict"] == "ok"
    assert (
        office.performance(about("sidewall", "cap", "voc_used_kg = 3450\ndays = 29"))["verdict"]
        == "deviation"
    )
    assert office.performance(about("sidewall", "cap", "voc_used_kg = 1"))["verdict"] == "insufficient"


@pytest.mark.parametrize("table", [vents(1, 0, runs=2), vents(1, 0, minutes=59.9), vents(1)])
def test_too_few_runs_short_runs_or_unmeasured_capture_do_not_pass(office, table):
    assert (
        office.performance(about("tire-production", "efficiency"), vents=table)["verdict"] == "insufficient"
    )


def test_a_total_enclosure_captures_all_but_must_show_its_openings(office):
    test = about("tire-production", "efficiency", "total_enclosure = true")
    assert office.performance(test, vents=vents())["verdict"] == "insufficient"
    report = office.performance(test, vents=vents(), openings=openings())
    assert (report["verdict"], report["contents"]["R, overall reduction"]) == ("ok", 95)


@pytest.mark.parametrize(
    ("seconds", "tables", "failing"),
    [
        (30, {}, {}),
        (29.9, {}, {"time enclosed": "deviation"}),
        (30, {"vents": vents(50.01)}, {"device efficiency": "deviation"}),
        (30, {"openings": openings(velocity=99.99)}, {"face velocity, door": "deviation"}),
        (
            30,
            {"openings": openings(velocity=-120)},
            {"face velocity, door": "deviation", "inward flow, door": "deviation"},
        ),
        (30, {"openings": openings(points=10)}, {"points, door": "insufficient"}),
        (30, {"openings": openings(area=0.3162)}, {}),
        (30, {"openings": openings(area=0.3163)}, {"area of openings": "deviation"}),
    ],
)
def test_each_item_of_the_equipment_route(office, seconds, tables, failing):
    # 60.1 mol/h at 24.058 L/mol is 24.098 L/min. At 0.25 % that takes 9.639 m3/min, or 0.31624 m2 at 30.48 m/min.
    test = about("undertread", "equipment", f"enclosed_s = {seconds}") + HEPTANE
    report = office.performance(test, **{"vents": vents(), "openings": openings(), **tables})
    assert {
        name: each["verdict"] for name, each in report["results"].items() if each["verdict"] != "ok"
    } == failing
    assert (report["verdict"] == "ok") == (not failing)


def test_an_empty_checklist_names_all_that_is_missing(office):
    report = office.performance(about("sidewall", "equipment"))
    assert [item.split(":")[0] for item in report["missing"]] == [
        "vents_file",
        "enclosed_s",
        "solvents",
        "openings_file",
    ]
    with pytest.raises(ConfigError, match="no michelin-a standard 'equipment'"):
        office.performance(about("michelin-a", "equipment"))


@pytest.mark.parametrize(
    ("content", "mean", "verdict"),
    [("0.8987", 0.3999, "ok"), ("0.8988", 0.4, "deviation"), ("0.4", -0.0988, "insufficient")],
)
def test_controlled_content_must_be_under_the_limit(office, content, mean, verdict):
    # 2.494e-6 x (101 - 1) ppmv x 100 g/mol x 100 m3/min = 2.494 kg/h: 4.988 kg in two hours, from 10 Mg.
    rows = [f"{run},120,v,{place},styrene,100,100" for run in "123" for place in ("inlet,101", "outlet,1")]
    report = office.performance(
        about("emulsion-sbr", "controlled-content", 'source = "existing"'),
        vents="\n".join(["run,minutes,vent,location,ppmv,hap,molar_mass,flow_dscmm", *rows]),
        runs="run,content_kg_per_mg,mass_kg\n" + "\n".join(f"{run},{content},10000" for run in "123"),
    )
    assert (report["contents"]["Controlled content"], report["verdict"]) == (mean, verdict)


def test_a_run_that_leaves_out_a_vent_is_refused(office):
    with pytest.raises(InputError, match=r"vents.csv, line 10: run '2' has no row for uncaptured 'd'"):
        office.performance(about("tire-cord", "efficiency"), vents=vents(1, 25).rsplit("\n", 1)[0])


@pytest.mark.parametrize("name", ["reduction", "equipment", "elastomer"])
def test_the_examples_pass(example, cpms, name):
    assert (
        "The test passes."
        in cpms("performance", example / "performance" / f"{name}.toml", "--working").stdout
    )


def test_names_of_runs_and_openings_may_be_typed_loosely(office):
    test = about("undertread", "equipment", "enclosed_s = 30") + HEPTANE
    tables = {
        "vents": vents().replace("\n1,", "\n1.0,", 1),
        "openings": openings().replace("door", "Door.", 1),
    }
    assert office.performance(test, **tables)["verdict"] == "ok"


@pytest.mark.parametrize(
    "test",
    [
        about("undertread", "reduction", "voc_used_kg = 4000\ntotal_enclosure = true"),
        about("tire-production", "efficiency", "total_enclosure = true"),
    ],
)
@pytest.mark.parametrize("points", [[-50], [300, 300, -1], [0]])
def test_air_that_does_not_flow_in_fails_any_test(office, test, points):
    table = "opening,area_m2,velocity_fpm\n" + "\n".join(f"door,4,{each}" for each in points)
    assert office.performance(test, vents=vents(), openings=table)["verdict"] == "deviation"


@pytest.mark.parametrize(("operation", "standard"), [("undertread", "reduction"), ("bead", "per-unit")])
def test_a_device_that_destroys_needs_its_face_velocities(office, operation, standard):
    report = office.performance(
        about(operation, standard, "voc_used_kg = 4\ncount = 1000"), vents=vents(40, 25)
    )
    assert (report["verdict"], report["missing"][0].split(":")[0]) == ("insufficient", "openings_file")


def test_the_equipment_route_needs_the_area_of_temporary_openings(office):
    test = about("undertread", "equipment", "enclosed_s = 30") + HEPTANE
    assert (
        office.performance(test, vents=vents(), openings=openings())["contents"]["Area of temporary openings"]
        == 3
    )
    silent = "opening,area_m2,velocity_fpm\n" + "door,0.2,110\n" * 12
    report = office.performance(test, vents=vents(), openings=silent)
    assert report["verdict"] == "insufficient" and "area of temporary openings" in report["missing"][0]


def test_an_enclosure_may_end_at_the_water_bath_but_not_for_a_spray(office):
    bath = "enclosed_s = 20\nwater_bath = true"
    report = office.performance(
        about("undertread", "equipment", bath) + HEPTANE, vents=vents(), openings=openings()
    )
    assert (report["verdict"], report["contents"]["Time enclosed"]) == ("ok", 20)
    with pytest.raises(ConfigError, match="water_bath: is for cemented components"):
        office.performance(about("green-tire-spray", "equipment", bath))


def test_a_water_based_spray_earns_no_credit_in_a_test(office):
    test = about("inside-spray", "per-unit", "voc_used_kg = 400\nvoc_recovered_kg = 300\ncount = 100000")
    report = office.performance(test)
    assert (report["contents"]["N, VOC emitted"], report["verdict"]) == (4, "deviation")


@pytest.mark.parametrize(
    ("cycle", "verdict"), [("", "insufficient"), ("45min", "ok"), ("46min", "insufficient")]
)
def test_a_run_may_last_a_batch_cycle_that_is_under_an_hour(office, cycle, verdict):
    rows = [
        f"{run},45,v,{place},styrene,104.15" for run in "123" for place in ("inlet,150,80", "outlet,3,85")
    ]
    report = office.performance(
        about(
            "emulsion-sbr",
            "controlled-content",
            'source = "existing"\n' + f'batch_cycle = "{cycle}"' * bool(cycle),
        ),
        vents="\n".join(["run,minutes,vent,location,ppmv,flow_dscmm,hap,molar_mass", *rows]),
        runs="run,content_kg_per_mg,mass_kg\n" + "\n".join(f"{run},0.8,5000" for run in "123"),
    )
    assert report["verdict"] == verdict
