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


def test_start_up_samples_count_unless_the_facility_leaves_them_out(office, facility):
    tables = {
        "production": MADE + "2026-03-01,f,40",
        "samples": "date,facility,Content (ppm),mass_mg,ssm\n2026-03-01,f,1100,10,yes\n2026-03-01,f,300,,",
    }
    assert office.rows(facility("emulsion-sbr", "sampling", EXISTING), **tables)[0]["value"] == 0.5
    leaving = facility("emulsion-sbr", "sampling", EXISTING + "exclude_ssm_samples = true")
    assert office.rows(leaving, **tables)[0]["value"] == 0.3


def test_a_sample_of_nothing_that_was_made_is_refused(office, facility):
    with pytest.raises(
        InputError, match=r"samples.csv, line 2: f has a sample but no production for 2026-03-02"
    ):
        office.rows(
            facility("emulsion-sbr", "sampling", EXISTING),
            production=MADE + "2026-03-01,f,1",
            samples="2026-03-02,f,0",
        )


def test_the_established_content_holds_only_while_every_hour_does(office):
    def steam(time):
        if time.day in (3, 4) and time.hour == 9:
            return 599
        return "" if time.day == 4 and time.hour == 15 else 500 if time.day == 1 else 600

    db = office.replay(STRIPPER, "j", "2026-03-01", 4, steam=steam, grade=lambda time: min(time.day, 2))

    def rows(made, sampled=""):
        samples = "date,facility,content_kg_per_mg,mass_mg,grade\n" + sampled
        return office.rows(STRIPPER, "--db", db, production=GRADED + made, samples=samples)

    made = "2026-03-01,f,10,A\n2026-03-02,f,30,B\n"
    assert figures(rows(made)) == [(0.225, "ok")]
    unsampled = rows(made + "2026-03-03,f,10,B")
    assert figures(unsampled) == [(0.225, "insufficient"), (0, "deviation")]
    assert "steam was 599 kg/h, and must be at least 600 kg/h" in unsampled[1]["notes"][0]
    # (3 + 6 + 2 x 1.2 + 8 x 0.2) / 50
    assert figures(rows(made + "2026-03-03,f,10,B", "2026-03-03,f,1.2,2,B"))[0] == (0.26, "ok")
    # With an hour unwatched, nothing vouches for the other 8 Mg.
    assert rows("2026-03-04,f,10,B", "2026-03-04,f,1.2,2,B")[0]["value"] == 1.2
    assert "another grade's levels" in rows("2026-03-01,f,10,B")[1]["notes"][0]
    assert rows("2026-03-05,f,10,B")[0]["verdict"] == "insufficient"
