"""Against pymodbus's own server, on loopback and on a pair of pseudo-terminals."""

import os
import select
import socket
import threading
import time
import tty

import pytest

from hal import Fault
from tests.modbus_server import Plc


@pytest.fixture
def tcp():
    plc = Plc()
    yield plc
    plc.close()


@pytest.fixture
def serial_server():
    plc = Plc(rtu_frames=True)
    yield plc
    plc.close()


@pytest.fixture
def rtu():
    (near, near_port), (far, far_port) = os.openpty(), os.openpty()
    tty.setraw(near_port)
    tty.setraw(far_port)
    done, quirks = threading.Event(), set()

    def cable():
        while not done.is_set():
            for end in select.select([near, far], [], [], 0.02)[0]:
                data = os.read(end, 512)
                if "echo" in quirks and end == near:
                    os.write(near, data)
                os.write(
                    far if end == near else near,
                    b"\0" + data + b"\0" if "zeros" in quirks and end == far else data,
                )

    thread = threading.Thread(target=cable, daemon=True)
    thread.start()
    plc = Plc(os.ttyname(far_port))
    plc.url, plc.quirks = f"rtu://{os.ttyname(near_port)}", quirks
    yield plc
    plc.close()
    done.set()
    thread.join(30)
    for end in (near, near_port, far, far_port):
        os.close(end)


@pytest.fixture(params=["tcp", "rtu", "serial_server"])
def plc(request):
    return request.getfixturevalue(request.param)


@pytest.fixture
def channels(settings, scanner):
    def build(plc, period_s=10, **tables):
        sensors = {name: settings("modbus", url=plc.url, **keys) for name, keys in tables.items()}
        return scanner(sensors, period_s=period_s).scan

    return build


def test_every_table_type_and_word_order_is_decoded(plc, channels):
    # 760.5 is 0x443E2000 in IEEE 754, and -100000 is 0xFFFE7960.
    plc.registers[:10] = [0xFF38, 0x443E, 0x2000, 0x2000, 0x443E, 0xFFFE, 0x7960, 0x7960, 0xFFFE, 0b100]
    cases = [
        ({"register": 0, "scale": 0.1}, -20),
        ({"register": 0, "type": "uint16", "offset": -36}, 65300),
        ({"register": 0, "table": "input"}, -199),
        ({"register": 1, "type": "float32"}, 760.5),
        ({"register": 3, "type": "float32", "word_order": "low-first"}, 760.5),
        ({"register": 5, "type": "int32"}, -100000),
        ({"register": 5, "type": "uint32"}, 2**32 - 100000),
        ({"register": 7, "type": "int32", "word_order": "low-first"}, -100000),
        ({"register": 9, "bit": 2}, 1),
        ({"register": 9, "bit": 1}, 0),
        ({"register": 9, "bit": 1, "scale": -1, "offset": 1}, 1),
        ({"register": 0, "table": "coil"}, 0),
        ({"register": 1, "table": "coil"}, 1),
        ({"register": 0, "table": "discrete"}, 1),
    ]
    samples = channels(plc, **{f"c{n}": keys for n, (keys, _) in enumerate(cases)})()
    assert [each.value for each in samples.values()] == [value for _, value in cases]


def test_neighbouring_registers_share_a_request_that_spans_no_hole_and_fits_a_reply(tcp, channels):
    tcp.registers[:] = range(300)
    wanted = [*range(130), 200, 201, 203]
    samples = channels(tcp, **{f"r{n}": {"register": n} for n in reversed(wanted)})()
    assert [samples[f"r{n}"].value for n in wanted] == wanted
    assert tcp.requests == [(3, 0, 125), (3, 125, 5), (3, 200, 2), (3, 203, 1)]


def test_a_register_that_does_not_exist_costs_only_its_channel(plc, channels):
    plc.registers[299] = 7
    samples = channels(plc, good={"register": 299}, bad={"register": 300})()
    assert samples["good"].value == 7
    assert samples["bad"].fault == Fault.DEVICE_ERROR
    assert "no such register" in samples["bad"].detail


@pytest.mark.parametrize(
    ("words", "keys", "fault"),
    [
        ([0x2000, 0x443E], {"type": "float32"}, "implausible"),
        ([0x7F7F, 0xFFFF], {"type": "float32"}, "implausible"),
        ([0x7FC0, 0], {"type": "float32"}, "device_error"),
        ([0x7F80, 0], {"type": "float32"}, "device_error"),
        ([0xC479, 0xF99A], {"type": "float32", "fault_values": [-999.9]}, "device_error"),
        ([9999, 0], {"fault_values": [9999]}, "device_error"),
        ([0x7FFF, 0], {}, "over_range"),
        ([0x7FFF, 0], {"scale": -1}, "under_range"),
        ([0x8000, 0], {}, "under_range"),
        ([0xFFFF, 0], {"type": "uint16"}, "over_range"),
    ],
)
def test_a_number_that_is_no_measurement_has_no_value(tcp, channels, words, keys, fault):
    tcp.registers[:2] = words
    sample = channels(tcp, x={"register": 0, **keys})()["x"]
    assert (sample.value, sample.fault) == (None, fault)


@pytest.mark.parametrize(
    ("transport", "trouble", "flag"),
    [
        *[(each, "silent", "timeout") for each in ("tcp", "rtu")],
        *[(each, "error reply", "device_error") for each in ("tcp", "rtu")],
        *[(each, "cut short", "checksum") for each in ("tcp", "rtu")],
        *[("rtu", each, "checksum") for each in ("bad checksum", "stuck low", "stuck high")],
        ("tcp", "wrong function", "checksum"),
    ],
)
def test_a_troubled_device_is_named_costs_no_neighbour_and_recovers(
    request, channels, recovers, caplog, transport, trouble, flag
):
    plc = request.getfixturevalue(transport)
    scan = channels(plc, period_s=1.5, bad={"register": 0}, good={"register": 0, "device_id": 2})
    plc.registers[0] = 100
    recovers(lambda: scan()["bad"], 100)
    plc.registers[0], plc.trouble = 200, trouble
    flags = set()

    def read_neighbour():
        samples = scan()
        assert samples["bad"].value is None
        flags.add(samples["bad"].fault)
        return samples["good"]

    recovers(read_neighbour, 200)
    assert flag in flags
    plc.trouble = None
    recovers(lambda: scan()["bad"], 200)
    assert not caplog.records


def test_a_late_answer_is_not_taken_for_the_next_one(plc, channels, recovers):
    scan = channels(plc, period_s=1, x={"register": 0})
    plc.registers[0], plc.trouble = 100, "late"
    assert scan()["x"].fault == Fault.TIMEOUT
    plc.registers[0], plc.trouble = 200, "late answer arrives"
    recovers(lambda: scan()["x"], 200)


@pytest.mark.parametrize("quirks", [{"echo"}, {"zeros"}, {"echo", "zeros"}])
def test_an_adapter_that_echoes_and_a_line_without_bias_cost_nothing(rtu, channels, quirks):
    rtu.quirks |= quirks
    scan = channels(rtu, a={"register": 0}, b={"register": 10}, c={"register": 0, "device_id": 2})
    for value in range(5):
        rtu.registers[0], rtu.registers[10] = value, 256 * value
        assert [each.value for each in scan().values()] == [value, 256 * value, value]


def test_a_clock_that_is_set_back_does_not_lengthen_a_wait(plc, channels, monkeypatch, recovers):
    scan = channels(plc, period_s=1, x={"register": 0})
    recovers(lambda: scan()["x"], 0)
    plc.trouble, hours = "silent", iter(range(10**9))
    monkeypatch.setattr(time, "time", lambda: 2e9 - 3600 * next(hours))
    assert scan()["x"].fault == Fault.TIMEOUT
    plc.trouble = None
    recovers(lambda: scan()["x"], 0)


def test_a_server_that_goes_away_is_absent_until_it_returns(tcp, channels):
    scan = channels(tcp, x={"register": 0})
    assert scan()["x"].value == 0
    tcp.stop()
    assert (scan()["x"].value, scan()["x"].fault) == (None, Fault.ABSENT)
    tcp.start()
    assert scan()["x"].value == 0


def test_a_connection_closed_between_scans_costs_no_reading(tcp, channels):
    scan = channels(tcp, x={"register": 0})
    scan()
    tcp.stop()
    tcp.start()
    assert scan()["x"].value == 0


def test_a_missing_adapter_or_server_says_why(settings, scanner, tmp_path):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        urls = {"tcp": f"tcp://127.0.0.1:{closed.getsockname()[1]}", "rtu": f"rtu://{tmp_path}/ttyUSB0"}
        samples = scanner(
            {name: settings("modbus", url=url, register=0) for name, url in urls.items()}
        ).scan()
    assert {each.fault for each in samples.values()} == {Fault.ABSENT}
    assert "refused" in samples["tcp"].detail
    assert "No such file" in samples["rtu"].detail
