"""One record as a page to print and sign."""

from importlib.resources import files
from zoneinfo import ZoneInfo

from jinja2 import Environment, StrictUndefined

from calibration import wording
from calibration import work as activities
from calibration.due_dates import DueWork
from calibration.history import ChannelHistories
from edge import units
from edge.journal.reader import Journal
from edge.records import Calibration, ChannelInfo, Entry, Setup
from edge.records.calibration import Voiding
from edge.rules.calibration_state import not_void, work_due
from edge.times import local


def certificate(journal: Journal, entry: Entry[Calibration]) -> str:
    work = entry.data
    setups = list(journal.walk(Setup))
    setup = next((each for each in reversed(setups) if each.seq < entry.seq), setups[0] if setups else None)
    zone = ZoneInfo(setup.data.timezone if setup else "UTC")
    channel = setup.data.channels.get(work.channel) if setup else None
    void = next((each.data for each in journal.walk(Voiding) if each.data.record == entry.seq), None)
    needed = _next_due(journal, entry, setup.data) if setup and work.passed and not void else None
    source = files(__package__).joinpath("pages", "certificate.html").read_text("utf-8")
    pages = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True)
    return pages.from_string(source).render(
        work=work,
        name=wording.NAMES.get(work.activity, work.activity),
        origin=journal.origin,
        channel=channel or ChannelInfo(unit=work.unit, decimals=0),
        unit=units.symbol(work.unit),
        done=local(work.at, zone),
        entered=local(entry.time, zone),
        correction=wording.correction(work.correction, work.unit),
        cells=wording.cells,
        void=void,
        next_due=needed.due.astimezone(zone).date() if needed and needed.due else None,
        seq=entry.seq,
        hash=(journal.hash_at(entry.seq) or b"").hex(),
    )


def _next_due(journal: Journal, entry: Entry[Calibration], setup: Setup) -> DueWork | None:
    """The same work again, as things stood when this was done."""
    work = entry.data
    activity = activities.ACCURACY_CHECK if work.activity == activities.ADJUSTMENT else work.activity
    then = ChannelHistories(
        each for each in not_void(journal) if each.seq <= entry.seq and each.data.at <= work.at
    )
    due = (
        each for each in work_due(setup, then) if (each.channel, each.activity) == (work.channel, activity)
    )
    return next(due, None)
