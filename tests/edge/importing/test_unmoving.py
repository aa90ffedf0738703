from itertools import groupby

from hypothesis import given
from hypothesis import strategies as st

from edge.importing.unmoving import UnmovingWatch
from edge.records.batch import Batch

HALF_HOUR_MS = 1_800_000
ROWS = st.lists(
    st.tuples(st.sampled_from([1.0, 1.0, 1.0, 2.0, None]), st.sampled_from([1.0, 1.0, 1.0, None, 0.0]))
)


@given(ROWS, st.integers(1, 12))
def test_two_hours_of_one_value_are_found_wherever_the_batches_end(rows, size):
    watch = UnmovingWatch({"bed": "running"}, HALF_HOUR_MS)
    for first in range(0, len(rows), size):
        values, states = map(list, zip(*rows[first : first + size], strict=True))
        watch.see(Batch(list(range(first, first + len(values))), {"bed": values, "running": states}, {}))
    counted = [(value, time) for time, (value, state) in enumerate(rows) if value is not None and state != 0]
    expected = {}
    for value, run in groupby(counted, lambda row: row[0]):
        if len(times := [time for _, time in run]) >= 4:
            expected[value] = expected.get(value, []) + times
    assert {each.value: (each.first_ms, each.last_ms, each.rows) for each in watch.found()} == {
        value: (times[0], times[-1], len(times)) for value, times in expected.items()
    }
