import shutil
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright

from edge.actions.users import ROLES, add_user
from edge.records import Annotation, Calibration
from tests.edge.web.parts import PASSWORD
from tests.rig import THERMAL, Rig, at

QUIET = (
    *("--disable-gpu", "--disable-quic", "--no-first-run"),
    *("--disable-background-networking", "--disable-component-update", "--disable-sync"),
)

expect.set_options(timeout=60_000)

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


@pytest.fixture(scope="module")
def browser(tool):
    path = tool("chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=QUIET, timeout=120_000)


@pytest.fixture
def page(browser):
    with browser.new_context() as context:
        context.set_default_timeout(60_000)
        page, faults = context.new_page(), []
        page.on("pageerror", faults.append)
        page.on("dialog", faults.append)
        page.on("console", lambda line: "Content Security Policy" in line.text and faults.append(line.text))
        yield page
        assert not faults
