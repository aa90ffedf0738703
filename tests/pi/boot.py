"""`boot.py FOLDER COMMAND...`, in a mount namespace of its own: look like the Pi in machine.json, and run it."""

import ctypes
import json
import os
import sys
from pathlib import Path

READ_ONLY, NO_DEVICES, REMOUNT, BIND, RECURSIVE = 1, 4, 32, 4096, 16384
LIBC = ctypes.CDLL(None, use_errno=True)


def mount(source, target, kind="", flags=0):
    if LIBC.mount(str(source).encode(), str(target).encode(), kind.encode(), flags, None):
        raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()), str(target))


def cover(place, keep):
    """Put an empty folder over it, with links to some of what it held."""
    (real := folder / f"real{place.replace('/', '-')}").mkdir(exist_ok=True)
    mount(place, real, flags=BIND | RECURSIVE)
    mount("cover", place, "tmpfs")
    for name in keep:
        Path(place, name).symlink_to(real / name)
    return real


def write(path, text):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    Path(path).write_text(text)


folder = Path(sys.argv[1])
machine = json.loads((folder / "machine.json").read_text())

cover("/proc", ["self", "sys", "meminfo", "stat", "mounts"])
write("/proc/device-tree/model", machine["model"] + "\0")
write("/proc/device-tree/compatible", "\0".join(machine["compatible"]) + "\0")
write("/proc/cpuinfo", f"processor\t: 0\nRevision\t: {machine['revision']}\nModel\t\t: {machine['model']}\n")

# Every device file is /dev/null under another name. gpiod asks sysfs what its number, 1:3, belongs to.
cover("/sys", [])
Path("/sys/bus/gpio").mkdir(parents=True)
Path("/sys/dev/char/1:3").mkdir(parents=True)
Path("/sys/dev/char/1:3/subsystem").symlink_to("/sys/bus/gpio")
real = cover("/dev", ["null", "zero", "urandom", "pts", "shm"])
for name in (*machine["chips"], *machine["devices"]):
    Path("/dev", name).touch()
    mount(real / "null", f"/dev/{name}", flags=BIND)
    if name in machine["forbidden"]:
        kept = os.statvfs(real / "null").f_flag & (os.ST_NOSUID | os.ST_NOEXEC)
        mount("", f"/dev/{name}", flags=REMOUNT | BIND | NO_DEVICES | kept)
for name, target in machine["links"].items():
    Path("/dev", name).symlink_to(target)
cover("/boot", [])
write("/boot/firmware/config.txt", machine["boot_settings"])

(folder / "unwritable").mkdir(exist_ok=True)
mount("unwritable", folder / "unwritable", "tmpfs", READ_ONLY)
os.chdir(folder / "unwritable")
write(
    "/boot/python/sitecustomize.py",
    f"import pathlib, sys, kernel\nsys.modules.update(dict.fromkeys({machine['uninstalled']}))\n"
    f"kernel.start(pathlib.Path({str(folder)!r}))\n",
)
added = {"LD_PRELOAD": machine["shim"], "PYTHONPATH": f"/boot/python:{Path(__file__).parent}"}
os.execve(sys.argv[2], sys.argv[2:], os.environ | added)
