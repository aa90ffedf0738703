"""The Modbus server and its map."""

import json
import signal
import socket
import struct
import subprocess
import time
from contextlib import ExitStack
from dataclasses import replace

import pytest

from edge.errors import ConfigError
from edge.records.live import Live, LiveValue
from edge.scada import recorder_watch
from edge.scada.metrics import metrics_of
from edge.scada.modbus_server import Registers
from edge.scada.recorder_watch import RecorderWatch, Sight
from tests.edge.scada.parts import poll, serving
from tests.mosquitto import free_port, wait_for
from tests.rig import DEVICE, EMULATED, THERMAL, Running, at, configure

NAN = bytes.fromhex("7fc00000")


def read(register, count):
    return struct.pack(">BHH", 3, register, count)


def test_mbpoll_follows_a_recorder_through_an_upset_a_fault_and_its_death(tmp_path, tool, cpms):
    port = free_port()
    with (
        Running(tmp_path, f'{EMULATED}[scada.modbus]\nlisten = "127.0.0.1:{port}"\n') as recorder,
        serving(tmp_path) as server,
    ):
        listed = json.loads(cpms("scada", "--config", "cpms.toml", "--map", "--format", "json").stdout)
        places = {each["name"]: (each["register"], each["type"]) for each in listed}

        def shows(**wanted):
            def seen():
                return {name: poll(tool("mbpoll"), port, *places[name.replace("__", ".")]) for name in wanted}

            wait_for(lambda: seen() == wanted, explain=seen)

        shows(
            firebox__value="820",
            firebox__valid="1",
            rto__temperature__limit="787",
            recording="1",
            simulated="1",
        )
        assert poll(tool("mbpoll"), port, 102, unit=247) == "1"
        beat = poll(tool("mbpoll"), port, 0)
        recorder.bench(firebox=700.5)
        shows(firebox__value="700.5", rto__temperature__state="8")
        recorder.bench(firebox="open")
        shows(firebox__value="nan", firebox__valid="0", firebox__flag="3", health="3", alarms__urgent="1")
        assert poll(tool("mbpoll"), port, 0) != beat
        written = subprocess.run(
            [tool("mbpoll"), "-0", "-p", str(port), "-r", "102", "127.0.0.1", "1"], capture_output=True
        )
        assert b"Illegal function" in written.stderr
        assert (
            "Address already in use"
            in cpms("scada", "--config", "cpms.toml", "--db", "journal.db", status=2).stderr
        )
        recorder.bench(firebox=820)
        shows(firebox__valid="1")
        recorder.kill()
        shows(
            firebox__value="nan",
            firebox__valid="0",
            rto__temperature__mean="nan",
            rto__temperature__state="0",
        )
        shows(recording="0", health="0", alarms__urgent="1")
        server.terminate()
        assert server.wait(60) == 0


def test_a_frozen_recorder_is_stale_within_15_s_or_two_scans_and_another_devices_never_shows(
    tmp_path, monkeypatch
):
    with Running(tmp_path) as recorder:
        config = configure(tmp_path, EMULATED)
        watches = {
            life_s: RecorderWatch(replace(config, sample_period_s=scan_s), recorder.db)
            for life_s, scan_s in ((15, 1), (16, 8))
        }
        stranger = RecorderWatch(replace(config, device="rto-2"), recorder.db)
        for watch in (*watches.values(), stranger):
            watch.look()
        assert [each.sight().live is not None for each in (*watches.values(), stranger)] == [
            True,
            True,
            False,
        ]
        recorder.process.send_signal(signal.SIGSTOP)
        frozen_s = time.monotonic()
        for life_s, watch in watches.items():
            monkeypatch.setattr(recorder_watch.time, "monotonic", lambda life_s=life_s: frozen_s + life_s)
            assert Registers(metrics_of(config), watch.sight).answer(read(100, 3))[2:] == NAN + b"\0\0"
        monkeypatch.undo()


def test_a_recorder_that_answers_but_has_stopped_scanning_is_stale(tmp_path, monkeypatch):
    with Running(tmp_path) as recorder:
        state, watch = recorder.glance(), RecorderWatch(configure(tmp_path, EMULATED), recorder.db)
        monkeypatch.setattr(recorder_watch.control_socket, "recorder_state", lambda *_, **__: state)
        watch.look()
        later_s, beat = time.monotonic() + 15, watch.sight().heartbeat
        monkeypatch.setattr(recorder_watch.time, "monotonic", lambda: later_s)
        watch.look()
        seen = watch.sight()
        monkeypatch.undo()
    assert (beat, seen.live, seen.heartbeat) == (1, None, 1)


@pytest.fixture
def registers(tmp_path):
    def make(value=820.5, unit="degC", quality="ok"):
        channels = {"firebox": LiveValue(value, unit, quality)}
        live = Live(time=at(), stale_at=at(1), source="live", clock="ok", channels=channels)
        return Registers(metrics_of(configure(tmp_path, THERMAL)), lambda: Sight(live))

    return make


@pytest.mark.parametrize(
    ("reading", "words"),
    [
        ({}, "444d2000 0001 0001"),  # IEEE 754: 820.5 is 0x444d2000
        ({"quality": "unmoving"}, "444d2000 0000 0002"),
        ({"quality": "over_range"}, "7fc00000 0000 0003"),
        ({"quality": "calibration"}, "7fc00000 0000 0004"),
        ({"quality": "out_of_control"}, "7fc00000 0000 0005"),
        ({"quality": "clock"}, "7fc00000 0000 0006"),
        ({"unit": "degF"}, "7fc00000 0000 0000"),  # the recorder runs under another configuration
    ],
)
def test_only_a_sound_reading_is_valid(registers, reading, words):
    assert registers(**reading).answer(read(100, 4)) == bytes.fromhex(f"03 08 {words}")


def test_every_function_but_reading_is_refused_and_an_empty_slot_is_no_reading(registers):
    server = registers()
    for function in set(range(256)) - {3, 4}:
        assert server.answer(bytes([function, 0, 100, 0, 1])) == bytes([function | 0x80, 1])
    refusals = [
        server.answer(each) for each in (read(0, 0), read(0, 126), read(6999, 2), b"\x03", read(0, 1) + b"\0")
    ]
    assert [each.hex() for each in refusals] == ["8303", "8303", "8302", "8303", "8303"]
    assert [server.answer(read(register, 2))[2:] for register in (120, 2010, 2102)] == [NAN] * 3
    assert server.answer(read(101, 1))[2:].hex() == "2000"


def test_connections_are_limited_and_it_listens_only_where_told(tmp_path):
    port = free_port()
    configure(tmp_path, f'{THERMAL}[scada.modbus]\nlisten = "127.0.0.1:{port}"\nmax_connections = 2\n')

    def is_served(client, frame=b"\0\7\0\0\0\6\0" + b"\3\0\1\0\1"):
        try:
            client.sendall(frame)
            return client.recv(99) == bytes.fromhex("0007 0000 0005 00 03 02 0000")
        except OSError:
            return False

    with serving(tmp_path), ExitStack() as opened:

        def client():
            return opened.enter_context(socket.create_connection(("127.0.0.1", port), 60))

        wait_for(lambda: "listening" in (tmp_path / "scada.log").read_text())
        first, second = client(), client()
        assert [is_served(first), is_served(second), is_served(client()), is_served(first)] == [
            True,
            True,
            False,
            True,
        ]
        assert not is_served(second, b"GET / HTTP/1.1\r\n\r\n")
        assert is_served(client())
        with pytest.raises(ConnectionRefusedError):
            socket.create_connection(("127.0.0.2", port))


def channels(*pins):
    return DEVICE + "".join(
        f'[channels.c{n}]\nunit = "degC"\n' + (f"scada_slot = {pin}\n" if pin is not None else "")
        for n, pin in enumerate(pins)
    )


@pytest.mark.parametrize(
    ("pins", "registers"),
    [
        ((None, None, None), [100, 110, 120]),
        ((50, None, None), [600, 110, 120]),
        ((None, None, 0), [120, 110, 100]),
    ],
)
def test_a_slot_is_its_place_in_the_file_unless_pinned(tmp_path, pins, registers):
    found = {each.name: each.register for each in metrics_of(configure(tmp_path, channels(*pins)))}
    assert [found[f"c{n}.value"] for n in range(3)] == registers


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (channels(3, 3), "c1.scada_slot: c0 has slot 3 already"),
        (channels(100), "scada_slot: cannot be 100"),
        (THERMAL + '[scada.modbus]\nlisten = ":502"', "listen: must be one of this device's addresses"),
        (THERMAL + "[scada.modbus]", "listen: is missing"),
        (THERMAL + '[scada.sparkplug]\ngroup = "plant-1"', "there is no .mqtt. table"),
        (THERMAL + '[scada.sparkplug]\ngroup = "a/#"\nurl = "mqtt://broker"', "group: goes into a topic"),
        (
            THERMAL + '[mqtt]\nurl = "mqtt://a"\n[scada.sparkplug]\ngroup = "g"\nusername = "me"',
            "Add url here",
        ),
        (
            channels(*[None] * 11)
            + f'[monitors.all]\nrule = "site-specific"\nperiod = "1h"\nminimum = {[f"c{n}" for n in range(11)]}\n'
            + '[scada.modbus]\nlisten = "127.0.0.1:502"',
            "judges 11 channels, and a Modbus slot holds 10",
        ),
    ],
    ids=lambda each: each[-20:],
)
def test_a_mistaken_setting_is_named(tmp_path, text, words):
    with pytest.raises(ConfigError, match=words):
        configure(tmp_path, text)
