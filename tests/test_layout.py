"""What import-linter cannot see."""

import ast
import re
import subprocess
import sys

import pytest

from tests.conftest import ROOT


def nodes(*folders):
    for path in (path for folder in folders for path in (ROOT / folder).rglob("*.py")):
        yield from ((path.relative_to(ROOT), node) for node in ast.walk(ast.parse(path.read_text())))


def test_every_public_class_has_a_docstring():
    classes = [
        each for each in nodes("edge", "hal", "calibration", "mqtt") if isinstance(each[1], ast.ClassDef)
    ]
    assert len(classes) > 300
    assert [
        (path, node.name) for path, node in classes if node.name[0] != "_" and not ast.get_docstring(node)
    ] == []


def test_an_action_neither_prints_nor_exits_nor_names_a_flag():
    found = [
        (path, node.lineno)
        for path, node in nodes("edge/actions")
        if (isinstance(node, ast.Call) and ast.unparse(node.func) in ("print", "input", "sys.exit"))
        or (isinstance(node, ast.Constant) and re.search(r"(^|\s)--[a-z]", str(node.value)))
    ]
    assert found == []


def test_each_folder_of_tests_mirrors_a_package():
    folders = {path.parent.relative_to(ROOT / "tests") for path in (ROOT / "tests/edge").rglob("test_*.py")}
    assert len(folders) > 10
    assert [folder for folder in folders if not (ROOT / folder / "__init__.py").exists()] == []


@pytest.mark.parametrize("name", sorted(path.stem for path in (ROOT / "benchmarks").glob("*.py")))
def test_a_benchmark_still_finds_what_it_imports(name):
    command = [sys.executable, "-W", "error::DeprecationWarning", "-m", f"benchmarks.{name}", "--help"]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert done.stdout.startswith("usage:"), done.stderr
