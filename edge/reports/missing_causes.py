"""What still has no cause, each with the command that gives it one."""

import shlex
from collections.abc import Iterator, Sequence
from datetime import tzinfo
from pathlib import Path

from msgspec.structs import asdict

from edge.records.annotation import Subject
from edge.records.monthly import Monthly
from edge.reports.model import LAPSES, Excursion, Failure, MonitorSummary, Outage, Stretch, Unexplained
from edge.store.journal_set import JournalSet
from edge.times import HOUR

_BLANKS = "--cause CAUSE --note TEXT --action TEXT --by NAME"


def unexplained(
    journal_set: JournalSet,
    given: Sequence[Path],
    monitors: Sequence[MonitorSummary],
    months: Sequence[Monthly],
    failures: Sequence[Failure],
) -> Iterator[Unexplained]:
    """`months` are those that deviate and have no cause."""
    paths = (str(path) for path in given if all(path != each.path for each in journal_set.neighbours))
    where = [word for path in dict.fromkeys(paths) for word in ("--db", path)]
    where += [] if journal_set.writable else ["--store", "office.db"]
    for monitor in monitors:
        words = [*where, "--monitor", monitor.monitor]
        for excursion in monitor.deviations:
            yield from _of("deviation", monitor.monitor, excursion, words, journal_set.zone)
        for outage in monitor.outages:
            yield from _of("downtime", monitor.monitor, outage, words, journal_set.zone)
        for lapse in (each for each in failures if each.source == monitor.monitor and each.kind in LAPSES):
            yield from _of("deviation", monitor.monitor, lapse, words, journal_set.zone)
    for month in months:
        span = Stretch(start=month.start, end=month.end, hours=(month.end - month.start) / HOUR)
        command = _command("deviation", [*where, "--monitor", month.facility], span, journal_set.zone)
        yield Unexplained(
            **asdict(span), subject="deviation", monitor=month.facility, command=f"{command} {_BLANKS}"
        )


def _of(
    subject: Subject, monitor: str, episode: Excursion | Outage | Failure, words: Sequence[str], zone: tzinfo
) -> Iterator[Unexplained]:
    for part in (each for each in episode.causes if each.cause is None):
        gaps = episode.gaps if isinstance(episode, Outage) else ()
        within = [gap for gap in gaps if gap.start < part.end and gap.end > part.start]
        longest = max(within, key=lambda gap: gap.hours, default=None)
        yield Unexplained(
            start=part.start,
            end=part.end,
            hours=part.hours,
            subject=subject,
            monitor=monitor,
            command=f"{_command(subject, words, part, zone)} {_BLANKS}",
            off_command=f"{_command('off', words, longest, zone)} --note TEXT --by NAME" if longest else None,
        )


def _command(verb: str, words: Sequence[str], span: Stretch, zone: tzinfo) -> str:
    start, end = (time.astimezone(zone).isoformat(timespec="minutes") for time in (span.start, span.end))
    return shlex.join(["cpms", "annotate", verb, *words, "--from", start, "--to", end])
