"""`cpms calibrate due`, `history` and `certificate`. They only read, so they work on a collector's copy too."""

from collections.abc import Iterator
from datetime import datetime
from pathlib import Path
from zoneinfo import ZoneInfo

import click
import msgspec
from rich.text import Text

from calibration import wording
from calibration.due_dates import DueWork
from edge import times, units
from edge.actions.calibration_history import ChannelRecord, PastWork, certificate_of, past_work, schedule
from edge.cli.options import FILE, db_option, format_option
from edge.cli.output.calibration import level, tell
from edge.cli.output.terminal import STYLES, say, show_json, show_table, styled
from edge.errors import InputError
from edge.records.calibration import Response
from edge.reports.pdf import as_pdf
from edge.rules.phrases import amount

_OTHER_FORMATS = (".csv", ".doc", ".docx", ".jpeg", ".jpg", ".json", ".odt", ".png", ".rtf", ".xls", ".xlsx")
_STAGES = {
    "never": ("never checked", "warning"),
    "ok": ("ok", "ok"),
    "due": ("due", "warning"),
    "overdue": ("OVERDUE", "alarm"),
}


class _Due(msgspec.Struct, frozen=True):
    channel: str
    activity: str
    last: datetime | None
    due: datetime | None
    state: str
    why: str


@click.command()
@db_option
@format_option
def due(db: Path, form: str) -> None:
    """List each check that a channel needs, and by when."""
    now = times.now()
    found = schedule(db, now)
    listed, response, zone = found.due, found.response, found.zone
    if form == "json":
        show_json([_Due(d.channel, d.activity, d.last, d.due, d.stage(now), d.why) for d in listed])
        return
    for concern in found.concerns:
        say(f"{concern.level.upper():8}{concern.message}", STYLES[concern.level])
    if found.is_replay:
        say("This is a replay of logger files, so nothing is due.")
        return
    show_table(
        ("Channel", "Needs", "Last", "Due", "State", "Why"), (_due_cells(d, now, zone) for d in listed)
    )
    say(f"\nDaily response check: {_response(response, zone)}")


@click.command()
@click.argument("channel", required=False)
@db_option
@format_option
def history(channel: str | None, db: Path, form: str) -> None:
    """Show past work, and drift from check to check."""
    found, zone = past_work(db, channel)
    if form == "json":
        show_json(found)
        return
    for index, each in enumerate(found):
        say(
            "\n" * bool(index) + f"{each.channel}{'' if each.records else ' has never been checked.'}", "bold"
        )
        if each.records:
            _show_history(each, zone)
        for void in each.voided:
            tell(f"Record {void.record} was voided by {void.by}: {void.reason}")


@click.command()
@click.argument("channel")
@db_option
@click.option(
    "--record", "seq", type=int, help="Its number in `history`. The default is the latest with points."
)
@click.option("--output", type=FILE, help="A new .html or .pdf file to write, instead of standard output.")
def certificate(channel: str, db: Path, seq: int | None, output: Path | None) -> None:
    """Write a check's certificate, as a page to print."""
    html = certificate_of(db, channel, seq)
    if output is None:
        click.echo(html.encode())
        return
    if (suffix := output.suffix.lower()) in _OTHER_FORMATS:
        raise InputError(f"A certificate cannot be a {suffix} file. End the name in .pdf or .html.")
    page = as_pdf(html) if suffix == ".pdf" else html.encode()
    try:
        with output.open("xb") as file:
            file.write(page)
    except FileExistsError:
        raise InputError(
            f"{output} already exists, and nothing is ever written over. Name a new file."
        ) from None
    say(f"Wrote {output}." + " Open it in a browser to print it." * (suffix != ".pdf"))


def _due_cells(needed: DueWork, now: datetime, zone: ZoneInfo) -> tuple[str | Text, ...]:
    last, by = (f"{time.astimezone(zone):%Y-%m-%d}" if time else "" for time in (needed.last, needed.due))
    by = "now" if needed.due and not needed.notice else by
    return (
        needed.channel,
        wording.NAMES[needed.activity],
        last,
        by,
        styled(*_STAGES[needed.stage(now)]),
        needed.why,
    )


def _response(response: Response | None, zone: ZoneInfo) -> str:
    if response is None:
        return "none yet. The recorder makes it by itself."
    words = {True: "responded", False: "DID NOT RESPOND", None: "was on hold"}
    others = [
        f"{name} {words[sign.responding]}" for name, sign in response.channels.items() if not sign.responding
    ]
    return f"{times.local(response.end, zone)}, {', '.join(others) or 'every channel responded'}."


def _show_history(past: ChannelRecord, zone: ZoneInfo) -> None:
    headings = (">Record", "Date", "Work", "By", ">Worst error", ">Drift", "Result")
    show_table(headings, (_past_cells(each, zone) for each in past.records))
    for line in _outlook(past, zone):
        tell(line)


def _past_cells(past: PastWork, zone: ZoneInfo) -> tuple[str | Text, ...]:
    work = past.data
    worst = max(
        work.points, key=lambda p: (not p.passed, abs(float(p.error)) / (p.allowance or 1)), default=None
    )
    error = f"{worst.error:+f} at {worst.reference:f} {units.symbol(work.unit)}" if worst else ""
    result = styled(wording.RESULTS[work.passed] + "*" * bool(work.warnings), level(work.passed))
    drift = "" if past.drift is None else f"{past.drift:+.4g}"
    return str(past.seq), f"{work.at.astimezone(zone):%Y-%m-%d}", work.activity, work.by, error, drift, result


def _outlook(past: ChannelRecord, zone: ZoneInfo) -> Iterator[str]:
    if any(each.data.warnings for each in past.records):
        yield "* with warnings, which its certificate lists"
    if (found := past.trend) is None:
        yield "Drift shows once one sensor has two checks at the same level, a day or more apart."
        return
    when = found.reaches_limit
    ahead = "does not reach the limit within ten years"
    if when:
        ahead = (
            f"{'reaches' if when > times.now() else 'reached'} the limit on {when.astimezone(zone):%Y-%m-%d}"
        )
    rate = f"{'+' * (found.per_30_days > 0)}{amount(found.per_30_days, past.unit)} in 30 days"
    yield f"At {amount(found.reference, past.unit)} it drifts {rate}, and at that rate {ahead}."


COMMANDS = (due, history, certificate)
