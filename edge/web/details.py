"""What lies behind one figure: a period's hours and readings, a month's working, a check's certificate."""

from flask import Response, render_template
from werkzeug.exceptions import NotFound

from calibration.work import ABOVE_RATED
from edge.errors import InputError
from edge.journal.reader import Journal
from edge.records import Average, Calibration, Entry, Hour, Setup
from edge.records.base import R
from edge.records.monthly import Monthly
from edge.reports.certificate import certificate as render_certificate
from edge.reports.charts import check_trend, courses
from edge.reports.stated_causes import Causes
from edge.rules.history import History
from edge.store.annotations import revised
from edge.times import HOUR, SECOND, local
from edge.web import query
from edge.web.charts import figure
from edge.web.readings import scans
from edge.web.request_context import shown
from edge.web.security_headers import document


def period(journal_id: str) -> str:
    """Found by its check and start, so that a link leads to the latest revision."""
    device, key, start = shown(), (query.text("monitor"), query.text("check")), query.time("from")
    if start is None:
        raise InputError("`from` must give the start of a period. Choose one from the deviations.")
    own = device.journal(journal_id)
    journal = revised(own, device.beside, start, start + SECOND)
    entry = next(journal.figures(Average, start, start + SECOND, key), None)
    if entry is None:
        raise NotFound(f"No period of {' '.join(key)} begins at {local(start, device.zone)}.")
    average, setup = entry.data, journal.get(Setup, entry.data.configuration).data
    check = setup.check(key)
    assert check
    cycle = (check.cycle.regenerating, check.cycle.cooling) if check.cycle else ()
    channels = list(dict.fromkeys(filter(None, (*check.channels, *cycle, check.operating))))
    around = (average.start - HOUR, average.end + HOUR)
    course = courses(device.journals, [key], *around, device.offices)[key]
    hours = journal.figures(Hour, average.start - HOUR + SECOND, average.end, key)
    return render_template(
        "period.html",
        entry=entry,
        check=check,
        hours=[each.data for each in hours],
        revised=_revised(journal, entry),
        is_stored=entry.seq <= own.head(),
        causes=Causes(device.beside),
        figure=figure(check_trend(device.journals, key, *around, course), device.zone),
        scans=scans(device, channels, average.start, average.end),
    )


def month(journal_id: str, seq: int) -> str:
    journal = shown().journal(journal_id)
    entry = _numbered(journal, Monthly, seq)
    later = next((each for each in journal.walk(Monthly, after=seq) if each.data.replaces == seq), None)
    return render_template("month.html", entry=entry, later=later, journal_id=journal_id)


def certificate(journal_id: str, seq: int) -> Response:
    journal = shown().journal(journal_id)
    entry = _numbered(journal, Calibration, seq)
    if entry.data.activity == ABOVE_RATED:
        raise NotFound(f"Record {seq} is the recorder's own note, which has no certificate.")
    return document(render_certificate(journal, entry))


def _numbered(journal: Journal, kind: type[R], seq: int) -> Entry[R]:
    entry = next(journal.walk(kind, after=seq - 1), None) if 0 < seq <= journal.head() else None
    if entry is None or entry.seq != seq:
        raise NotFound(f"This journal has no {kind.kind} record numbered {seq}.")
    return entry


def _revised(journal: History, entry: Entry[Average]) -> list[Entry[Average]]:
    """What this period said before, latest first."""
    earlier = []
    while entry.data.replaces and entry.data.replaces < entry.seq:
        entry = journal.get(Average, entry.data.replaces)
        earlier.append(entry)
    return earlier
