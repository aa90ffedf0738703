"""A report's deviations, outages, lapses and deviating months as one list, in the pieces that take a cause."""

import hashlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from itertools import groupby
from typing import Literal

import msgspec

from edge.records.annotation import Subject
from edge.reports import sentences
from edge.reports.decimals import Decimals
from edge.reports.minutes import Minutes
from edge.reports.model import LAPSES, Explanation, MonitorSummary, Report, Stretch
from edge.reports.part_63 import PART_63, subpart_of
from edge.times import HOUR, iso


@dataclass(frozen=True, kw_only=True)
class Episode:
    """Time that has one cause, or none yet."""

    site: str
    device: str
    subject: Subject
    monitor: str  # or a facility
    check: str | None  # whose chart shows it; None for a month
    what: str
    part: Explanation  # its span and its cause
    gaps: Sequence[Stretch] = ()  # without scans, so that the process may have been off
    under_part_63: bool = False
    lacks_estimate: bool = False  # of what was emitted over the limit

    @property
    def id(self) -> str:
        """It stays the same for as long as the span does. The letters keep a spreadsheet from making it a number."""
        whose = (self.site, self.device if self.check else "", self.monitor, self.subject)
        named = "\n".join((*whose, iso(self.part.start), iso(self.part.end)))
        return f"id-{hashlib.sha256(named.encode()).hexdigest()[:12]}"

    @property
    def lacks(self) -> Literal["cause", "estimate"] | None:
        return "cause" if self.part.cause is None else "estimate" if self.lacks_estimate else None


def episodes_of(reports: Sequence[Report]) -> list[Episode]:
    """Of one report for each device, in order of time."""
    found = {each.id: each for report in reports for each in _of_report(report)}
    return sorted(found.values(), key=lambda each: (each.part.start, each.device, each.monitor))


def _of_report(report: Report) -> Iterator[Episode]:
    decimals = Decimals.of(report.monitors, report.monthly)
    for monitor in report.monitors:
        yield from _of_monitor(report, monitor, decimals)
    deviating = (row for row in report.monthly if row["verdict"] == "deviation")
    for (facility, *span), group in groupby(
        deviating, lambda row: (row["facility"], row["start"], row["end"])
    ):
        rows, (start, end) = list(group), map(datetime.fromisoformat, span)
        failure = next(
            (each for each in report.failures if (each.source, each.start) == (facility, start)), None
        )
        part = Explanation(
            start=start,
            end=end,
            hours=(end - start) / HOUR,
            **{key: rows[0][key] for key in ("cause", "by", "annotation")},
            **{key: rows[0][key] or "" for key in ("note", "action")},
        )
        yield Episode(
            site=report.site,
            device=report.device,
            subject="deviation",
            monitor=facility,
            check=None,
            what=" ".join(sentences.of_month(row, decimals) for row in rows),
            part=failure.causes[0] if failure and failure.kind == "monthly" else part,
            under_part_63=failure is not None,
        )


def _of_monitor(report: Report, monitor: MonitorSummary, decimals: Decimals) -> Iterator[Episode]:
    failures = [each for each in report.failures if each.source == monitor.monitor]
    unestimated = Minutes.union(
        _minutes(each) for each in failures if each.excess is None and not each.excused
    )

    def episode(subject: Subject, check: str, what: str, part: Explanation) -> Episode:
        return Episode(
            site=report.site,
            device=report.device,
            subject=subject,
            monitor=monitor.monitor,
            check=check,
            what=what,
            part=part,
            under_part_63=subpart_of(monitor.rule) in PART_63,
        )

    for deviation in monitor.deviations:
        what = sentences.of_deviation(deviation, decimals)
        for part in deviation.causes:
            found = episode("deviation", deviation.periods[0].check, what, part)
            yield replace(found, lacks_estimate=bool(unestimated & _minutes(part)))
    for outage in monitor.outages:
        for part in outage.causes:
            within = (Minutes.union(map(_minutes, outage.gaps)) & _minutes(part)).stretches()
            gaps = [Stretch(start=each.start, end=each.end, hours=each.hours) for each in within]
            check = (*outage.checks, monitor.checks[0].check)[0]
            yield replace(episode("downtime", check, sentences.of_outage(outage), part), gaps=gaps)
    # A cause holds for all deviations in its span, so a lapse is cut around those that have causes of their own.
    deviations = Minutes.union(_minutes(part) for each in monitor.deviations for part in each.causes)
    for lapse in (each for each in failures if each.kind in LAPSES):
        for part in lapse.causes:
            for piece in (_minutes(part) - deviations).stretches():
                cut = msgspec.structs.replace(
                    part, start=piece.start, end=piece.end, hours=min(part.hours, piece.hours)
                )
                yield episode("deviation", monitor.checks[0].check, lapse.what, cut)


def _minutes(stretch: Stretch) -> Minutes:
    return Minutes.between(stretch.start, stretch.end)
