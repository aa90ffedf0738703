import re

import pytest
from click.testing import CliRunner

from edge.cli.init import command
from edge.config.device import load
from edge.errors import InputError
from tests.conftest import ROOT

KINDS = sorted(path.stem for path in (ROOT / "examples").glob("*.toml"))
NAMES = ["--site", "akron", "--device", "rto-7", "--timezone", "America/New_York"]


def init(path, *arguments):
    return CliRunner().invoke(command, [*arguments, "--config", str(path)])


def keys(table):
    for key, value in table.items():
        yield from keys(value) if isinstance(value, dict) else [key]


@pytest.mark.parametrize("kind", KINDS)
def test_a_real_configuration_has_the_examples_checks_and_none_of_its_invented_figures(tmp_path, kind):
    assert init(tmp_path / "new.toml", kind, *NAMES).exit_code == 0
    config, example = load(tmp_path / "new.toml"), load(ROOT / f"examples/{kind}.toml")
    config.require_sensors()
    assert (config.site, config.device, config.zone.key) == ("akron", "rto-7", "America/New_York")
    assert config.source == "live"
    assert [check.key for check in config.checks] == [check.key for check in example.checks]
    for check in config.checks:
        assert not check.takes_baseline or check.baseline is None
        assert all(grade.baseline is None for grade in check.grades)
    assert not {"emulate", "citation", "design", "description"} & {*keys(config.table.values)}
    text = (tmp_path / "new.toml").read_text()
    assert not re.search(r"baseline = .*= \d|try\.db", text)
    assert text.count("# TODO:") > len(config.channels)


@pytest.mark.parametrize("kind", KINDS)
def test_an_emulated_configuration_is_the_example(tmp_path, kind):
    assert init(tmp_path / "new.toml", kind, "--emulated", "--site", "akron").exit_code == 0
    example = load(ROOT / f"examples/{kind}.toml").table.values
    assert load(tmp_path / "new.toml").table.values == example | {"site": "akron"}


def test_without_a_kind_it_lists_them(cpms):
    listed = cpms("init").stdout
    assert all(kind in listed for kind in KINDS) and "A thermal incinerator" in listed


def test_nothing_is_written_over_or_through_a_link(tmp_path):
    (tmp_path / "own.toml").write_text("the plant's own")
    (tmp_path / "link.toml").symlink_to("elsewhere.toml")
    for name in ("own.toml", "link.toml"):
        assert "exists" in str(init(tmp_path / name, "thermal", *NAMES).exception)
    assert (tmp_path / "own.toml").read_text() == "the plant's own"
    assert not (tmp_path / "elsewhere.toml").exists()


@pytest.mark.parametrize(
    ("file", "arguments", "words"),
    [
        ("new.toml", ["thermal", "--site", "akron"], "Give --device, --timezone"),
        ("new.toml", ["termal", *NAMES], "Did you mean 'thermal'?"),
        ("new.toml", ["plant/plant", *NAMES], "no device kind"),
        ("new.toml", NAMES, "Name one of these kinds"),
        ("new.toml", ["thermal", *NAMES, "--site", 'a"\nb'], "'--site': use 1 to 64 letters"),
        ("new.toml", ["thermal", *NAMES, "--tz", "america/chicgo"], "Did you mean 'America/Chicago'?"),
        ("absent/new.toml", ["thermal", *NAMES], "Create its folder"),
    ],
)
def test_a_mistake_is_named_and_nothing_is_written(tmp_path, file, arguments, words):
    done = init(tmp_path / file, *arguments)
    assert words in (str(done.exception) if isinstance(done.exception, InputError) else done.stderr)
    assert not list(tmp_path.iterdir())
