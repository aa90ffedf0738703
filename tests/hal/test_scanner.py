import subprocess
import sys
import threading

import pytest

from hal import Fault, OutputSettings, check_plan
from hal.emulators import EmulatedBoard


@pytest.mark.parametrize("hung", range(8))
def test_eight_thermocouples_hold_a_5_s_scan_however_many_of_them_hang(settings, scanner, hung):
    sensors = {f"t{n}": settings("max31856", cs_pin=16 + n, mains_hz=50) for n in range(8)}
    check_plan(sensors, OutputSettings(), 5)
    board = EmulatedBoard(sensors, instant=True)
    for n in range(hung):
        board.fail(f"t{n}", "hang")
    faults = [each.fault for each in scanner(sensors, board).scan().values()]
    assert faults == [Fault.TIMEOUT] * hung + [None] * (8 - hung)
    assert 8 * 0.185 <= board.clock.now_s() <= 4


def test_eight_spi_channels_are_read_with_real_conversion_times(settings, scanner):
    sensors = {f"t{n}": settings("max31856", cs_pin=16 + n) for n in range(4)}
    sensors |= {f"r{n}": settings("max31865", cs_pin=20 + n, reference_ohms=430) for n in range(4)}
    board = EmulatedBoard(sensors)
    truth = {name: 100 + 50 * n for n, name in enumerate(sensors)}
    for name, celsius in truth.items():
        board.set(name, celsius)
    samples = scanner(sensors, board, period_s=10).scan()
    assert {name: each.value for name, each in samples.items()} == pytest.approx(truth, abs=0.03)


def test_a_bus_stuck_in_the_kernel_costs_no_other_and_its_late_answer_is_dropped(settings, scanner, recovers):
    sensors = {"stuck": settings("max31855", cs_pin=5), "other": settings("ads1115", input=0, range=[0, 9])}
    board = EmulatedBoard(sensors)
    board.set("stuck", 100)
    scan = scanner(sensors, board, period_s=1).scan
    recovers(lambda: scan()["stuck"], 100)
    release, transfer = threading.Event(), board.spi().readinto
    board.spi().readinto = lambda buffer: (transfer(buffer), release.wait(60))

    def read_other():
        samples = scan()
        assert (samples["stuck"].value, samples["stuck"].fault) == (None, Fault.TIMEOUT)
        return samples["other"]

    for value in (3, 6):
        board.set("other", value)
        recovers(read_other, value)
    board.set("stuck", 500)
    release.set()
    recovers(lambda: (threading.Event().wait(0.1), scan()["stuck"])[1], 500)


def test_an_unforeseen_driver_error_is_a_fault_and_leaks_no_lock(bench):
    board, read = bench("max31856", 760, cs_pin=5)

    def configure(**_):
        raise OSError("the controller has gone")

    board.spi().configure = configure
    assert read().fault == Fault.DEVICE_ERROR
    assert "the controller has gone" in read().detail
    del board.spi().configure
    assert read().value == 760


def test_importing_hal_loads_no_driver():
    code = "import sys, hal, hal.emulators; print(*{name.split('.')[0] for name in sys.modules})"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert "hal" in loaded.split()
    assert not [name for name in loaded.split() if name.startswith(("adafruit", "pymodbus", "gpiozero"))]
