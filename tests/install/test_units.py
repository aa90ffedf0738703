import os
import re
import shutil
import subprocess
import tempfile
import tomllib
from pathlib import Path

import pytest
from gpiozero.pins.mock import MockFactory, MockPin

from edge.installing import release
from edge.journal.lock import Lock
from edge.paths import INSTALLED_JOURNAL
from hal.plan import LONGEST_SCAN_S
from tests.conftest import CPMS, ROOT
from tests.rig import DEVICE, Rig, at
from tests.test_packaging import names


def settings(unit):
    found = {}
    for key, value in re.findall(r"(?m)^(\w+)=(.*)", (ROOT / "systemd" / unit).read_text()):
        found.setdefault(key, []).extend(value.split())
    return found


def test_the_recorder_always_comes_back_and_waits_for_no_network():
    unit = settings("cpms.service")
    assert (unit["Type"], unit["Restart"], unit["StartLimitIntervalSec"]) == (["notify"], ["always"], ["0"])
    assert not re.search("network|time-sync", " ".join(unit["After"] + unit["Wants"]))
    assert float(*unit["WatchdogSec"]) > 3 * LONGEST_SCAN_S
    assert unit["ReadWritePaths"] == [str(INSTALLED_JOURNAL.parent)]


def test_the_recorders_sandbox_leaves_it_the_buses_the_boards_model_and_the_clocks_state():
    unit = settings("cpms.service")
    assert {"char-spi", "char-i2c", "char-gpiochip", "char-ttyUSB", "char-ttyAMA"} <= {*unit["DeviceAllow"]}
    assert not {"PrivateDevices", "ProcSubset", "ProtectClock"} & unit.keys()
    assert unit["SystemCallFilter"][-2:] == ["adjtimex", "clock_adjtime"]  # a later line overrides an earlier


def test_the_pis_lock_has_the_versions_that_are_tested_and_no_tools_or_addresses():
    lines = (ROOT / "requirements-pi.lock").read_text().splitlines()
    tested = (ROOT / "requirements.lock").read_text().splitlines()
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    pi, dev = (project["optional-dependencies"][extra] for extra in ("pi", "dev"))
    assert all(re.fullmatch(r"[\w.-]+==[\w.]+( ; [^/]+)?", line) for line in lines)
    assert names([*project["dependencies"], *pi]) <= names(lines)
    assert not names(dev) & names(lines)
    assert names({line.split()[0] for line in lines} - {line.split()[0] for line in tested}) == names(pi)


@pytest.mark.parametrize(("active", "off"), [("high", False), ("low", True)])
def test_a_relay_left_energised_is_dropped_unless_another_recorder_holds_it(
    tmp_path, monkeypatch, active, off
):
    levels = []

    class Pin(MockPin):
        def _set_state(self, value):
            levels.append(bool(value))
            super()._set_state(value)

    class Board:
        def __init__(self, strict):
            assert not strict

        def pin_factory(self):
            return MockFactory(pin_class=Pin)

    monkeypatch.setattr(release, "PiBoard", Board)
    config, journal = tmp_path / "cpms.toml", tmp_path / "journal.db"
    config.write_text(f'{DEVICE}[outputs]\nhealth_pin = 23\nhealth_active = "{active}"\n')
    with Lock(journal):
        release.release(config, journal)
    assert levels == []
    release.release(config, journal)
    assert set(levels) == {off}


@pytest.fixture
def back_up(tmp_path):
    rig = Rig(tmp_path)
    rig.scan(at(), firebox=820)
    rig.stop()
    (tmp_path / "local").mkdir()
    (tmp_path / "cpms").symlink_to(CPMS)
    script = shutil.copy(ROOT / "systemd/cpms-backup", tmp_path)

    def run(**env):
        return subprocess.run(
            [script, rig.path, tmp_path / "local"], env=os.environ | env, capture_output=True, text=True
        )

    return run


def test_the_timer_backs_up_to_the_card_or_to_a_mounted_medium(back_up, tmp_path):
    assert back_up().returncode == 0
    assert len(list(tmp_path.glob("local/plant-1.rto-1.*.db"))) == 1
    if not Path("/dev/shm").is_mount() or os.stat("/dev/shm").st_dev == tmp_path.stat().st_dev:
        pytest.skip("there is no second file system to stand for a medium")
    with tempfile.TemporaryDirectory(dir="/dev/shm") as medium:
        assert back_up(CPMS_BACKUP=medium).returncode == 0
        assert len(list(Path(medium).glob("*.db"))) == 1


@pytest.mark.parametrize(("target", "words"), [("stick", "not mounted"), ("stick/cpms", "no folder")])
def test_a_medium_that_is_not_mounted_fails_the_backup_and_nothing_is_written(
    back_up, tmp_path, target, words
):
    (tmp_path / "stick").mkdir()
    done = back_up(CPMS_BACKUP=str(tmp_path / target))
    assert done.returncode == 1 and words in done.stderr
    assert not [*tmp_path.glob("stick/*"), *tmp_path.glob("local/*")]


def test_a_backup_on_the_card_never_takes_the_recorders_room(back_up, tmp_path):
    (tmp_path / "df").write_text("#!/bin/sh\necho Avail; echo 500000\n")
    (tmp_path / "df").chmod(0o755)
    done = back_up(PATH=f"{tmp_path}:{os.environ['PATH']}")
    assert done.returncode == 1 and "too little room" in done.stderr
    assert not list(tmp_path.glob("local/*"))
