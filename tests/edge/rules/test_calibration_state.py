"""What a channel needs follows from its rule's row, and not from how anything is spelt."""

from dataclasses import replace

import pytest

from calibration.history import ChannelHistories
from edge.rules.calibration_state import work_due
from edge.rules.catalog import RULES
from tests.conftest import ROOT
from tests.rig import DEVICE, at, configure

PLANT = f"""{DEVICE}
[channels]
firebox = {{ unit = "degC" }}
toluene = {{ unit = "ppm" }}

[monitors.rto]
rule = "xxxx-thermal"
temperature = "firebox"
pollutant = "toluene"
"""
UNDER_XXXX = {"check": "every 6 months", "inspection": "every month"}
USUAL = {"check": "every 12 months"}


def needs(folder, text):
    found = {}
    for each in work_due(configure(folder, text).setup(at()), ChannelHistories()):
        found.setdefault(each.channel, {})[each.activity] = each.why
    return found


def test_a_channel_named_like_the_pollutant_gets_no_monthly_inspection(tmp_path):
    assert needs(tmp_path, PLANT) == {"firebox": UNDER_XXXX, "toluene": USUAL}


@pytest.mark.parametrize(
    ("name", "subpart", "expected"), [("kiln", "XXXX", UNDER_XXXX), ("xxxx-kiln", "U", USUAL)]
)
def test_a_rules_name_decides_nothing(tmp_path, monkeypatch, name, subpart, expected):
    monkeypatch.setitem(RULES, name, replace(RULES["xxxx-thermal"], subpart=subpart))
    assert needs(tmp_path, PLANT.replace("xxxx-thermal", name))["firebox"] == expected


def test_every_measuring_channel_of_a_carbon_bed_is_inspected(tmp_path):
    found = needs(tmp_path, (ROOT / "examples/regenerative.toml").read_text())
    assert {name for name, work in found.items() if "inspection" in work} == {"steam", "bed"}
