"""A spray is judged as it is sprayed, and earns only the credit that the rule gives it."""

import pytest

from edge.errors import InputError

USED = "date,facility,material,mass_kg,voc_fraction,operation,dilutes\n"
TIRES = "date,facility,count\n2026-04,f,100000"


@pytest.fixture
def sprayed(office, facility):
    def rows(usage, operation="inside-spray", standard="per-unit", more="", **tables):
        usage = USED + "\n".join(f"2026-04,f,{row}" for row in usage)
        found = office.rows(
            facility(operation, standard, more), usage=usage, **{"production": TIRES, **tables}
        )
        return [(row["standard"], row["value"], row["verdict"]) for row in found]

    return rows


def test_a_thinner_must_say_what_it_thins(sprayed):
    assert {row[2] for row in sprayed(["Lube,5000,0.02,,", "Thinner,200,1,,"])} == {"insufficient"}
    assert sprayed(["Lube,5000,0.02,,", "Thinner,200,1,,lube"]) == [("per-unit", 3, "deviation")]
    assert sprayed(["Sol,1000,0.9,,", "Thinner,200,1,,"]) == [("cap", 1100, "ok")]


@pytest.mark.parametrize(
    ("usage", "standard"),
    [
        (["Lube,880,0,,", "Thinner,120,1,,Lube"], "per-unit"),
        (["Lube,879,0,,", "Thinner,121,1,,Lube"], "cap"),
        (["Paint,500,0.24,,", "Water,500,0,,Paint"], "per-unit"),
    ],
)
def test_twelve_percent_after_thinning_is_water_based(sprayed, usage, standard):
    assert [row[0] for row in sprayed(usage)] == [standard]


def test_a_thinner_goes_to_the_side_of_its_spray(sprayed):
    assert sprayed(["Lube,5000,0.02,inside,", "Thinner,200,1,,Lube"], "green-tire-spray")[0][1] == 3
    with pytest.raises(InputError, match=r"line 4.*inside-spray or outside-spray"):
        sprayed(["Lube,50,0.02,inside,", "Lube,50,0.02,outside,", "Thinner,2,1,,Lube"], "green-tire-spray")
    with pytest.raises(InputError, match=r"line 2.*inside or outside"):
        sprayed(["Paint,500,0.2,,", "Water,500,0,,Paint"], "green-tire-spray")
    with pytest.raises(InputError, match=r"line 3: this row thins 'Lub'.*Did you mean 'lube'"):
        sprayed(["Lube,5000,0.02,,", "Thinner,200,1,,Lub"])


def test_a_thinner_can_end_the_exemption(sprayed):
    exempt = "low_voc_exemption = true"
    assert sprayed(["Lube,999,0,,", "Thinner,1,1,,Lube"], more=exempt) == [("exempt", 0.1, "ok")]
    assert sprayed(["Lube,990,0,,", "Thinner,10,1,,Lube"], more=exempt) == [("per-unit", 0.1, "ok")]


@pytest.mark.parametrize(
    ("more", "tables", "percent"),
    [
        ("recovery = true", {"recovered": "date,facility,mass_kg\n2026-04,f,3000"}, 100 * 3000 / 3600),
        ('control = "c"\n[monthly.controls.c]\ncapture_percent = 80\nefficiency_percent = 100', {}, 80),
    ],
)
def test_credit_goes_to_the_solvent_based_spray_alone(sprayed, more, tables, percent):
    usage, made = (
        ["Sol,4000,0.9,outside,", "Lube,5000,0.08,inside,"],
        "date,facility,count,operation\n2026-04,f,100000,inside",
    )
    assert sprayed(usage, "green-tire-spray", "reduction", more, production=made, **tables) == [
        ("reduction", pytest.approx(percent), "ok"),
        ("per-unit", 4, "deviation"),
    ]
