"""Expected values are from IEC 60751, the NIST thermocouple tables and the chips' datasheets."""

from itertools import cycle

import pytest
from adafruit_max31855 import MAX31855
from adafruit_max31856 import MAX31856, ThermocoupleType
from adafruit_max31865 import MAX31865

from hal import Fault
from hal.emulators.max31855 import type_k_mv
from hal.ports import SpiPort
from hal.timing import Deadline

RTD = {"cs_pin": 5, "reference_ohms": 430}


def port(board, phase=1):
    """The bare wire, with none of the guards."""
    bare = SpiPort(board, "chip", 5, phase=phase)
    bare.deadline = Deadline(board.clock, 60)
    return bare


def bare_driver(board, driver, *arguments, **keys):
    return driver(port(board), board.chip_select(5), *arguments, **keys)


@pytest.mark.parametrize(
    ("celsius", "code"), [(-100, 4936), (-40, 6903), (0, 8192), (100, 11346), (200, 14406)]
)
def test_the_emulated_max31865_gives_the_datasheets_codes(bench, celsius, code):
    board, read = bench("max31865", celsius, cs_pin=5, reference_ohms=400)
    read()
    assert int.from_bytes(port(board).exchange(b"\x01", 2)) >> 1 == pytest.approx(code, abs=1)


@pytest.mark.parametrize(("celsius", "ohms"), [(-100, 60.26), (0, 100), (300, 212.05), (500, 280.98)])
@pytest.mark.parametrize(("element", "times"), [("pt100", 1), ("pt1000", 10)])
@pytest.mark.parametrize(("wires", "mains_hz", "config"), [(2, 60, 0x00), (3, 50, 0x11), (4, 50, 0x01)])
def test_an_rtd_reads_iec_60751(bench, celsius, ohms, element, times, wires, mains_hz, config):
    keys = {"element": element, "reference_ohms": 430 * times, "wires": wires, "mains_hz": mains_hz}
    board, read = bench("max31865", celsius, cs_pin=5, **keys)
    sample = read()
    assert sample.value == pytest.approx(celsius, abs=0.03)
    assert (sample.raw / times, sample.raw_unit) == (pytest.approx(ohms, abs=0.015), "ohm")
    assert port(board).exchange(b"\x00", 1)[0] == config  # Bias and auto-convert are off.


@pytest.mark.parametrize("celsius", [-199, 849])
def test_an_rtd_reads_to_the_ends_of_its_range(bench, celsius):
    assert bench("max31865", celsius, **RTD)[1]().value == pytest.approx(celsius, abs=0.05)


@pytest.mark.parametrize(
    ("fault", "driver_says", "flag"),
    [
        ("open", 988.79, Fault.OPEN),
        ("short", -237.6, Fault.SHORT),
        ("stuck_low", -242.02, Fault.ABSENT),
        ("stuck_high", 988.79, Fault.ABSENT),
    ],
)
def test_a_dead_rtd_is_a_fault_not_the_drivers_number(bench, fault, driver_says, flag):
    board, read = bench("max31865", 300, **RTD)
    board.fail("x", fault)
    assert bare_driver(board, MAX31865, wires=3).temperature == pytest.approx(driver_says, abs=0.05)
    assert (read().value, read().fault) == (None, flag)


def test_a_broken_lead_shows_only_in_the_fault_cycle(bench):
    board, read = bench("max31865", 300, **RTD)
    board.fail("x", "open_lead")
    driver = bare_driver(board, MAX31865, wires=3)
    assert 300 < driver.temperature < 850
    assert not any(driver.fault)
    assert read().fault == Fault.OPEN


def test_a_broken_sense_lead_gives_a_believable_number_unless_the_resistor_is_fitted(bench):
    board, read = bench("max31865", 300, **RTD)
    board.fail("x", "open_sense_lead")
    assert read().fault is None and 310 < read().value < 850
    board.fail("x", "open_sense_lead_with_resistor")
    assert (read().value, read().fault) == (None, Fault.OPEN)


@pytest.mark.parametrize(("times", "false_alarm"), [(1, False), (10, True)])
def test_a_pt1000s_filter_is_too_slow_for_the_automatic_fault_cycle_but_not_for_ours(
    bench, times, false_alarm
):
    """100 nF makes 21 us with a Pt100 at 300 degC and 212 us with a Pt1000. That cycle allows 100."""
    board, read = bench("max31865", 300, cs_pin=5, element=f"pt{100 * times}", reference_ohms=430 * times)
    assert read().value == pytest.approx(300, abs=0.03)
    port(board).exchange(b"\x80\x94")
    board.clock.sleep(0.001)
    assert (port(board).exchange(b"\x07", 1) != b"\0") == false_alarm


def test_a_conversion_of_66_ms_at_50_hz_is_waited_for_as_the_driver_does_not(bench, recovers):
    board, read = bench("max31865", 300, **RTD, mains_hz=50)
    read()
    board.set("x", 100)
    assert bare_driver(board, MAX31865, wires=3, filter_frequency=50).temperature == pytest.approx(
        300, abs=0.03
    )
    board.clock.sleep(1)
    board.set("x", 200)
    recovers(read, 200)


def test_a_conversion_that_takes_longer_than_the_datasheet_says_is_polled_for(bench, monkeypatch):
    board, read = bench("max31865", 300, **RTD)
    read()
    board.set("x", 100)
    sleep = board.clock.sleep
    monkeypatch.setattr(board.clock, "sleep", lambda seconds: sleep(seconds / 2))
    assert read().value == pytest.approx(100, abs=0.03)


def test_the_bias_is_switched_off_after_a_time_out_too(bench):
    board, read = bench("max31865", 300, **RTD)
    board.fail("x", "hang")
    assert read().fault == Fault.TIMEOUT
    assert not port(board).exchange(b"\x00", 1)[0] & 0x80


@pytest.mark.parametrize(("sensor", "keys"), [("max31865", RTD), ("max31856", {"cs_pin": 5, "type": "N"})])
@pytest.mark.parametrize("pattern", [(0x00,), (0xFF,), (0xFF, 0x00, 0x55)])
def test_bits_that_the_datasheet_leaves_undefined_change_nothing(bench, monkeypatch, sensor, keys, pattern):
    board, read = bench(sensor, 300, **keys)
    plain, chip, readinto, junk = read(), board.chip_select(5).chip, board.spi().readinto, cycle(pattern)

    def with_junk(buffer):
        chip.undefined_byte = next(junk)
        readinto(buffer)

    monkeypatch.setattr(board.spi(), "readinto", with_junk)
    assert [read(), read()] == [plain, plain]
    board.fail("x", "reset")
    assert read().fault == Fault.RESET


def test_a_fault_latched_between_scans_is_seen_before_the_driver_clears_it(bench):
    board, read = bench("max31865", 300, **RTD)
    read()
    board.fail("x", "overvoltage")
    port(board).exchange(b"\x00", 1)
    board.fail("x", None)
    assert [read().fault, read().fault] == [Fault.SHORT, None]


def test_a_power_dip_between_scans_does_not_lose_three_wire_or_50_hz_mode(bench):
    board, read = bench("max31865", 300, **RTD, wires=3, mains_hz=50)
    read()
    board.fail("x", "reset")
    board.fail("x", None)
    sample = read()
    assert sample.value == pytest.approx(300, abs=0.03)
    assert "reset" in sample.detail
    assert port(board).exchange(b"\x00", 1) == b"\x11"


@pytest.mark.parametrize(("celsius", "registers"), [(25, "019000"), (-1, "fff000"), (-250, "f06000")])
def test_the_emulated_max31856_gives_the_datasheets_bytes(bench, celsius, registers):
    board, read = bench("max31856", celsius, cs_pin=5)
    read()
    assert port(board).exchange(b"\x0c", 3).hex() == registers


@pytest.mark.parametrize("letter", "BEJKNRST")
@pytest.mark.parametrize(("mains_hz", "cr0"), [(60, 0x10), (50, 0x11)])
def test_every_thermocouple_type_is_set_in_the_chip(bench, letter, mains_hz, cr0):
    board, read = bench("max31856", 350.5, cs_pin=5, type=letter, mains_hz=mains_hz)
    assert read().value == 350.5
    assert port(board).exchange(b"\x00", 2) == bytes([cr0, getattr(ThermocoupleType, letter)])


def test_a_reset_does_not_turn_a_type_n_at_760_into_655(bench):
    board, read = bench("max31856", 760, cs_pin=5, type="N")
    driver = bare_driver(board, MAX31856, ThermocoupleType.N)
    read()
    board.fail("x", "reset")
    board.fail("x", None)
    driver.initiate_one_shot_measurement()
    board.clock.sleep(0.2)
    assert driver.unpack_temperature() == pytest.approx(655, abs=1)
    assert read().value == 760


def test_a_thermocouple_outside_its_types_range_is_implausible(bench):
    assert bench("max31856", 450, cs_pin=5, type="T")[1]().fault == Fault.IMPLAUSIBLE
    assert bench("max31855", 1400, cs_pin=5)[1]().fault == Fault.IMPLAUSIBLE


@pytest.mark.parametrize(("sensor", "driver"), [("max31856", MAX31856), ("max31855", MAX31855)])
def test_a_real_zero_degrees_is_good_and_a_dead_lines_zero_is_not(bench, sensor, driver):
    board, read = bench(sensor, 0, cs_pin=5)
    assert read().value == pytest.approx(0, abs=0.2)
    board.fail("x", "stuck_low")
    assert bare_driver(board, driver).temperature == 0
    assert read().fault == Fault.ABSENT


@pytest.mark.parametrize(
    ("celsius", "millivolts"),
    [(-100, -3.554), (-40, -1.527), (0, 0), (100, 4.096), (300, 12.209), (760, 31.628), (1000, 41.276)],
)
def test_a_max31855_is_linearised_to_the_nist_table(bench, celsius, millivolts):
    assert type_k_mv(celsius) == pytest.approx(millivolts, abs=0.0006)
    sample = bench("max31855", celsius, cs_pin=5)[1]()
    # The datasheet's straight line, with the cold junction at 25 degC, which is 1.000 mV.
    assert sample.raw == pytest.approx(25 + (millivolts - 1.000) / 0.041276, abs=0.15)
    assert sample.value == pytest.approx(celsius, abs=0.2)


@pytest.mark.parametrize(("code", "celsius"), [(0x0FA0, 1000), (0x0193, 100.75), (0x3FFF, -0.25)])
def test_the_max31855_datasheets_frames_are_decoded(bench, code, celsius):
    board, read = bench("max31855", 0, cs_pin=5)

    def readinto(buffer):
        buffer[:] = (code << 18 | 0x190 << 4).to_bytes(4)

    board.spi().readinto = readinto
    assert read().raw == celsius


@pytest.mark.parametrize(
    ("sensor", "driver", "keys"), [("max31865", MAX31865, RTD), ("max31856", MAX31856, {})]
)
def test_a_reading_does_not_use_the_buffer_that_all_drivers_share(bench, monkeypatch, sensor, driver, keys):
    _, read = bench(sensor, 300, **{"cs_pin": 5} | keys)
    read()
    monkeypatch.setattr(driver, "_BUFFER", None)
    assert read().value == pytest.approx(300, abs=0.03)
