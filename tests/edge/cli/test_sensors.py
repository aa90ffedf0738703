"""`cpms sensors` on Modbus instruments, against pymodbus's server."""

import json
import socket
import tomllib

import pytest

from edge.config.device import load
from tests.modbus_server import Plc
from tests.rig import DEVICE, Running


@pytest.fixture
def plc():
    """Register 0 is 812.3 in tenths. 100 holds it as a float in the order DCBA, and 296 as a float64."""
    plc = Plc()
    plc.registers[0] = 8123
    plc.registers[100:102] = [0x3313, 0x4B44]
    plc.registers[296:300] = [0x4089, 0x6266, 0x6666, 0x6666]
    yield plc
    plc.close()


def channel(url, keys):
    return f'{DEVICE}[channels.firebox]\nsensor = "modbus"\nurl = "{url}"\nunit = "degC"\n{keys}\n'


@pytest.fixture
def read(cpms, tmp_path):
    def one_row(config, status=0):
        (tmp_path / "cpms.toml").write_text(config)
        arguments = ("--config", "cpms.toml", "--db", "journal.db", "--format", "json")
        return json.loads(cpms("sensors", *arguments, status=status).stdout)[0]

    return one_row


@pytest.mark.parametrize("keys", ["", 'word_order = "low-first"', 'byte_order = "swapped"'])
def test_a_temperature_in_the_wrong_order_is_implausible_and_the_right_one_is_named(plc, read, keys):
    row = read(channel(plc.url, f'register = 100\ntype = "float32"\n{keys}'), status=1)
    assert (row["value"], row["quality"]) == (None, "implausible")
    assert '812.3 with word_order = "low-first" and byte_order = "swapped"' in row["diagnosis"]


def test_a_manuals_40001_keeps_its_value_and_is_warned_of_everywhere(read, cpms, tmp_path):
    plc = Plc(size=40010)
    plc.registers[40001] = 77
    config, words = channel(plc.url, "register = 40001"), "A manual's 40001 is holding register 0"
    try:
        row = read(config)
        with Running(tmp_path, config) as recorder:
            recorder.stop()
    finally:
        plc.close()
    assert (row["value"], row["quality"]) == (77, "ok") and words in row["diagnosis"]
    doctor = cpms("doctor", "--config", "cpms.toml", "--db", "journal.db", "--only", "configuration").stdout
    assert f"warning  configuration  firebox: {words}" in doctor
    assert (
        f'setting_doubted,warning,"firebox: {words}'
        in cpms("export", "events", "--db", "journal.db", "--format", "csv").stdout
    )


def test_a_pause_does_not_void_a_correction_and_a_byte_order_does(tmp_path):
    def signal(keys):
        (tmp_path / "cpms.toml").write_text(channel("tcp://127.0.0.1", f"register = 3\n{keys}"))
        return load(tmp_path / "cpms.toml").channels["firebox"].signal

    assert signal("") == signal('pause = "50ms"') == "modbus register=3 unit=degC"
    assert signal('byte_order = "swapped"') != signal("")


def test_exploring_shows_every_type_and_order_and_only_reads(plc, cpms):
    shown = cpms("sensors", "--explore", plc.url, "--register", 100, "--count", 1).stdout
    rows = {
        line.split()[-5]: line.split()[-4:] for line in shown.splitlines() if "32 " in line or "64 " in line
    }
    assert rows.keys() == {"int32", "uint32", "float32", "float64"}
    assert rows["uint32"] == [str(each) for each in (0x33134B44, 0x4B443313, 0x1333444B, 0x444B1333)]
    assert rows["float32"][3] == "812.3"
    assert plc.requests == [(3, 100, 4)]


@pytest.mark.parametrize("first", [0, 99, 295])
def test_the_keys_that_exploring_offers_read_what_the_display_shows(plc, cpms, read, first):
    shown = cpms("sensors", "--explore", plc.url, "--register", first, "--display", 812.3).stdout
    keys = shown.split("\n# For ")[1].split("\n", 1)[1]
    assert tomllib.loads(keys)["url"] == plc.url
    assert read(f'{DEVICE}[channels.firebox]\nunit = "degC"\n{keys}')["value"] == 812.3


def test_exploring_names_the_registers_that_are_not_there(plc, cpms):
    arguments = ("sensors", "--explore", plc.url, "--count", 4, "--format", "json", "--register")
    survey = json.loads(cpms(*arguments, 298).stdout)
    assert survey["words"] == {"298": 0x6666, "299": 0x6666}
    assert survey["failures"].keys() == {"300", "301"} and "no such register" in survey["failures"]["300"]
    assert "holding register 0" in cpms(*arguments, 40001, status=1).stderr
    assert "Nothing here is within" in cpms("sensors", "--explore", plc.url, "--display", 55, status=1).stdout
    coils = cpms("sensors", "--explore", plc.url, "--table", "coil", "--count", 2).stdout
    assert coils.split()[-4:] == ["0", "0", "1", "1"]


def test_exploring_a_device_that_is_not_there_says_so_once(cpms):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        shown = cpms("sensors", "--explore", f"tcp://127.0.0.1:{closed.getsockname()[1]}", status=1).stdout
    assert shown.count("Cannot reach") == 1


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--explore", "127.0.0.1"], "--explore: That is not a Modbus address"),
        (["--explore", "tcp://127.0.0.1", "--register", "400101"], "write register = 100"),
        (["--explore", "tcp://127.0.0.1", "--count", "500"], "1<=x<=32"),
        (["--explore", "tcp://127.0.0.1", "--pause", "50"], '"50ms"'),
        (["--explore", "tcp://127.0.0.1", "--display", "0"], "other than 0"),
        (["--register", "3"], "--register goes with --explore"),
    ],
)
def test_a_mistake_in_exploring_is_named(cpms, arguments, words):
    assert words in cpms("sensors", *arguments, status=2).stderr


def test_a_serial_server_that_the_recorder_is_reading_is_not_explored(cpms, tmp_path):
    plc = Plc(rtu_frames=True)
    try:
        with Running(tmp_path, channel(plc.url, "register = 0")) as recorder:
            arguments = ("sensors", "--explore", plc.url, "--config", "cpms.toml", "--db", "journal.db")
            assert "The recorder is reading" in cpms(*arguments, status=2).stderr
            recorder.stop()
        cpms(*arguments)
    finally:
        plc.close()
