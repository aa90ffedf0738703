"""A real `cpms scada`, and mbpoll as the control room."""

import re
import subprocess
from contextlib import contextmanager

from tests.conftest import CPMS


@contextmanager
def serving(folder):
    with (folder / "scada.log").open("w") as log:
        process = subprocess.Popen(
            [CPMS, "scada", "--config", "cpms.toml", "--db", "journal.db"], cwd=folder, stderr=log
        )
    try:
        yield process
    finally:
        process.kill()
        process.wait(60)
    assert "Traceback" not in (text := (folder / "scada.log").read_text()), text


def poll(mbpoll, port, register, kind="uint16", unit=1):
    """What mbpoll prints for one value, or None if it gets none."""
    form = "4:float" if kind == "float32" else "4"
    command = [
        mbpoll,
        "-1",
        "-0",
        "-B",
        "-a",
        str(unit),
        "-p",
        str(port),
        "-t",
        form,
        "-r",
        str(register),
        "127.0.0.1",
    ]
    found = re.search(
        rf"\[{register}\]:\s+(\S+)", subprocess.run(command, capture_output=True, text=True).stdout
    )
    return found and found[1]
