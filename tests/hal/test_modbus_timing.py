"""Slow and touchy instruments, echoes and stray bytes. Every scan also checks that no value is old or another's."""

import random
from itertools import pairwise, product

import pytest

from tests.hal.simulated_line import URLS, Instrument, Line, with_crc

OK = ["ok", "ok"]
each_transport = pytest.mark.parametrize("transport", URLS)


@each_transport
@pytest.mark.parametrize("gap_s", [0.01, 0.05, 0.15, 0.3])
def test_a_device_that_needs_a_gap_is_read_from_the_first_scan_and_soon_asked_only_once(transport, gap_s):
    line = Line(transport, {1: Instrument(needs_gap_s=gap_s)}, registers=(0, 10, 20))
    assert [line.scan() for _ in range(10)] == [["ok"] * 3] * 10
    line.requests.clear()
    assert all(line.scan() == ["ok"] * 3 for _ in range(1000))
    assert len(line.requests) < 3020
    assert line.connections == 1


@each_transport
def test_a_gap_of_nearly_a_second_is_learnt_within_a_few_scans(transport):
    line = Line(transport, {1: Instrument(needs_gap_s=0.9)})
    assert [line.scan() for _ in range(20)][10:] == [OK] * 10


@each_transport
@pytest.mark.parametrize("code", [6, 11])
def test_a_device_or_gateway_that_says_busy_is_asked_again(transport, code):
    line = Line(transport, {1: Instrument(needs_gap_s=0.1, too_soon_code=code)})
    assert [line.scan() for _ in range(5)] == [OK] * 5


@each_transport
def test_a_pause_set_by_hand_comes_before_every_request(transport):
    line = Line(transport, {1: Instrument(needs_gap_s=0.3)}, registers=(0, 10, 20), pause="300ms")
    assert line.scan() == ["ok"] * 3
    gaps_s = [later[0] - earlier[0] for earlier, later in pairwise(line.requests)]
    assert gaps_s == pytest.approx([0.31, 0.31], abs=0.002)


@each_transport
@pytest.mark.parametrize(("takes_s", "registers"), [(0.5, (0, 10, 20)), (1.4, (0, 10)), (2.9, (0,))])
def test_a_slow_device_is_read_from_the_first_scan_and_never_asked_twice(transport, takes_s, registers):
    line = Line(transport, {1: Instrument(takes_s)}, registers)
    assert [line.scan() for _ in range(20)] == [["ok"] * len(registers)] * 20
    assert len(line.requests) == 20 * len(registers)


@each_transport
@pytest.mark.parametrize(("takes_s", "registers"), [(1.9, (0, 10)), (3.7, (0,))])
def test_a_device_that_only_just_fits_the_scan_is_learnt(transport, takes_s, registers):
    line = Line(transport, {1: Instrument(takes_s)}, registers)
    assert [line.scan() for _ in range(20)][5:] == [["ok"] * len(registers)] * 15


@each_transport
def test_a_device_too_slow_for_the_scan_is_never_read_a_scan_late(transport):
    line = Line(transport, {1: Instrument(4.6)}, registers=(0,))
    assert [line.scan() for _ in range(20)] == [["timeout"]] * 20
    assert "lengthen sample_period" in line.samples[1, 0].detail


@each_transport
def test_slow_and_dead_devices_take_no_time_from_quick_ones(transport):
    devices = {number: Instrument() for number in range(1, 9)}
    devices |= {1: Instrument(0.9), 2: Instrument(misses=1), 3: Instrument(0.9)}
    line = Line(transport, devices, registers=(0,))
    scans = [line.scan() for _ in range(20)]
    assert all(scan[3:] == ["ok"] * 5 for scan in scans)
    assert scans[2:] == [["ok", "timeout", *["ok"] * 6]] * 18


@each_transport
def test_a_register_that_is_never_answered_costs_only_its_channel(transport):
    line = Line(transport, {1: Instrument(deaf_to=(0,))})
    assert [line.scan() for _ in range(20)] == [["timeout", "ok"]] * 20


@each_transport
@pytest.mark.parametrize("period_s", [1, 5, 60])
@pytest.mark.parametrize("answered", range(4))
def test_one_missed_request_costs_no_reading(transport, period_s, answered):
    line = Line(transport, {1: Instrument(delays_s=[0] * answered + [None])}, period_s=period_s)
    assert [line.scan() for _ in range(4)] == [OK] * 4


@each_transport
@pytest.mark.parametrize(("period_s", "late_s"), [(1, 0.5), (1, 1.5), (5, 4.5), (5, 7), (60, 20)])
def test_one_late_reply_does_not_cost_the_connection(transport, period_s, late_s):
    line = Line(transport, {1: Instrument(delays_s=[0, 0, late_s])}, period_s=period_s)
    assert [line.scan() for _ in range(6)][3:] == [OK] * 3
    assert line.connections == 1


@pytest.mark.parametrize("transport", ["tcp", "rtu+tcp"])
def test_a_connection_that_has_died_without_a_word_is_made_anew(transport):
    line = Line(transport, {1: Instrument()})
    line.scan()
    line.dead_connection = 1
    assert [line.scan() for _ in range(4)][2:] == [OK] * 2
    assert line.connections == 2


@each_transport
@pytest.mark.parametrize("period_s", [1, 5])
def test_a_device_that_was_off_for_long_is_read_at_once(transport, period_s):
    line = Line(transport, {1: (device := Instrument())}, period_s=period_s)
    line.scan()
    device.misses = 1
    assert all(line.scan() == ["timeout"] * 2 for _ in range(200))
    device.misses = 0
    assert [line.scan() for _ in range(3)] == [OK] * 3


@each_transport
def test_chance_losses_do_not_slow_a_line_for_good(transport):
    line = Line(transport, {1: (device := Instrument(misses=0.1))})
    assert sum(line.scan() == OK for _ in range(300)) >= 297
    device.misses = 0
    for _ in range(1000):
        line.scan()
    assert line.took_s < 0.05


@each_transport
@pytest.mark.parametrize("seed", range(40))
def test_no_mix_of_delays_and_losses_gives_an_old_value_or_another_registers(transport, seed):
    choose = random.Random(seed).choice
    devices = {
        number: Instrument(
            choose([0.005, 0.05, 0.3]), choose([0, 0.05]), misses=choose([0, 0.1]), stalls=0.03
        )
        for number in range(1, choose([2, 3]))
    }
    line = Line(transport, devices, period_s=choose([2, 5, 15]), seed=seed)
    flags = [flag for _ in range(150) for flag in line.scan()]
    assert flags.count("ok") > len(flags) / 4
    for device in devices.values():
        device.misses = device.stalls = 0
    assert {flag for scan in [line.scan() for _ in range(60)][50:] for flag in scan} == {"ok"}


@pytest.mark.parametrize(
    ("period_s", "trouble"),
    [*product([1, 5], [{"misses": 0.05}, {"needs_gap_s": 0.05}]), (5, {"deaf_to": (20,)})],
)
def test_a_device_that_ignores_markers_is_still_read(period_s, trouble):
    line = Line("rtu", {1: Instrument(refuses_silently=True, **trouble)}, (0, 10, 20), period_s)
    assert sum(line.scan()[:2] == OK for _ in range(200)) > 170


STRAYS = {
    "a zero before": lambda request, reply: [b"\0" + reply],
    "a zero after": lambda request, reply: [reply + b"\0"],
    "zeros apart": lambda request, reply: [b"\0", b"\0" + reply, b"\0"],
    "echo in the same packet": lambda request, reply: [request + reply],
    "echo and zeros": lambda request, reply: [b"\0" + request + b"\0\0" + reply + b"\0"],
    "byte by byte": lambda request, reply: [bytes([byte]) for byte in b"\0" + request + b"\0" + reply],
}


@pytest.mark.parametrize("transport", ["rtu", "rtu+tcp"])
@pytest.mark.parametrize("stray", STRAYS)
def test_echoes_and_stray_zeros_cost_nothing(transport, stray):
    line = Line(transport, {1: Instrument(), 2: Instrument()})
    line.spoil = STRAYS[stray]
    assert [line.scan() for _ in range(3)] == [OK * 2] * 3
    assert len(line.requests) == 12


def test_an_echo_that_would_pass_for_a_reply_is_not_one():
    """This request's first seven bytes are also a sound reply of one register."""
    device_id, register = next(
        (d, n)
        for d in range(1, 248)
        for n in range(512, 768)
        if not with_crc(bytes([d, 3, 2, n % 256, 0, 1]))[-1]
    )
    line = Line("rtu", {device_id: (device := Instrument())}, registers=(register,))
    line.echo = lambda request: request
    assert line.scan() == ["ok"]
    device.misses = 1
    assert line.scan() == ["timeout"]


def test_a_silent_device_behind_an_echo_and_strays_is_silent_not_garbled():
    line = Line("rtu", {1: Instrument(misses=1)})
    line.echo = lambda request: b"\0" + request + b"\0"
    assert line.scan() == ["timeout"] * 2


@each_transport
@pytest.mark.parametrize("cut", range(1, 7))
def test_a_reply_cut_short_is_asked_for_again_and_never_ends_in_the_next_ones_bytes(transport, cut):
    line = Line(transport, {1: Instrument()})
    line.scan()
    cuts = iter([cut])
    line.spoil = lambda request, reply: [reply[: len(reply) - next(cuts, 0)]]
    assert [line.scan() for _ in range(2)] == [OK] * 2


def test_two_late_tcp_replies_of_which_the_first_is_cut_short_give_no_value():
    line = Line("tcp", {1: Instrument(delays_s=[0, 0.5])}, registers=(0,))
    line.scan()
    cuts = iter([2])
    line.spoil = lambda request, reply: [reply[: len(reply) - next(cuts, 0)]]
    assert line.scan() == ["ok"]
    assert line.connections == 2


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda reply: (int.from_bytes(reply[:2]) + 1).to_bytes(2) + reply[2:], "wrong transaction id"),
        (lambda reply: reply[1::-1] + reply[2:], "wrong transaction id"),
        (lambda reply: reply[:6] + b"\x09" + reply[7:], "answers as device 9"),
        (lambda reply: b"HTTP/1.1 400 Bad Request\r\n", "speaks Modbus TCP"),
    ],
)
def test_a_gateway_that_answers_oddly_is_diagnosed_and_gives_no_value(spoil, words):
    line = Line("tcp", {1: Instrument()})
    line.spoil = lambda request, reply: [spoil(reply)]
    for _ in range(5):
        assert line.scan() == ["checksum"] * 2
        assert all(words in sample.detail for sample in line.samples.values())


@pytest.mark.parametrize("spoil", [lambda reply: b"\0\0" + reply[2:], lambda reply: reply + b"\0"])
def test_a_tcp_device_that_numbers_no_reply_or_pads_each_is_read(spoil):
    line = Line("tcp", {1: Instrument(delays_s=[0, 0, 5.5])})
    line.spoil = lambda request, reply: [spoil(reply)]
    scans = [line.scan() for _ in range(6)]
    assert [scans[0], *scans[3:]] == [OK] * 4
