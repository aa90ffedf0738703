import gc
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")

ROOT = Path(__file__).parent.parent
CPMS = str(Path(sys.executable).with_name("cpms"))


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("CPMS_FORBID_SKIPS"):
        report.outcome = "failed"
        report.longrepr = f"Skips are forbidden here: {report.longrepr}"
    return report


@pytest.fixture(scope="session")
def tool():
    """Find a program, or skip the test with the reason."""

    def find(name):
        path = shutil.which(name) or shutil.which(name, path="/usr/sbin:/usr/local/sbin")
        return path or pytest.skip(f"{name} is not installed")

    return find


@pytest.fixture(scope="session")
def real_data():
    """Other people's logger files, which are kept outside the project."""
    folder = ROOT.parent / "shared" / "data"
    return folder if folder.is_dir() else pytest.skip("the real logger files are not beside the project")


@pytest.fixture
def cpms(tmp_path):
    """Run the installed command in a scratch folder. It must exit as expected, with no traceback."""

    def run(*arguments, status=0, **options):
        done = subprocess.run(
            [CPMS, *map(str, arguments)], cwd=tmp_path, capture_output=True, text=True, timeout=200, **options
        )
        assert "Traceback" not in done.stderr, done.stderr
        assert done.returncode == status, done.stdout + done.stderr
        return done

    return run


@pytest.fixture(scope="session")
def node(tool):
    """Run a script of tests/node on some JSON, and give the JSON that it prints."""
    folder, program = ROOT / "tests" / "node", tool("node")
    if not (folder / "node_modules").is_dir():
        pytest.skip("run `npm ci` in tests/node")

    def run(script, given):
        done = subprocess.run(
            [program, folder / script], input=json.dumps(given), capture_output=True, text=True
        )
        assert done.returncode == 0, done.stderr
        return json.loads(done.stdout)

    return run


def pytest_collection_finish():
    """Or each search for cycles would go through thousands of tests and all that they import."""
    gc.freeze()
