"""Every package in requirements-pi.lock has a wheel for a Pi, and those wheels need nothing besides.

pip judges markers by the machine it runs on, so they are judged here instead.
"""

import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

from packaging.metadata import parse_email
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

LOCK = Path(__file__).parent.parent / "requirements-pi.lock"
RELEASES = {"bookworm": ("3.11.2", 36), "trixie": ("3.13.5", 41)}  # Python, and glibc 2.x


def applies(requirement: Requirement, python: str, extra: str = "") -> bool:
    pi = {
        "python_full_version": python,
        "python_version": python.rpartition(".")[0],
        "platform_machine": "aarch64",
        "sys_platform": "linux",
        "extra": extra,
    }
    return requirement.marker is None or requirement.marker.evaluate(pi)


def download(folder: str, python: str, glibc: int) -> list[Path]:
    pins = [pin for pin in map(Requirement, LOCK.read_text().splitlines()) if applies(pin, python)]
    platforms = ["manylinux2014", *(f"manylinux_2_{minor}" for minor in range(17, glibc + 1))]
    command = [sys.executable, "-m", "pip", "download", "-qq", "--no-deps", "--only-binary=:all:"]
    command += [f"--dest={folder}", f"--python-version={python}"]
    command += [f"--platform={platform}_aarch64" for platform in platforms]
    if subprocess.run([*command, *(f"{pin.name}{pin.specifier}" for pin in pins)]).returncode:
        sys.exit(f"A package has no aarch64 wheel for Python {python}, and the installer compiles nothing.")
    return list(Path(folder).glob("*.whl"))


def problems(wheels: list[Path], python: str) -> list[str]:
    versions, needs, files = {}, {}, []
    for wheel in wheels:
        with zipfile.ZipFile(wheel) as journal_set:
            files += journal_set.namelist()
            name, version = wheel.name.split("-")[:2]
            listed = next(each for each in journal_set.namelist() if each.split("/")[1:] == ["METADATA"])
            metadata = parse_email(journal_set.read(listed))[0]
        versions[canonicalize_name(name)] = version
        needs[canonicalize_name(name)] = [Requirement(each) for each in metadata.get("requires_dist", [])]
    found, waiting = [], [(name, "") for name in needs]
    for name, extra in waiting:
        for need in (each for each in needs[name] if applies(each, python, extra)):
            needed = canonicalize_name(need.name)
            if needed not in versions or not need.specifier.contains(versions[needed], prereleases=True):
                found.append(f"{name} needs {need}, which the lock does not give.")
            else:
                waiting += [(needed, each) for each in need.extras if (needed, each) not in waiting]
    if not any(file.startswith("gpiod/_ext") and "aarch64" in file for file in files):
        found.append("No wheel holds gpiod's compiled module.")
    return found


for release, (python, glibc) in RELEASES.items():
    with tempfile.TemporaryDirectory() as folder:
        wheels = download(folder, python, glibc)
        if found := problems(wheels, python):
            sys.exit("\n".join(f"{release}: {problem}" for problem in found))
    print(f"{release}, Python {python}, aarch64: {len(wheels)} wheels, and nothing to compile.")
