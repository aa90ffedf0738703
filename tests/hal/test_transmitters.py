import pytest

from hal import Fault
from hal.emulators import EmulatedBoard
from hal.emulators.ads1115 import Transmitter
from hal.sensors.sdp8xx import crc8


@pytest.mark.parametrize(
    ("milliamps", "value", "fault"),
    [
        (0, None, "open"),
        (3.6, None, "device_error"),
        (3.7, 0, "under_range"),
        (3.8, 0, "under_range"),
        (3.9, -1.25, None),
        (4, 0, None),
        (12, 100, None),
        (20, 200, None),
        (20.4, 205, None),
        (20.5, 200, "over_range"),
        (20.9, 200, "over_range"),
        (21, None, "device_error"),
        (50, None, "short"),
    ],
)
def test_a_loop_current_is_judged_by_ne_43(bench, monkeypatch, milliamps, value, fault):
    monkeypatch.setattr(Transmitter, "volts", lambda _: milliamps * 0.1)
    sample = bench("ads1115", 0, input=0, range=[0, 200])[1]()
    assert (sample.value, sample.fault) == (pytest.approx(value, abs=0.02), fault)
    assert (sample.raw, sample.raw_unit) == (pytest.approx(min(milliamps, 40.96), abs=0.002), "mA")


def test_a_pegged_analyzer_stands_at_the_end_of_its_range(bench):
    sample = bench("ads1115", 5000, input=0, range=[0, 200])[1]()
    assert (sample.value, sample.fault) == (200, Fault.OVER_RANGE)


@pytest.mark.parametrize(
    ("signal", "divider", "volts", "when_cut"),
    [("1-5V", 2, 2, "open"), ("2-10V", 4, 4, "open"), ("0-5V", 2, 1.25, None), ("0-10V", 4, 2.5, None)],
)
def test_a_voltage_is_scaled_and_only_a_live_zero_shows_a_cut_wire(bench, signal, divider, volts, when_cut):
    board, read = bench("ads1115", -5, input=3, range=[-10, 10], signal=signal, divider=divider)
    assert (read().value, read().raw) == pytest.approx((-5, volts), abs=0.002)
    board.fail("x", "open")
    assert read().fault == when_cut
    board.fail("x", None)
    board.set("x", 99)
    assert (read().value, read().fault) == (10, Fault.OVER_RANGE)


def test_the_inputs_of_one_converter_are_never_mixed_up(settings, scanner):
    sensors = {f"in{n}": settings("ads1115", input=n, range=[0, 100]) for n in range(4)}
    board = EmulatedBoard(sensors)
    for n in range(4):
        board.set(f"in{n}", 20 * n + 10)
    board.fail("in1", "open")
    scan = scanner(sensors, board, period_s=60).scan
    for _ in range(5):
        assert [each.value for each in scan().values()] == pytest.approx([10, None, 50, 70], abs=0.01)


def test_a_hung_converter_is_polled_with_pauses(bench):
    board, read = bench("ads1115", 50, input=0, range=[0, 100])
    board.fail("x", "hang")
    polls, transfer = [], board.i2c().writeto_then_readfrom
    board.i2c().writeto_then_readfrom = lambda *arguments: polls.append(transfer(*arguments))
    assert read().fault == Fault.TIMEOUT
    assert len(polls) / board.clock.now_s() < 340


def test_the_sdp8xx_checksum_is_the_datasheets():
    assert crc8(b"\xbe\xef") == 0x92


@pytest.mark.parametrize(
    ("pascals", "value", "fault"),
    [(24.9, 24.9, None), (-100, -100, None), (900, 500, "over_range"), (-520, -500, "under_range")],
)
def test_an_sdp8xx_reads_within_its_span(bench, pascals, value, fault):
    sample = bench("sdp8xx", pascals)[1]()
    assert (sample.value, sample.fault) == (pytest.approx(value), fault)


@pytest.mark.parametrize(("scale", "value", "fault"), [(240, 10, None), (0, None, "device_error")])
def test_an_sdp8xx_is_scaled_by_the_factor_that_it_sends(bench, scale, value, fault):
    board, read = bench("sdp8xx", 0, address=0x26)
    words = [number.to_bytes(2) for number in (2400, 5000, scale)]
    board.i2c().chips[0x26].send = lambda _: b"".join(word + bytes([crc8(word)]) for word in words)
    assert (read().value, read().fault) == (value, fault)
