"""Values as technicians type them. The flow's transmitter gives 4 to 20 mA for 0 to 200 gal/min."""

from datetime import UTC, date, datetime, timedelta
from decimal import Decimal

import pytest

from calibration.suggested_points import suggested_points
from calibration.work import Reference
from edge.actions import calibration, fields, typed
from edge.actions.calibration import Visit
from edge.actions.installed_channel import look_up
from edge.actions.references import add_instrument, references_for, retire_instrument
from edge.errors import InputError
from edge.rules.calibration_state import carry_over
from tests.conftest import ROOT
from tests.rig import EMULATED, Rig, at, configure

LOOP = 'sensor = "ads1115"\ninput = {}\nrange = [0, 200]\nunit = "{}"\ndecimals = 1\n'
PLANT = (
    EMULATED.replace("emulate = 820", "range = [0, 1250]")
    + f"[channels.flow]\n{LOOP.format(0, 'gpm')}[channels.voc]\n{LOOP.format(1, 'ppm')}accuracy = {{ absolute = 5 }}\n"
)


@pytest.fixture
def channel(tmp_path):
    return lambda name: look_up(configure(tmp_path, PLANT), tmp_path / "journal.db", name)


@pytest.mark.parametrize(
    ("name", "text", "expected"),
    [
        *(
            ("firebox", text, "700")
            for text in ("700", "1292 F", "1292°f", "1,292.0 degF", "973.15K", "700 ºC")
        ),
        ("firebox", "0,5", "0.5"),
        ("firebox", "0,500", "0.500"),
        ("firebox", "815.50", "815.50"),
        ("firebox", "1500 F", "815.556"),
        ("firebox", "8e2", "8e2"),
        *(("flow", text, "100") for text in ("12 mA", "12,0ma", "50 %", "100 gal/min")),
        ("flow", "4 mA", "0"),
    ],
)
def test_a_level_is_taken_in_the_unit_that_was_typed(channel, name, text, expected):
    assert typed.level(channel(name), text).as_tuple() == Decimal(expected).as_tuple()


def test_an_uncertainty_is_a_difference(channel):
    assert typed.difference(channel("firebox"), "±0,9 F") == Decimal("0.5")
    assert typed.difference(channel("flow"), "0.016 mA") == Decimal("0.2")
    with pytest.raises(InputError, match="cannot be given in '%'"):  # of the reading, or of the span?
        typed.difference(channel("flow"), "1 %")


@pytest.mark.parametrize(
    ("point", "words"),
    [
        ("1292:1295", "1292 °C is outside the range of firebox, 0 to 1250 °C"),
        ("500:5012", "5012 °C is outside the range"),
        ("-5:-5", "outside the range"),
        ("1292 F:1295", "after both numbers"),
        ("1,200:1,201", "could mean 1200 or 1.200"),
        ("12 mA:700", "cannot be given in 'mA'"),
        ("7 00:700", "not a usable number"),
        ("nan:700", "not a usable number"),
    ],
)
def test_a_slip_neither_passes_nor_fails(channel, point, words):
    firebox = channel("firebox")
    with pytest.raises(InputError, match=words):
        pairs = [calibration.pair(firebox, *point.split(":"))]
        calibration.judge_check(firebox, pairs, Reference(id="DB-7"), Visit(by="tech-12"))


def test_a_reference_may_be_in_another_unit_than_the_reading(channel):
    assert calibration.pair(channel("firebox"), "1292 F", "701") == calibration.Pair(700, 701)
    assert calibration.pair(channel("flow"), "12 mA", "99,5") == calibration.Pair(100, Decimal("99.5"))


def test_dates_and_durations_are_taken_as_people_write_them():
    assert fields.day("1/31/2027", "") == fields.day("2027-01-31", "") == date(2027, 1, 31)
    assert fields.moment("1/2/2027 12:30 AM", UTC) == datetime(2027, 1, 2, 0, 30, tzinfo=UTC)
    assert fields.moment("1/2/2027 2:30pm", UTC) == datetime(2027, 1, 2, 14, 30, tzinfo=UTC)
    assert [fields.duration(each) for each in ("2 hours", "120 Minutes", "2,0 h")] == [timedelta(hours=2)] * 3
    for wrong in ("31/1/2027", "2/30/2027", "1/31/27"):
        with pytest.raises(InputError):
            fields.day(wrong, "")


def test_points_are_suggested_around_the_baseline_or_along_a_loop(channel, tmp_path):
    def suggested(tested):
        return [f"{each:f}" for each in suggested_points(tested, is_loop=bool(tested.loop))]

    assert suggested(channel("firebox")) == ["700", "800", "900"]
    assert suggested(channel("voc")) == ["0", "100", "200"]
    assert suggested(channel("flow")) == ["20", "100", "200"]  # 10 % of no flow allows no error at all
    enclosure = configure(tmp_path, (ROOT / "examples/enclosure.toml").read_text())
    assert look_up(enclosure, tmp_path / "journal.db", "draft").operating is None  # not its 210 ft/min


def test_the_register_offers_what_fits_a_channel_and_outlasts_its_journal(channel, tmp_path):
    rig = Rig(tmp_path, PLANT, "simulated")
    rig.start(at(0))
    rig.stop()
    for name, uncertainty, expires in (
        ("DB-7", "2 C", "1/1/2026"),
        ("DB-7", "0.9 F", "1/1/2027"),
        ("LC-2", "0.016 mA", "1/1/2028"),
    ):
        add_instrument(rig.path, name, uncertainty=uncertainty, expires=expires, by="tech-12")
    with pytest.raises(InputError, match="needs its unit"):
        add_instrument(rig.path, "DB-8", uncertainty="0.5", expires="1/1/2027", by="tech-12")
    assert references_for(channel("firebox")) == [
        Reference(id="DB-7", uncertainty=Decimal("0.5"), expires=date(2027, 1, 1))
    ]
    assert [(each.id, each.uncertainty) for each in references_for(channel("flow"))] == [
        ("LC-2", Decimal("0.2"))
    ]
    retire_instrument(rig.path, "DB-7", by="tech-12")
    with rig.read() as journal:
        assert [each.id for each in carry_over(journal)] == ["LC-2"]
