"""What a chart shows, gathered from one device's journals."""

import math
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from itertools import chain
from operator import attrgetter
from typing import NamedTuple

from edge import units
from edge.errors import InputError, suggest
from edge.journal import downsampling
from edge.journal.bulk_reader import BulkReader
from edge.journal.downsampling import Bucket, Key, Quantity
from edge.journal.reader import Journal
from edge.records import Annotation, Average, Calibration, Check, Hour, Setup
from edge.records.averages import OFF, STATED_OFF
from edge.records.check import Bound, Orifice
from edge.rules.calibration_state import not_void
from edge.rules.entered_state import entered_state_of
from edge.rules.periods import Span, floor, hour_of, periods_holding
from edge.rules.verdict import limit_of
from edge.store.annotations import revised, revisions_in
from edge.times import DAY, HOUR, MINUTE, SECOND

Stretch = tuple[float, float]  # in seconds since 1970, like every time in a trend

# Over a longer span a chart has more periods than pixels. It then reads every deviation, and some of the others.
_LONGEST_OF_ALL_PERIODS, _SAMPLES = 45 * DAY, 480
_OFF = re.compile(f"[{OFF}{STATED_OFF}]+")


class Level(NamedTuple):
    """A value that holds over a stretch of time, such as a limit."""

    first_s: float
    last_s: float
    value: float


@dataclass(frozen=True, kw_only=True)
class Trend:
    """All that one chart shows."""

    title: str
    unit: str
    start: datetime
    end: datetime
    runs: Sequence[Sequence[Bucket]]  # each is unbroken, and each of its buckets has a mean
    missing: Sequence[Stretch]  # where any reading is absent or unusable
    calibrations: Sequence[Calibration]
    design: float | None = None
    outer_bounds: bool = False  # a bucket's range may be wider than the readings'
    bound: Bound | None = None
    cycles: bool = False  # `means` are a carbon bed's figures
    means: Sequence[Level] = ()
    limits: Sequence[Level] = ()
    deviations: Sequence[Stretch] = ()
    shutdowns: Sequence[Stretch] = ()


class Course(NamedTuple):
    """How a check fared over a span."""

    periods: Sequence[Average]
    shutdowns: Sequence[Stretch]
    apart_s: float = 0  # the most that lies between two periods, where only some were read


def channel_trend(journals: Sequence[Journal], channel: str, start: datetime, end: datetime) -> Trend:
    """In the unit that the channel last had. Give the journals oldest first."""
    known = {name: info for setup in _setups(journals) for name, info in setup.channels.items()}
    if channel not in known:
        raise InputError(f"There is no channel {channel!r}. {suggest(channel, known)}")
    trend = _readings(journals, Quantity(channel, known[channel].unit), start, end)
    return replace(trend, design=known[channel].design)


def check_trend(
    journals: Sequence[Journal], key: Key, start: datetime, end: datetime, course: Course | None = None
) -> Trend:
    """Give the journals oldest first. For several checks, give each its course, from one call of `courses`."""
    check, setup = _check(journals, key)
    periods, shutdowns, apart_s = course or courses(journals, [key], start, end)[key]
    trend = _readings(
        journals, Quantity(check.channel, check.channel_unit or check.unit, check.minus), start, end
    )
    if check.orifice:
        trend = replace(
            trend, runs=[[_as_velocity(each, check.orifice) for each in run] for run in trend.runs]
        )
    elif check.channel_unit:
        trend = replace(trend, runs=[])  # a rate has no place on the scale of its total
    means, limits = _levels(periods, check, end.timestamp())
    limits += _open_limit(journals[-1], check, periods, start, end)
    deviations = [(each.start, each.end) for each in periods if each.verdict == "deviation"]
    info = setup.channels.get(check.channel)
    return replace(
        trend,
        title=f"{check.monitor} {check.name}",
        unit=check.unit,
        design=info.design if info and not (check.minus or check.channel_unit) else None,
        bound=check.bound,
        cycles=check.cycle is not None,
        means=means,
        limits=_steps(limits, apart_s),
        deviations=_joined(map(_seconds, deviations)),
        shutdowns=shutdowns,
    )


def courses(
    journals: Sequence[Journal],
    keys: Iterable[Key],
    start: datetime,
    end: datetime,
    offices: Sequence[Journal] = (),
) -> dict[Key, Course]:
    """Figures are indexed by time alone, so one check's cost as much to find as all of theirs."""
    checks = [_check(journals, key)[0] for key in keys]
    if not checks:
        return {}
    since = floor(start, SECOND) - max(check.period_hours for check in checks) * HOUR
    thinned = end - start > _LONGEST_OF_ALL_PERIODS and not any(check.cycle for check in checks)
    periods: dict[Key, list[Average]] = defaultdict(list)
    off: dict[Key, list[Stretch]] = defaultdict(list)
    for journal in journals:
        reader, span = BulkReader(journal), (since, floor(end, SECOND) + SECOND)
        stored = (
            reader.some_averages(span, _samples(journal, span)) if thinned else reader.figures(Average, *span)
        )
        added, replaced = revisions_in(revised(journal, [*journals, *offices], start, end), journal)
        letters = downsampling.hour_letters(journal, start, end) if _may_be_off(journal) else {}
        for figure in (each.data for each in chain(stored, added) if each.seq not in replaced):
            if figure.end > start and figure.start < end:
                if isinstance(figure, Average):
                    periods[figure.key].append(figure)
                elif isinstance(figure, Hour):
                    letters.setdefault(figure.key, {})[figure.start] = figure.minutes
        for check in checks:
            off[check.key] += _shutdowns(journal, check, letters.get(check.key, {}), start, end)
    apart_s = 2 * ((end - start) / _SAMPLES + HOUR).total_seconds() * thinned
    return {
        check.key: Course(
            sorted(periods[check.key], key=attrgetter("start")), _joined(off[check.key]), apart_s
        )
        for check in checks
    }


def _may_be_off(journal: Journal) -> bool:
    """Without a run signal or a statement no hour has a minute off, and a year of them need not be searched."""
    signalled = any(check.operating for setup in _setups([journal]) for check in setup.checks)
    return signalled or any(each.data.process_off for each in journal.walk(Annotation))


def _samples(journal: Journal, span: Span) -> set[datetime]:
    """When the periods begin that hold evenly spaced moments of the span, under every configuration."""
    moments = [span[0] + (span[1] - span[0]) * step / _SAMPLES for step in range(_SAMPLES)]
    grids = {
        (check.period_hours, check.rolling, check.day_start_hour, setup.standard_offset): (check, setup)
        for setup in _setups([journal])
        for check in setup.checks
        if not check.cycle
    }
    return {
        periods_holding(hour_of(moment, setup), check, setup)[0][0]
        for check, setup in grids.values()
        for moment in moments
    }


def _check(journals: Sequence[Journal], key: Key) -> tuple[Check, Setup]:
    """As it was last configured."""
    known = {check.key: (check, setup) for setup in _setups(journals) for check in setup.checks}
    if key not in known:
        raise InputError(
            f"There is no check {' '.join(key)!r}. {suggest(' '.join(key), map(' '.join, known))}"
        )
    return known[key]


def _setups(journals: Sequence[Journal]) -> Iterator[Setup]:
    return (entry.data for journal in journals for entry in journal.walk(Setup))


def _readings(journals: Sequence[Journal], quantity: Quantity, start: datetime, end: datetime) -> Trend:
    found = [bucket for journal in journals for bucket in downsampling.buckets(journal, quantity, start, end)]
    found.sort(key=lambda bucket: bucket.first_s)
    # A scan may come late by half its interval without there being a gap.
    slack_s = 1.5 * max(setup.scan_interval_s for setup in _setups(journals))
    outages = _joined(_seconds(span) for each in journals for span in downsampling.outages(each, start, end))
    runs = _runs(found, slack_s)
    edges = [
        start.timestamp(),
        *(s for run in runs for s in (run[0].first_s, run[-1].last_s)),
        end.timestamp(),
    ]
    between = [span for span in zip(edges[::2], edges[1::2], strict=True) if span[1] - span[0] > slack_s]
    if between and runs and between[-1][1] == edges[-1] and edges[-1] - edges[-2] <= slack_s + 60:
        between.pop()  # the open minute is not indexed yet
    flagged = [(each.first_s, each.last_s) for each in found if each.usable < each.scans]
    work = {
        (entry.data.at, entry.data.channel, entry.data.activity): entry.data
        for journal in journals
        for entry in not_void(journal, journals)
        if entry.data.channel in (quantity.channel, quantity.minus) and start <= entry.data.at < end
    }
    return Trend(
        title=quantity.channel,
        unit=quantity.unit,
        start=start,
        end=end,
        runs=runs,
        missing=_joined([*between, *flagged, *outages]),
        calibrations=list(work.values()),
        outer_bounds=bool(quantity.minus and downsampling.resolution(start, end)),
    )


def _runs(buckets: Iterable[Bucket], slack_s: float) -> list[list[Bucket]]:
    runs: list[list[Bucket]] = [[]]
    for bucket in buckets:
        if runs[-1] and (not bucket.usable or bucket.first_s - runs[-1][-1].last_s > slack_s):
            runs.append([])
        if bucket.usable:
            runs[-1].append(bucket)
    return [run for run in runs if run]


def _as_velocity(bucket: Bucket, orifice: Orifice) -> Bucket:
    ratios = ((each or 0.0) / orifice.pressure for each in (bucket.low, bucket.mean, bucket.high))
    low, mean, high = sorted(math.copysign(abs(each) ** 0.5, each) * orifice.velocity for each in ratios)
    return bucket._replace(low=low, mean=mean, high=high)


def _levels(periods: Iterable[Average], check: Check, end_s: float) -> tuple[list[Level], list[Level]]:
    """The means and the limits. Rolling periods overlap, so each is drawn over its last hour."""
    means: list[Level] = []
    limits: list[Level] = []
    for period in periods:
        last_s = period.end.timestamp()
        first_s = last_s - 3600 if check.rolling else period.start.timestamp()
        mean, limit = period.mean, period.limit
        if period.unit != check.unit:
            mean, limit = (_converted(each, period.unit, check) for each in (mean, limit))
        if mean is not None and first_s < end_s:
            means.append(Level(first_s, last_s, mean))
        if limit is not None and first_s < end_s:
            limits.append(Level(first_s, last_s, limit))
    return means, limits


def _converted(value: float | None, unit: str, check: Check) -> float | None:
    if value is None or not units.convertible(unit, check.unit):
        return None
    return float(units.convert(units.exact(value), unit, check.unit, difference=bool(check.minus)))


def _open_limit(
    journal: Journal, check: Check, periods: Sequence[Average], start: datetime, end: datetime
) -> Iterator[Level]:
    """The limit of the period that has no verdict yet."""
    recorded, setup = downsampling.extent(journal), journal.setup()
    if recorded is None or setup is None or setup.check(check.key) is None:
        return
    first = max([start, recorded[0], *(each.end for each in periods)])
    if first < min(end, recorded[1]) and recorded[1] - first <= check.period_hours * HOUR:
        began = first if check.cycle else periods_holding(hour_of(first, setup), check, setup)[0][0]
        limit = limit_of(check, entered_state_of(journal).baseline(check, began))
        if limit is not None:
            yield Level(*_seconds((first, min(end, recorded[1]))), float(limit))


def _shutdowns(
    journal: Journal, check: Check, hours: dict[datetime, str], start: datetime, end: datetime
) -> Iterator[Stretch]:
    for hour, letters in hours.items():
        for match in _OFF.finditer(letters):
            yield _seconds((hour + match.start() * MINUTE, hour + match.end() * MINUTE))
    # The open hour has no record yet, so its run signal speaks for it.
    recorded, setup = downsampling.extent(journal), journal.setup()
    if check.operating and recorded and setup and (hour := hour_of(recorded[1], setup)) < end:
        signal = Quantity(check.operating, units.STATE)
        for each in downsampling.buckets(journal, signal, hour, hour + HOUR, most=60):
            if each.high == 0 and each.usable == each.scans and each.last_s >= start.timestamp():
                minute_s = each.first_s // 60 * 60
                yield minute_s, minute_s + max(60, setup.scan_interval_s)


def _seconds(span: Span) -> Stretch:
    return span[0].timestamp(), span[1].timestamp()


def _steps(levels: Iterable[Level], apart_s: float) -> list[Level]:
    steps: list[list[float]] = []
    for first_s, last_s, value in levels:
        if steps and steps[-1][2] == value and steps[-1][0] <= first_s <= steps[-1][1] + apart_s:
            steps[-1][1] = max(last_s, steps[-1][1])
        else:
            steps.append([first_s, last_s, value])
    return [Level(*step) for step in steps]


def _joined(stretches: Iterable[Stretch]) -> list[Stretch]:
    joined: list[Stretch] = []
    for first, last in sorted(stretches):
        if joined and first <= joined[-1][1]:
            joined[-1] = (joined[-1][0], max(last, joined[-1][1]))
        else:
            joined.append((first, last))
    return joined
