import shutil
from pathlib import Path

import pytest

from edge.actions.users import ROLES, add_user
from edge.records import Annotation, Calibration
from tests.edge.web.parts import PASSWORD
from tests.rig import THERMAL, Rig, at

MARKUP = "=<img src=x onerror=alert(1)>"


@pytest.fixture(scope="session")
def day(tmp_path_factory):
    """A simulated half day: well, off, a deviation, a burnt-out sensor, and well again."""
    text = THERMAL.replace('unit = "degC"', f'unit = "degC"\ndescription = "{MARKUP}"')
    rig = Rig(tmp_path_factory.mktemp("day"), text, "simulated")
    rig.hold(at(0), at(2), firebox=820)
    rig.hold(at(2), at(3), firebox=100, running=0)
    for hour, level in ((3, 760), (4, 770), (5, 783)):
        rig.hold(at(hour), at(hour + 1), firebox=level)
    rig.hold(at(6), at(8), firebox="open")
    rig.hold(at(8), at(12), firebox=820)
    rig.enter(at(12), Calibration(channel="firebox", at=at(10), by=MARKUP, passed=True, note=MARKUP))
    cause = {"subject": "deviation", "cause": "process", "note": MARKUP, "action": "Relit the burner"}
    rig.enter(at(12), Annotation(start=at(3), end=at(6), by="engineer-3", **cause))
    rig.stop()
    return rig.path


@pytest.fixture(scope="session")
def _users(tmp_path_factory):
    path = tmp_path_factory.mktemp("users") / "users.json"
    for role in ROLES:
        add_user(path, role, role, PASSWORD)
    return path


@pytest.fixture
def users(_users, tmp_path):
    """A file with a user for each role, named after it."""
    return Path(shutil.copy(_users, tmp_path))
