"""The real `cpms`, Blinka, gpiozero and gpiod from requirements-pi.lock, on a Pi that exists only as system calls."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

from tests.conftest import ROOT
from tests.rig import Running

HERE = Path(__file__).parent
VENV = Path(sys.prefix) / "pi"
UNSHARE = ("unshare", "--map-root-user", "--mount")
PI_4 = {
    "model": "Raspberry Pi 4 Model B Rev 1.5",
    "compatible": ["raspberrypi,4-model-b", "brcm,bcm2711"],
    "revision": "c03115",
}
PI_5 = {
    "model": "Raspberry Pi 5 Model B Rev 1.1",
    "compatible": ["raspberrypi,5-model-b", "brcm,bcm2712"],
    "revision": "d04171",
}
OTHERS = {f"gpiochip{number}": f"gpio-brcmstb@{number}" for number in range(11, 15)}
MACHINES = {
    "pi4": PI_4 | {"chips": {"gpiochip0": "pinctrl-bcm2711", "gpiochip1": "raspberrypi-exp-gpio"}},
    "pi5-chip0": PI_5 | {"chips": OTHERS | {"gpiochip0": "pinctrl-rp1"}, "links": {"gpiochip4": "gpiochip0"}},
    "pi5-chip15": PI_5 | {"chips": OTHERS | {"gpiochip15": "pinctrl-rp1"}},
}
USUAL = {
    "devices": ["spidev0.0", "i2c-1"],
    "links": {},
    "forbidden": [],
    "uninstalled": [],
    "boot_settings": "",
}


@pytest.fixture(scope="session")
def shim(tool, tmp_path_factory):
    if not (VENV / "bin/cpms").exists():
        pytest.skip("the Pi's libraries are not installed: run `make venv-pi`")
    if subprocess.run([tool("unshare"), *UNSHARE[1:], "true"], capture_output=True).returncode:
        pytest.skip("this user may not make a mount namespace")
    library = tmp_path_factory.mktemp("shim") / "syscalls.so"
    subprocess.run([tool("cc"), "-shared", "-fPIC", "-o", library, HERE / "syscalls.c"], check=True)
    return library


class Pi:
    """Its commands start in a folder that cannot be written."""

    def __init__(self, folder, shim, name, config, **changes):
        self.folder, self.config = folder, config
        (folder / "machine.json").write_text(
            json.dumps(USUAL | MACHINES[name] | changes | {"shim": str(shim)})
        )
        (folder / "cpms.toml").write_text(config)
        (folder / "wiring.toml").write_text(f'bench_file = "bench.toml"\n{config}')
        self.take({})
        self._prefix = (*UNSHARE, sys.executable, "-I", HERE / "boot.py", folder)

    def take(self, holders):
        """Have something else hold these pins."""
        (self.folder / "taken.new").write_text(json.dumps(holders))
        (self.folder / "taken.new").rename(self.folder / "taken.json")

    def run(self, program, *arguments, status=0, env=None):
        command = [*self._prefix, VENV / "bin" / program, *arguments]
        done = subprocess.run(command, capture_output=True, text=True, timeout=200, env=env, cwd=ROOT)
        assert "Traceback" not in done.stderr, done.stderr
        assert done.returncode == status, done.stdout + done.stderr
        return done

    def ask(self, command, *more, status=0):
        files = ("--config", "../cpms.toml", "--db", "../journal.db")
        return json.loads(self.run("cpms", command, *files, "--format", "json", *more, status=status).stdout)

    def recorder(self):
        return Running(self.folder, self.config, prefix=self._prefix, program=VENV / "bin/cpms")

    def history(self, pin):
        """Each (level, pull) that the pin has been given. The level of an input is None."""
        log = self.folder / "pins.log"
        changes = map(json.loads, log.read_text().split("\n")[:-1] if log.exists() else [])
        return [(level, pull) for number, level, pull in changes if number == pin]


@pytest.fixture
def pi(shim, tmp_path):
    return lambda name, config, **changes: Pi(tmp_path, shim, name, config, **changes)
