"""A program written against a release can still import what it imported then."""

import importlib
import subprocess
import sys
import warnings

import pytest

from edge.moved import MOVED
from tests.conftest import ROOT

LINES = (ROOT / "tests/released_names.txt").read_text().splitlines()[1:]
RELEASED = {module: names.split() for module, _, names in (line.partition(":") for line in LINES)}


@pytest.mark.parametrize("path", RELEASED)
def test_a_released_module_has_its_names_and_warns_if_it_has_moved(path, monkeypatch):
    if path in MOVED:
        monkeypatch.delitem(sys.modules, path, raising=False)
    with warnings.catch_warnings(record=True) as heard:
        warnings.simplefilter("always")
        module = importlib.import_module(path)
    assert [name for name in RELEASED[path] if not callable(getattr(module, name, None))] == []
    moved = [
        each
        for each in heard
        if each.category is DeprecationWarning and f"{path} has moved" in str(each.message)
    ]
    assert len(moved) == (path in MOVED)


def test_only_released_modules_of_edge_are_in_the_table():
    assert MOVED.keys() <= {path for path in RELEASED if path.startswith("edge.")}
    with pytest.raises(ModuleNotFoundError):
        importlib.import_module("edge.calibrating.never_was")


def run(code):
    return subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True, cwd=ROOT)


def test_an_old_program_runs_and_is_told_at_its_own_line():
    done = run(
        "from edge.recorder.scribe import Scribe\n"
        "from edge.calibrating.dossier import Dossiers\n"
        "from edge.journal.reader import Journal\n"
        "from pathlib import Path\n"
        "from edge.store.session import JournalSession\n"
        "with Journal.open(Path('tests/edge/journal/format-1/recorded.db')) as journal:\n"
        "    print(Scribe is JournalSession, any(each.done for each in Dossiers(journal).values()))"
    )
    assert done.stdout == "True True\n"
    assert (
        "<string>:1: DeprecationWarning: edge.recorder.scribe has moved to edge.store.session." in done.stderr
    )


def test_nothing_in_the_project_loads_the_table():
    done = run(
        "import importlib, pkgutil, sys, edge\n"
        "names = [each.name for each in pkgutil.walk_packages(edge.__path__, 'edge.')]\n"
        "[importlib.import_module(name) for name in names if name != 'edge.moved']\n"
        "print(len(names) > 200, 'edge.moved' in sys.modules)"
    )
    assert done.stdout == "True False\n"
