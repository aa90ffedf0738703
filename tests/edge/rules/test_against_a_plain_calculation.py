"""The engine against the rule worked out the slow way, on whole lists of scans, with nothing shared."""

import tempfile
from datetime import UTC, datetime
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple

from hypothesis import given, settings
from hypothesis import strategies as st

from edge.actions.replay import replay
from edge.journal.reader import Journal
from edge.journal.verify import verify
from edge.records import Average, Deviation
from edge.records.batch import Batch
from tests.rig import Rig, configure

# Zone, its standard offset in seconds, and a UTC time a few hours before the interesting one.
SITES = [
    ("UTC", 0, "2026-06-01T00:00"),
    ("America/Chicago", -6 * 3600, "2026-03-08T04:00"),  # clocks go forward at 08:00
    ("America/Chicago", -6 * 3600, "2026-11-01T03:00"),  # and back at 07:00
    ("America/Chicago", -6 * 3600, "2026-07-01T03:00"),
    ("Asia/Kolkata", 19_800, "2026-06-01T16:00"),
    ("Australia/Adelaide", 34_200, "2026-04-04T13:00"),  # a half-hour zone whose clocks go back
]
CONFIG = """
site = "s"
device = "d"
timezone = "{zone}"
sample_period = "1min"
[channels.inlet]
unit = "degC"
[channels.outlet]
unit = "degC"
decimals = 1
[channels.organics]
unit = "ppm"
[channels.running]
unit = "state"
[monitors.cat]
rule = "bbb-catalytic"
inlet = "inlet"
outlet = "outlet"
operating = "running"
averaging = "{averaging}"
baseline = {{ inlet_temperature = 328.1, temperature_rise = 70.5 }}
[monitors.bed]
rule = "bbb-adsorber"
concentration = "organics"
averaging = "{averaging}"
baseline = {{ concentration = 10.25 }}
"""
# 328.1 - 28 = 300.1; 70.5 x 0.8 = 56.4; 10.25 x 1.2 = 12.3. Binary floats get each of these wrong.
LIMITS = {"inlet_temperature": "300.1", "temperature_rise": "56.4", "concentration": "12.3"}


class Scan(NamedTuple):
    time: int
    inlet: str | None
    outlet: str | None
    organics: str | None
    running: int | None
    restart: str | None


def near(*values):
    """Mostly the first, which is exactly on the limit."""
    return st.lists(st.sampled_from([*values[:1] * 8, *values[1:], None]), min_size=1, max_size=3)


stretches = st.tuples(
    st.sampled_from([0, 0, 0, 0, 1, 420, 899, 900, 1800, 4000, 15_000]),  # silence before it
    st.sampled_from([20, 170, 300, 300, 840]),  # spacing
    st.integers(1, 30),
    near("300.1", "300.09", "300.11", "20"),
    near("356.5", "356.4", "356.6", "400"),
    near("12.3", "12.29", "12.31", "0"),
    st.sampled_from([[1], [1], [1], [0], [None], [1, 0, 0]]),
    st.sampled_from([None, None, "clean", "cut"]),
)


@st.composite
def recordings(draw):
    zone, offset, start = draw(st.sampled_from(SITES))
    time = int(datetime.fromisoformat(start).replace(tzinfo=UTC).timestamp()) + draw(st.integers(0, 7200))
    scans = []
    for silence, spacing, count, *columns, restart in draw(st.lists(stretches, min_size=2, max_size=9)):
        time += silence
        for i in range(count):
            scans.append(Scan(time, *(column[i % len(column)] for column in columns), None if i else restart))
            time += spacing
    return zone, offset, draw(st.sampled_from(["block", "rolling"])), scans


def value_of(scan, check):
    if check == "concentration":
        return scan.organics and Fraction(scan.organics)
    if check == "inlet_temperature":
        return scan.inlet and Fraction(scan.inlet)
    return scan.inlet and scan.outlet and Fraction(scan.outlet) - Fraction(scan.inlet)


def plain_hour(scans, check, start):
    """Whether the hour is an operating one, and its mean if it is valid."""
    operated, valid, values = False, True, []
    for quarter in range(start, start + 3600, 900):
        if quarter + 900 <= scans[0].time or quarter > scans[-1].time:
            continue
        inside = [scan for scan in scans if quarter <= scan.time < quarter + 900]
        operating = [scan for scan in inside if check == "concentration" or scan.running != 0]
        counted = [value for scan in operating if (value := value_of(scan, check)) is not None]
        if operating or not inside:
            operated, valid = True, valid and bool(counted)
        values += counted
    return operated, sum(values) / len(values) if operated and valid else None


def plain_periods(scans, offset, averaging):
    first, last = (scan.time - (scan.time + offset) % 3600 for scan in (scans[0], scans[-1]))
    periods = {}
    for check, limit in LIMITS.items():
        hours = {start: plain_hour(scans, check, start) for start in range(first - 7200, last + 10_800, 3600)}
        for start in range(first - 7200, last + 1, 3600):
            if (start + offset) % 10_800 if averaging == "block" else start + 7200 > last:
                continue
            three = [hours[start], hours[start + 3600], hours[start + 7200]]
            operating = sum(operated for operated, _ in three)
            means = [mean for _, mean in three if mean is not None]
            mean = sum(means) / len(means) if means else None
            if not operating or (averaging == "rolling" and not three[2][0]):
                verdict = "idle"
            elif len(means) < min(2, operating):
                verdict = "insufficient"
            elif mean > Fraction(limit) if check == "concentration" else mean < Fraction(limit):
                verdict = "deviation"
            else:
                verdict = "ok"
            periods[check, start] = (mean if mean is None else float(mean), operating, len(means), verdict)
    return periods


def recorded(path):
    with Journal.open(path) as journal:
        verify(journal)
        averages = [entry.data for entry in journal.walk(Average)]
        deviations = [(entry.data.check, entry.data.start) for entry in journal.walk(Deviation)]
    assert deviations == [(each.check, each.start) for each in averages if each.verdict == "deviation"]
    assert all(each.limit == float(LIMITS[each.check]) and each.replaces is None for each in averages)
    return {
        (each.check, int(each.start.timestamp())): (
            each.mean,
            each.operating_hours,
            each.valid_hours,
            each.verdict,
        )
        for each in averages
    }


def readings_of(scan):
    names = ("inlet", "outlet", "organics", "running")
    return {name: "missing" if (cell := getattr(scan, name)) is None else float(cell) for name in names}


@settings(max_examples=80)
@given(recordings(), st.integers(1, 50))
def test_a_replay_gives_the_plain_figures(recording, batch_size):
    zone, offset, averaging, scans = recording
    batches = []
    for first in range(0, len(scans), batch_size):
        part = scans[first : first + batch_size]
        columns = {name: [readings_of(scan)[name] for scan in part] for name in readings_of(part[0])}
        values = {
            name: [None if cell == "missing" else cell for cell in cells] for name, cells in columns.items()
        }
        batches.append(Batch([scan.time * 1000 for scan in part], values, {}))
    with tempfile.TemporaryDirectory() as name:
        config = configure(Path(name), CONFIG.format(zone=zone, averaging=averaging))
        replay(config, Path(name, "journal.db"), batches, spacing_s=300)
        assert recorded(Path(name, "journal.db")) == plain_periods(scans, offset, averaging)


@settings(max_examples=50)
@given(recordings())
def test_a_recorder_that_restarts_gives_the_plain_figures(recording):
    zone, offset, averaging, scans = recording
    with tempfile.TemporaryDirectory() as name:
        rig = Rig(Path(name), CONFIG.format(zone=zone, averaging=averaging))
        for scan in scans:
            if scan.restart and rig.recorder:
                rig.stop(cleanly=scan.restart == "clean")
            rig.scan(datetime.fromtimestamp(scan.time, UTC), **readings_of(scan))
        rig.stop()
        plain = plain_periods(scans, offset, averaging)
        assert recorded(rig.path) == {
            key: each for key, each in plain.items() if key[1] + 10_800 <= scans[-1].time
        }
