"""The daily rules against the rule worked out the slow way, on whole lists of scans, with nothing shared."""

import tempfile
from datetime import UTC, datetime
from fractions import Fraction
from pathlib import Path

from hypothesis import given, settings
from hypothesis import strategies as st

from tests.rig import Rig

SITES = [("UTC", 0), ("America/Chicago", -6 * 3600), ("Asia/Kolkata", 19_800)]
BEGINS = int(datetime(2026, 3, 7, 12, tzinfo=UTC).timestamp())  # Chicago's clocks go forward 20 hours later
MONITOR = """
[monitors.{name}]
rule = "{name}-thermal"
temperature = "firebox"
operating = "running"
day_start = "{start}:00"
baseline = {{ temperature = 815.1 }}
"""
DEVICE = """
site = "s"
device = "d"
timezone = "{zone}"
sample_period = "15min"
channels = {{ firebox = {{ unit = "degC" }}, running = {{ unit = "state" }} }}
"""
LIMIT = Fraction("815.1")
FLAGS = ("missing", "open", "calibration")

stretches = st.tuples(
    st.sampled_from([0, 0, 0, 0, 0, 900, 7200, 30_000]),  # silence before it
    st.sampled_from([500, 840, 900, 900]),  # spacing
    st.integers(5, 45),
    st.lists(
        st.sampled_from(["815.1"] * 9 + ["815.09", "815.09", "815.11", "700", *FLAGS]), min_size=1, max_size=2
    ),
    st.sampled_from([[1], [1], [1], [0], [0], [1, 0, 0]]),
    st.sampled_from([None, None, "clean", "cut"]),
)


def plain_hour(scans, start):
    """Whether it is an operating hour, a valid one, or one that subpart U leaves out; and what counts."""
    operated, valid, values, flags = False, True, [], set()
    for quarter in range(start, start + 3600, 900):
        if quarter + 900 <= scans[0][0]:
            continue
        inside = [scan for scan in scans if quarter <= scan[0] < quarter + 900]
        cells = [cell for _, cell, running in inside if running]
        counted = [Fraction(cell) for cell in cells if cell not in FLAGS]
        if cells or not inside:
            operated, valid = True, valid and bool(counted)
        values += counted
        flags |= {cell for cell in cells if cell in FLAGS} if inside else {"missing"}
    return operated, operated and valid, not valid and bool(flags) and "missing" not in flags, values


def plain_day(scans, start, rule):
    hours = [plain_hour(scans, hour) for hour in range(start, start + 86_400, 3600)]
    operating, valid, left_out = (sum(hour[column] for hour in hours) for column in range(3))
    if rule == "xxxx":
        overrides = [sum(values) / len(values) for _, is_valid, _, values in hours if is_valid]
        enough = 4 * valid >= 3 * operating
    else:
        overrides, tested = [value for *_, values in hours for value in values], operating - left_out
        enough = 4 * valid >= 3 * tested if tested >= 4 else valid >= max(1, tested - 2)
    mean = sum(overrides) / len(overrides) if overrides else None
    verdict = (
        "idle" if not operating else "insufficient" if not enough else "deviation" if mean < LIMIT else "ok"
    )
    return mean and float(mean), operating, valid, verdict


@settings(max_examples=40)
@given(
    st.sampled_from(SITES),
    st.integers(0, 23),
    st.integers(0, 7200),
    st.lists(stretches, min_size=5, max_size=10),
)
def test_a_recorder_that_restarts_gives_the_plain_days(site, day_start, delay, recording):
    (zone, offset), time, scans = site, BEGINS + delay, []
    text = DEVICE.format(zone=zone) + "".join(
        MONITOR.format(name=name, start=day_start) for name in ("xxxx", "u")
    )
    with tempfile.TemporaryDirectory() as folder:
        rig = Rig(Path(folder), text)
        for silence, spacing, count, cells, states, restart in recording:
            time += silence
            if restart and rig.recorder:
                rig.stop(cleanly=restart == "clean")
            for i in range(count):
                cell, running = cells[i % len(cells)], states[i % len(states)]
                scans.append((time, cell, running))
                rig.scan(
                    datetime.fromtimestamp(time, UTC),
                    firebox=cell if cell in FLAGS else float(cell),
                    running=running,
                )
                time += spacing
        rig.stop()
        recorded = {
            (each.monitor, int(each.start.timestamp())): (
                each.mean,
                each.operating_hours,
                each.valid_hours,
                each.verdict,
            )
            for each in rig.averages()
        }
    first = scans[0][0] - (scans[0][0] + offset - day_start * 3600) % 86_400
    assert recorded == {
        (rule, start): plain_day(scans, start, rule)
        for start in range(first, scans[-1][0] - 86_399, 86_400)
        for rule in ("xxxx", "u")
    }
