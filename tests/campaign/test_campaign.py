"""A slice of the campaign. `python -m benchmarks.faults` runs the whole."""

from collections import Counter

import pytest

from edge.rules.method import Method, Terms
from edge.store.clock_watch import ClockWatch
from tests.campaign.audit import audit

# The last are mixes that have each found a fault of another kind.
SLICES = [range(8), [45, 58, 147, 156, 283, 635, 1048, 1107, 2077]]


@pytest.mark.parametrize("seeds", SLICES, ids=str)
def test_no_mix_of_faults_turns_into_compliance_or_loses_a_record(seeds):
    counts = Counter()
    for seed in seeds:
        found, story, counted = audit(seed)
        assert found == [], "\n".join([f"Seed {seed}:", *story])
        counts += counted
    assert counts["periods ok"] > counts["periods truly ok"] / 2, "withholding every verdict would pass too"


FLAWS = {
    "a step is ignored": (ClockWatch, "step", lambda *_, **__: None),
    "the closing limit applies": (Method, "terms", lambda _, __, check, *___: Terms(check, check)),
}


@pytest.mark.parametrize("flaw", FLAWS.values(), ids=FLAWS)
def test_the_campaign_finds_a_flaw_that_is_put_in(monkeypatch, flaw):
    monkeypatch.setattr(*flaw)
    assert any(audit(seed)[0] for seed in range(60))
