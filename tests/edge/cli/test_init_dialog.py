"""`cpms init` on a terminal."""

import click
import pexpect
import pytest

from edge.cli.init_dialog import interview
from edge.config.device import load
from edge.installing.initial_config import kinds
from tests.conftest import CPMS

IDENTITY = {"site": "plant-1", "device": "box-1", "timezone": "UTC"}


def answering(monkeypatch, answers):
    """Each question takes the first answer whose words it holds, once, and otherwise Enter."""
    asked = []

    def prompt(question, default, **_):
        asked.append(question)
        assert len(asked) < 200, asked[-5:]
        found = next((each for each in answers if each[0] in question), None)
        return answers.pop(answers.index(found))[1] if found else default

    monkeypatch.setattr(click, "prompt", prompt)
    return asked


@pytest.mark.parametrize("kind", kinds())
def test_enter_alone_gives_each_kind_a_configuration_with_nothing_left_to_do(
    kind, tmp_path, monkeypatch, capsys
):
    """This is no Pi, so each sensor is tried, cannot be read, and is kept."""
    answering(monkeypatch, [])
    text = interview(path := tmp_path / "cpms.toml", kind, dict(IDENTITY), emulated=False)
    path.write_text(text)
    config = load(path)
    config.require_sensors()
    assert "TODO" not in text and "grades.SBR" not in text
    assert capsys.readouterr().out.count("It cannot be read") == len(config.sensors)
    assert not config.emulated and not config.outputs.pins()
    assert all(check.baseline is None for check in config.checks if check.takes_baseline)


def test_wrong_answers_are_asked_again_and_the_right_ones_are_kept(tmp_path, monkeypatch, capsys):
    answers = [
        *(("Sensor", "max3186"), ("Sensor", "MAX31865"), ("chip select", "6"), ("resistor", "430")),
        *(("Unit", "degF"), ("range", "900 to 32"), ("range", "32 to 1562")),
        *(("of the contact", "6"), ("Averaging", "rolling"), ("Baseline", "1500")),
        *(("Is a lamp", "n"), ("Which channel", "running"), ("of the contact", "17")),
        *(("Is a lamp", "y"), ("the lamp", "22")),
    ]
    answering(monkeypatch, answers)
    (path := tmp_path / "cpms.toml").write_text(interview(path, "thermal", dict(IDENTITY), emulated=True))
    config = load(path)
    assert answers == []
    assert "It reads 1508 °F, emulated." in capsys.readouterr().out
    firebox, [check] = config.channels["firebox"], config.checks
    assert (firebox.sensor, firebox.range, config.sensors["firebox"].cs_pin) == ("max31865", (32, 1562), 6)
    assert (check.baseline, check.unit, check.rolling) == (1500, "degF", True)
    assert (config.sensors["running"].pin, config.outputs.pins()) == (17, {"lamp_pin": 22})


def test_the_real_command_asks_and_writes_nothing_if_it_is_broken_off(tmp_path, cpms):
    for finishing in (False, True):
        child = pexpect.spawn(
            CPMS, ["init", "--emulated", "--config", "c.toml"], cwd=tmp_path, encoding="utf-8", timeout=90
        )
        for question, answer in (
            ("Which kind", ""),
            ("the plant", "plant 1"),
            ("the plant", "plant-1"),
            ("recorder", "rto-1"),
        ):
            child.expect(f"{question}[^\n]*: ")
            child.sendline(answer)
        child.expect("Time zone[^\n]*: ")
        child.sendline("UTC") if finishing else child.sendeof()
        while child.expect([r"[)\]]: $", pexpect.EOF]) == 0:
            child.sendline()
        assert (child.wait(), (tmp_path / "c.toml").exists()) == ((0, True) if finishing else (2, False))
    assert "TODO" not in cpms("doctor", "--config", "c.toml", "--only", "review").stdout
