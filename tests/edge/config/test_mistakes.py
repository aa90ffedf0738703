import codecs

import pytest

from edge.config.device import load
from edge.errors import ConfigError
from tests.conftest import ROOT
from tests.rig import EMULATED, configure

MISTAKES = [
    ("sample_period", "sample_perod", "sample_perod: unknown key. Did you mean 'sample_period'?"),
    ('"1s"', '"16min"', 'sample_period: must be whole seconds, from "1s" to "15min"'),
    ('"1s"', "5", 'sample_period: 5 is not a duration. Write it like "5s"'),
    (
        '"UTC"',
        '"America/Chicgo"',
        "timezone: there is no zone 'America/Chicgo'. Did you mean 'America/Chicago'?",
    ),
    ('"UTC"', '"../../etc/passwd"', "timezone: there is no zone"),
    ('timezone = "UTC"', "", "timezone: is missing. Add"),
    ('"plant-1"', '"a/b"', "site: goes into MQTT topics"),
    ('"emulated"', '"emulate"', "board: cannot be \"emulate\". Did you mean 'emulated'?"),
    (
        '"max31856"',
        '"thermocouple"',
        "channels.firebox.sensor: there is no sensor 'thermocouple'. Choose from: max31865, max31856",
    ),
    ("sensor =", "sensr =", "channels.firebox.sensr: unknown key. Did you mean 'sensor'?"),
    ('sensor = "max31856"', "", "channels.firebox.sensor: is missing"),
    ("cs_pin = 5", "cspin = 5", "channels.firebox.cspin: unknown key. Did you mean 'cs_pin'?"),
    (
        "cs_pin = 5",
        "",
        "channels.firebox.cs_pin: is missing. Add it, as a whole number, at least 0 and at most 27",
    ),
    (
        "cs_pin = 5",
        "cs_pin = 8",
        "channels.firebox.cs_pin: GPIO 8 is reserved for the SPI bus. Move the wire",
    ),
    ('"degC"', '"°C"', "channels.firebox.unit: cannot be '°C'. Did you mean 'degC'?"),
    ('"degC"', '"ppm"', "channels.firebox.unit: this sensor cannot give 'ppm'. Choose from: degC, degF, K."),
    ('"degC"', '""', "channels.firebox.unit: must be 1 to 20 printable characters"),
    ("cs_pin = 5", "cs_pin =\u00a05", "Column 9 holds a special space"),
    ("decimals = 1", "range = [900, 0]", "channels.firebox.range: must run from low to high"),
    (
        '"bbb-thermal"',
        '"bbb_thermal"',
        "monitors.rto.rule: there is no rule 'bbb_thermal'. Did you mean 'bbb-thermal'?",
    ),
    ("rule =", "rul =", "monitors.rto.rul: unknown key. Did you mean 'rule'?"),
    (
        '= "firebox"',
        '= "firbox"',
        "monitors.rto.temperature: there is no channel 'firbox'. Did you mean 'firebox'?",
    ),
    (
        "rule =",
        'operating = "firebox"\nrule =',
        "monitors.rto.operating: needs a state, but 'firebox' is in degC",
    ),
    (
        "{ temperature",
        "{ temprature",
        "monitors.rto.baseline.temprature: unknown key. Did you mean 'temperature'?",
    ),
    ("815.0", '"815"', 'monitors.rto.baseline.temperature: cannot be "815". Write a number without quotes.'),
    ("815.0", "nan", "monitors.rto.baseline.temperature: is not a usable number"),
    ("815.0", "815,5", "with a point for decimals"),
    ('"plant-1"', "\u201cplant-1\u201d", "Replace the curly quotes"),
    (
        "[channels.firebox]",
        "[channels]",
        "channels.sensor: is not a table. Begin each one with [channels.NAME].",
    ),
    ("[monitors.rto]", "[outputs]\nlamp_pin = 5\n[monitors.rto]", "outputs.lamp_pin: GPIO 5 is already used"),
    ("[monitors.rto]", '[mqtt]\nurl = "http://x"\n[monitors.rto]', "mqtt.url: is not an MQTT address"),
    ("decimals = 1", "decimals = " + "[" * 5000, "not valid TOML"),
]


@pytest.mark.parametrize(("right", "wrong", "words"), MISTAKES, ids=[each[2][:50] for each in MISTAKES])
def test_a_mistake_gets_its_file_key_and_remedy(tmp_path, right, wrong, words):
    assert right in EMULATED
    with pytest.raises(ConfigError) as caught:
        configure(tmp_path, EMULATED.replace(right, wrong)).require_sensors()
    assert str(caught.value).startswith(f"{tmp_path / 'cpms.toml'}: ")
    assert words in str(caught.value)


def test_a_period_too_short_for_the_chips_is_refused_with_one_that_would_do(tmp_path):
    probes = "".join(f'[channels.t{pin}]\nsensor = "max31856"\ncs_pin = {pin}\n' for pin in range(16, 23))
    with pytest.raises(ConfigError, match=r'sample_period: The 8 channels on SPI .* sample_period = "3s"'):
        configure(tmp_path, EMULATED + probes).require_sensors()


@pytest.mark.parametrize(
    "line", ['url = "mqtt://me:hunter2@host"', "url = mqtt://me:hunter2@host", 'password = "hunter2"']
)
def test_a_password_in_the_file_is_refused_and_not_repeated(tmp_path, line):
    with pytest.raises(ConfigError) as caught:
        configure(tmp_path, f"{EMULATED}[mqtt]\n{line}")
    assert "hunter2" not in str(caught.value)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_notepad_may_save_it_any_way(tmp_path, encoding):
    text = EMULATED.replace("decimals = 1", 'description = "Zone at 815 °C"').replace("\n", "\r\n")
    (tmp_path / "cpms.toml").write_bytes(codecs.encode(text, encoding))
    assert load(tmp_path / "cpms.toml").channels["firebox"].description == "Zone at 815 °C"


@pytest.mark.parametrize("example", sorted((ROOT / "examples").glob("*.toml")), ids=lambda path: path.name)
def test_each_example_loads_and_its_sensors_read(cpms, example):
    assert load(example).checks
    lines = cpms("sensors", "--config", example, "--db", "none.db").stdout.splitlines()[2:]
    assert len(lines) == len(load(example).channels)
    assert all(" ok" in line for line in lines)
