from hypothesis import given
from hypothesis import strategies as st

from edge.reports.minutes import Minutes
from tests.rig import at

RUNS = st.lists(st.tuples(st.integers(0, 30), st.integers(0, 30)), max_size=6)


def members(runs):
    return {minute for first, stop in runs for minute in range(first, stop)}


@given(RUNS, RUNS)
def test_minutes_behave_as_sets(one, other):
    a, b = Minutes(one), Minutes(other)
    assert members(a | b) == members(one) | members(other)
    assert members(a & b) == members(one) & members(other)
    assert members(a - b) == members(one) - members(other)
    assert len(a) == len(members(one))


def test_spans_that_meet_within_a_minute_share_it_out():
    before, after = Minutes.between(at(0), at(0, 7, 20)), Minutes.between(at(0, 7, 20), at(1))
    assert (len(before), len(after), len(before & after)) == (8, 52, 0)
