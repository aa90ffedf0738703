from datetime import UTC

from edge.times import local_span
from tests.rig import at


def test_a_span_names_its_second_day_unless_it_ends_at_midnight():
    assert local_span(at(21), at(24), UTC) == "2026-06-01 21:00 to 00:00 UTC"
    assert local_span(at(23), at(30), UTC) == "2026-06-01 23:00 to 2026-06-02 06:00 UTC"
