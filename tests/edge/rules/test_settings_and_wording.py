import pytest

from edge.config.device import load
from edge.errors import ConfigError
from edge.rules.wording import choices, limit_in_words
from tests.conftest import ROOT
from tests.rig import at, configure

MISTAKES = [
    ("oxidizer", '"06:00"', '"06:30"', "hap.day_start: must be a whole hour"),
    ("oxidizer", 'day_start = "06:00"', 'averaging = "rolling"', "only 3-hour periods can be rolling"),
    ("oxidizer", 'day_start = "06:00"', "allowance = 28", "hap.allowance: unknown key"),
    ("regenerative", 'regenerate_within = "8h"', "", "regenerate_within: is missing. Add the longest"),
    ("regenerative", '"8h"', '"8s"', 'regenerate_within: must be at least "15min"'),
    ("regenerative", '"kg/h"', '"kg"', "flow: needs a rate of flow"),
    ("regenerative", '= "cooling_fan"', '= "steam_valve"', "cooling: is the same channel as regenerating"),
    ("regenerative", "flow = 900", "flow = 0", "regeneration_flow: cannot be 0"),
    ("enclosure", "decimals = 2", "decimals = 1", "too few to tell 1.74362 Pa from less"),
    ("enclosure", 'pressure = "draft"', "", "give either velocity or pressure"),
    ("stripper", '["feed"]', '["steam"]', "maximum: 'steam' is listed twice"),
    ("stripper", '["feed"]', '["fead"]', "there is no channel 'fead'. Did you mean 'feed'?"),
    ("stripper", "SBR-1502]", "SBR-1502]\ncode = 1", "code: needs a channel to read it from"),
    ("stripper", '# grade = "recipe"', 'grade = "feed"', "SBR-1502.code: is missing"),
    ("elastomer", 'pilot = "pilot"', 'pilot = "running"', "an upset would pass for a shutdown"),
    ("absorber", 'period = "3h"', "", 'period: is missing. Add it, as one of "1h", "24h", "3h"'),
    (
        "absorber",
        'period = "1h"',
        'period = "1h"\nbaseline = { bypass = 1 }',
        "is on/off, so it takes no baseline",
    ),
]


def checks(name):
    return load(ROOT / f"examples/{name}.toml").checks


@pytest.mark.parametrize(("name", "right", "wrong", "words"), MISTAKES, ids=[each[3] for each in MISTAKES])
def test_a_mistake_in_a_monitor_gets_its_key_and_remedy(tmp_path, name, right, wrong, words):
    with pytest.raises(ConfigError) as caught:
        configure(tmp_path, (ROOT / f"examples/{name}.toml").read_text().replace(right, wrong))
    assert words in str(caught.value)


def test_the_configuration_record_says_what_a_monitor_is():
    check = load(ROOT / "examples/oxidizer.toml").setup(at()).checks[0]
    assert (check.title, check.description, check.pollutant) == (
        "Thermal oxidizer",
        "Oxidizer on the cord coating line",
        "Organic HAP",
    )


@pytest.mark.parametrize(
    ("name", "index", "words"),
    [
        ("thermal", 0, "The 3-hour mean must be at least the baseline less 28 °C."),
        ("adsorber", 0, "The 3-hour mean must be at most 120 % of the baseline."),
        ("catalytic", 2, "Recorded and averaged, with no limit."),
        ("elastomer", 1, "The daily mean of all readings must be at most the baseline."),
        ("elastomer", 2, "It must be on at every reading while operating."),
        ("stripper", 0, "The hourly mean must be at least the running grade's baseline."),
        ("regenerative", 0, "The total flow of each regeneration must be at least the baseline."),
    ],
)
def test_a_limit_in_words(name, index, words):
    assert limit_in_words(checks(name)[index]) == words


def test_only_the_choices_that_apply_are_given():
    day, block = (" ".join(choices(check)) for check in checks("oxidizer"))
    assert "24 hours from 06:00" in day and "75 %" in day and "two readings" not in day
    assert "Blocks of 3 hours" in block and "two readings" in block and "75 %" not in block
    assert "over 8 h without a regeneration" in " ".join(choices(checks("regenerative")[0]))
