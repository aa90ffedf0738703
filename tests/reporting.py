"""Reports on journals that a test has recorded. Hour 0 is the first midnight of `DAY_ONE`, in UTC."""

from contextlib import ExitStack
from datetime import timedelta

from edge.journal.backup import back_up
from edge.journal.predecessors import open_any
from edge.journal.reader import Journal
from edge.reports.periodic import build_report
from tests.rig import MIDNIGHT, THERMAL, Rig, at

DAY_ONE = MIDNIGHT.date()
GOOD, COLD = 815, 700
QUARTERLY = THERMAL.replace('"1min"', '"15min"')


def report(*paths, first=0, days=1, now=None, charts=False):
    start = DAY_ONE + timedelta(days=first)
    with ExitStack() as closing:
        journals = [closing.enter_context(open_any(path)) for path in paths]
        return build_report(journals, start, start + timedelta(days=days - 1), now or at(2400), charts=charts)


def figures(made):
    """Operating, deviation and downtime hours of the only monitor."""
    [monitor] = made.monitors
    return monitor.operating_hours, monitor.deviation_hours, monitor.downtime_hours


def codes(made):
    return [concern.code for concern in made.concerns]


def record(folder, *stretches, text=QUARTERLY, source="live"):
    """A stretch is `(from hour, to hour, firebox)`, or has a dict of readings last. Scans go on to its end."""
    folder.mkdir(exist_ok=True)
    rig = Rig(folder, text, source)
    for start, end, readings in stretches:
        given = readings if isinstance(readings, dict) else {"firebox": readings}
        rig.hold(at(start), at(end), rig.config.sample_period_s, **given)
    if source == "replay":
        rig.recorder.finish()
    rig.stop()
    return rig.path


def copy_of(path, target):
    with Journal.open(path) as journal:
        back_up(journal, target)
    return target
