import sys
import time
from types import SimpleNamespace

import pytest

from hal import Fault, HalError, Outputs, OutputSettings, boards
from hal.button import Button
from hal.emulators import EmulatedBoard
from hal.emulators.contact import Contact


def wait_for(condition):
    give_up = time.monotonic() + 30
    while not condition():
        assert time.monotonic() < give_up
        time.sleep(0.01)


@pytest.fixture
def board():
    return EmulatedBoard({})


@pytest.fixture
def outputs(board):
    opened = []

    def build(**keys):
        opened.append(Outputs(OutputSettings(**keys), board))
        return opened[-1]

    yield build
    for each in opened:
        each.close()


@pytest.mark.parametrize(("on_when", "when_cut"), [("closed", 0), ("open", 1)])
def test_a_plain_contact_follows_the_process_and_reads_open_when_cut(bench, on_when, when_cut):
    board, read = bench("gpio", 1, pin=17, on_when=on_when)
    assert read().value == 1
    board.set("x", 0)
    assert read().value == 0
    board.fail("x", "open")
    assert read().value == when_cut


def test_a_bouncing_contact_is_read_once_it_settles(bench, monkeypatch):
    levels = iter([True, False, True, True, False, True])
    monkeypatch.setattr(Contact, "level", lambda *_: next(levels, False))
    assert bench("gpio", 0, pin=17)[1]().value == 1


def test_an_alarm_is_steady_and_a_warning_blinks(board, outputs):
    lamp = outputs(lamp_pin=23).lamp
    assert not board.output(23)
    lamp("alarm")
    assert board.output(23)
    lamp("warning")
    wait_for(lambda: not board.output(23))
    wait_for(lambda: board.output(23))
    lamp("off")
    assert not board.output(23)


@pytest.mark.parametrize(("active", "up"), [("high", True), ("low", False)])
def test_the_health_relay_drops_by_itself_when_the_beats_stop(board, outputs, active, up):
    relay = outputs(health_pin=24, health_active=active)
    assert board.output(24) != up
    relay.beat(600)
    assert board.output(24) == up
    relay.beat(0.05)
    wait_for(lambda: board.output(24) != up)


def test_a_pulsed_health_signal_alternates(board, outputs):
    outputs(health_pin=24, health_signal="pulse").beat(600)
    for level in (True, False):
        wait_for(lambda level=level: board.output(24) == level)


@pytest.mark.parametrize(("active", "on"), [("high", True), ("low", False)])
def test_the_horn_sounds_only_while_it_is_asked_to(board, outputs, active, on):
    pins = outputs(horn_pin=25, horn_active=active)
    assert board.output(25) != on
    pins.announce(unanswered=True, horn=True)
    assert board.output(25) == on
    pins.announce(unanswered=True, horn=False)
    assert board.output(25) != on


def test_a_button_that_sticks_acknowledges_nothing_and_hum_is_no_press(board):
    button = Button("button_pin", board, 26)

    def presses(down, polls):
        board.push(26, down)
        return sum(button.was_pressed(listening=True) for _ in range(polls))

    assert presses(True, 20) == 0
    assert [presses(down, 2) for down in (False, True, False, True, False)] == [0] * 5
    assert presses(True, 20) == 1
    button.close()


def test_closing_drops_both_outputs_for_good(board, outputs):
    both = outputs(lamp_pin=23, health_pin=24)
    both.lamp("alarm")
    both.beat(600)
    both.close()
    both.beat(600)
    assert not board.output(23)
    assert not board.output(24)


def test_a_pin_that_is_taken_is_refused_and_the_other_is_let_go(outputs):
    outputs(health_pin=24)
    with pytest.raises(HalError, match=r"GPIO 24.*another pin"):
        outputs(lamp_pin=23, health_pin=24)
    outputs(lamp_pin=23)


def test_another_computer_is_told_that_it_is_no_pi(monkeypatch, tmp_path):
    monkeypatch.setattr(boards, "MODEL_FILE", tmp_path / "none")
    with pytest.raises(HalError, match="not a Raspberry Pi"):
        boards.PiBoard()


@pytest.fixture
def pi(monkeypatch, tmp_path):
    (tmp_path / "model").write_bytes(b"Raspberry Pi 4 Model B Rev 1.4\0")
    monkeypatch.setattr(boards, "MODEL_FILE", tmp_path / "model")
    monkeypatch.setenv("BLINKA_SKIP_DEPENDENCY_CHECK", "")
    return lambda name, module: monkeypatch.setitem(sys.modules, name, module)


def test_a_pi_without_the_extra_is_told_what_to_install(pi):
    pi("board", None)
    with pytest.raises(HalError, match="pi extra"):
        boards.PiBoard()


def test_a_bus_that_is_switched_off_is_a_fault_with_its_remedy(pi, settings, scanner):
    def no_bus():
        raise ValueError("No Hardware I2C")

    pi("board", SimpleNamespace(I2C=no_bus))
    sample = scanner({"x": settings("sdp8xx")}, boards.PiBoard(), period_s=60).scan()["x"]
    assert sample.fault == Fault.ABSENT
    assert "do_i2c" in sample.detail
