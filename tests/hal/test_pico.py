"""The firmware runs under real MicroPython, and our own channels read it over a pseudo-terminal."""

import json
import subprocess
import sys
import time
from pathlib import Path

import pytest
import serial

from hal import Fault
from tests.hal.simulated_line import with_crc


@pytest.fixture(scope="module")
def rig():
    script = Path(__file__).with_name("pico_rig.py")
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-P", script], **pipes) as process:

        def tell(*command):
            print(json.dumps(command), file=process.stdin, flush=True)
            return json.loads(process.stdout.readline())

        yield tell


@pytest.fixture
def head(rig):
    """A healthy head that has taken a whole sample since the last change."""

    def settle():
        feeds, give_up = rig("state")["feeds"], time.monotonic() + 100
        while rig("state")["feeds"] < feeds + 1:
            assert time.monotonic() < give_up
            time.sleep(0.02)

    rig("freeze", False)
    rig("echo", False)
    rig("undefined", None)
    for probe, celsius in (("thermocouple", 760), ("rtd", -100)):
        rig("fail", probe, None)
        rig("set", probe, celsius)
    settle()
    settle.url = f"rtu://{rig('state')['port']}"
    return settle


@pytest.fixture
def scan(head, settings, scanner):
    names = ("thermocouple", "rtd", "spare")
    return scanner({name: settings("pico", url=head.url, probe=n) for n, name in enumerate(names)}).scan


def test_each_fault_crosses_the_wire_by_name_and_clears(rig, head, scan, recovers):
    recovers(lambda: scan()["thermocouple"], 760)
    samples = scan()
    assert samples["rtd"].value == pytest.approx(-100, abs=0.03)
    assert "config.py" in samples["spare"].detail
    for thermocouple, rtd, flag in [
        ("open", "open", "open"),
        ("open", "open_lead", "open"),
        ("open", "open_sense_lead_with_resistor", "open"),
        ("short", "short", "short"),
        ("short", "overvoltage", "short"),
        ("absent", "stuck_low", "absent"),
        ("stuck_low", "stuck_high", "absent"),
        ("stuck_high", "absent", "absent"),
        ("noise", "noise", "checksum"),
        ("reset", "reset", "reset"),
        ("frozen", "hang", "timeout"),
        ("hang", "hang", "timeout"),
    ]:
        rig("fail", "thermocouple", thermocouple)
        rig("fail", "rtd", rtd)
        head()
        samples = scan()
        found = [(samples[name].value, samples[name].fault) for name in ("thermocouple", "rtd")]
        assert found == [(None, flag)] * 2, (thermocouple, rtd)
    rig("set", "rtd", 500)
    rig("fail", "rtd", None)
    recovers(lambda: scan()["rtd"], 500)
    assert scan()["thermocouple"].fault == Fault.TIMEOUT
    rig("fail", "thermocouple", None)
    recovers(lambda: scan()["thermocouple"], 760)


def test_a_frozen_head_is_seen_at_the_first_scan_and_starves_its_watchdog(rig, scan, recovers):
    rig("freeze", True)
    time.sleep(0.1)
    feeds = rig("state")["feeds"]
    assert {(each.value, each.fault) for each in scan().values()} == {(None, Fault.FROZEN)}
    assert rig("state")["feeds"] == feeds
    rig("freeze", False)
    recovers(lambda: scan()["thermocouple"], 760)


def test_any_modbus_client_can_read_the_documented_registers(head, settings, scanner):
    head()
    tables = {
        "signature": {"register": 0, "type": "uint16", "table": "input"},
        "fault": {"register": 2},
        "celsius": {"register": 3, "type": "int32", "scale": 0.001},
        "beyond": {"register": 14},
        "coil": {"register": 0, "table": "coil"},
    }
    samples = scanner(
        {name: settings("modbus", url=head.url, **keys) for name, keys in tables.items()}
    ).scan()
    assert [each.value for each in samples.values()] == [0xC501, 0, 760, None, None]
    assert "exception 2" in samples["beyond"].detail
    assert "exception 1" in samples["coil"].detail


def test_the_head_answers_only_its_own_undamaged_requests(head):
    request = bytes.fromhex("01 04 0000 0001 31ca")
    with serial.Serial(head.url.removeprefix("rtu://"), timeout=0.2) as line:
        for ignored in (bytes.fromhex("02 04 0000 0001 31f9"), request[:-1] + b"\x00"):
            line.write(ignored)
            assert line.read(1) == b""
        line.timeout = 30
        line.write(b"\x02\x04\x02\x12\x34" + request)
        assert line.read(7)[:5] == bytes.fromhex("01 04 02 c501")


@pytest.mark.parametrize("echo", [False, True], ids=["no echo", "echo"])
def test_stray_zeros_and_its_own_echo_get_exactly_one_right_answer(rig, head, echo):
    rig("echo", echo)
    requests = [with_crc(bytes([1, function, 0, start, 0, 1])) for function in (3, 4) for start in range(256)]
    ends_in_zero = next(request for request in requests if not request[-1])
    with serial.Serial(head.url.removeprefix("rtu://")) as line:
        for request, reply in [
            (requests[0], with_crc(bytes.fromhex("01 03 02 c501"))),
            (ends_in_zero, with_crc(bytes([1, ends_in_zero[1] | 0x80, 2]))),
            (with_crc(bytes.fromhex("01 11")), with_crc(bytes.fromhex("01 91 01"))),
        ]:
            for before, after in [(0, 0), (1, 0), (0, 1), (2, 2)]:
                line.write(bytes(before) + request + bytes(after))
                line.timeout = 30
                assert line.read(len(reply)) == reply
                line.timeout = 0.1
                assert line.read(1) == b""


def test_bits_that_the_datasheets_leave_undefined_change_nothing(rig, head, scan):
    rig("undefined", 0xFF)
    head()
    head()
    assert [each.value for each in scan().values()] == [760, pytest.approx(-100, abs=0.03), None]
