"""One record as a page to print and sign."""

from importlib.resources import files
from zoneinfo import ZoneInfo

from jinja2 import Environment, StrictUndefined

from calibration import wording
from edge import units
from edge.journal.reader import Journal
from edge.records import Calibration, ChannelInfo, Entry, Setup
from edge.times import local


def certificate(journal: Journal, entry: Entry[Calibration]) -> str:
    work = entry.data
    setups = list(journal.walk(Setup))
    setup = next((each for each in reversed(setups) if each.seq < entry.seq), setups[0] if setups else None)
    zone = ZoneInfo(setup.data.timezone if setup else "UTC")
    channel = setup.data.channels.get(work.channel) if setup else None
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
        seq=entry.seq,
        hash=(journal.hash_at(entry.seq) or b"").hex(),
    )
