"""Units, and mistakes in the tables and the configuration."""

import json

import pytest

from edge.errors import ConfigError, InputError

GOOD = "2026-03-01,f,a,10,800,0.5\n"


@pytest.mark.parametrize(
    ("headings", "cells", "kg"),
    [
        ("volume_l,density_g_per_l,voc_fraction", "100,800,0.5", 40),
        ("volume_gal,density_lb_per_gal,voc_percent", "100,8,50", 181.436948),  # 400 lb
        ("Volume (gal),Density (g/L),VOC %", "100,800,50", 151.41647136),  # 378.5411784 L x 0.4 kg
        ("Volume (litres),Density (lbs/gal),VOC", "3.785411784,8,50%", 1.81436948),  # 4 lb
        ("Gallons,Density (kg/L),VOC (wt %)", "100,0.8,50", 151.41647136),
        ("volume_gallons,density_lbs_per_gal,voc_wt_pct", "100,8,50", 181.436948),
        ("volume_litres,density_g_l,voc_fraction", "100,800,0.5", 40),
        ("volume_liters,density_g_cc,voc_fraction", "100,0.8,0.5", 40),
        ("mass_lbs,voc_fraction", "800,0.5", 181.436948),
        ("weight_lbs,voc_fraction", "800,0.5", 181.436948),
        ("mass_lb,voc_fraction", "800,0.5", 181.436948),
        ("Weight (kg),voc_fraction", "80,0.5", 40),
        ("amount,unit,density_g_per_l,voc_fraction", "800,lbs,,0.5", 181.436948),
        ("amount,unit,density_g_per_l,voc_fraction", "100,L,800,0.5", 40),
        ("volume_l,volume_gal,density_g_per_l,voc_fraction", ",100,800,0.5", 151.41647136),
    ],
)
def test_columns_come_in_any_of_the_units(office, facility, headings, cells, kg):
    usage = f"Date,Facility,Material,{headings}\n2026-03-01,F,a,{cells}"
    assert office.row(facility("undertread", "cap"), usage=usage)["value"] == kg


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("2026-03-02,f,a,-1,800,0.5", "'volume_l' is negative"),
        ("2026-03-02,f,a,1,-800,0.5", "'density_g_per_l' is negative"),
        ("2026-03-02,f,a,1,800,-0.5", "'voc_fraction' is negative"),
        ("2026-03-02,f,a,1,800,1.01", "a fraction is at most 1"),
        ("2026-03-02,f,a,1,800,101%", "a fraction is at most 1"),
        ("2026-03-02,ff,a,1,800,0.5", "unknown facility, 'ff'"),
        ("2026-03-02,,a,1,800,0.5", "'facility' is empty"),
        ("2026-03-02,f,a,,800,0.5", "'volume_l' is empty"),
        ("2026-03-02,f,a,1,,0.5", "'density_g_per_l' is empty"),
        ("2026-03-02,f,a,1,800,", "'voc_fraction' has no value"),
        ("2026-03-02,f,a,1,0.8,0.5", "no liquid has a density of 0.8 g/L"),
        ("2026-03-02,f,a,1e400,800,0.5", "too large"),
        ("2026-02-30,f,a,1,800,0.5", "not a date"),
        ("2026-04-02,f,a,1,800,0.5", "f has usage but no production in the month from 2026-04-01"),
    ],
)
def test_a_mistake_names_its_file_and_row(office, facility, row, message):
    with pytest.raises(InputError, match=rf"usage.csv, line 3: .*{message}"):
        office.rows(facility("bead", "per-unit"), usage=GOOD + row, production="2026-03-01,f,1000")


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"production": "2026-03-01,f,-5"}, "production.csv, line 2: 'count' is negative"),
        ({"production": "2026-03-01,f,1.5"}, "production.csv, line 2: 'count' must be a whole number"),
        ({"production": "2026-03-01,f,0"}, "usage.csv, line 2: f has usage but no production"),
        ({"recovered": "2026-03-01,f,1,800"}, "recovered.csv, line 2: 'facility' recovers no solvent"),
        ({"haps": "a,hexane,0.1,"}, "haps.csv, line 2: 'listed' has no value"),
        ({"haps": "a,hexane,0.1,no\nb,Hexane,0.1,yes"}, "line 3: 'listed' differs"),
        ({"haps": "a,hexane,0.1,no\na,hexane,0.2,no"}, "line 3: 'hap' is given twice"),
        ({"haps": "a,hexane,0.6,no\na,toluene,0.5,no"}, "line 3: .* above 100 %"),
        ({"usage": "date,facility,material,volume,density_g_per_l,voc\n" + GOOD}, "'volume' has no unit"),
        (
            {"usage": "date,facility,material,volume (m3),density_g_per_l,voc\n" + GOOD},
            "'m3', which is not known",
        ),
        ({"usage": "date,facility,material,volume_l,density_g_per_l,VOC (lb/gal)\n" + GOOD}, "by weight"),
        (
            {"usage": "date,facility,material,volume_l,unit,voc\n2026-03-01,f,a,1,gal,1"},
            "the row's unit is 'gal'",
        ),
    ],
)
def test_a_table_that_could_be_misread_is_refused(office, facility, tables, message):
    with pytest.raises(InputError, match=message):
        office.rows(facility("bead", "per-unit"), **{"usage": GOOD, **tables})


def test_a_material_with_no_hap_entry_is_not_taken_for_clean(office, facility):
    with pytest.raises(InputError, match=r"usage.csv, line 2: f needs the HAP content of 'a'"):
        office.rows(facility("tire-production", "hap-constituent"), usage=GOOD, haps="b,hexane,0.1,no")


@pytest.mark.parametrize(
    ("config", "message"),
    [
        ('[facilities.f]\noperation = "undertred"\nstandard = "cap"', "Did you mean 'undertread'"),
        (
            '[facilities.f]\noperation = "bead"\nstandard = "cap"',
            "facilities.f.standard: there is no bead standard",
        ),
        ('[facilities.f]\noperation = "bead"\nlow_voc_exemption = true', "does not apply to bead"),
        ('[facilities.f]\noperation = "bead"\ncontrol = "rto"', "facilities.f.control: there is no control"),
        ('[facilities.f]\noperation = "sidewall"\nstandard = "per-unit"\nrecovery = true', "no control"),
        (
            '[facilities.f]\noperation = "emulsion-sbr"\nstandard = "sampling"',
            "facilities.f.source: is missing",
        ),
        ('[facilities.f]\noperation = "bead"\n[monthly.supplies.s]\nshares = { f = 0.9 }', "add up to 0.9"),
        ("[monthly.controls.c]\ncapture_percent = 101\nefficiency_percent = 9", "at most 100"),
        ('[monthly]\nschedule = "4-4-5"\nyear_starts = [2025-01-01, 2026-01-01]', "not 52 or 53 weeks"),
        ("[monthly]\nyear_starts = [2025-01-01]", "applies only with"),
        ('site = "plant-1"', "facilities: there are none"),
    ],
)
def test_a_mistake_in_the_configuration_names_its_key(office, config, message):
    with pytest.raises(ConfigError, match=message):
        office.rows(config, usage=GOOD)


def test_a_mistake_exits_2_with_no_partial_result(office, facility, cpms):
    arguments = office.arguments(facility("undertread", "cap"), usage=GOOD + "2026-04-01,f,a,-1,800,1")
    done = cpms("monthly", *arguments, "--format", "json", status=2)
    assert done.stdout == ""
    assert "usage.csv, line 3" in done.stderr


def test_names_stay_text_in_csv_and_on_the_terminal(office, facility):
    config, usage = facility("undertread", "cap", name='"=[red]x"'), "2026-03-01,=[red]x,a,10,800,0.5"
    assert "\n'=[red]x,2026-03-01T00:00:00Z," in office.run(config, "--format", "csv", usage=usage)
    assert "=[red]x" in office.run(config, "--working", usage=usage)


def test_the_example_plant_gives_the_figures_in_the_manual(example, cpms):
    config = ["--config", example / "plant.toml", "--db", "oxidizer.db"]
    cpms("replay", example / "oxidizer.csv", *config)
    tables = [
        f"--{kind}={example / kind}.csv" for kind in ("usage", "production", "recovered", "haps", "samples")
    ]
    rows = json.loads(cpms("monthly", *config, *tables, "--format", "json").stdout)
    values = {
        (row["facility"], row["part"]): row["value"] for row in rows if row["standard"] != "samples-taken"
    }
    assert values["undertread-1", None] == 88.2
    assert values["sidewall-1", None] == pytest.approx(3450 * 0.74 * 0.88)
    assert values["tread-end-1", None] == pytest.approx(1900 * 760 * 0.85 * 0.7 / 96_000)
    assert values["michelin-1", None] == 72
    assert values["sbr-line", None] == pytest.approx((0.31 * 42 + 0.44 * 40 + 0.35 * 45 + 0.29 * 38) / 165)
    hexane = next(row for row in rows if row["part"] == "hexane")
    assert [each["day"] for each in hexane["lost_credit"]] == ["2026-03-10", "2026-03-19"]


def test_one_hap_in_several_spellings_is_held_to_one_limit(office, facility):
    usage = "\n".join(f"2026-03-01,f,{name},1,1000," for name in "abc")
    haps = "a,hexane,0.012,no\nb,Hexane.,0.012,no\nc,\uff48exane,0.012,no"
    config = facility("tire-production", "hap-constituent")
    assert office.row(config, usage=usage, haps=haps)["value"] == 12_000
    office.rows(config, usage=usage, haps=haps.replace("Hexane.", "n-hexane"))
    assert "'hexane' and 'n-hexane', which are judged apart" in office.done.stderr


def test_production_entered_twice_gets_a_warning(office, facility):
    office.rows(facility("bead", "per-unit"), usage=GOOD, production="2026-03-01,f,1000\n" * 2)
    assert "repeat another" in office.done.stderr
    assert "production.csv, line 3" in office.done.stderr


@pytest.mark.parametrize(
    ("heading", "edge", "past"),
    [
        ("bead_diameter_inches", 19.6, 19.7),
        ("bead_diameter_cm", 50, 50.1),
        ("cross_section_meters", 0.325, 0.326),
    ],
)
def test_oversize_tires_are_left_out_however_the_unit_is_spelled(office, facility, heading, edge, past):
    production = f"date,facility,count,{heading}\n2026-03-01,f,400,{edge}\n2026-03-02,f,600,{past}"
    assert office.row(facility("tread-end", "per-unit"), usage=GOOD, production=production)["value"] == 10


@pytest.mark.parametrize(
    ("heading", "cell", "warned"),
    [
        ("voc_percent", "0.85", True),
        ("VOC (%)", "1", True),
        ("voc_percent", "85", False),
        ("voc_percent", "0.85%", False),
        ("voc_fraction", "0.0085", False),
    ],
)
def test_fractions_under_a_heading_in_percent_draw_a_warning(office, facility, heading, cell, warned):
    office.run(
        facility("undertread", "cap"),
        usage=f"date,facility,material,mass_kg,{heading}\n2026-03-01,f,a,1,{cell}",
    )
    assert ("If these are fractions" in " ".join(office.done.stderr.split())) == warned


def test_a_row_in_the_future_draws_a_warning(office, facility):
    office.run(facility("undertread", "cap"), "--to", "2026-03-31", usage=GOOD + "2062-03-02,f,a,1,800,0.5")
    assert "line 3 is dated 2062-03-02, which is in the future" in " ".join(office.done.stderr.split())


@pytest.mark.parametrize(
    ("heading", "advice"),
    [
        ("bead_diameter_ft", "bead_diameter_m or"),
        ("Tire bead diameter", "bead_diameter_m or"),
        ("operaton", "operation"),
        ("shift", None),
        ("country", None),
    ],
)
def test_a_column_that_looks_meant_for_us_gets_a_warning(office, facility, heading, advice):
    production = f"date,facility,count,{heading}\n2026-03-01,f,1000,2"
    office.run(facility("tread-end", "per-unit"), usage="2026-03-01,f,a,1,750,1", production=production)
    assert (f"{heading!r} is not understood" in office.done.stderr) == bool(advice)
    assert (advice or "") in office.done.stderr
